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
from .estimator import Steps, TwoEquations
from .heckman_loglike import by_row, in_theta, loglike, place_of_rho, row_values, to_point, to_theta
from .steps import SELECTION, selected
from .two_step import PERFECT, HeckmanTwoStep, partialled

EDGE = 5.0  # of atanh rho; beyond 0.9999, rho counts as one
GRID = np.append(np.linspace(0.2, 2.0, 10), [2.4, 2.8, 3.3, 4.0, EDGE])  # of atanh rho, each way
PILOT_ROWS = 5_000
COMPILE_ROWS = 100_000  # below this, numpy is done before a compiler would be
ROUGH = 0.03  # the Newton decrement at which a point of the profile takes its last step
PARTS = 20  # of a step of the grid, in which the profile's slope is interpolated
SHARP = 0.1  # a subsample that gives atanh rho a smaller standard error has found the hills
AT_EDGE = (
    "rho ends at {:+.0f}: the likelihood rises all the way there, so it has no maximum and there "
    "are no standard errors. The outcome then seems to decide its own selection, as in a Tobit, or "
    'has errors far from normal. Try a regressor for selection alone, or method="twostep". A '
    "continuous outcome that is skewed may fit in logs."
)
UNSEEN = (
    "The selection equation predicts every row perfectly, so rho is not identified and there are "
    "no standard errors. Remove any regressor that is built from an outcome."
)


class Peak(NamedTuple):
    rho: float
    shortfall: float  # of its log-likelihood from the solution's
    is_at_edge: bool


class _Profiled(NamedTuple):
    """The maximum at one atanh rho, with its derivatives in that."""

    top: Maximum
    slope: float
    curvature: float
    tangent: Array  # of the point


@dataclass(frozen=True)
class HeckmanSolution(Solution):
    other_peaks: tuple[Peak, ...] = ()


@dataclass(frozen=True)
class HeckmanML(TwoEquations):
    maxiter: int = 200

    n_others = 2  # sigma and rho

    def solve(self, problem: Problem, start: Steps | None) -> Solution:
        if selected(problem).all():
            return replace(HeckmanTwoStep().fit(problem), value=np.nan, failure=UNSEEN)
        hills = self._hills(problem)
        if start is not None and hills.middle() is not None:
            point = to_point(np.concatenate(start), problem.x.n_columns)
            return _solution(problem, hills.climb([point]) + self._peaks(hills))
        peaks = self._peaks(hills)
        if not peaks:
            return replace(HeckmanTwoStep().fit(problem), value=np.inf, failure=PERFECT)
        return _solution(problem, peaks)

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        start = to_point(solution.theta, problem.x.n_columns)
        return _solution(problem, self._hills(problem).climb([start]))

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        return likelihood_moments(self, problem, solution)

    def derivatives(self, problem: Problem, theta: Array) -> Derivatives:
        k = problem.x.n_columns
        return in_theta(loglike(problem, to_point(theta, k)), theta, k)

    def rows(self, problem: Problem, theta: Array) -> ByRow:
        return by_row(problem, theta)

    def uncorrelated(self, problem: Problem) -> Maximum | None:
        """The maximum at rho = 0, of least squares and a probit; None if the fit is perfect."""
        middle = self._hills(problem).middle()
        return None if middle is None else middle.top

    def _hills(self, problem: Problem) -> _Hills:
        return _Hills(problem, self.maxiter, compiled=problem.n > COMPILE_ROWS)

    def _peaks(self, hills: _Hills) -> list[Maximum]:
        starts = self._starts_from_subsample(hills)
        peaks = hills.climb(hills.nearer(starts)) if starts else []
        return peaks if peaks and not _is_at_edge(hills.problem, peaks[0]) else hills.search()

    def _starts_from_subsample(self, hills: _Hills) -> list[Array]:
        """The peaks of the smallest subsample that pins rho down; none if that takes every row."""
        problem, size = hills.problem, hills.problem.pilot_size(PILOT_ROWS)
        while 2 * size < problem.n:
            pilot, size = problem.subsample(size, np.arange(problem.n)), 8 * size
            separation = self.separation(pilot)  # it may have few rows of a category, or none
            kept = parameter_bases(self, pilot, separation).spanned
            pilot = pilot if separation is None else separation.reduced
            peaks = [] if selected(pilot).all() else replace(hills, problem=pilot).search()
            if peaks and _is_sharp(pilot, max(peaks, key=lambda top: top.value)):
                return [kept @ point for point in _contenders(pilot, peaks)]
        return []


@dataclass(frozen=True)
class _Hills:
    """The likelihood's profile over atanh rho, and the tops of its hills."""

    problem: Problem
    maxiter: int
    compiled: bool

    @cached_property
    def _rough(self) -> float:
        """Beside an outlier, a small decrement does not yet mean that the maximum is near."""
        return DECREMENT if unscaled_columns(self.problem.equations[SELECTION]).any() else ROUGH

    def search(self) -> list[Maximum]:
        """Every local maximum, in the order of ``climb``; none if the fit is perfect."""
        middle = self.middle()
        if middle is None:
            return []
        profile = [*self._profile(middle, -GRID)[::-1], middle, *self._profile(middle, GRID)]
        starts = [start for pair in pairwise(profile) for start in self._between(*pair)]
        rising = (profile[0], -1.0), (profile[-1], 1.0)
        edges = [
            self._held(end.top.point, way * EDGE) for end, way in rising if way * end.slope > 0
        ]
        return self._ranked(self.climb(starts or [middle.top.point]) + [end.top for end in edges])

    def _between(self, low: _Profiled, high: _Profiled) -> Iterator[Array]:
        """A start wherever the slope turns negative, on the cubic that fits it at both ends.

        The heights alone would miss a maximum that is narrower than the grid.
        """
        place, t = place_of_rho(self.problem), np.linspace(0, 1, PARTS + 1)
        step = high.top.point - low.top.point
        slopes = (1 - t) ** 2 * ((1 + 2 * t) * low.slope + t * step[place] * low.curvature)
        slopes += t**2 * ((3 - 2 * t) * high.slope - (1 - t) * step[place] * high.curvature)
        for i in np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0)):
            start = low.top.point + step * (i + slopes[i] / (slopes[i] - slopes[i + 1])) / PARTS
            yield self._held(start, start[place], tolerance=self._rough).top.point

    def _ranked(self, peaks: list[Maximum]) -> list[Maximum]:
        return sorted(peaks, key=lambda top: (_is_at_edge(self.problem, top), -top.value))

    def climb(self, starts: list[Array], tolerance: float | None = None) -> list[Maximum]:
        """The maximum that each start leads to, from the highest down, with any at ±1 last."""
        place, peaks = place_of_rho(self.problem), []
        # The last step then leaves under 1e-8 standard errors, and six digits of the Hessian.
        tolerance = tolerance or DECREMENT * (self.problem.n if self.compiled else 1)
        for start in starts:
            top = maximise(
                lambda point: loglike(self.problem, point, self.compiled),
                start,
                self.maxiter,
                step_length=lambda step: 1 / max(1.0, 2 * abs(step[place])),
                has_diverged=lambda point: abs(point[place]) > EDGE,
                tolerance=tolerance,
            )
            if abs(top.point[place]) > EDGE:
                top = self._held(top.point, np.copysign(EDGE, top.point[place])).top
            peaks.append(top)
        return self._ranked(peaks)

    def nearer(self, starts: list[Array]) -> list[Array]:
        """The same hills' tops in a seventh of the rows, which saves a pass over them all."""
        if self.problem.n < 50 * PILOT_ROWS:
            return starts
        rows = np.arange(0, self.problem.n, 7)
        part = replace(self, problem=self.problem.take(rows), maxiter=3)
        tops = [part.climb([start], tolerance=1.0)[0] for start in starts]
        return [
            top.point if top.converged else start for top, start in zip(tops, starts, strict=True)
        ]

    def middle(self) -> _Profiled | None:
        """The maximum at rho = 0; None if the fit is perfect."""
        problem = self.problem
        beta, resid = partialled(problem, problem.y)
        sigma = np.sqrt(np.average(resid**2, weights=problem.w * selected(problem)))
        if sigma < ROUNDING:
            return None
        gamma = np.zeros(problem.equations[SELECTION].n_columns)
        return self._held(to_point(np.r_[beta, sigma, 0.0, gamma], len(beta)), 0.0)

    def _held(self, start: Array, alpha: float, tolerance: float = DECREMENT) -> _Profiled:
        """The one maximum at a given atanh rho."""
        place = place_of_rho(self.problem)
        free = np.delete(np.arange(len(start)), place)
        last: list[Derivatives] = []

        def evaluate(rest: Array) -> Derivatives:
            found = loglike(self.problem, np.insert(rest, place, alpha), self.compiled)
            last[:] = [found]
            return Derivatives(found.value, found.gradient[free], found.hessian[np.ix_(free, free)])

        top = maximise(evaluate, start[free], 100, tolerance=tolerance)
        moves = np.linalg.solve(top.hessian, -last[0].hessian[place, free]) if top.converged else 0
        tangent = np.ones(len(start))
        tangent[free] = moves
        top = replace(top, point=np.insert(top.point, place, alpha))
        slope, curvature = last[0].gradient @ tangent, last[0].hessian[place] @ tangent
        return _Profiled(top, float(slope), float(curvature), tangent)

    def _profile(self, middle: _Profiled, alphas: Array) -> list[_Profiled]:
        """The maximum at each atanh rho. Each start carries on the curve through the last two."""
        found, place = [middle], place_of_rho(self.problem)
        for alpha in alphas:
            last, tangent = found[-1].top.point, found[-1].tangent
            step, bend = alpha - last[place], 0.0
            if len(found) > 1:
                bend = (tangent - found[-2].tangent) / (last - found[-2].top.point)[place]
            start = last + step * (tangent + step * bend / 2)
            has_positive_sigma = start[place - 1] > 0
            new = self._held(start if has_positive_sigma else last, alpha, self._rough)
            found.append(new if new.top.converged else self._held(last, alpha, self._rough))
        return found[1:]


def _is_at_edge(problem: Problem, top: Maximum) -> bool:
    return abs(top.point[place_of_rho(problem)]) >= EDGE


def _is_sharp(problem: Problem, top: Maximum) -> bool:
    if not top.converged or _is_at_edge(problem, top):
        return False
    place = place_of_rho(problem)
    return bool(np.linalg.inv(-top.hessian)[place, place] < SHARP**2)


def _contenders(problem: Problem, peaks: list[Maximum]) -> list[Array]:
    """The peaks of a subsample that may be the highest in the whole sample.

    Those are the ones whose log-likelihood is within five standard errors of the best's.
    """
    place, points = place_of_rho(problem), [peaks[0].point]
    best = row_values(problem, peaks[0].point)
    for top in peaks[1:]:
        gaps = problem.w * (best - row_values(problem, top.point))
        is_new = all(abs(top.point[place] - point[place]) > 1e-3 for point in points)
        if is_new and gaps.mean() < 5 * gaps.std() / np.sqrt(problem.n):
            points.append(top.point)
    return points


def _solution(problem: Problem, peaks: list[Maximum]) -> HeckmanSolution:
    best, k, place = peaks[0], problem.x.n_columns, place_of_rho(problem)
    theta = to_theta(best.point, k)
    found = [Peak(theta[place], 0.0, _is_at_edge(problem, best))]
    for top in sorted(peaks[1:], key=lambda top: -top.value):
        new = Peak(np.tanh(top.point[place]), best.value - top.value, _is_at_edge(problem, top))
        alike = (peak.rho for peak in found if peak.is_at_edge == new.is_at_edge)
        if top.converged and all(abs(new.rho - rho) > 0.01 for rho in alike):
            found.append(new)
    solution = HeckmanSolution(
        theta, best.value, best.converged, best.n_iter, other_peaks=tuple(found[1:])
    )
    if _is_at_edge(problem, best):
        failure = AT_EDGE.format(np.sign(theta[place] * problem.y_scale))
        return replace(solution, converged=False, failure=failure)
    if not best.converged:
        return solution
    at_top = Derivatives(best.value, np.zeros(len(theta)), best.hessian)
    return replace(solution, hessian=in_theta(at_top, theta, k).hessian)
