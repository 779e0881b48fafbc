"""Restarts for objectives with many local minima, and the rule on identified solutions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Array, gram, least_squares, quantile, split_space
from .mle import MaximumLikelihood
from .problem import Problem, Solution

RADII = 8  # rungs from a fraction of a standard error up to several times the outcome's spread

IDENTIFIED, DEFICIENT, SCARCE = 0, 1, 2


@dataclass(frozen=True)
class Minimum:
    theta: Array
    value: float  # the objective in standard units, less a constant
    converged: bool
    n_iter: int


Descend = Callable[[Array], Iterable[Minimum]]


def default_min_informative(k: int, nobs: float) -> float:
    return float(np.ceil(max(5 * k, np.sqrt(nobs))))


class Search:
    """Keeps the lowest minimum, and the lowest of the best grade of identification."""

    def __init__(self, problem: Problem, min_informative: float | None, k: int) -> None:
        self.problem = problem
        if min_informative is None:
            min_informative = default_min_informative(k, problem.nobs)
        self.min_informative = min_informative
        self.best: Minimum
        self.lowest: Minimum
        self.grade = SCARCE + 1
        self.values: list[float] = []

    def offer(self, minima: Iterable[Minimum]) -> bool:
        """Record minima; true if one of them became the best."""
        improved = False
        for found in minima:
            if not self.values:
                self.best = self.lowest = found
            self.values.append(found.value)
            if _below(found, self.lowest):
                self.lowest = found
            lower = _below(found, self.best)
            if lower or self.grade > IDENTIFIED:
                grade = self._grade(found)
                if grade < self.grade or (grade == self.grade and lower):
                    self.best, self.grade, improved = found, grade, True
        return improved

    def run(
        self, descend: Descend, starts: list[Array], n_starts: int | None, patience: int
    ) -> None:
        """Descend from the starts, then from random moves away from the best minimum.

        With ``n_starts=None``, stop after ``patience`` moves without a gain, or after one round
        if every move came back to the same minimum. The moves are drawn in the whitened
        coefficients from a fixed seed, so they depend on neither the rows' order nor their units.
        """
        starts = starts[:n_starts]
        for start in starts:
            self.offer(descend(start))
        k, rng = len(starts[0]), np.random.default_rng(0)
        smallest = 0.5 * residual_scale(self.problem, self.best.theta) / np.sqrt(self.problem.nobs)
        radii = np.geomspace(min(smallest, 0.1), 6 / np.sqrt(max(k, 1)), RADII)
        idle = 0
        for move in range(5 * patience if n_starts is None else n_starts - len(starts)):
            if n_starts is None and (idle >= patience or (move == 2 * RADII and self._is_smooth())):
                break
            # Every other round leaves from a first start, in case the best is in the wrong basin.
            fresh = move // RADII % 2 and move % RADII >= RADII - 3
            origin = starts[move % len(starts)] if fresh else self.best.theta
            start = origin + radii[move % RADII] * rng.standard_normal(k)
            idle = 0 if self.offer(descend(start)) else idle + 1

    def _is_smooth(self) -> bool:
        same = np.isclose(self.values, self.best.value, rtol=1e-11, atol=0)
        return self.grade == IDENTIFIED and same.mean() >= 0.8 and self.lowest is self.best

    def support(self, theta: Array) -> tuple[float, Array]:
        """The number of informative rows, and the directions that they leave open."""
        problem = self.problem
        count = problem.count * problem.informative(problem.index(theta))
        return float(count.sum()), split_space(gram(problem.gradient(theta), count))[1]

    def _grade(self, found: Minimum) -> int:
        if self.min_informative == 0:
            return IDENTIFIED
        count, null = self.support(found.theta)
        return SCARCE if count < self.min_informative else DEFICIENT if null.size else IDENTIFIED

    def solution(self, objective: Callable[[Minimum], float]) -> Solution:
        best, lower, trouble = self.best, None, None
        count, null = self.support(best.theta)
        if _below(self.lowest, best):
            lower = objective(self.lowest), self.support(self.lowest.theta)[0]
        if self.grade == SCARCE:
            trouble = (
                f"No identified solution was found: the lowest minimum has {count:.0f} informative "
                f"rows, and min_informative asks for {self.min_informative:.0f}. Do not trust "
                "these estimates. Use fewer regressors, a quantile further from the limit, or a "
                "likelihood model."
            )
        return Solution(
            best.theta,
            objective(best),
            best.converged,
            best.n_iter,
            null=null if null.size else None,
            trouble=trouble,
            n_informative=count,
            lower=lower,
        )


def _below(one: Minimum, other: Minimum) -> bool:
    return one.value < other.value - 1e-12 * abs(other.value)


def residual_scale(problem: Problem, theta: Array) -> float:
    """A robust scale from the residuals that point away from the nearer limit."""
    index = problem.index(theta)
    resid = away_from_limit(problem, index)
    for rows in (problem.informative(index) & (resid > 1e-8), resid > 1e-8):
        if rows.any():
            return float(quantile(resid[rows], problem.w[rows], 0.5)) / 0.6745
    return 1e-8


def away_from_limit(problem: Problem, index: Array) -> Array:
    """Residuals, signed so that the side which the nearer limit does not hide is positive."""
    resid = problem.y - index
    return np.where(index - problem.left <= problem.right - index, resid, -resid)


def first_starts(problem: Problem) -> list[Array]:
    """The Gaussian fit and two least-squares fits, on outcomes with the wildest pulled in."""
    y = np.clip(np.clip(problem.y, -8, 8), problem.left, problem.right)
    tame = replace(problem, y=y, truncates=(False, False))
    starts = [least_squares(problem.x, y, problem.w)]
    if not problem.uncensored().all():
        tobit = MaximumLikelihood(maxiter=8).fit(tame).theta[:-1]
        starts = [tobit, *starts, least_squares(problem.x, y, problem.w * problem.uncensored())]
    return starts
