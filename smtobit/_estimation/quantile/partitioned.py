"""CLAD over partitions."""

from __future__ import annotations

from functools import partial

from ..arrays import Array
from ..estimator import Solution
from ..matrix import Matrix
from ..partitions import (
    PartitionedMoments,
    PartitionedProblem,
    PartitionedSolver,
)
from ..problem import Problem
from ..ranks import exact_residual_scale
from .estimator import CensoredQuantile
from .passes import PartitionedObjective
from .plane import Plane
from .repeats import has_copies, merged


def _scores(plane: Plane, part: Problem) -> Matrix:
    return part.x.scaled(plane.signs(part))


class PartitionedCLAD(PartitionedSolver[CensoredQuantile]):
    def __init__(self, estimator: CensoredQuantile, rows: PartitionedProblem) -> None:
        super().__init__(estimator, rows)
        self.objective = PartitionedObjective(rows, estimator.level(rows.pilot), estimator.maxiter)

    def fit(self, start: Array | None) -> Solution:
        pilot = self.rows.as_own_sample()
        if has_copies(pilot) and (rows := merged(self.rows.parts)) is not None:
            return self.estimator.fit(rows, start)
        return self.estimator.fit_over(self.objective, pilot, start)

    def moments(self, solution: Solution) -> PartitionedMoments:
        estimator, pilot, theta = self.estimator, self.rows.pilot, solution.theta
        scale = partial(exact_residual_scale, self.rows.parts, pilot, theta)
        width = estimator.width_for(pilot, solution.n_informative or 0.0, scale)
        band = self.objective.around(theta)
        plane = Plane.of(band if band.n else pilot, theta, self.objective.q, width, estimator.iid)
        sums = self.rows.parts.add_up(plane.sums, "Densities")
        moments = plane.moments(sums, solution, pilot.y_scale)
        return PartitionedMoments.of(pilot, partial(_scores, plane), moments)
