"""Maximum likelihood for the Tobit with a normal effect for each group."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..arrays import Array
from ..estimator import ByRow, Estimator, Moments, Solution
from ..likelihood import MaximumLikelihood
from ..matrix import Dense
from ..newton import DECREMENT, Derivatives, maximise
from ..problem import MAIN, Problem
from .loglike import FINE, GroupLikelihood

COARSE = 1e-2  # the error in a group's integral that serves while the top is still far
NO_EFFECTS = 1e-4  # a smaller sigma_u, over sigma, is zero
NO_ERRORS = 1e-3  # a smaller sigma, over sigma_u, is on its way to zero

PERFECT_WITHIN = (
    "No maximum of the likelihood was found: the regressors and the groups' effects fit the "
    "outcome perfectly, or nearly so, and sigma shrinks towards zero. If the outcome does not vary "
    "within groups, fit a Tobit on one row for each group."
)


@dataclass(frozen=True)
class RandomEffects(Estimator):
    """theta holds the coefficients, sigma_u and sigma."""

    maxiter: int = 200

    failure_is_fatal = True

    def parameter_counts(self, problem: Problem) -> dict[str, int]:
        return {MAIN: problem.x.n_columns, "sigma_u": 1, "sigma": 1}

    def error_scale(self, problem: Problem, theta: Array) -> float:
        return float(np.hypot(*theta[-2:]))

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        pooled = MaximumLikelihood().fit(problem)
        without_effects = np.insert(pooled.theta, -1, 0.0)
        if pooled.failure:
            return replace(pooled, theta=without_effects, hessian=None)
        found = self._climb(problem, without_effects if start is None else start)
        if found.converged and found.value < pooled.value - 1e-6:
            # Groups of very different sizes can give a second peak, at zero or near it.
            return self._climb(problem, _with_share(without_effects, share=1e-4))
        return found

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        return self._climb(problem, solution.theta)

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        hessian, theta = solution.hessian, solution.theta
        if hessian is None:
            hessian = self.derivatives(problem, theta).hessian
        scores = cache(lambda: self.rows(problem, theta).scores)
        return Moments(-hessian, lambda rows: scores().take(rows), -hessian, _held(theta))

    def derivatives(self, problem: Problem, theta: Array) -> Derivatives:
        """The log-likelihood in the outcome's units, with its derivatives in theta."""
        return _in_sigma(GroupLikelihood(problem)(_in_logs(theta)), theta[-1])

    def rows(self, problem: Problem, theta: Array) -> ByRow:
        """Each group's log-likelihood and score."""
        values, scores, _ = GroupLikelihood(problem).by_group(_in_logs(theta))
        scores[:, -1] /= theta[-1]
        return ByRow(values, Dense(scores))

    def posterior_means(self, problem: Problem, theta: Array) -> Array:
        """Each group's mean effect given its rows, in the outcome's units."""
        return GroupLikelihood(problem).by_group(_in_logs(theta)).effects * problem.y_scale

    def _climb(self, problem: Problem, theta: Array) -> Solution:
        # Zero is a stationary point even where it is no peak, so no climb starts there.
        point = _in_logs(theta if theta[-2] else _with_share(theta, 0.5))
        loglike, n_iter = GroupLikelihood(problem), 0

        def has_no_error(point: Array) -> bool:
            """Sigma is nearly zero, or so small that no rule integrates a censored group."""
            floor = max(NO_ERRORS * abs(point[-2]), 1e-11)
            return bool(np.exp(point[-1]) < floor or loglike.error > 100 * loglike.tolerance)

        for tolerance, decrement in ((COARSE, 1.0), (FINE, DECREMENT)):
            loglike.tolerance = tolerance
            top = maximise(
                loglike,
                point,
                self.maxiter - n_iter,
                step_length=_stride,
                has_diverged=has_no_error,
                tolerance=decrement,
            )
            point, n_iter = top.point, n_iter + top.n_iter
        sigma = np.exp(point[-1])
        sigma_u = abs(point[-2]) * (abs(point[-2]) > NO_EFFECTS * sigma)
        theta = np.append(point[:-2], [sigma_u, sigma])
        # On the way to an asymptote the steps' gains vanish too, but so does the curvature.
        if has_no_error(point) or (top.converged and top.hessian[-1, -1] > -1e-6):
            return Solution(theta, top.value, False, n_iter, failure=PERFECT_WITHIN)
        if not top.converged:
            return Solution(theta, top.value, False, n_iter)
        # From the point, whose sigma_u may be negative and whose sigma is in logs, to theta.
        size = np.append(np.ones(len(theta) - 2), [np.copysign(1.0, point[-2]), sigma])
        hessian, null = top.hessian / np.outer(size, size), _held(theta)
        at_bound = null is not None
        return Solution(theta, top.value, True, n_iter, null, at_bound, hessian=hessian)


def _with_share(theta: Array, share: float) -> Array:
    """The theta with the same total variance, of which the groups have this share."""
    return np.append(theta[:-2], np.hypot(*theta[-2:]) * np.sqrt([share, 1 - share]))


def _held(theta: Array) -> Array | None:
    """The direction of sigma_u, if that is at zero."""
    return None if theta[-2] else np.eye(len(theta))[:, [-2]]


def _stride(step: Array) -> float:
    """The share of a step to take, so that the log of sigma moves by one at most."""
    return 1 / max(1.0, abs(step[-1]))


def _in_logs(theta: Array) -> Array:
    return np.append(theta[:-1], np.log(theta[-1]))


def _in_sigma(in_logs: Derivatives, sigma: float) -> Derivatives:
    size = np.append(np.ones(len(in_logs.gradient) - 1), sigma)
    hessian = in_logs.hessian.copy()
    hessian[-1, -1] -= in_logs.gradient[-1]
    return Derivatives(in_logs.value, in_logs.gradient / size, hessian / np.outer(size, size))
