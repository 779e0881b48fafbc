"""Cheap fits from which the other families' searches start."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..matrix import least_squares
from ..problem import Problem
from ..residuals import FAR
from .estimator import MaximumLikelihood


def first_starts(problem: Problem) -> list[Array]:
    """The Gaussian fit and two least-squares fits, on winsorised outcomes."""
    is_far = (problem.left > FAR) | (problem.right < -FAR)  # and so cannot be winsorised
    if is_far.any():
        problem = problem.take(np.flatnonzero(~is_far))
    y = np.clip(np.clip(problem.y, -8, 8), problem.left, problem.right)
    winsorised = replace(problem, y=y, truncates=(False, False))
    starts = [least_squares(problem.x, y, problem.w)]
    if not problem.uncensored().all():
        tobit = MaximumLikelihood(maxiter=8).fit(winsorised).theta[:-1]
        starts = [tobit, *starts, least_squares(problem.x, y, problem.w * problem.uncensored())]
    return starts
