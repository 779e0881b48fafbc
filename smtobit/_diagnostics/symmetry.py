"""Chen and Tripathi's (2013) test of conditional symmetry, sections 3 to 5."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._estimation.arrays import Array
from .._estimation.estimate import Estimate
from .._estimation.problem import Problem
from .._estimation.trimmed import Trimmed, trim
from .._estimation.trimmed_objective import TrimmedObjective
from .._inference.replicates import replicate, simulated_pvalue
from .._sample.errors import DataError, check_count
from .._sample.memory import reserve
from .result import TestResult

NULL = "Given the regressors, the errors are symmetric about zero."
MAX_BYTES = 2 * 2**30


class Statistic:
    """(3.2, 3.3). The relation xⱼ ≤ xᵢ is found once, on the original columns."""

    def __init__(self, x: Array, points: Array) -> None:
        from .._estimation.kernels.counting import narrow

        self.slots = np.full(len(x), -1)
        self.slots[points] = np.arange(len(points))
        self.dominated = np.full((len(points), -(-len(x) // 64)), 2**64 - 1, dtype=np.uint64)
        for column in x.T:
            if np.ptp(column):
                narrow(self.dominated, np.array(column), np.argsort(column), self.slots)

    def __call__(self, v: Array, kept: Array) -> float:
        from .._estimation.kernels.counting import largest_gap

        gap = largest_gap(self.dominated, self.slots, v, kept, np.argsort(np.abs(v)))
        return gap / np.sqrt(max(np.count_nonzero(kept), 1))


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

    def __call__(self, rng: np.random.Generator) -> float:
        y = np.where(rng.random(len(self.mirrored)) < 0.5, self.objective.problem.y, self.mirrored)
        objective = self.objective.with_outcome(y)
        theta = objective.descend(self.theta)[0].theta
        v, kept = trim(objective.problem, objective.problem.index(theta))
        return self.statistic(self.sign * v, kept)


def informative_rows(estimate: Estimate) -> tuple[Problem, Array, Array]:
    """The rows that have a trimmed residual, one for each observation; their places; and V."""
    problem = estimate.problem.expanded()
    v, kept = trim(problem, problem.index(estimate.solution.theta))
    if kept.sum() <= len(estimate.solution.theta):
        raise DataError(
            f"Only {kept.sum()} rows are informative about symmetry, too few to test it. Use "
            "fewer regressors, or a larger sample."
        )
    rows = np.flatnonzero(kept)
    return problem.take(rows), estimate.problem.repeats()[rows], v[rows]


def kolmogorov_smirnov(
    estimate: Estimate, x: Array, reps: int, rng: Any, n_jobs: int | None, max_points: int | None
) -> TestResult:
    check_count("reps", reps, 1)
    if max_points is not None:
        check_count("max_points", max_points, 1)
    problem, places, v = informative_rows(estimate)
    n, rng, notes = problem.n, np.random.default_rng(rng), []
    points = np.arange(n)
    if max_points is not None and n > max_points:
        points = np.sort(rng.choice(n, max_points, replace=False))
        notes.append(f"The maximum is over {max_points} random rows; max_points=None is exact.")
    what = f"The symmetry test at {len(points)} points on {n} rows"
    reserve(len(points) * n / 8, what, "Use a smaller max_points, such as 1000.", MAX_BYTES)

    estimator, theta, sign = estimate.estimator, estimate.solution.theta, orientation(problem)
    assert isinstance(estimator, Trimmed)
    statistic = Statistic(estimate.rows_of(x)[places], points)
    observed = statistic(sign * v, np.ones(n, dtype=bool))
    mirrored = np.clip(2 * problem.index(theta) - problem.y, problem.left, problem.right)
    loss = estimator.loss_for(problem, estimate.solution)
    problem = replace(problem, left=np.array(problem.left), right=np.array(problem.right))
    draw = Draw(TrimmedObjective(problem, loss, 200, True), statistic, theta, mirrored, sign)
    # On few rows a draw is mostly Python, which threads only slow down.
    draws = np.array(replicate(draw, reps, rng, n_jobs, "Symmetry test", threads=n > 1000))
    name = "Chen-Tripathi test of conditional symmetry"
    pvalue = simulated_pvalue(observed, draws)
    return TestResult(name, NULL, float(observed), pvalue, None, n, draws, tuple(notes))
