"""The test that both errors of the type 3 Tobit are symmetric about the origin together.

Chen and Tripathi (2013, section 7.2) test the selection's error alone. A pair has the law of its
mirror image just if each of its projections on a line does (Cramér and Wold 1936), so their
statistic is taken on several projections, given an index. Those are slow to see a mean of the
outcome's error that curves with the selection's, so one moment looks for that.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._estimation.arrays import Array, median
from ..._estimation.estimator import SolvedProblem
from ..._estimation.matrix import least_squares
from ..._estimation.selection import TwoEquations, first_step, kept_pairs, selection_of
from ..._estimation.trimmed import Squared, TrimmedObjective, mirrored_outcomes, trim
from ..._hypothesis_tests.result import TestResult, smallest_pvalue
from ..._inference.replicates import Simulation
from ..._inference.sampler import UnitSampler, in_draw_order
from ..._input.errors import DataError
from ..trimmed import GivenLine, largest_gaps

NULL = "Given the regressors, the two errors are jointly symmetric about the origin."
PARTS = {
    "selection": "the selection's error",
    "outcome": "the outcome's",
    "mixtures": "their mixtures",
    "curve": "a curved link between them",
}
ANGLES = np.pi * np.arange(1, 6) / 6  # from the selection's error, once the pair is uncorrelated


class JointFlips:
    """The informative rows, and samples in which some have both residuals' signs flipped."""

    def __init__(self, solved: SolvedProblem[TwoEquations]) -> None:
        listed = in_draw_order(solved.problem)
        beta = solved.estimator.main_part(listed, solved.solution.theta)
        self.gamma = solved.estimator.selection_part(listed, solved.solution.theta)
        whole = first_step(listed)
        rows = np.flatnonzero(whole.informative(whole.index(self.gamma)))
        self.sampler = UnitSampler.of(listed, is_in_order=True).take(rows)
        self.problem = problem = listed.take(rows)
        self.first = first = first_step(problem)
        self.objective = TrimmedObjective(first, Squared(), maxiter=200, compiled=True)
        index, fitted = first.index(self.gamma), problem.x @ beta
        self.mirrored = mirrored_outcomes(first, index)
        self.resid, self.is_inside = problem.y - fitted, kept_pairs(first, index)
        if self.is_inside.sum() <= 2 * len(beta):
            raise DataError(
                f"Only {self.is_inside.sum()} rows are untrimmed, too few to test symmetry. Use "
                "fewer regressors, or a larger sample."
            )
        # A refit may take in rows from just beyond the trimming point. Half of those that should
        # be there are flipped censored rows, which have no outcome, so the other half count twice.
        self.is_beyond = selection_of(problem).is_selected & ~self.is_inside
        self.w = problem.w * (1.0 + self.is_beyond)
        # The indexes are rounded so that equal rows tie.
        self.alone = GivenLine(np.round(index, 9), np.array(problem.w))
        self.given_selection = GivenLine(np.round(index, 9), self.w)
        self.given_outcome = GivenLine(np.round(fitted, 9), self.w)
        self.mixtures = self._mixtures(trim(first, index).v)

    def _mixtures(self, v: Array) -> Array:
        """Weights on the two residuals. No flip of signs changes them."""
        inside = self.is_inside
        v, resid, w = v[inside], self.resid[inside], self.w[inside]
        slope = (w * v) @ resid / ((w * v) @ v)
        sizes = [median(np.abs(values), w) or 1.0 for values in (v, resid - slope * v)]
        along, across = np.cos(ANGLES) / sizes[0], np.sin(ANGLES) / sizes[1]
        return np.column_stack([along - slope * across, across])

    def observed(self) -> Array:
        return self._statistics(np.ones((1, self.problem.n), dtype=bool), refit=False)[0]

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return self._statistics(self.sampler.keeps(rng, size), refit=True)

    def _statistics(self, keeps: Array, refit: bool) -> Array:
        """A row for each sample, and a column for each of the ``PARTS``.

        ``keeps`` has a row for each sample too, which is true where the signs stay as they are.
        """
        samples = [self._residuals(one, refit) for one in keeps]
        v, is_informative, resid, is_paired = map(np.array, zip(*samples, strict=True))

        def gap(given: GivenLine, values: Array, kept: Array) -> Array:
            return largest_gaps([given], values, kept)[:, 0]

        outcome = [gap(g, resid, is_paired) for g in (self.given_selection, self.given_outcome)]
        both = [gap(self.given_selection, a * v + b * resid, is_paired) for a, b in self.mixtures]
        curve = np.abs((resid * v**2 * is_paired) @ self.w)
        alone = gap(self.alone, v, is_informative)
        return np.column_stack([alone, np.max(outcome, axis=0), np.max(both, axis=0), curve])

    def _residuals(self, keeps: Array, refit: bool) -> tuple[Array, Array, Array, Array]:
        """The selection's residuals and the rows that have one; then the same for the outcome."""
        first = replace(self.first, y=np.where(keeps, self.first.y, self.mirrored))
        index = first.index(self.objective.refit(first.y, self.gamma) if refit else self.gamma)
        is_paired = kept_pairs(first, index) & (self.is_inside | (self.is_beyond & keeps))
        x, resid = self.problem.x, np.where(keeps, self.resid, -self.resid)
        resid = resid - x @ least_squares(x, resid, self.w * is_paired)
        return *trim(first, index), resid, is_paired


def joint_symmetry(solved: SolvedProblem[TwoEquations], simulation: Simulation) -> TestResult:
    flips = JointFlips(solved)
    draws = simulation.run_together(flips.draw, flips.problem.n, "Symmetry test")
    test = smallest_pvalue(
        "Test of joint symmetry", NULL, flips.problem.n, PARTS, flips.observed(), draws
    )
    each = ", ".join(f"{pvalue:.2g} for {PARTS[part]}" for part, pvalue in test.details.items())
    return replace(test, notes=(f"The statistic is the smallest of four p-values: {each}.",))
