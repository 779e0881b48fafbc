"""Censored quantile regression with controls (Chernozhukov, Fernández-Val and Kowalski 2015)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from typing_extensions import Self

from ..arrays import Array
from ..estimator import Estimator, Moments, Solution
from ..problem import MAIN, Problem
from ..quantile import CensoredQuantile
from ..separation import Separation
from ..stacking import stacked
from .first_stage import FirstStage
from .steps import ReducedForm, SecondStep, endogenous_of, in_outcome, separation


@dataclass(frozen=True)
class ControlledQuantile(Estimator):
    """Minimises Σ wᵢ ρ_q(yᵢ − clip(xᵢ′β + vᵢ′c)), where clip holds the index within the limits.

    ρ_q is the check loss, and the controls vᵢ are the residuals of least-squares first stages
    (Chernozhukov, Fernández-Val and Kowalski 2015). theta holds β and then c.
    """

    second: CensoredQuantile
    plain_clusters: bool = False  # with no correction for their leverage

    @property
    def maxiter(self) -> int:  # type: ignore[override]
        return self.second.maxiter

    def parameter_counts(self, problem: Problem) -> dict[str, int]:
        return {MAIN: problem.x.n_columns, "control": endogenous_of(problem).resid.shape[1]}

    def separation(self, problem: Problem) -> Separation | None:
        return separation(problem)

    def for_covariance(self, cov_type: str) -> Self:
        return replace(self, plain_clusters=cov_type == "CR1")

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        step = SecondStep(problem)
        start = None if start is None else step.own(start)
        return _mapped(self.second.fit(in_outcome(step.problem), start), step.back)

    def is_smooth(self, problem: Problem) -> bool:
        return False

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        step = SecondStep(problem)
        start = replace(solution, theta=step.own(solution.theta))
        return _mapped(self.second.refit(in_outcome(step.problem), start), step.back)

    def in_second_step(self, step: SecondStep, solution: Solution) -> Solution:
        return _mapped(solution, np.linalg.inv(step.back))

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        step, form = SecondStep(problem), ReducedForm(problem)
        own = self.in_second_step(step, solution)
        first = FirstStage(form, step.change).moments()
        # A change in a first stage moves each row's index, by minus that control's coefficient.
        by_index = step.problem.x.cross(self.second.densities(step.problem, own.theta), form.z)
        by_change = np.kron(solution.theta[problem.x.n_columns :], by_index)
        response = np.pad(by_change, ((0, 0), (0, len(first.bread) - by_change.shape[1])))
        reported = np.pad(step.back, ((0, 0), (0, len(first.bread))))
        return stacked(self.second.moments(step.problem, own), first, response, reported)


def _mapped(solution: Solution, matrix: Array) -> Solution:
    """The solution in the coefficients ``matrix @ theta``."""

    def directions(columns: Array | None) -> Array | None:
        return None if columns is None else np.linalg.qr(matrix @ columns)[0]

    search = solution.search
    rivals = None if search.rivals is None else search.rivals @ matrix.T
    return replace(
        solution,
        theta=matrix @ solution.theta,
        null=directions(solution.null),
        search=search._replace(flat=directions(search.flat), rivals=rivals),
    )
