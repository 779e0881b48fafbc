"""The tests of conditional symmetry. The bootstrap is Chen and Tripathi's (2013), section 3.3."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias, cast

import numpy as np

from ..._estimation.arrays import Array
from ..._estimation.estimator import SolvedProblem
from ..._estimation.problem import Problem
from ..._estimation.trimmed import Trimmed
from ..._estimation.trimmed.objective import TrimmedObjective
from ..._estimation.trimmed.trimming import mirrored_outcomes, trim
from ..._hypothesis_tests.result import TestResult, smallest_pvalue
from ..._inference.replicates import Simulation, simulated_pvalue
from ..._inference.sampler import UnitSampler, draw_order
from ..._input.errors import DataError, Size, check_count, check_size, reserve
from .gaps import GivenColumns, GivenLine, LargestGap, largest_gaps
from .newey import third_moments
from .support import rows_per_coefficient

Method: TypeAlias = Literal["ks", "newey", "index", "combined"]

NULL = "Given the regressors, the errors are symmetric about zero."
PARTS = {"ks": "Chen-Tripathi", "index": "Given the index", "newey": "Newey"}
EVEN_CUBES = 50  # untrimmed rows for each coefficient, below which a few of SCLS's V³ dominate
FEW_PAIRS = 0.2  # a smaller share of comparable pairs costs much of the power


class InformativeRows(NamedTuple):
    """The rows that have a trimmed residual, each repeated as often as its frequency."""

    problem: Problem
    places: Array  # among the fit's rows
    v: Array  # the trimmed residuals


def informative_rows(solved: SolvedProblem[Trimmed]) -> InformativeRows:
    places = draw_order(solved.problem)
    problem = solved.problem.expanded(places)
    v, kept = trim(problem, problem.index(solved.solution.theta))
    _require_rows(solved, kept.sum())
    rows = np.flatnonzero(kept)
    return InformativeRows(problem.take(rows), places[rows], v[rows])


def _require_rows(solved: SolvedProblem[Trimmed], n_kept: float) -> None:
    if n_kept <= len(solved.solution.theta):
        raise DataError(
            f"Only {n_kept:.0f} rows are informative about symmetry, too few to test it. Use "
            "fewer regressors, or a larger sample."
        )


def newey(solved: SolvedProblem[Trimmed]) -> TestResult:
    problem = solved.problem
    n_kept = float(problem.count @ trim(problem, problem.index(solved.solution.theta)).kept)
    _require_rows(solved, n_kept)
    few_dominate = not any(problem.truncates) and rows_per_coefficient(solved) < EVEN_CUBES
    name = "Newey test of conditional symmetry"
    return third_moments(solved).result(name, NULL, n_kept, few_dominate)


@dataclass(frozen=True)
class Flips:
    """The bootstrap: reflect a random half of the outcomes about the fit, and refit.

    These are steps (ii) to (iv) of section 3.3. Every statistic is taken on the same draws.
    """

    rows: InformativeRows
    sampler: UnitSampler
    objective: TrimmedObjective
    theta: Array
    mirrored: Array  # each outcome reflected about its index
    gaps: list[LargestGap]
    cubes: Array | None  # each row's share of Newey's moments, whitened

    @classmethod
    def of(
        cls,
        solved: SolvedProblem[Trimmed],
        rows: InformativeRows,
        gaps: list[LargestGap],
        cubes: Array | None = None,
    ) -> Flips:
        problem, theta = rows.problem, solved.solution.theta
        loss = solved.estimator.loss_for(problem, solved.solution)
        objective = TrimmedObjective(problem, loss, maxiter=200, compiled=True)
        mirrored = mirrored_outcomes(problem, problem.index(theta))
        return cls(rows, _sampler(solved, rows), objective, theta, mirrored, gaps, cubes)

    def observed(self) -> Array:
        every_row = np.ones((1, len(self.rows.v)), dtype=bool)
        return self._statistics(self.rows.v[None], every_row, every_row)[0]

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        keeps = self.sampler.keeps(rng, size)
        outcomes = np.where(keeps, self.rows.problem.y, self.mirrored)
        return self._statistics(*self.objective.residuals_after_refit(outcomes, self.theta), keeps)

    def _statistics(self, v: Array, kept: Array, keeps: Array) -> Array:
        """A row for each sample, and a column for each statistic."""
        columns = [largest_gaps(self.gaps, _orientation(self.rows.problem) * v, kept)]
        if self.cubes is not None:
            columns.append(np.sum((np.where(keeps, 1.0, -1.0) @ self.cubes) ** 2, axis=1))
        return np.column_stack(columns)


def _sampler(solved: SolvedProblem[Trimmed], rows: InformativeRows) -> UnitSampler:
    if solved.problem.units.strata is None:
        return UnitSampler.of(rows.problem, is_in_order=True)
    # A stratum's signs are balanced over all its units, whether or not they are informative.
    places = draw_order(solved.problem)
    problem = solved.problem.expanded(places)
    informative = np.flatnonzero(np.isin(places, rows.places))
    return UnitSampler.of(problem, is_in_order=True).take(informative)


def _orientation(problem: Problem) -> float:
    """The sign of V: a lone right limit is read as the mirror of a left one."""
    return float(np.sign(problem.y_scale)) if np.isfinite(problem.right).any() else 1.0


class SymmetryTests:
    """The tests whose p-value comes from ``Flips``. ``x`` has the user's own columns."""

    def __init__(
        self,
        solved: SolvedProblem[Trimmed],
        x: Array,
        simulation: Simulation,
        max_points: int | None,
    ) -> None:
        check_count("reps", simulation.reps, 1)
        if max_points is not None:
            check_count("max_points", max_points, 1)
        self.solved, self.rows = solved, informative_rows(solved)
        self.n, self.w = self.rows.problem.n, np.array(self.rows.problem.w)
        x = solved.rows_of(x)[self.rows.places]
        self.x = x[:, np.ptp(x, axis=0) > 0]
        is_line = self.x.shape[1] == 1  # for which every row costs no more than a few
        self.n_points = self.n if is_line else min(self.n, max_points or self.n)
        self.rng = np.random.default_rng(simulation.rng)
        self.simulation = replace(simulation, rng=self.rng)

    def kolmogorov_smirnov(self) -> TestResult:
        gap, notes = self._given_columns(), self._about_points()
        if gap.comparable < FEW_PAIRS:
            notes += (
                f"Only {gap.comparable:.0%} of pairs of rows are comparable in every regressor at "
                'once, so this test has little power. Use the default, method="combined".',
            )
        test = self._alone("Chen-Tripathi test of conditional symmetry", gap)
        return replace(test, notes=notes, details={"comparable": gap.comparable})

    def on_index(self) -> TestResult:
        return self._alone("Test of symmetry given the fitted index", self._given_index())

    def combined(self) -> TestResult:
        cubes, notes = None, self._about_points()
        try:
            cubes = third_moments(self.solved).whitened_rows()[self.rows.places] * self.w[:, None]
        except DataError:
            notes += ("Newey's part is left out, since the fit has no sandwich covariance.",)
        flips = Flips.of(
            self.solved, self.rows, [self._given_columns(), self._given_index()], cubes
        )
        observed = flips.observed()
        name = "Combined test of conditional symmetry"
        test = smallest_pvalue(name, NULL, self.n, PARTS, observed, self._run(flips))
        own = cast("Iterable[float]", test.details.values())
        return replace(
            test,
            notes=("The statistic is the smallest of the parts' p-values.", *notes),
            parts=tuple(zip(PARTS.values(), observed.tolist(), own, strict=False)),
        )

    def _alone(self, name: str, gap: LargestGap) -> TestResult:
        flips = Flips.of(self.solved, self.rows, [gap])
        observed, draws = float(flips.observed()[0]), self._run(flips)[:, 0]
        pvalue = simulated_pvalue(observed, draws)
        return TestResult(name, NULL, observed, pvalue, None, self.n, draws)

    def _run(self, flips: Flips) -> Array:
        return self.simulation.run_together(flips.draw, self.n, "Symmetry test")

    def _given_columns(self) -> LargestGap:
        if self.x.shape[1] == 1:
            return GivenLine(self.x[:, 0], self.w)
        n, points = self.n, np.arange(self.n)
        if self.n_points < n:
            points = np.sort(self.rng.choice(n, self.n_points, replace=False))
        what = f"The symmetry test at {len(points)} points on {n} rows"
        hint = "Use a smaller max_points, such as 1000."
        check_size(Size.COMPARISONS, len(points) * n, f"{what} makes", hint)
        reserve(len(points) * n / 8, what, hint)
        return GivenColumns(self.x, self.w, points)

    def _given_index(self) -> GivenLine:
        """The statistic given the fitted index, which is rounded so that equal rows tie."""
        problem = self.rows.problem
        index = _orientation(problem) * problem.index(self.solved.solution.theta)
        return GivenLine(np.round(index, 9), self.w)

    def _about_points(self) -> tuple[str, ...]:
        if self.n_points == self.n:
            return ()
        return (f"The maximum is over {self.n_points} random rows; max_points=None is exact.",)
