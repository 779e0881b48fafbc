"""Runs any estimator, first setting aside the rows that would send a coefficient to infinity."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic

import numpy as np
from scipy.linalg import block_diag

from .arrays import Array, Split
from .estimator import E, E_co, Estimator, Moments, Solution
from .matrix import least_squares
from .problem import ROUNDING, Problem
from .separation import Separation

MARGIN = 10.0  # how many scales beyond their limit the separated rows are left


@dataclass(frozen=True)
class SolvedProblem(Generic[E_co]):
    """A solution, on the rows and in the parameters that remain after any separation."""

    estimator: E_co
    whole: Problem
    separation: Separation | None
    solution: Solution

    @property
    def problem(self) -> Problem:
        return self.whole if self.separation is None else self.separation.reduced

    @cached_property
    def moments(self) -> Moments:
        return self.estimator.moments(self.problem, self.solution)

    def rows_of(self, values: Array) -> Array:
        return values if self.separation is None else values[~self.separation.rows]

    @cached_property
    def bases(self) -> Split:
        return parameter_bases(self.estimator, self.whole, self.separation)

    @property
    def theta(self) -> Array:
        """In all the parameters."""
        theta = self.bases.spanned @ self.solution.theta
        if self.separation is None:
            return theta
        scale = max(1.0, self.estimator.error_scale(self.whole, theta))
        return self.separation.push(self.whole, theta, MARGIN * scale)


def parameter_bases(estimator: Estimator, whole: Problem, separation: Separation | None) -> Split:
    """Maps to all the parameters: from those that a separation leaves, and from the lost ones."""
    counts = estimator.parameter_counts(whole)
    if separation is None:
        return Split.full_rank(sum(counts.values()))
    parts = []
    for name, size in counts.items():
        space = separation.spaces.get(name, Split.full_rank(size))
        # Several first stages share one equation's columns.
        parts += [space] * (size // len(space.spanned) if size else 1)
    kept = block_diag(*(part.spanned for part in parts))
    return Split(kept, block_diag(*(part.null for part in parts)))


def solve(estimator: E, problem: Problem, start: Array | None = None) -> SolvedProblem[E]:
    separation = estimator.separation(problem)
    if separation is None:
        return SolvedProblem(estimator, problem, None, estimator.fit(problem, start))
    if start is not None:
        start = start @ parameter_bases(estimator, problem, separation).spanned
    return SolvedProblem(estimator, problem, separation, estimator.fit(separation.reduced, start))


def revive(estimator: E, problem: Problem, solution: Solution) -> SolvedProblem[E]:
    """The solved problem whose ``theta``, in all the parameters, is that of ``solution``."""
    separation = estimator.separation(problem)
    kept = parameter_bases(estimator, problem, separation).spanned
    reduced = replace(solution, theta=solution.theta @ kept)
    return SolvedProblem(estimator, problem, separation, reduced)


def fits_perfectly(problem: Problem) -> bool:
    """Whether one plane gives every outcome, censored or not."""
    if problem.curve is not None:
        return False
    for part in (problem.take(slice(2000)), problem):
        index = part.x @ least_squares(part.x, part.y, part.w * part.uncensored())
        if np.abs(np.clip(index, part.left, part.right) - part.y).max() > ROUNDING:
            return False
    return True
