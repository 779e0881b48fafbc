"""Residuals as seen from the nearer limit, and their scale."""

from __future__ import annotations

import numpy as np

from .arrays import Array, median
from .problem import Problem, in_blocks


def residual_scale(problem: Problem, theta: Array) -> float:
    """A robust scale from the residuals that point away from the nearer limit."""
    index = problem.index(theta)
    resid, informative = away_from_limit(problem, index), problem.informative(index)
    del index
    for wanted in (informative & (resid > 1e-8), resid > 1e-8):
        if wanted.any():
            return median(resid[wanted], problem.w[wanted]) / 0.6745
    return 1e-8


@in_blocks
def away_from_limit(problem: Problem, index: Array) -> Array:
    """Residuals, signed so that the side which the nearer limit does not hide is positive."""
    resid = problem.y - index
    return np.where(index - problem.left <= problem.right - index, resid, -resid)
