"""The highest maximum of Heckman's likelihood, by a search over rho (Olsen 1982)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..estimator import ByRow, Moments, Solution
from ..newton import Derivatives, Maximum, maximise
from ..problem import Problem
from ..separation import Separation
from ..solving import parameter_bases
from .heckman_loglike import by_row, in_theta, loglike, place_of_rho, row_values, to_point, to_theta
from .separation import after_binary
from .steps import Steps, TwoEquations, selected
from .two_step import PERFECT, HeckmanTwoStep, partialled

EDGE = 5.0  # of atanh rho; beyond 0.9999, rho counts as one
GRID = np.append(np.linspace(0.2, 2.0, 10), [2.4, 2.8, 3.3, 4.0, EDGE])
PILOT_ROWS = 5_000
SHARP = 0.1  # a subsample that gives atanh rho a smaller standard error has found the hills
AT_EDGE = (
    "rho ends at {:+.0f}: the likelihood rises all the way there, so it has no maximum and there "
    "are no standard errors. The outcome then seems to decide its own selection, as in a Tobit, or "
    'has skewed errors. Try its log, a regressor for selection alone, or method="twostep".'
)
UNSEEN = (
    "The selection equation predicts every row perfectly, so rho is not identified and there are "
    "no standard errors. Remove any regressor that is built from an outcome."
)


class Peak(NamedTuple):
    rho: float
    shortfall: float  # of its log-likelihood


@dataclass(frozen=True)
class HeckmanSolution(Solution):
    lower_peaks: tuple[Peak, ...] = ()


@dataclass(frozen=True)
class HeckmanML(TwoEquations):
    maxiter: int = 200

    n_others = 2  # sigma and rho

    def separation(self, problem: Problem) -> Separation | None:
        return after_binary(problem, self.n_others)

    def solve(self, problem: Problem, start: Steps | None) -> Solution:
        if selected(problem).all():
            return replace(HeckmanTwoStep().fit(problem), value=np.nan, trouble=UNSEEN)
        starts = [] if start is None else [to_point(np.concatenate(start), problem.x.n_columns)]
        found = self._hills_of_subsample(problem)
        peaks = self._climb_each(problem, starts + found) if found else self._peaks(problem, starts)
        if not peaks:
            return replace(HeckmanTwoStep().fit(problem), value=np.inf, trouble=PERFECT)
        return _solution(problem, peaks)

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        start = to_point(solution.theta, problem.x.n_columns)
        return _solution(problem, self._climb_each(problem, [start]))

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        hessian, theta = solution.hessian, solution.theta
        if hessian is None:
            hessian = self.derivatives(problem, theta).hessian
        return Moments(-hessian, lambda rows: by_row(problem.take(rows), theta).scores, -hessian)

    def derivatives(self, problem: Problem, theta: Array) -> Derivatives:
        k = problem.x.n_columns
        return in_theta(loglike(problem, to_point(theta, k)), theta, k)

    def rows(self, problem: Problem, theta: Array) -> ByRow:
        return by_row(problem, theta)

    def uncorrelated(self, problem: Problem) -> Maximum | None:
        """The maximum at rho = 0, of least squares and a probit; None if the fit is perfect."""
        beta, resid = partialled(problem, problem.y)
        sigma = np.sqrt(np.average(resid**2, weights=problem.w * selected(problem)))
        if sigma < 1e-8:
            return None
        theta = np.zeros(sum(self.parameter_counts(problem).values()))
        theta[: len(beta) + 1] = *beta, sigma
        return _held(problem, to_point(theta, len(beta)), 0.0)

    def _hills_of_subsample(self, problem: Problem) -> list[Array]:
        """Starts from the smallest subsample that pins rho down; none if it takes every row."""
        size = problem.pilot_size(PILOT_ROWS)
        while 2 * size < problem.n:
            pilot, size = problem.subsample(size, np.arange(problem.n)), 8 * size
            separation = self.separation(pilot)  # it may have few rows of a category, or none
            kept = parameter_bases(self, pilot, separation).spanned
            pilot = pilot if separation is None else separation.reduced
            peaks = [] if selected(pilot).all() else self._peaks(pilot)
            if peaks and _is_sharp(pilot, peaks[0]):
                return [kept @ point for point in _contenders(pilot, peaks)]
        return []

    def _peaks(self, problem: Problem, starts: list[Array] | None = None) -> list[Maximum]:
        """The top of each hill in the profile over rho, from the highest down."""
        middle = self.uncorrelated(problem)
        if middle is None:
            return []
        profile = [*_profile(problem, middle, -GRID)[::-1], middle]
        profile += _profile(problem, middle, GRID)
        values = np.array([-np.inf, *(found.value for found in profile), -np.inf])
        hills = np.flatnonzero((values[1:-1] >= values[:-2]) & (values[1:-1] > values[2:]))
        # Without an excluded regressor, rho = 0 can be a flat spot between two hills.
        if len(GRID) in hills:
            hills = np.append(hills, [len(GRID) - 1, len(GRID) + 1])
        return self._climb_each(problem, [profile[i].point for i in hills] + (starts or []))

    def _climb_each(self, problem: Problem, starts: list[Array]) -> list[Maximum]:
        place, peaks = place_of_rho(problem), []
        for start in starts:
            top = maximise(
                lambda point: loglike(problem, point),
                start,
                self.maxiter,
                stride=lambda step: 1 / max(1.0, 2 * abs(step[place])),
                escaped=lambda point: abs(point[place]) > EDGE,
            )
            if abs(top.point[place]) > EDGE:
                top = _held(problem, top.point, np.copysign(EDGE, top.point[place]))
            peaks.append(top)
        return sorted(peaks, key=lambda top: -top.value)


def _held(problem: Problem, start: Array, alpha: float, tolerance: float = 1e-12) -> Maximum:
    """The one maximum at a given atanh rho."""
    place = place_of_rho(problem)
    free = np.delete(np.arange(len(start)), place)

    def evaluate(rest: Array) -> Derivatives:
        found = loglike(problem, np.insert(rest, place, alpha))
        return Derivatives(found.value, found.gradient[free], found.hessian[np.ix_(free, free)])

    top = maximise(evaluate, start[free], 100, tolerance=tolerance)
    return replace(top, point=np.insert(top.point, place, alpha))


def _profile(problem: Problem, middle: Maximum, alphas: Array) -> list[Maximum]:
    """Each start carries on the line through the last two maxima."""
    found, last, place = [], middle.point, place_of_rho(problem)
    slope = np.zeros(len(last))
    for alpha in alphas:
        step = alpha - last[place]
        start = last + step * slope
        found.append(_held(problem, start if start[place - 1] > 0 else last, alpha, 1e-3))
        last, slope = found[-1].point, (found[-1].point - last) / step
    return found


def _is_at_edge(problem: Problem, top: Maximum) -> bool:
    return abs(top.point[place_of_rho(problem)]) >= EDGE


def _is_sharp(problem: Problem, top: Maximum) -> bool:
    if not top.converged or _is_at_edge(problem, top):
        return False
    place = place_of_rho(problem)
    return bool(np.linalg.inv(-top.hessian)[place, place] < SHARP**2)


def _contenders(problem: Problem, peaks: list[Maximum]) -> list[Array]:
    """The peaks of a subsample that may be the highest in the whole sample."""
    place, points = place_of_rho(problem), [peaks[0].point]
    best = row_values(problem, peaks[0].point)
    for top in peaks[1:]:
        gaps = problem.w * (best - row_values(problem, top.point))
        is_new = all(abs(top.point[place] - point[place]) > 1e-3 for point in points)
        if is_new and gaps.mean() < 5 * gaps.std() / np.sqrt(problem.n):
            points.append(top.point)
    return points


def _solution(problem: Problem, peaks: list[Maximum]) -> HeckmanSolution:
    best, k = peaks[0], problem.x.n_columns
    theta, found = to_theta(best.point, k), [Peak(np.tanh(best.point[k + 1]), 0.0)]
    for top in peaks[1:]:
        rho = np.tanh(top.point[k + 1])
        if top.converged and all(abs(rho - peak.rho) > 0.01 for peak in found):
            found.append(Peak(rho, best.value - top.value))
    solution = HeckmanSolution(
        theta, best.value, best.converged, best.n_iter, lower_peaks=tuple(found[1:])
    )
    if _is_at_edge(problem, best):
        trouble = AT_EDGE.format(np.sign(theta[k + 1] * problem.unit))
        return replace(solution, converged=False, trouble=trouble)
    if not best.converged:
        return solution
    at_top = Derivatives(best.value, np.zeros(len(theta)), best.hessian)
    return replace(solution, hessian=in_theta(at_top, theta, k).hessian)
