"""Runs any estimator, first setting aside the rows that would send a coefficient to infinity."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Array, least_squares
from .problem import ROUNDING, Estimator, Moments, Problem, Solution
from .separation import Separation, find_separation

MARGIN = 10.0  # how many scales beyond their limit the separated rows are left


@dataclass(frozen=True)
class Estimate:
    """A solution, on the rows and in the parameters that remain after any separation."""

    estimator: Estimator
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
    def bases(self) -> tuple[Array, Array]:
        """Maps from the solution's parameters, and from the lost ones, to all the parameters."""
        size = len(self.solution.theta)
        if self.separation is None:
            return np.eye(size), np.zeros((size, 0))
        return self.separation.bases(size + sum(s[1].shape[1] for s in self.separation.spaces))

    @property
    def theta(self) -> Array:
        theta = self.bases[0] @ self.solution.theta
        if self.separation is None:
            return theta
        has_sigma = self.whole.z is None and len(theta) > self.whole.x.shape[1]
        return self.separation.push(self.whole, theta, MARGIN * max(1.0, has_sigma * theta[-1]))


def solve(estimator: Estimator, problem: Problem, start: Array | None = None) -> Estimate:
    separation = find_separation(problem)
    if separation is None:
        return Estimate(estimator, problem, None, estimator.fit(problem, start))
    return Estimate(estimator, problem, separation, estimator.fit(separation.reduced))


def revive(estimator: Estimator, problem: Problem, solution: Solution) -> Estimate:
    """The estimate whose ``theta``, in all the parameters, is that of ``solution``."""
    separation = find_separation(problem)
    if separation is not None:
        kept = separation.bases(len(solution.theta))[0]
        solution = replace(solution, theta=solution.theta @ kept)
    if solution.settings.get("hidden"):  # SPML's intercept
        constant = (problem if separation is None else separation.reduced).constant
        solution = replace(solution, null=None if constant is None else constant[:, None])
    return Estimate(estimator, problem, separation, solution)


def fits_perfectly(problem: Problem) -> bool:
    """Whether one plane gives every outcome, censored or not."""
    if problem.curve is not None:
        return False
    for part in (problem.take(slice(2000)), problem):
        index = part.x @ least_squares(part.x, part.y, part.w * part.uncensored())
        if np.abs(np.clip(index, part.left, part.right) - part.y).max() > ROUNDING:
            return False
    return True
