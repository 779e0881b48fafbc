"""Predictions with delta-method intervals."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .._estimation.estimator import Estimator
from .._estimation.histogram import ResidualHistogram
from .._estimation.runaway import Runaway
from .._inference.estimates import Estimates
from .._inference.reference import critical_value
from .._saving import Saved, saved_as
from .fixed import EffectErrors
from .rule import CLIPPED, Linearised, PredictionRule, Quantity, RuleDraws, Slope
from .scenario import Scenario
from .transforms import Transform

saved_as("Runaway")(Runaway)
saved_as("ResidualHistogram")(ResidualHistogram)


@saved_as("Prediction")
@dataclass(frozen=True, repr=False, eq=False)
class Prediction(Saved):
    """Predictions, and the uncertainty that they inherit from the parameters.

    Attributes
    ----------
    predicted, se : ndarray
        Each row's prediction, and its standard error.

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz")
    >>> res = smt.tobit("hours ~ age + exper", mroz).fit()
    >>> list(res.get_prediction(mroz.head(), which="prob").summary_frame())
    ['predicted', 'se', 'ci_lower', 'ci_upper']
    """

    predicted: Array
    se: Array
    _centre: Array  # the interval is centre ± z·spread, cut to the bounds
    _spread: Array
    _bounds: tuple[Array, Array]
    _index: pd.Index | None
    _df: int | None = None

    def _without_data(self) -> NoReturn:
        raise ValueError(
            "Predictions are a value for each row, so remove_data would leave nothing. Save the "
            "results with remove_data=True, and predict from those."
        )

    def conf_int(self, alpha: float = 0.05) -> Array:
        """Confidence intervals, kept within the values that the quantity can take.

        Parameters
        ----------
        alpha : float
            One less the coverage: 0.05 gives 95% intervals.

        Returns
        -------
        ndarray
            The lower and the upper end, in a row for each prediction.

        Examples
        --------
        >>> res = smt.tobit("hours ~ age", smt.datasets.load("mroz")).fit()
        >>> res.get_prediction({"age": [40]}, which="prob").conf_int().round(2)
        array([[0.56, 0.63]])
        """
        reach = critical_value(alpha, self._df) * self._spread
        return np.clip([self._centre - reach, self._centre + reach], *self._bounds).T

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The predictions, their standard errors and their intervals, as a DataFrame.

        Parameters
        ----------
        alpha : float
            One less the intervals' coverage.

        Examples
        --------
        >>> res = smt.tobit("hours ~ age", smt.datasets.load("mroz")).fit()
        >>> res.get_prediction({"age": [40]}).summary_frame(alpha=0.1).round(1)
           predicted    se  ci_lower  ci_upper
        0      733.2  34.6     676.4     790.1
        """
        values = np.column_stack([self.predicted, self.se, self.conf_int(alpha)])
        return pd.DataFrame(values, self._index, ["predicted", "se", "ci_lower", "ci_upper"])

    def __repr__(self) -> str:
        return repr(self.summary_frame())


@dataclass(frozen=True)
class FittedRule:
    """A rule at its estimates, with all that the errors of its predictions need."""

    rule: PredictionRule
    estimates: Estimates[Estimator]
    draws: RuleDraws | None
    df: int | None  # of Student's t, or None for the normal
    effect_errors: EffectErrors | None = None

    @property
    def n_draws(self) -> int:
        return 0 if self.draws is None else self.draws.n_draws

    def linearised(self, rows: Scenario, what: Quantity, smooth: bool = False) -> Linearised:
        rule, params = self.rule, self.estimates.point
        if what.transform is not None:
            rule.check_transform(rule.index(params, rows), rows, what)
        found = rule.linearised(params, rows, what, self.estimates.cov_root, smooth)
        if not what.is_mapped:
            return found
        values, slope = what.mapped(found.values)
        slopes = [Slope(slope * factor, columns) for factor, columns in found.slopes]
        return found._replace(values=values, slopes=slopes)


def predict_with_errors(fitted: FittedRule, rows: Scenario, what: Quantity) -> Prediction:
    rule, params, n = fitted.rule, fitted.estimates.point, len(rows.x)
    predicted, se = rule.predict(params, rows, what), _errors(fitted, rows, what)
    centre, spread, bounds = predicted, se, rule.bounds(rows, what)
    if what.which == CLIPPED or (what.has_kinks and not rule.truncated):
        # A quantile at its limit has no slope, yet may be inside it: cut the latent interval.
        latent = replace(rows, left=np.full(n, -np.inf), right=np.full(n, np.inf))
        plain = replace(what, transform=None)
        centre, spread = rule.predict(params, latent, plain), _errors(fitted, latent, plain)
        if what.transform is not None:
            centre, spread = _as_transformed(what.transform, centre, spread, bounds)
    if what.transform is not None and what.which != "prob":
        bounds = what.transform.of_ends(*bounds)
    return Prediction(predicted, se, centre, spread, bounds, rows.index, fitted.df)


def _as_transformed(
    transform: Transform, centre: Array, spread: Array, bounds: tuple[Array, Array]
) -> tuple[Array, Array]:
    """An interval's centre and spread after the transform.

    Beyond a limit, where the function need not exist, it is carried on along its tangent.
    """
    inside = np.clip(centre, *bounds)
    slope = transform.slope(inside)
    return transform(inside) + slope * (centre - inside), slope * spread


def _errors(fitted: FittedRule, rows: Scenario, what: Quantity) -> Array:
    estimates, draws = fitted.estimates, fitted.draws
    linearised = fitted.linearised(rows, what)
    jacobian = linearised.jacobian()
    if fitted.effect_errors is None:
        se = jacobian.row_lengths(estimates.cov_root[: jacobian.n_columns])
    else:
        slope = linearised.slopes[0].factor
        more_gradient, variance = fitted.effect_errors.of_rows(rows.groups)
        gradients = slope[:, None] * more_gradient
        gradients[:, : jacobian.n_columns] += jacobian.dense()
        se = np.sqrt(np.sum((gradients @ estimates.cov_root) ** 2, axis=1) + slope**2 * variance)
        se[~np.isfinite(fitted.rule.index(estimates.point, rows))] = np.nan
    if draws is not None:
        drawn = np.sqrt(sum(change[0] ** 2 for change in draws.changes([rows], what)))
        se = drawn * correction_of_draws(se, jacobian.row_lengths(draws.parameter_root()))
    return np.where(estimates.lacks_delta_error(linearised.index_columns, jacobian), np.nan, se)


def correction_of_draws(exact: Array, drawn: Array) -> Array:
    """A delta-method error, over the draws' estimate of that same error."""
    return np.divide(exact, drawn, out=np.ones(len(drawn)), where=drawn > 0)
