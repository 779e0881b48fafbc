"""SCLS over partitions: the pilot is searched, and Newton's steps on all the rows go on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

from ..arrays import Array, split_space
from ..blocks import Sums
from ..estimator import Moments, Solution
from ..likelihood import first_starts
from ..matrix import Matrix
from ..newton import Derivatives
from ..partitions import PartitionedMoments, PartitionedProblem, PartitionedSolver
from ..problem import Problem
from ..ranks import exact_residual_scale
from ..search import IDENTIFIED, Minimum, Search, Support, subsample_min_informative
from .descent import Block, Costs, Point, descend_from
from .estimator import (
    HUBER,
    NO_CURVATURE,
    PILOT_ROWS,
    Trimmed,
    TrimmedSolution,
    curvatures,
    inverse_gram,
    leverage_factors,
)
from .losses import Loss, Squared
from .objective import TrimmedObjective
from .trimming import trim, untrimmed_rows


@dataclass(frozen=True)
class _AtPoint(Sums):
    value: float
    constant: float  # what the value leaves out
    derivatives: Derivatives
    reweighted: Array

    @classmethod
    def of(cls, loss: Loss, theta: Array, part: Problem) -> _AtPoint:
        block = Block(part, loss)
        costs, constant = Costs(block, theta), float(block.w @ block.constant)
        return cls(costs.value, constant, costs.derivatives(), costs.reweighted())


@dataclass(frozen=True)
class _AtMinimum(Sums):
    n_informative: float
    informative: Array  # X'X of those rows
    bread: Array
    weight: float  # of the untrimmed rows
    squares: float  # of their weights
    trace: float  # of their X'WX

    @classmethod
    def of(cls, loss: Loss, theta: Array, part: Problem) -> _AtMinimum:
        index, x = part.index(theta), part.x
        count, w = part.count * part.informative(index), part.w * untrimmed_rows(part, index)
        bread, squares = x.gram(curvatures(part, index, loss)), w @ (w / part.count)
        return cls(count.sum(), x.gram(count), bread, w.sum(), squares, w @ x.leverages())


class _Objective(TrimmedObjective):
    """Its values and descents are those of all the rows. Its faces and pieces are the pilot's."""

    def __init__(self, rows: PartitionedProblem, loss: Loss, maxiter: int) -> None:
        super().__init__(rows.pilot, loss, maxiter, compiled=False)
        self.parts, self.constant = rows.parts, 0.0
        self._minima: dict[bytes, _AtMinimum] = {}

    def _at(self, theta: Array) -> Point:
        sums = self.parts.add_up(partial(_AtPoint.of, self.loss, theta), "SCLS")
        self.constant = sums.constant
        return Point(theta, sums.value, lambda: sums.derivatives, lambda: sums.reweighted)

    def descend(self, theta: Array) -> list[Minimum]:
        return [descend_from(self._at, theta, self.problem.w.sum(), self.maxiter)]

    def value(self, theta: Array) -> float:
        return self._at(theta).value

    def total(self, found: Minimum) -> float:
        return (found.value + self.constant) * self.problem.y_scale**2

    def at_minimum(self, theta: Array) -> _AtMinimum:
        if theta.tobytes() not in self._minima:
            sums = self.parts.add_up(partial(_AtMinimum.of, self.loss, theta), "Informative rows")
            self._minima[theta.tobytes()] = sums
        return self._minima[theta.tobytes()]

    def support(self, theta: Array) -> Support:
        sums = self.at_minimum(theta)
        return Support(sums.n_informative, split_space(sums.informative).null)


def _scores(loss: Loss, theta: Array, inverse: Array | None, part: Problem) -> Matrix:
    psi = loss.psi(trim(part, part.index(theta)).v)
    if inverse is not None:
        psi = psi * leverage_factors(part, part.x, inverse)
    return part.x.scaled(psi)


class PartitionedSCLS(PartitionedSolver[Trimmed]):
    objective: _Objective  # the last that was searched

    def fit(self, start: Array | None) -> Solution:
        estimator, rows = self.estimator, self.rows
        least = subsample_min_informative(estimator.min_informative)
        on_pilot = replace(estimator, loss="squared", min_informative=least, maxiter=200)
        first = self._search(Squared(), on_pilot.fit(rows.as_own_sample(), start).theta)
        if estimator.loss == "squared":
            return first
        threshold = None
        if estimator.loss == "huber":
            scale = exact_residual_scale(rows.parts, rows.pilot, first.theta)
            threshold = HUBER * scale * abs(rows.pilot.y_scale)
        loss = estimator.loss_for(rows.pilot, replace(first, width=threshold))
        pilot = rows.as_own_sample()
        start = on_pilot.search(pilot, pilot.subsample(PILOT_ROWS), loss, [first.theta]).theta
        return replace(self._search(loss, start), width=threshold)

    def _search(self, loss: Loss, start: Array) -> Solution:
        estimator = self.estimator
        self.objective = objective = _Objective(self.rows, loss, estimator.maxiter)
        search = Search(objective, estimator.min_informative, objective.support)
        search.run([start], estimator.n_starts or 1, 0)
        if search.grade != IDENTIFIED:  # the pilot can lack the few informative rows
            search.run(first_starts(self.rows.as_own_sample()), 3, 0)
        solution = search.solution(objective.total, 2)
        sums = objective.at_minimum(solution.theta)
        n_untrimmed = sums.weight**2 / max(sums.squares, 1e-300)
        return TrimmedSolution(**vars(solution), n_untrimmed=n_untrimmed)

    def moments(self, solution: Solution, corrected: bool = False) -> PartitionedMoments:
        """``corrected`` makes up for each row's leverage."""
        sums, inverse = self.objective.at_minimum(solution.theta), None
        basis, null = split_space(sums.bread)
        if corrected and basis.size:
            inverse = inverse_gram(sums.bread, sums.trace)
        failure = None if basis.size else NO_CURVATURE
        moments = partial(Moments, bread=sums.bread, null=null, failure=failure)
        scores = partial(_scores, self.objective.loss, solution.theta, inverse)
        return PartitionedMoments.of(self.rows.pilot, scores, moments)
