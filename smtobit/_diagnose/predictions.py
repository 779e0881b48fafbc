"""What each rival predicts of the sample, beside what the sample holds."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from .._effects.rule import Quantity
from .._effects.scenario import Scenario
from .._estimation.arrays import Array
from .._sample.limits import unknown_limits
from .._sample.sample import Sample
from .assumptions import Kind
from .attempts import attempt
from .comparison import Comparison
from .effects import OLS
from .reliability import AnyResults
from .rivals import Rival
from .samples import shares_at_limits

ACTUAL = "Actual"
SHARE, MEAN, BETWEEN = "share at a limit", "mean", "mean off the limits"
RMSE, R_SQUARED, LOGLIKE = "RMSE", "squared correlation", "log-likelihood"


def fit_table(comparison: Comparison, ols: AnyResults | None) -> pd.DataFrame:
    """Without every row's limit, no model predicts the observed outcome."""
    sample = comparison.sample
    w, seen = sample.shares(), sample.uncensored()
    actual = {MEAN: w @ sample.y, BETWEEN: np.average(sample.y, weights=w * seen)}
    columns = {ACTUAL: {SHARE: sum(shares_at_limits(sample)), **actual}}
    columns[OLS] = {} if ols is None else _of_means(sample, np.asarray(ols.predict(which="linear")))
    for rival in comparison:
        found = None
        if not unknown_limits(sample):
            found = attempt(
                partial(_of, rival, sample), f"Predictions of {rival.name}", comparison.problems
            )
        columns[rival.name] = found or {}
        if rival.kind.has_likelihood and rival.is_testable:
            columns[rival.name][LOGLIKE] = rival.loglike * rival.spec.standard.mean_weight
    shown = [SHARE, MEAN, BETWEEN] if not seen.all() else [MEAN]
    return pd.DataFrame(columns, [*shown, RMSE, R_SQUARED, LOGLIKE], dtype=float)


def _of(rival: Rival, sample: Sample) -> dict[str, float]:
    rule, rows, w = rival.spec.rule, Scenario.of(rival.spec.sample), sample.shares()
    predict = partial(rule.predict, rival.fit._estimates.point, rows)
    if not rival.kind.has_law:
        return {R_SQUARED: _r_squared(sample, predict(rule.quantity(None, None)))}
    # The fit's own means, which in levels may be smeared.
    means = partial(rival.fit.predict, back_transform=np.exp if rival.kind is Kind.LOGS else None)
    found = _of_means(sample, np.asarray(means(which="mean")))
    if not sample.info.truncated:
        chances = predict(Quantity("prob", None))
        amounts = np.asarray(means(which="conditional"))
        found[SHARE] = 1 - w @ chances
        found[BETWEEN] = np.average(np.nan_to_num(amounts), weights=w * chances)
    return found


def _of_means(sample: Sample, means: Array) -> dict[str, float]:
    w = sample.shares()
    rmse = np.sqrt(w @ (sample.y - means) ** 2)
    return {MEAN: w @ means, RMSE: rmse, R_SQUARED: _r_squared(sample, means)}


def _r_squared(sample: Sample, predicted: Array) -> float:
    if np.ptp(predicted) <= 1e-9 * np.ptp(sample.y):
        return 0.0
    (own, shared), (_, other) = np.cov(sample.y, predicted, aweights=sample.shares())
    return float(shared**2 / (own * other))
