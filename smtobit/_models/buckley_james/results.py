"""Results of Buckley–James."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.summary import OwnLines
from ..._estimation.arrays import Array
from ..._estimation.buckley_james import ImputedScores
from ..._estimation.estimator import SolvedProblem, solve
from ..._inference.contrasts import OwnTests
from ..._saving import saved_as
from ..spml import TabulatedResults
from .specification import FEWEST, BuckleyJamesSpec


@saved_as("BuckleyJamesResults")
class BuckleyJamesResults(TabulatedResults[BuckleyJamesSpec, ImputedScores]):
    """Results of ``BuckleyJames``. Like SPML's, they predict from ``error_distribution``.

    If censoring hides a tail of the errors, the intercept is only a bound. ``conf_int``,
    ``pvalues`` and ``t_test`` are then one-sided for it, and the summary says so.

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz")
    >>> res = smt.buckley_james("hours ~ age + exper", mroz, score="adaptive").fit()
    >>> print(res.error_distribution.cdf(0.0).round(2))
    0.5
    """

    def _own_lines(self) -> OwnLines:
        about = [("Score", self._spec.score)]
        if self.k_constant:
            about.append(("Errors centred at", "median" if self._spec.is_adaptive else "mean"))
        return OwnLines(about, [])

    def _efficient(self) -> SolvedProblem[ImputedScores]:
        """Under skewed errors, the linear score would leave pooled intervals covering 89%."""
        problem = self._spec.standard.problem
        if self._spec.is_adaptive or problem.uncensored().sum() < FEWEST:
            return self._solved
        adaptive = solve(ImputedScores(True, self._estimates.estimator.maxiter), problem)
        is_usable = adaptive.solution.converged and not adaptive.moments.failure
        return adaptive if is_usable else self._solved

    def _own_tests(self, r: Array, from_own_errors: bool) -> OwnTests:
        direction = self._spec.open_direction
        if direction is None:
            return {}
        moves = r @ direction
        bounds = np.flatnonzero(np.abs(moves) > 1e-9 * np.abs(r) @ np.abs(direction))
        return {row: _OneSided(moves[row] > 0) for row in bounds.tolist()}


class _OneSided(NamedTuple):
    is_lower_bound: bool

    def pvalue(self, target: float, wald_statistic: float, wald_pvalue: float) -> float:
        """A lower bound is evidence only against the values below it."""
        is_against = (wald_statistic > 0) == self.is_lower_bound
        return wald_pvalue / 2 if is_against else 1 - wald_pvalue / 2

    def interval(self, alpha: float, wald_interval: Callable[[float], Array]) -> Array:
        # Beyond one half, the finite end passes to the estimate's other side.
        inner = wald_interval(min(2 * alpha, 2 - 2 * alpha, 1 - 1e-12))
        low, high = inner if alpha <= 0.5 else inner[::-1]
        return np.array([low, low + np.inf] if self.is_lower_bound else [high - np.inf, high])
