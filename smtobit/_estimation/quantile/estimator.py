"""Censored quantile regression (Powell 1984): the search, restricted fits and covariances."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtri
from typing_extensions import Self

from ..arrays import Array, complement, median
from ..canonical import distinct_rows
from ..estimator import Estimator, Moments, Solution
from ..likelihood import first_starts
from ..partitions import AtHand, PartitionedProblem
from ..problem import Problem
from ..residuals import NORMAL_MAD, residual_scale
from ..search import Search, subsample_min_informative
from .candidates import PATIENCE, lowest_of
from .dual import plain_signs
from .objective import LARGE, CheckLoss, QuantileObjective, check_loss, far_loss
from .passes import MOST_COLUMNS, PartitionedObjective
from .plane import Plane, densities, rows_met, zhao_density, zhao_sums
from .repeats import has_copies

PILOT_ROWS = 4_000
FEW_INFORMATIVE = 0.45  # with a smaller share of them, a subsample can mislead the search
BANDWIDTH = 1.0  # times s·N^(-1/5)


@dataclass(frozen=True)
class CensoredQuantile(Estimator):
    """Minimises Σ w ρ(y − clip(x′β, left, right)), for ρ(u) = u·(q − 1(u < 0)) (Powell 1984)."""

    q: float = 0.5
    n_starts: int | None = None
    min_informative: float | None = None
    maxiter: int = 100_000
    bandwidth: float | None = None  # in the outcome's units
    iid: bool = False  # Zhao's bread in place of the kernel one

    def for_covariance(self, cov_type: str) -> Self:
        return replace(self, iid=cov_type == "iid")

    def level(self, problem: Problem) -> float:
        """The quantile in standard units, which may be mirrored."""
        return self.q if problem.y_scale > 0 else 1 - self.q

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        rows = distinct_rows(problem) if problem.n <= LARGE or has_copies(problem) else problem
        if rows.n <= LARGE:
            # Few informative rows make many local minima; many make each descent costly.
            patience = int(np.clip(300_000 / rows.n, 48, 400))
            return self._solution(self._searched(rows, start, self.min_informative, patience))
        pilot = distinct_rows(problem.subsample(PILOT_ROWS))
        first = self._searched(pilot, start, subsample_min_informative(self.min_informative), 8)
        n_starts = self.n_starts or 1 + 100_000 // problem.n
        found = self._polish(problem, first.centre().centre, n_starts)
        are_few = (found.n_informative or 0.0) < FEW_INFORMATIVE * problem.nobs
        if self.n_starts or not are_few or problem.x.n_columns > MOST_COLUMNS:
            return found
        parts = PartitionedProblem(problem, AtHand([problem]), problem.n, problem)
        objective = PartitionedObjective(parts, self.level(problem), self.maxiter)
        return self.fit_over(objective, problem, start, found.theta)

    def fit_over(
        self,
        objective: PartitionedObjective,
        sample: Problem,
        start: Array | None,
        known: Array | None = None,
    ) -> Solution:
        """The lowest minimum of all the rows, among those that their ``sample`` suggests."""
        least = subsample_min_informative(self.min_informative)
        searched = partial(self._searched, start=start, min_informative=least, patience=PATIENCE)
        return lowest_of(objective, sample, searched, self.min_informative, known)

    def _searched(
        self, rows: Problem, start: Array | None, min_informative: float | None, patience: int
    ) -> Search:
        """A finished search of rows that have come from ``distinct_rows``."""
        q = self.level(rows)
        starts = [_at_quantile(rows, theta, q) for theta in first_starts(rows)]
        search = Search(QuantileObjective(rows, q, self.maxiter), min_informative)
        search.run(starts if start is None else [start, *starts], self.n_starts, patience)
        return search

    def is_smooth(self, problem: Problem) -> bool:
        return False

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        return self._polish(problem, solution.theta, 1 if problem.n > LARGE else 6)

    def fit_restricted(self, problem: Problem, theta: Array, r: Array, target: Array) -> Solution:
        """The minimum subject to r @ theta = target, given the free one."""
        basis = complement(r.T)
        origin = np.linalg.lstsq(r, target, rcond=None)[0]
        if not basis.size:
            q = self.level(problem)
            value = check_loss(problem, problem.x @ origin, q) + far_loss(problem, q)
            return Solution(origin, value * abs(problem.y_scale), True, 0)
        solution = self.fit(problem.restricted(basis, origin), (theta - origin) @ basis)
        return replace(solution, theta=origin + basis @ solution.theta, null=None)

    def refit_both(self, problem: Problem, truth: Array, r: Array) -> tuple[Solution, Solution]:
        """For a sample that was drawn at ``truth``: the minima with r @ theta held there, and free.

        Each is the end of one descent, since a bootstrap needs hundreds. The rows must be in the
        order of their draws.
        """
        q, basis, held = self.level(problem), complement(r.T), truth
        if basis.size:
            restricted = QuantileObjective(problem.restricted(basis, truth), q, self.maxiter)
            held = truth + basis @ restricted.local(np.zeros(basis.shape[1])).theta
        objective = QuantileObjective(problem, q, self.maxiter)
        far = far_loss(problem, q)

        def solution(theta: Array) -> Solution:
            return Solution(theta, (objective.value(theta) + far) * abs(problem.y_scale), True, 0)

        return solution(held), solution(objective.local(held).theta)

    def _polish(self, problem: Problem, start: Array, n_starts: int) -> Solution:
        """The best of a few descents, from a start that is already close."""
        objective = CheckLoss(problem, self.level(problem), self.maxiter)
        search = Search(objective, self.min_informative)
        search.run([start], n_starts, 0)
        return self._solution(search)

    def _solution(self, search: Search) -> Solution:
        problem = search.problem
        far = far_loss(problem, self.level(problem))
        return search.solution(lambda found: max(found.value + far, 0.0) * abs(problem.y_scale), 1)

    def signs(self, problem: Problem, index: Array) -> Array:
        """q − 1(y < index) in informative rows, and zero where the plane meets the outcome."""
        return plain_signs(problem, index, self.level(problem))

    def density(self, problem: Problem, theta: Array) -> tuple[float, float]:
        """Zhao's one-sided f̂(0), and its bandwidth."""
        width = self._width(problem, theta)
        return zhao_density(zhao_sums(problem, problem.index(theta), width)), width

    def _width(self, problem: Problem, theta: Array) -> float:
        count = float(problem.count @ problem.informative(problem.index(theta)))
        return self.width_for(problem, count, partial(residual_scale, problem, theta))

    def width_for(
        self, problem: Problem, n_informative: float, scale: Callable[[], float]
    ) -> float:
        """The bandwidth. The residuals' ``scale`` is measured only if it is needed."""
        if self.bandwidth is not None:
            return self.bandwidth / abs(problem.y_scale)
        return BANDWIDTH * scale() * max(n_informative, 1.0) ** -0.2

    def densities(self, problem: Problem, theta: Array) -> Array:
        """Each row's weight in the kernel bread: how fast its score falls as its index rises."""
        index = problem.index(theta)
        n_met = problem.count[rows_met(problem, index)].sum()
        return densities(problem, index, self._width(problem, theta), n_met)

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        theta = solution.theta
        plane = Plane.of(problem, theta, self.level(problem), self._width(problem, theta), self.iid)
        signs = plane.signs(problem)
        moments = plane.moments(plane.sums(problem), solution, problem.y_scale)
        return moments(scores=lambda rows: problem.x.take(rows).scaled(signs[rows]))


def _at_quantile(problem: Problem, theta: Array, q: float) -> Array:
    """A central fit, raised to where quantile q of normal errors would be."""
    if problem.constant is None or q == 0.5:
        return theta
    scale = median(np.abs(problem.y - problem.x @ theta), problem.w) / NORMAL_MAD
    return theta + problem.constant * scale * ndtri(q)
