"""A correction to SCLS's sandwich, for samples in which few rows are untrimmed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..estimator import Moments
from ..matrix import Matrix
from ..problem import Problem
from .trimming import untrimmed_rows

MOST_LEVERAGE = 0.5


def corrected_for_leverage(problem: Problem, theta: Array, moments: Moments) -> Moments:
    """The moments with each score divided by (1 − h)², for the row's leverage h.

    One factor is HC3's, for a residual that the fit has shrunk. The other makes up for a bread
    that is too large, since the fit also chooses which rows are untrimmed.
    """
    x, w = problem.gradient(theta), problem.w * untrimmed_rows(problem, problem.index(theta))
    if moments.failure or not w.any():
        return moments
    inverse = inverse_gram(moments.bread, np.trace(x.gram(w)))

    def scores(rows: slice) -> Matrix:
        factors = leverage_factors(problem.take(rows), x.take(rows), inverse)
        return moments.scores(rows).scaled(factors)

    return replace(moments, scores=scores)


def inverse_gram(bread: Array, trace: float) -> Array:
    """The inverse of the untrimmed rows' X'WX, given its trace.

    The bread is that matrix times the loss's typical curvature, which the two traces give.
    """
    return np.trace(bread) / trace * np.linalg.pinv(bread, 1e-11, hermitian=True)


def leverage_factors(problem: Problem, x: Matrix, inverse: Array) -> Array:
    leverages = x.row_forms(inverse) * problem.w / problem.count
    return (1 - np.minimum(leverages, MOST_LEVERAGE)) ** -2.0
