"""Pooled intervals after multiple imputation, with 35% of the rows censored."""

from __future__ import annotations

from typing import Any

import numpy as np
import statsmodels.api as sm
from scipy import stats

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table, with_constant

N, CENSORED, SLOPE = 500, 0.35, 0.5
GROUPS = np.arange(N) // 10


def _judged(found: Any) -> list[float]:
    """The first slope's relative error, and whether its interval covers."""
    low, high = np.asarray(found.conf_int())[1]
    return [np.asarray(found.params)[1] / SLOPE - 1, low <= SLOPE <= high]


def outcome(rng: Rng, model: str) -> list[float]:
    """Least squares on the imputed outcome, and then on the top-coded one."""
    x, m, options = with_constant(*rng.standard_normal((2, N))), 20, {}
    errors = rng.standard_normal(N)
    if model == "Buckley–James":  # skewed, with a short tail on the censored side
        errors = 1 - rng.exponential(size=N)
    elif model == "Mixed":
        errors += rng.standard_normal(N // 10)[GROUPS]
        m, options = 5, {"cov_type": "cluster", "cov_kwds": {"groups": GROUPS}}
    latent = x @ [0.0, SLOPE, SLOPE] + errors
    top = np.quantile(latent, 1 - CENSORED)
    y = np.minimum(latent, top)
    fits: dict[str, Any] = {
        "Tobit": lambda: smt.Tobit(y, x, right=top),
        "Buckley–James": lambda: smt.BuckleyJames(y, x, right=top),
        "Mixed": lambda: smt.MixedTobit(y, x, GROUPS, right=top),
    }
    imputed = fits[model]().fit().impute(m, rng).to_numpy().T
    pooled = smt.pool(sm.OLS(column, x).fit(**options) for column in imputed)
    return _judged(pooled) + _judged(sm.OLS(y, x).fit(**options))


def regressor(rng: Rng, sd: float) -> list[float]:
    """The slope on a log concentration, imputed and then with half the limit put in."""
    other, own, error = rng.standard_normal((3, N))
    logs, limit = sd * (0.6 * other + 0.8 * own), sd * stats.norm.ppf(CENSORED)
    y = SLOPE * logs + 0.5 * other + 0.5 * sd * error
    res = smt.Tobit(np.maximum(logs, limit), with_constant(y, other), left=limit).fit()
    columns = [*res.impute(20, rng).to_numpy().T, np.where(logs > limit, logs, limit - np.log(2))]
    *fits, halved = (sm.OLS(y, with_constant(column, other)).fit() for column in columns)
    return _judged(smt.pool(fits)) + _judged(halved)


def study(run: Runner) -> str:
    designs: list[tuple[str, Any, object]] = [
        ("Outcome, by Tobit", outcome, "Tobit"),
        ("Outcome with skewed errors, by Buckley–James", outcome, "Buckley–James"),
        ("Outcome in groups of ten, by the mixed Tobit", outcome, "Mixed"),
        *((f"Regressor, whose log has sd {sd}", regressor, sd) for sd in (0.5, 1, 2)),
    ]
    lines = [
        [label, *(f"{100 * value:.1f}" for value in run(task, SAMPLES, design).mean(axis=0))]
        for label, task, design in designs
    ]
    title = f"A slope's bias and its coverage at 95% (percent, over {SAMPLES:,} samples)"
    return table(title, ["Imputed", "Bias", "Covers", "Substituted: bias", "Covers"], lines)
