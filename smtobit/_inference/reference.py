"""The normal or t distribution that intervals and p-values refer to."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .._estimation.arrays import Array
from .._input.errors import check_range


def critical_value(alpha: float, df: int | None = None) -> float:
    """The two-sided critical value of Student's t, or without ``df`` of the normal."""
    check_range("alpha", alpha, 1)
    return float(-ndtri(alpha / 2) if df is None else -stdtrit(df, alpha / 2))


def two_sided_pvalues(statistics: Array, df: int | None) -> Array:
    tail = -np.abs(statistics)
    return 2 * (ndtr(tail) if df is None else stdtr(df, tail))
