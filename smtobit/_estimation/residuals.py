"""Residuals as seen from the nearer limit, and their scale."""

from __future__ import annotations

import numpy as np

from .arrays import Array, median, pick
from .problem import ROUNDING, Problem, in_blocks

FAR = 100.0  # standard units, beyond which one outcome or limit would swamp the other rows
NORMAL_MAD = 0.6745  # the median absolute value of a standard normal


def residual_scale(problem: Problem, theta: Array) -> float:
    """A robust scale from the residuals that point away from the nearer limit."""
    index = problem.index(theta)
    resid, informative = away_from_limit(problem, index), problem.informative(index)
    del index
    for wanted in (informative & (resid > ROUNDING), resid > ROUNDING):
        if wanted.any():
            rows = np.flatnonzero(wanted)
            return median(resid[rows], pick(problem.w, rows)) / NORMAL_MAD
    return ROUNDING


@in_blocks
def away_from_limit(problem: Problem, index: Array) -> Array:
    """Residuals, signed so that the side which the nearer limit does not hide is positive."""
    return (problem.y - index) * (2.0 * (index - problem.left <= problem.right - index) - 1)
