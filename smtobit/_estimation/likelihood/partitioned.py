"""Maximum likelihood in two or three passes over partitions.

A pass gives the likelihood's value, slope and curvature at one point. The pilot's likelihood, once
it is corrected to agree in all three, is also nearly right in the higher derivatives. So its
maximum is a far better step than Newton's.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array, is_filled
from ..blocks import SumsBy
from ..estimator import Moments, Solution
from ..matrix import Matrix
from ..newton import Derivatives
from ..partitions import PartitionedMoments, PartitionedProblem, PartitionedSolver, Partitions
from ..problem import Problem
from .estimator import MaximumLikelihood, log_jacobian, null_problem
from .loglike import LogLikelihood

CONVERGED = 4e-6  # after a step this short, the estimates and their errors are right to 1e-7
ROUNDS = 5  # after which Newton's own steps take over
NULL_STEPS = 2  # that the null model takes, on the same passes
MODEL, NULL = "model", "null"


def _corrected(
    estimator: MaximumLikelihood, pilot: Problem, centre: Array, whole: Derivatives
) -> Callable[[Array], Derivatives]:
    """The pilot's likelihood, plus the quadratic that makes it equal ``whole`` at the centre."""
    loglike = LogLikelihood(pilot, estimator.dist, estimator.df)
    own = loglike(centre)
    gradient, hessian = whole.gradient - own.gradient, whole.hessian - own.hessian

    def evaluate(point: Array) -> Derivatives:
        step = point - centre
        value = whole.value - own.value + (gradient + hessian @ step / 2) @ step
        return loglike(point) + Derivatives(value, gradient + hessian @ step, hessian)

    return evaluate


def _by_newton(
    pilot: Problem, parts: Partitions[Problem], estimator: MaximumLikelihood, theta: Array
) -> Solution:
    """Newton's method on all the rows, with a pass for each evaluation."""

    def evaluate(point: Array) -> Derivatives:
        return parts.add_up(partial(_derivatives, estimator, point), "Likelihood")

    return estimator.ascend(pilot, evaluate, theta, refit=partial(_by_newton, pilot, parts))


def _derivatives(estimator: MaximumLikelihood, point: Array, part: Problem) -> Derivatives:
    anchor = point[: part.x.n_columns]
    # Dask's threads would wait on each other's lock between the many short steps of small blocks.
    found = LogLikelihood(part, estimator.dist, estimator.df, anchor, in_blocks=False)(point)
    return replace(found, value=found.value - part.w @ log_jacobian(part))


def _of_both(
    estimator: MaximumLikelihood,
    remainder: Callable[[Problem], Iterable[Problem]],
    points: dict[str, Array],
    part: Problem,
) -> SumsBy[str, Derivatives]:
    """The derivatives of the model, the null or both. The model's are of the ``remainder``."""
    return SumsBy(
        (name, _derivatives(estimator, point, rows))
        for name, point in points.items()
        for rows in (remainder(part) if name == MODEL else [_as_null(estimator.dist, part)])
    )


def _as_null(dist: str, part: Problem) -> Problem:
    has_common_limits = part.upper is None and is_filled(part.left) and is_filled(part.right)
    if dist == "normal" and has_common_limits and not any(part.truncates):
        return _in_four_rows(part)
    return null_problem(part)


def _in_four_rows(part: Problem) -> Problem:
    """The normal null needs only the weight at each limit, and the others' mean and variance."""
    left, right, inside = part.left[0], part.right[0], part.w * part.uncensored()
    total = inside.sum()
    mean = inside @ part.y / (total or 1.0)
    sd = np.sqrt(inside @ (part.y - mean) ** 2 / (total or 1.0))
    y = np.array([left, right, mean - sd, mean + sd])
    w = np.array([part.w @ (part.y <= left), part.w @ (part.y >= right), total / 2, total / 2])
    # The last two have no limits, which they might otherwise pass.
    lefts, rights = np.repeat([left, -np.inf], 2), np.repeat([right, np.inf], 2)
    rows = replace(part.take(np.zeros(4, dtype=int)), y=y, left=lefts, right=rights, w=w)
    return null_problem(rows.take(np.flatnonzero(w)))


def _scores(estimator: MaximumLikelihood, theta: Array, part: Problem) -> Matrix:
    return estimator.rows(part, theta).scores


class PartitionedLikelihood(PartitionedSolver[MaximumLikelihood]):
    """The same passes fit the model with only an intercept, which the summary needs."""

    def __init__(self, estimator: MaximumLikelihood, rows: PartitionedProblem) -> None:
        super().__init__(estimator, rows)
        self.null_pilot = null_problem(rows.whole_pilot)
        self.null = MaximumLikelihood(estimator.dist, estimator.df).fit(self.null_pilot)
        self.null_steps, self.null_is_maximum = 0, False

    def fit(self, start: Array | None) -> Solution:
        estimator, pilot = self.estimator, self.rows.pilot
        found = estimator.fit(pilot, start)
        if estimator.maxiter and (found.converged or found.n_iter == estimator.maxiter):
            found = self._in_rounds(found.theta)
        else:  # the pilot alone has no maximum, so it is no guide
            start = estimator.start(pilot) if start is None else start
            found = _by_newton(pilot, self.rows.parts, estimator, start)
        while self.null_steps < NULL_STEPS:
            self._evaluate(None)
        if not (self.null_is_maximum or any(pilot.truncates)):
            parts, plain = self.rows.whole.map(null_problem), replace(estimator, maxiter=200)
            self.null = _by_newton(self.null_pilot, parts, plain, self.null.theta)
        return found

    def moments(self, solution: Solution) -> PartitionedMoments:
        estimator, theta, hessian = self.estimator, solution.theta, solution.hessian
        if hessian is None:
            derivatives = partial(estimator.derivatives, theta=theta)
            hessian = self.rows.parts.add_up(derivatives, "Curvature").hessian
        moments = partial(Moments, bread=-hessian, meat=-hessian, null=solution.null)
        return PartitionedMoments.of(self.rows.pilot, partial(_scores, estimator, theta), moments)

    def _in_rounds(self, theta: Array) -> Solution:
        """Each round is a pass, and then an ascent to the maximum of the corrected pilot."""
        estimator, pilot = self.estimator, self.rows.pilot
        best, highest = theta, -np.inf
        for n_iter in range(1, min(ROUNDS, estimator.maxiter) + 1):
            point = estimator.point(pilot, theta)
            whole = self._evaluate(point)[MODEL]
            if not whole.value > highest - 1e-12 * abs(whole.value):
                break
            best, highest = theta, whole.value
            corrected = _corrected(estimator, pilot, point, whole)
            found = replace(estimator, maxiter=50).ascend(pilot, corrected, theta)
            if not found.converged or found.at_bound:
                break
            if self._length(estimator.point(pilot, found.theta) - point, theta) < CONVERGED:
                return replace(found, n_iter=n_iter)
            theta = found.theta
        slower = replace(estimator, maxiter=estimator.maxiter - n_iter)
        rest = _by_newton(pilot, self.rows.parts, slower, best)
        return replace(rest, n_iter=n_iter + rest.n_iter)

    def _length(self, step: Array, theta: Array) -> float:
        """How far a step moves the rows that it moves most, in the errors' own scale."""
        pilot = self.rows.pilot
        k, scale = pilot.x.n_columns, self.estimator.error_scale(pilot, theta)
        moves = np.abs(pilot.x @ step[:k]) / scale
        return max(float(np.quantile(moves, 0.999)) / 3, np.abs(step[k:]).max())

    def _evaluate(self, point: Array | None) -> SumsBy[str, Derivatives]:
        """One pass, for the model at any ``point``, and for the null while it has steps to take."""
        points = {} if point is None else {MODEL: point}
        if self.null_steps < NULL_STEPS:
            points[NULL] = self.estimator.point(self.null_pilot, self.null.theta)
        task = partial(_of_both, self.estimator, self.rows.remainder, points)
        found = self.rows.whole.add_up(task, "Likelihood")
        if NULL in points:
            self._step_null(points[NULL], found[NULL])
        return found

    def _step_null(self, point: Array, whole: Derivatives) -> None:
        """A truncated null may have no maximum. The pilot's best is then near the supremum."""
        estimator = MaximumLikelihood(self.estimator.dist, self.estimator.df)
        corrected = _corrected(estimator, self.null_pilot, point, whole)
        found = estimator.ascend(self.null_pilot, corrected, self.null.theta)
        self.null_is_maximum = found.converged and not found.at_bound
        self.null = found if self.null_is_maximum else replace(self.null, value=whole.value)
        self.null_steps += 1
