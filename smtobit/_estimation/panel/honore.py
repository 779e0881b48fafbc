"""Honoré's (1992) trimmed least squares on pairs: the descent, the search and the covariance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..arrays import Array, is_above, split_space
from ..estimator import Estimator, Moments, Solution, Width
from ..faces import Face
from ..levels import Piece
from ..matrix import Dense, least_squares
from ..newton import Derivatives, maximise
from ..problem import ROUNDING, Problem
from ..search import Minimum, Search, Support
from .pairs import Pairs, PairSums

RIDGE = 1e-9  # of the curvature without limits; it lets a step be taken where the loss is flat
# The window for the density at the edges is this times the differences' standard deviation and
# rows^(−1/5). With two periods, a factor of 1 gives intervals that cover only 91%.
WINDOW = 2.5
SEARCHED_PAIRS = 30_000  # with more pairs, the local minima lie too close together to matter
PERFECT = (
    "The regressors and the groups' effects fit the outcome perfectly, so there are no errors to "
    "give standard errors. Check that the outcome varies within groups, and remove any regressor "
    "that is built from it."
)
NEAR_EDGE = (
    "So many pairs are near the edge of trimming that the sandwich has no standard errors. Use "
    'cov_type="bootstrap".'
)


class PairObjective:
    """The loss in standard units, as ``Search`` takes it."""

    def __init__(self, problem: Problem, maxiter: int) -> None:
        self.pairs, self.maxiter = Pairs(problem), maxiter
        # The search sizes its moves by the residuals, which the groups' effects must not swell.
        rows, y = self.pairs.rows, self.pairs.within()
        left, right = y - (rows.y - rows.left), y + (rows.right - rows.y)
        self.problem = replace(rows, y=y, left=left, right=right)
        self._variance = max(float(np.average(y**2, weights=rows.w)), ROUNDING**2)
        # Where an outlier that set a column's scale is trimmed, a search needs vast steps.
        self._sizes = np.ones(rows.x.n_columns)
        if problem.has_outliers and not self.pairs.is_convex:
            typical = np.median(np.abs(self.pairs.x), axis=0)
            self._sizes = np.where((typical > 0) & (typical < 0.01), typical, 1.0)

    def descend(self, theta: Array) -> list[Minimum]:
        def step_length(step: Array) -> float:
            return 1 / max(1.0, np.linalg.norm(step * self._sizes) / np.sqrt(self._variance) / 4)

        found = maximise(self._to_maximise, theta, self.maxiter, step_length)
        return [Minimum(found.point, self.value(found.point), found.converged, found.n_iter)]

    def value(self, theta: Array) -> float:
        resid = self.pairs.resid(theta)
        return float(
            sum(block.w @ block.terms(block.differences(resid)).loss for block in self.pairs)
        )

    def total(self, minimum: Minimum) -> float:
        """The loss in the outcome's units."""
        return minimum.value * self.problem.y_scale**2

    def face(self, theta: Array) -> Face:
        return Face.point(theta)  # a direction without curvature is reported as undetermined

    def pieces(self, index: Array) -> list[Piece]:
        return []

    def _to_maximise(self, theta: Array) -> Derivatives:
        """Minus half the loss, over the outcome's variance within groups."""
        sums = self.sums(theta)
        ridge = RIDGE * self.problem.w.sum() * np.diag(self._sizes**2)
        hessian = sums.curvature() + ridge
        if not is_above(hessian, 0.0):
            hessian = self.sums(theta, convex_only=True).curvature() + ridge
        size, gradient = self._variance, sums.by_residual @ self.pairs.x
        return Derivatives(-sums.loss / 2 / size, gradient / size, -hessian / size)

    def sums(self, theta: Array, convex_only: bool = False) -> PairSums:
        """With ``convex_only``, the curvature leaves out the pairs whose loss is concave."""
        resid, sums = self.pairs.resid(theta), PairSums(self.pairs.x)
        for block in self.pairs:
            terms = block.terms(block.differences(resid))
            sums.loss += block.w @ terms.loss
            block.add_to_rows(sums.by_residual, block.w * terms.first, -1.0)
            sums.add_curvature(block, block.w * (terms.second > 0 if convex_only else terms.second))
        return sums

    def support(self, theta: Array) -> Support:
        """A row is informative if it is in a pair that is not trimmed."""
        sums, rows = self.sums(theta, convex_only=True), self.problem
        null = split_space(sums.curvature(), rows.w.sum()).null
        return Support(float(rows.count @ (sums.own > 0)), null)

    def at_edges(self, theta: Array) -> tuple[Array, float]:
        """What truncated pairs take off the curvature as they cross an edge, and the window."""
        resid, squares, weight = self.pairs.resid(theta), 0.0, 0.0
        for block in self.pairs:
            terms = block.terms(block.differences(resid))
            squares, weight = squares + block.w @ terms.first**2, weight + block.w @ terms.second
        window = max(WINDOW * np.sqrt(squares / weight) * self.problem.nobs**-0.2, ROUNDING)
        lost = PairSums(self.pairs.x)
        for block in self.pairs:
            differences = block.differences(resid)
            jumps = sum(
                np.where(np.abs(differences - edge) < window, abs(edge), 0) for edge in block.near
            )
            lost.add_curvature(block, block.w * jumps / (2 * window))
        return lost.curvature(), window


@dataclass(frozen=True)
class TrimmedPairs(Estimator):
    """Honoré's (1992) estimator, for a problem whose regressors are whitened within groups.

    It minimises Σ w/T · ρ(d) over the pairs in each group of T rows, for the difference d of their
    residuals. With c = clip(d, left − y₂, y₁ − left), ρ is c (2d − c) under censoring and c² under
    truncation. Alan, Honoré, Hu and Leth-Petersen (2014) extend it to two limits.
    """

    n_starts: int | None = None
    min_informative: float | None = None
    maxiter: int = 200

    def separation(self, problem: Problem) -> None:
        """Censored rows make the loss level off, so no coefficient runs away."""

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        objective = PairObjective(problem, self.maxiter)
        within = least_squares(objective.problem.x, objective.problem.y, objective.problem.w)
        # Limits shrink least squares towards zero, so the further starts stretch it.
        starts = [within, 1.5 * within, 2.5 * within]
        n_starts = self.n_starts
        if n_starts is None and len(objective.pairs) > SEARCHED_PAIRS:
            n_starts = len(starts) + 30 * SEARCHED_PAIRS // len(objective.pairs)
        return self._search(objective, starts if start is None else [start, *starts], n_starts)

    def is_smooth(self, problem: Problem) -> bool:
        return not any(problem.truncates)

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        # One warm start would stick in the nearest minimum, and understate the variance.
        n_starts = 9 if any(problem.truncates) else 1
        return self._search(PairObjective(problem, self.maxiter), [solution.theta], n_starts)

    def _search(
        self, objective: PairObjective, starts: list[Array], n_starts: int | None
    ) -> Solution:
        hint = "Use fewer regressors, or xttobit with mundlak=True."
        search = Search(objective, self.min_informative, objective.support, hint)
        search.run(starts, 1 if objective.pairs.is_convex else n_starts, patience=32)
        return search.solution(objective.total, power=2)

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        objective, theta = PairObjective(problem, self.maxiter), solution.theta
        pairs = objective.pairs
        sums = objective.sums(theta)
        bread = sums.curvature()
        basis, null = split_space(bread, problem.w.sum())
        width = failure = None
        if sums.loss <= ROUNDING**2 * problem.w.sum():
            failure = PERFECT
        elif pairs.is_truncated and basis.size:
            lost, window = objective.at_edges(theta)
            bread, width = bread - lost, Width("window", window * abs(problem.y_scale))
            if not is_above(basis.T @ bread @ basis, 0.0):
                failure = NEAR_EDGE

        @cache
        def scores() -> Dense:
            by_row = pairs.x * (sums.by_residual / pairs.rows.w)[:, None]
            return Dense(np.add.reduceat(by_row, np.cumsum(pairs.sizes) - pairs.sizes))

        return Moments(bread, lambda rows: scores().take(rows), None, null, failure, width)
