"""Predictions with delta-method intervals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .._estimation.arrays import Array
from .._sample.errors import check_range
from .._saving import Saved, saved_as
from .predictor import CLIPPED, Predictor, Quantity
from .record import Fit
from .scenario import Scenario
from .shape import ShapeDraws


def critical_value(alpha: float, df: int | None = None) -> float:
    """Of Student's t, or without ``df`` of the normal."""
    check_range("alpha", alpha, 1)
    return float(-ndtri(alpha / 2) if df is None else -stdtrit(df, alpha / 2))


def two_sided_pvalues(statistics: Array, df: int | None) -> Array:
    tail = -np.abs(statistics)
    return 2 * (ndtr(tail) if df is None else stdtr(df, tail))


@saved_as("Prediction")
@dataclass(frozen=True, repr=False, eq=False)
class Prediction(Saved):
    """Predictions, and the uncertainty that they inherit from the parameters.

    Attributes
    ----------
    predicted, se : ndarray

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

    def conf_int(self, alpha: float = 0.05) -> Array:
        """Lower and upper ends, kept within what the quantity can be."""
        reach = critical_value(alpha, self._df) * self._spread
        return np.clip([self._centre - reach, self._centre + reach], *self._bounds).T

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The predictions, their standard errors and their intervals."""
        values = np.column_stack([self.predicted, self.se, self.conf_int(alpha)])
        return pd.DataFrame(values, self._index, ["predicted", "se", "ci_lower", "ci_upper"])

    def __repr__(self) -> str:
        return repr(self.summary_frame())


def predict_with_errors(
    predictor: Predictor,
    fit: Fit,
    rows: Scenario,
    what: Quantity,
    shape: ShapeDraws | None,
    df: int | None,
) -> Prediction:
    params, cov_root = fit.point, fit.cov_root

    def errors(rows: Scenario, what: Quantity) -> Array:
        blocks = predictor.slopes(params, rows, what, cov_root)
        jacobian = np.hstack([factor[:, None] * columns for factor, columns in blocks])
        if shape is None:
            se = np.linalg.norm(jacobian @ cov_root[: jacobian.shape[1]], axis=1)
        else:
            changes = shape.changes(lambda drawn, point: drawn.predict(point, rows, what))
            se = np.sqrt(sum(c**2 for c in changes)) * shape.calibration(jacobian, cov_root)
        return np.where(fit.lacks_delta_error(blocks[0][1], jacobian), np.nan, se)

    predicted, n = predictor.predict(params, rows, what), len(rows.x)
    free = np.full(n, -np.inf), np.full(n, np.inf)
    bounds = {"linear": free, "prob": (np.zeros(n), np.ones(n))}.get(
        what.which, (rows.left, rows.right)
    )
    centre, spread = predicted, errors(rows, what)
    se = spread
    if what.which == CLIPPED or (what.has_kinks and not predictor.truncated):
        # A quantile at its limit has no slope, yet may be inside it: cut the latent interval.
        latent = Scenario(rows.x, rows.z, *free, rows.offset)
        centre, spread = predictor.predict(params, latent, what), errors(latent, what)
    return Prediction(predicted, se, centre, spread, bounds, rows.index, df)
