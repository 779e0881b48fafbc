"""Chen and Tripathi's (2013) test of conditional symmetry, sections 3 to 5."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._diagnostics.result import TestResult
from ..._estimation.arrays import Array
from ..._estimation.problem import Problem
from ..._estimation.solving import SolvedProblem
from ..._estimation.trimmed import Trimmed
from ..._estimation.trimmed.objective import TrimmedObjective
from ..._estimation.trimmed.trimming import trim
from ..._inference.replicates import Simulation, simulated_pvalue
from ..._sample.errors import DataError, check_count
from ..._sample.memory import reserve

NULL = "Given the regressors, the errors are symmetric about zero."
MAX_BYTES = 2 * 2**30


class Statistic:
    """(3.2, 3.3). The relation xⱼ ≤ xᵢ is found once, on the original columns."""

    def __init__(self, x: Array, points: Array) -> None:
        from ..._estimation.trimmed.counting_kernel import count_bits, narrow

        self.slots = np.full(len(x), -1)
        self.slots[points] = np.arange(len(points))
        self.dominated = np.full((len(points), (len(x) + 63) // 64), 2**64 - 1, dtype=np.uint64)
        for column in x.T:
            if np.ptp(column):
                narrow(self.dominated, np.array(column), np.argsort(column), self.slots)
        self.sizes = count_bits(self.dominated)

    def __call__(self, v: Array, kept: Array) -> Array:
        """The statistic of each of several samples, which are the rows of the arguments."""
        from ..._estimation.trimmed.counting_kernel import largest_gap

        samples = zip(v, kept, np.argsort(np.abs(v)), strict=True)
        gaps = [largest_gap(self.dominated, self.sizes, self.slots, *one) for one in samples]
        return gaps / np.sqrt(np.maximum(kept.sum(axis=1), 1))


def orientation(problem: Problem) -> float:
    """The sign of V: a lone right limit is read as the mirror of a left one."""
    return float(np.sign(problem.unit)) if np.isfinite(problem.right).any() else 1.0


@dataclass(frozen=True)
class Draw:
    """Steps (ii) to (iv) of section 3.3, on the informative rows."""

    objective: TrimmedObjective
    statistic: Statistic
    theta: Array
    mirrored: Array  # each outcome reflected about its index
    sign: float

    def __call__(self, rng: np.random.Generator, size: int) -> Array:
        keeps = rng.integers(2, size=(size, len(self.mirrored)), dtype=bool)
        outcomes = np.where(keeps, self.objective.problem.y, self.mirrored)
        v, kept = self.objective.residuals_after_refit(outcomes, self.theta)
        return self.statistic(self.sign * v, kept)


def _mirrored(problem: Problem, index: Array) -> Array:
    # A censored row's image is just where trimming starts. It is drawn in by a hair, or rounding
    # would choose the refit's first step, and with it the local minimum.
    reach = np.where(problem.uncensored(), 1.0, 1 - 1e-9)
    return np.clip(index - reach * (problem.y - index), problem.left, problem.right)


class InformativeRows(NamedTuple):
    """Those that have a trimmed residual, one for each observation."""

    problem: Problem
    places: Array
    v: Array


def informative_rows(solved: SolvedProblem[Trimmed]) -> InformativeRows:
    repeats = solved.problem.repeats()
    problem = solved.problem.expanded(repeats)
    v, kept = trim(problem, problem.index(solved.solution.theta))
    if kept.sum() <= len(solved.solution.theta):
        raise DataError(
            f"Only {kept.sum()} rows are informative about symmetry, too few to test it. Use "
            "fewer regressors, or a larger sample."
        )
    rows = np.flatnonzero(kept)
    return InformativeRows(problem.take(rows), repeats[rows], v[rows])


def kolmogorov_smirnov(
    solved: SolvedProblem[Trimmed], x: Array, simulation: Simulation, max_points: int | None
) -> TestResult:
    check_count("reps", simulation.reps, 1)
    if max_points is not None:
        check_count("max_points", max_points, 1)
    problem, places, v = informative_rows(solved)
    n, rng, notes = problem.n, np.random.default_rng(simulation.rng), []
    points = np.arange(n)
    if max_points is not None and n > max_points:
        points = np.sort(rng.choice(n, max_points, replace=False))
        notes.append(f"The maximum is over {max_points} random rows; max_points=None is exact.")
    what = f"The symmetry test at {len(points)} points on {n} rows"
    reserve(len(points) * n / 8, what, "Use a smaller max_points, such as 1000.", MAX_BYTES)

    estimator, theta, sign = solved.estimator, solved.solution.theta, orientation(problem)
    statistic = Statistic(solved.rows_of(x)[places], points)
    observed = statistic(sign * v[None], np.ones((1, n), dtype=bool))[0]
    mirrored = _mirrored(problem, problem.index(theta))
    loss = estimator.loss_for(problem, solved.solution)
    draw = Draw(TrimmedObjective(problem, loss, 200, True), statistic, theta, mirrored, sign)
    draws = replace(simulation, rng=rng).run_together(draw, n, "Symmetry test")
    name = "Chen-Tripathi test of conditional symmetry"
    pvalue = simulated_pvalue(observed, draws)
    return TestResult(name, NULL, float(observed), pvalue, None, n, draws, tuple(notes))
