"""Heckman's maximum likelihood, unless the two-step contradicts it.

The likelihood takes skew in the outcome's error for selection. The two-step needs only that error's
mean to be linear in the selection's, but under normality it is less precise.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from typing_extensions import Self

from ..arrays import Array
from ..blocks import add_up, blocks
from ..estimator import Moments, Solution
from ..problem import Problem
from .binary import selection_index
from .estimator import Steps, TwoEquations
from .heckman import COMPILE_ROWS, HeckmanML, HeckmanSolution
from .steps import selected
from .two_step import HeckmanTwoStep, higher_cumulants, inverse_mills

FAR = 3.0  # of the two-step's standard errors: estimates so far apart contradict each other
APART = 0.5  # and these do, if the residuals are not normal
# The z of the residuals' skewness and kurtosis from which they are not. Skew that a test at 5%
# often misses is enough to bias the likelihood, and a needless two-step costs little precision.
NOT_NORMAL = (1.64, 3.0)


class Contradiction(NamedTuple):
    rho: float  # of the likelihood
    distance: float | None  # between the two estimates of ρσ; None if rho is at ±1
    is_normal: bool = True


@dataclass(frozen=True, kw_only=True)
class Fallback(Solution):
    """The two-step's solution, with the reason for it."""

    reason: Contradiction


@dataclass(frozen=True)
class HeckmanChoice(TwoEquations):
    """The choice does not depend on the kind of covariance, and replicates keep it."""

    maxiter: int = 200
    trusts_model: bool = False

    n_others = 2  # sigma and rho

    def for_covariance(self, cov_type: str) -> Self:
        return replace(self, trusts_model=cov_type == "nonrobust")

    def chosen(self, in_two_steps: bool) -> TwoEquations:
        if in_two_steps:
            return HeckmanTwoStep(self.maxiter, self.trusts_model)
        return HeckmanML(self.maxiter)

    def solve(self, problem: Problem, start: Steps | None) -> Solution:
        ml = HeckmanML(self.maxiter).solve(problem, start)
        if not isinstance(ml, HeckmanSolution) or not (ml.converged or ml.failure):
            return ml
        steps = self.split(problem, ml.theta)
        sigma, rho = steps.second[-2:]
        # The likelihood's own probit is as good a first step, and on many rows saves fitting one.
        is_large = problem.n > COMPILE_ROWS and not ml.failure
        if is_large and not _SecondStep(problem, steps.first).contradicts(rho * sigma):
            return ml
        two_step = self.chosen(in_two_steps=True).solve(problem, None if ml.failure else steps)
        if two_step.failure or not two_step.converged:
            return ml
        if ml.failure:
            return Fallback(**vars(two_step), reason=Contradiction(rho, None))
        second = _SecondStep(problem, self.split(problem, two_step.theta).first)
        if not second.contradicts(rho * sigma):
            return ml
        reason = Contradiction(rho, second.distance(rho * sigma), second.is_normal)
        return Fallback(**vars(two_step), reason=reason)

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        return self.chosen(isinstance(solution, Fallback)).refit(problem, solution)

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        return self.chosen(isinstance(solution, Fallback)).moments(problem, solution)


class _SecondStep:
    """Least squares with the inverse Mills ratio of a given probit, in the selected rows."""

    def __init__(self, problem: Problem, gamma: Array) -> None:
        self.problem, self.gamma = problem, gamma
        sums = add_up(self._products, blocks(problem.n), problem.n)  # of x, the ratio and y
        inverse = np.linalg.pinv(sums[:-1, :-1], 1e-13, hermitian=True)
        self.coefficients = inverse @ sums[:-1, -1]
        w = problem.w * selected(problem)
        self.square = (sums[-1, -1] - self.coefficients @ sums[:-1, -1]) / w.sum()
        self.error = np.sqrt(self.square * inverse[-1, -1] * (w @ (w / problem.count)) / w.sum())

    def _products(self, rows: slice) -> Array:
        part = self.problem.take(rows)
        ratio, is_selected = np.zeros(part.n), selected(part)
        ratio[is_selected] = inverse_mills(selection_index(part, self.gamma)[is_selected])[0]
        return part.x.beside(np.column_stack([ratio, part.y])).gram(part.w)

    def distance(self, slope: float) -> float:
        """Every coefficient differs between the two fits through this one, and by no more."""
        return float(abs(slope - self.coefficients[-1]) / self.error)

    def contradicts(self, slope: float) -> bool:
        distance = self.distance(slope)
        return distance > FAR or (distance > APART and not self.is_normal)

    @cached_property
    def is_normal(self) -> bool:
        """Whether the residuals have the third and fourth cumulants that selection gives them."""
        problem, slope, rows = self.problem, self.coefficients[-1], selected(self.problem)
        index, w = selection_index(problem, self.gamma)[rows], problem.w[rows]
        ratio, shrinkage = inverse_mills(index)
        e = (problem.y - problem.x @ self.coefficients[:-1])[rows] - slope * ratio
        total = self.square + slope**2 * (w @ shrinkage) / w.sum()  # σ²
        v = max(total, slope**2) - slope**2 * shrinkage
        skew, kurtosis = higher_cumulants(index, ratio, shrinkage)
        third, fourth, square = slope**3 * skew, slope**4 * kurtosis, e * e
        gaps = e * (square - 3 * v) - third, square * (square - 6 * v) + 3 * v * v - fourth
        # Their variances in a normal model, less cumulants beyond the fourth, which are small.
        variances = (
            v * (6 * v * v + 9 * fourth) + 9 * third**2,
            v * (24 * v * v * v + 72 * fourth * v + 144 * third**2) + 34 * fourth**2,
        )
        by_slope = np.array([3 * slope**2 * w @ skew, 4 * slope**3 * w @ kurtosis])
        spread = np.sqrt(
            np.array(variances) @ (w * w / problem.count[rows]) + (by_slope * self.error) ** 2
        )
        return bool((np.abs(np.array(gaps) @ w) < spread * NOT_NORMAL).all())
