"""Maximum likelihood: starts, the search, and the ways in which a maximum fails to exist."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, complement, is_above
from ..estimator import Estimator, Moments, Solution
from ..matrix import Matrix, least_squares
from ..newton import Derivatives, maximise
from ..problem import MAIN, Problem
from .loglike import SCALE, ByRow, LogLikelihood, log_scales

PILOT_ROWS = 20_000
MAX_DF = 500.0  # beyond this a t distribution cannot be told from the normal
SMALLEST_SCALE = 1e-11
RUNAWAY_SCALE = 60.0  # times the outcome's standard deviation

PERFECT_FIT = (
    "The likelihood has no maximum: the regressors fit the uncensored outcomes (or a group of "
    "them) perfectly, so the scale shrinks to zero. Remove any regressor that is built from the "
    "outcome, or use fewer regressors."
)
RUNAWAY = (
    "The likelihood has no maximum: it keeps rising as the scale grows without bound. In a "
    "truncated sample this means that the outcome looks exponential or flat, not like part of a "
    "bell. Check the limits, transform the outcome (take logs), or use STLS."
)
FLAT = (
    "The likelihood has no maximum: it levels off as a parameter runs to infinity. Either one "
    "plane passes through every interval perfectly, or a truncated outcome looks exponential. "
    "Use fewer regressors, or transform the outcome."
)


@dataclass(frozen=True)
class MaximumLikelihood(Estimator):
    """theta holds the coefficients, then any free degrees of freedom, then sigma or log scales."""

    dist: str = "normal"
    df: float | None = None
    maxiter: int = 200

    trouble_is_fatal = True

    @property
    def free_df(self) -> bool:
        return self.dist == "t" and self.df is None

    def parameter_counts(self, problem: Problem) -> dict[str, int]:
        z = problem.equations.get(SCALE)
        scale = {"sigma": 1} if z is None else {SCALE: z.n_columns}
        return {MAIN: problem.x.n_columns, "df": int(self.free_df), **scale}

    def error_scale(self, problem: Problem, theta: Array) -> float:
        return 1.0 if SCALE in problem.equations else theta[-1]

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        if start is None and problem.n > 3 * PILOT_ROWS:
            pilot = self.fit(problem.subsample(PILOT_ROWS, np.arange(problem.n)))
            if pilot.converged and pilot.null is None:
                solution = self._climb(problem, pilot.theta)
                if solution.converged:
                    return solution
        return self._climb(problem, self._start(problem) if start is None else start)

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        return self._climb(problem, solution.theta)

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        hessian = solution.hessian
        if hessian is None:
            hessian = self.derivatives(problem, solution.theta).hessian

        def scores(rows: slice) -> Matrix:
            return self.rows(problem.take(rows), solution.theta).scores

        return Moments(-hessian, scores, -hessian, solution.null)

    def derivatives(self, problem: Problem, theta: Array) -> Derivatives:
        """The log-likelihood in the outcome's units, with its derivatives in theta."""
        loglike = LogLikelihood(problem, self.dist, self.df)
        found = self._in_theta(loglike, problem, theta)
        return replace(found, value=found.value - problem.w @ _log_units(problem))

    def score_and_information(self, problem: Problem, theta: Array) -> tuple[Array, Array]:
        """The observed information, or the scores' outer product where that is indefinite.

        A truncated normal's makes the score test reject too often, so it gets the expected one.
        """
        found = self.derivatives(problem, theta)
        information = -found.hessian
        if any(problem.truncates) and self.dist == "normal" and SCALE not in problem.equations:
            # The two are equal in β/σ² and 1/σ². This is what the change to β and σ adds.
            information[-1] -= 2 * found.gradient / theta[-1]
            information[-1, -1] -= found.gradient[-1] / theta[-1]
            information[:, -1] = information[-1]
        if is_above(information, 0.0):
            return found.gradient, information
        return found.gradient, self.rows(problem, theta).scores.gram(problem.w)

    def rows(self, problem: Problem, theta: Array) -> ByRow:
        logged = self._logged(problem, len(theta))
        loglike = LogLikelihood(problem, self.dist, self.df)
        values, scores = loglike.rows(_to_log(theta, logged), np.where(logged, theta, 1.0))
        return ByRow(values - _log_units(problem), scores)

    def fit_restricted(self, problem: Problem, theta: Array, r: Array, target: Array) -> Solution:
        """The maximum subject to r @ theta = target, given the free maximum."""
        loglike = LogLikelihood(problem, self.dist, self.df)
        logged, basis = self._logged(problem, len(theta)), complement(r.T)
        origin = theta + np.linalg.lstsq(r, target - r @ theta, rcond=None)[0]

        def evaluate(t: Array) -> Derivatives:
            moved = origin + basis @ t
            if (moved[logged] <= 0).any():
                return Derivatives(-np.inf, np.zeros(len(t)), np.eye(len(t)))
            free = self._in_theta(loglike, problem, moved)
            return Derivatives(free.value, free.gradient @ basis, basis.T @ free.hessian @ basis)

        top = maximise(evaluate, np.zeros(basis.shape[1]), 10 * self.maxiter)
        value = top.value - problem.w @ _log_units(problem)
        return Solution(origin + basis @ top.point, value, top.converged, top.n_iter)

    def _logged(self, problem: Problem, size: int) -> Array:
        """Which parameters are positive, and so searched in logs."""
        logged = np.zeros(size, dtype=bool)
        logged[problem.x.n_columns] = self.free_df
        logged[-1] = SCALE not in problem.equations
        return logged

    def _in_theta(self, loglike: LogLikelihood, problem: Problem, theta: Array) -> Derivatives:
        logged = self._logged(problem, len(theta))
        in_logs = loglike(_to_log(theta, logged))
        size = np.where(logged, theta, 1.0)
        hessian = (in_logs.hessian - np.diag(in_logs.gradient * logged)) / np.outer(size, size)
        return Derivatives(in_logs.value, in_logs.gradient / size, hessian)

    def _start(self, problem: Problem) -> Array:
        y = problem.midpoints()
        if self.dist == "t":
            y = np.clip(y, -10, 10)
        beta = least_squares(problem.x, y, problem.w)
        sigma = np.sqrt(np.average((y - problem.x @ beta) ** 2, weights=problem.w))
        scale = np.array([max(sigma, 1e-6)])
        if SCALE in problem.equations:
            level = np.full(problem.n, np.log(scale[0] * abs(problem.unit)))
            scale = least_squares(problem.equations[SCALE], level, problem.w)
        df = [8.0] if self.free_df else []
        return np.concatenate([beta, df, scale])

    def _climb(self, problem: Problem, theta: Array) -> Solution:
        k, logged = problem.x.n_columns, self._logged(problem, len(theta))
        loglike = LogLikelihood(problem, self.dist, self.df, theta[:k])
        spread = _spread(problem) if any(problem.truncates) else 1e12

        def trouble(point: Array, ceiling: float = RUNAWAY_SCALE) -> str | None:
            level = log_scales(problem, point)
            if level.min() < np.log(SMALLEST_SCALE):
                return PERFECT_FIT
            return RUNAWAY if level.max() > np.log(ceiling * spread) else None

        def is_normal(point: Array) -> bool:
            return self.free_df and point[k] > np.log(MAX_DF)

        top = maximise(
            loglike,
            _to_log(theta, logged),
            self.maxiter,
            stride=lambda step: 1 / max(1.0, np.abs(step[k:]).max()),
            escaped=lambda point: trouble(point) is not None or is_normal(point),
        )
        theta = top.point.copy()
        theta[logged] = np.exp(theta[logged])
        if is_normal(top.point):
            held = replace(self, df=MAX_DF).fit(problem, np.delete(theta, k))
            theta, null = np.insert(held.theta, k, MAX_DF), np.eye(len(theta))[:, [k]]
            return replace(held, theta=theta, null=null, hessian=None, at_bound=True)
        reason = None if top.converged else trouble(top.point, RUNAWAY_SCALE / 6)
        if not reason and _is_flat(top.hessian, k, np.exp(log_scales(problem, top.point).mean())):
            reason = FLAT
        converged, size = top.converged and not reason, np.where(logged, theta, 1.0)
        hessian = top.hessian / np.outer(size, size) if converged else None
        del loglike  # its pieces are a third of a design
        value = top.value - problem.w @ _log_units(problem)
        return Solution(theta, value, converged, top.n_iter, trouble=reason, hessian=hessian)


def _is_flat(hessian: Array, k: int, scale: float) -> bool:
    """On the way to an asymptote the steps' gains vanish too, but so does the curvature."""
    size = np.where(np.arange(len(hessian)) < k, scale, 1.0)
    scaled = hessian * np.outer(size, size)
    if not np.isfinite(scaled).all() or is_above(-scaled, 1e-8):
        return False
    return bool(np.abs(np.linalg.eigvalsh(scaled)).min() < 1e-8)


def _spread(problem: Problem) -> float:
    centred = problem.y - np.average(problem.y, weights=problem.w)
    return float(np.sqrt(np.average(centred**2, weights=problem.w))) or 1.0


def _to_log(theta: Array, logged: Array) -> Array:
    point = np.array(theta, dtype=float)
    point[logged] = np.log(point[logged])
    return point


def _log_units(problem: Problem) -> Array:
    """What each row's log density gains from the change to standard units."""
    exact = problem.uncensored() if problem.upper is None else problem.y == problem.upper
    return exact * np.log(abs(problem.unit))
