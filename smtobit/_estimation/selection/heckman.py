"""The highest interior maximum of Heckman's likelihood, by a search over rho (Olsen 1982)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..estimator import ByRow, Moments, Solution, likelihood_moments, parameter_bases
from ..newton import DECREMENT, Derivatives, Maximum, maximise
from ..problem import ROUNDING, Problem
from ..whitening import unscaled_columns
from .estimator import TwoEquations
from .heckman_loglike import (
    by_row,
    in_theta,
    loglike,
    position_of_rho,
    row_values,
    to_point,
    to_theta,
)
from .steps import SELECTION, selection_of
from .two_step import PERFECT, HeckmanTwoStep, partialled

EDGE = 5.0  # of atanh rho; beyond 0.9999, rho counts as one
GRID = np.append(np.linspace(0.2, 2.0, 10), [2.4, 2.8, 3.3, 4.0, EDGE])  # of atanh rho, each way
PILOT_ROWS = 5_000
COMPILE_ROWS = 100_000  # below this, numpy is done before a compiler would be
LOOSE = 0.03  # the Newton decrement at which a point of the profile takes its last step
PARTS = 20  # of a step of the grid, in which the profile's slope is interpolated
PRECISE = 0.1  # a subsample that gives atanh rho a smaller standard error locates the maxima
AT_EDGE = (
    "rho ends at {:+.0f}: the likelihood rises all the way there, so it has no maximum and there "
    "are no standard errors. The outcome then seems to decide its own selection, as in a Tobit, or "
    'has errors far from normal. Try a regressor for selection alone, or method="twostep". A '
    "continuous outcome that is skewed may fit in logs."
)
NOT_IDENTIFIED = (
    "The selection equation predicts every row perfectly, so rho is not identified and there are "
    "no standard errors. Remove any regressor that is built from an outcome."
)


class Contradiction(NamedTuple):
    """Why the two-step is preferred to maximum likelihood."""

    rho: float  # of the likelihood
    distance: float | None  # between the two estimates of ρσ; None if rho is at ±1
    is_normal: bool = True  # whether the two-step's residuals look so


@dataclass(frozen=True)
class HeckmanSolution(Solution):
    other_maxima: tuple[Solution, ...] = ()  # the local ones. One at rho = ±1 is ``at_bound``
    contradiction: Contradiction | None = None  # if there is one, this is the two-step's solution


@dataclass(frozen=True)
class HeckmanML(TwoEquations):
    """Maximises the likelihood of Heckman (1974), which ``heckman_loglike`` writes out.

    It is concave for each rho, but may have several local maxima in rho, and may rise towards ±1.
    The estimate is the highest one inside that range, or the one that a given start leads to.
    """

    maxiter: int = 200

    n_others = 2  # sigma and rho

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        if selection_of(problem).is_selected.all():
            return replace(HeckmanTwoStep().fit(problem), value=np.nan, failure=NOT_IDENTIFIED)
        profile = self._profile(problem)
        if start is not None and profile.at_zero() is not None:
            from_start = profile.ascend([to_point(start, problem.x.n_columns)])
            return _solution(problem, from_start + self._local_maxima(profile))
        maxima = self._local_maxima(profile)
        if not maxima:
            return replace(HeckmanTwoStep().fit(problem), value=np.inf, failure=PERFECT)
        return _solution(problem, maxima)

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        start = to_point(solution.theta, problem.x.n_columns)
        return _solution(problem, self._profile(problem).ascend([start]))

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        return likelihood_moments(self, problem, solution)

    def derivatives(self, problem: Problem, theta: Array) -> Derivatives:
        k = problem.x.n_columns
        return in_theta(loglike(problem, to_point(theta, k)), theta, k)

    def rows(self, problem: Problem, theta: Array) -> ByRow:
        return by_row(problem, theta)

    def uncorrelated(self, problem: Problem) -> Maximum | None:
        """The maximum at rho = 0, of least squares and a probit; None if the fit is perfect."""
        found = self._profile(problem).at_zero()
        return None if found is None else found.maximum

    def _profile(self, problem: Problem) -> _RhoProfile:
        return _RhoProfile(problem, self.maxiter, compiled=problem.n > COMPILE_ROWS)

    def _local_maxima(self, profile: _RhoProfile) -> list[Maximum]:
        """From a subsample's maxima if one of those stays inside ±1, and else by a full search."""
        starts = self._starts_from_subsample(profile)
        maxima = profile.ascend(profile.refined(starts)) if starts else []
        if maxima and not _is_at_edge(profile.problem, maxima[0]):
            return maxima
        return profile.search()

    def _starts_from_subsample(self, profile: _RhoProfile) -> list[Array]:
        """The maxima of the smallest subsample that pins rho down; none if that takes every row."""
        problem, size = profile.problem, profile.problem.pilot_size(PILOT_ROWS)
        while 2 * size < problem.n:
            pilot, size = problem.subsample(size, np.arange(problem.n)), 8 * size
            separation = self.separation(pilot)  # it may have few rows of a category, or none
            basis = parameter_bases(self, pilot, separation).spanned
            pilot = pilot if separation is None else separation.reduced
            maxima = (
                []
                if selection_of(pilot).is_selected.all()
                else replace(profile, problem=pilot).search()
            )
            if maxima and _is_precise(pilot, max(maxima, key=lambda one: one.value)):
                return [basis @ point for point in _candidates(pilot, maxima)]
        return []


class _ProfilePoint(NamedTuple):
    """The maximum at one α, with its derivatives in α."""

    maximum: Maximum
    slope: float  # of the log-likelihood
    curvature: float
    tangent: Array  # the derivative of the maximum's point


@dataclass(frozen=True)
class _RhoProfile:
    """The profile likelihood of α = atanh rho, and the search for its local maxima.

    A list of maxima runs from the highest down, with any at rho = ±1 last.
    """

    problem: Problem
    maxiter: int
    compiled: bool

    def search(self) -> list[Maximum]:
        """Every local maximum that the grid shows; none if the fit is perfect."""
        zero = self.at_zero()
        if zero is None:
            return []
        grid = [*self._trace(zero, -GRID)[::-1], zero, *self._trace(zero, GRID)]
        starts = [start for pair in pairwise(grid) for start in self._starts_between(*pair)]
        at_edges = [
            self._at(end.maximum.point, sign * EDGE).maximum
            for end, sign in ((grid[0], -1.0), (grid[-1], 1.0))
            if sign * end.slope > 0
        ]
        return self._ranked(self.ascend(starts or [zero.maximum.point]) + at_edges)

    def ascend(self, starts: list[Array], tolerance: float | None = None) -> list[Maximum]:
        """The local maximum that Newton's method reaches from each start, with α free."""
        j, maxima = position_of_rho(self.problem), []
        # The last step then leaves under 1e-8 standard errors, and six digits of the Hessian.
        tolerance = tolerance or DECREMENT * (self.problem.n if self.compiled else 1)
        for start in starts:
            found = maximise(
                lambda point: loglike(self.problem, point, self.compiled),
                start,
                self.maxiter,
                step_length=lambda step: 1 / max(1.0, 2 * abs(step[j])),
                has_diverged=lambda point: abs(point[j]) > EDGE,
                tolerance=tolerance,
            )
            if abs(found.point[j]) > EDGE:
                found = self._at(found.point, np.copysign(EDGE, found.point[j])).maximum
            maxima.append(found)
        return self._ranked(maxima)

    def refined(self, starts: list[Array]) -> list[Array]:
        """Refines each start on one row in seven, which saves a pass over a large sample."""
        if self.problem.n < 50 * PILOT_ROWS:
            return starts
        rows = np.arange(0, self.problem.n, 7)
        subsample = replace(self, problem=self.problem.take(rows), maxiter=3)
        pairs = ((subsample.ascend([start], tolerance=1.0)[0], start) for start in starts)
        return [found.point if found.converged else start for found, start in pairs]

    def at_zero(self) -> _ProfilePoint | None:
        """The maximum at rho = 0; None if the fit is perfect."""
        problem = self.problem
        beta, resid = partialled(problem, problem.y)
        sigma = np.sqrt(np.average(resid**2, weights=problem.w * selection_of(problem).is_selected))
        if sigma < ROUNDING:
            return None
        gamma = np.zeros(problem.equations[SELECTION].n_columns)
        return self._at(to_point(np.r_[beta, sigma, 0.0, gamma], len(beta)), 0.0)

    def _at(self, start: Array, alpha: float, tolerance: float = DECREMENT) -> _ProfilePoint:
        """The maximum with α held fixed, which is unique."""
        j = position_of_rho(self.problem)
        free = np.delete(np.arange(len(start)), j)
        last: list[Derivatives] = []  # the latest evaluation, with its derivatives in α too

        def evaluate(rest: Array) -> Derivatives:
            whole = loglike(self.problem, np.insert(rest, j, alpha), self.compiled)
            last[:] = [whole]
            return Derivatives(whole.value, whole.gradient[free], whole.hessian[np.ix_(free, free)])

        found = maximise(evaluate, start[free], 100, tolerance=tolerance)
        gradient, cross = last[0].gradient, last[0].hessian[j]
        tangent = np.ones(len(start))
        tangent[free] = np.linalg.solve(found.hessian, -cross[free]) if found.converged else 0
        maximum = replace(found, point=np.insert(found.point, j, alpha))
        return _ProfilePoint(maximum, float(gradient @ tangent), float(cross @ tangent), tangent)

    def _trace(self, zero: _ProfilePoint, alphas: Array) -> list[_ProfilePoint]:
        """The maximum at each α in turn. Each start is extrapolated from the last two."""
        found, j = [zero], position_of_rho(self.problem)
        for alpha in alphas:
            last, tangent = found[-1].maximum.point, found[-1].tangent
            step, turn = alpha - last[j], 0.0
            if len(found) > 1:
                turn = (tangent - found[-2].tangent) / (last - found[-2].maximum.point)[j]
            start = last + step * (tangent + step * turn / 2)
            has_positive_sigma = start[j - 1] > 0
            new = self._at(start if has_positive_sigma else last, alpha, self._grid_tolerance)
            if not new.maximum.converged:
                new = self._at(last, alpha, self._grid_tolerance)
            found.append(new)
        return found[1:]

    def _starts_between(self, low: _ProfilePoint, high: _ProfilePoint) -> Iterator[Array]:
        """A start wherever the slope turns negative, on the cubic that fits it at both ends.

        The values alone would miss a maximum that is narrower than the grid.
        """
        j, t = position_of_rho(self.problem), np.linspace(0, 1, PARTS + 1)
        step = high.maximum.point - low.maximum.point
        slopes = (1 - t) ** 2 * ((1 + 2 * t) * low.slope + t * step[j] * low.curvature)
        slopes += t**2 * ((3 - 2 * t) * high.slope - (1 - t) * step[j] * high.curvature)
        for i in np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0)):
            start = low.maximum.point + step * (i + slopes[i] / (slopes[i] - slopes[i + 1])) / PARTS
            yield self._at(start, start[j], self._grid_tolerance).maximum.point

    @cached_property
    def _grid_tolerance(self) -> float:
        """Beside an outlier, a small decrement does not yet mean that the maximum is near."""
        return DECREMENT if unscaled_columns(self.problem.equations[SELECTION]).any() else LOOSE

    def _ranked(self, maxima: list[Maximum]) -> list[Maximum]:
        return sorted(maxima, key=lambda one: (_is_at_edge(self.problem, one), -one.value))


def _is_at_edge(problem: Problem, maximum: Maximum) -> bool:
    return bool(abs(maximum.point[position_of_rho(problem)]) >= EDGE)


def _is_precise(problem: Problem, maximum: Maximum) -> bool:
    if not maximum.converged or _is_at_edge(problem, maximum):
        return False
    j = position_of_rho(problem)
    return bool(np.linalg.inv(-maximum.hessian)[j, j] < PRECISE**2)


def _candidates(problem: Problem, maxima: list[Maximum]) -> list[Array]:
    """The local maxima of a subsample that may be the highest in the whole sample.

    Those are the ones whose log-likelihood is within five standard errors of the best's.
    """
    j, points = position_of_rho(problem), [maxima[0].point]
    best = row_values(problem, maxima[0].point)
    for other in maxima[1:]:
        losses = problem.w * (best - row_values(problem, other.point))
        is_new = all(abs(other.point[j] - point[j]) > 1e-3 for point in points)
        if is_new and losses.mean() < 5 * losses.std() / np.sqrt(problem.n):
            points.append(other.point)
    return points


def _solution(problem: Problem, maxima: list[Maximum]) -> HeckmanSolution:
    """The first maximum as the estimate, with those of the others that differ from it."""
    best, k, j = maxima[0], problem.x.n_columns, position_of_rho(problem)
    distinct: list[Solution] = []
    for one in [best, *sorted(maxima[1:], key=lambda one: -one.value)]:
        theta, at_edge = to_theta(one.point, k), _is_at_edge(problem, one)
        known = (other.theta[j] for other in distinct if other.at_bound == at_edge)
        if one is best or (one.converged and all(abs(theta[j] - rho) > 0.01 for rho in known)):
            distinct.append(Solution(theta, one.value, one.converged, one.n_iter, at_bound=at_edge))
    theta = distinct[0].theta
    solution = HeckmanSolution(
        theta, best.value, best.converged, best.n_iter, other_maxima=tuple(distinct[1:])
    )
    if _is_at_edge(problem, best):
        failure = AT_EDGE.format(np.sign(theta[j] * problem.y_scale))
        return replace(solution, converged=False, failure=failure)
    if not best.converged:
        return solution
    at_maximum = Derivatives(best.value, np.zeros(len(theta)), best.hessian)
    return replace(solution, hessian=in_theta(at_maximum, theta, k).hessian)
