"""What the estimators with a selection equation share.

Every theta here holds the main coefficients, the main equation's other parameters, the selection's
coefficients, and then any scale of the selection's. So each step's parameters lie together.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar, NamedTuple

from ..arrays import Array
from ..estimator import Estimator, Solution
from ..problem import MAIN, Problem
from ..separation import Separation
from .separation import after_binary, after_censored
from .steps import SELECTION


class Steps(NamedTuple):
    """The two parts of a theta."""

    second: Array  # the main equation's
    first: Array  # the selection's


class TwoEquations(Estimator):
    n_others: ClassVar[int]  # the main equation's parameters besides its coefficients
    n_scales: ClassVar[int] = 0  # and the selection's
    selects_by_amount: ClassVar[bool] = False  # the first step is censored, and not binary

    failure_is_fatal = True

    def parameter_counts(self, problem: Problem) -> dict[str, int]:
        return {
            MAIN: problem.x.n_columns,
            "others": self.n_others,
            SELECTION: problem.equations[SELECTION].n_columns,
            "scale": self.n_scales,
        }

    def separation(self, problem: Problem) -> Separation | None:
        find = after_censored if self.selects_by_amount else after_binary
        return find(problem, self.n_others)

    def split(self, problem: Problem, theta: Array) -> Steps:
        size = problem.x.n_columns + self.n_others
        return Steps(theta[:size], theta[size:])

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        return self.solve(problem, None if start is None else self.split(problem, start))

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        return self.fit(problem, solution.theta)

    @abstractmethod
    def solve(self, problem: Problem, start: Steps | None) -> Solution: ...
