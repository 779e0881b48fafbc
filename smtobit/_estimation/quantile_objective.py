"""Powell's (1984) censored quantile objective, and descent to one local minimum."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .arrays import Array, gram
from .problem import Problem
from .search import Minimum, residual_scale

JITTER = 1e-9  # moves every row a little, so that ties cannot make a vertex degenerate
FAR = 100.0  # an outcome beyond this has a constant subtracted, or it would swamp the other rows
BAND_ROWS = 3_000


def check_loss(problem: Problem, index: Array, q: float) -> float:
    """Twice the check loss, less ``far_loss``."""
    y, base = problem.y, _far_rows(problem, q)
    fitted = np.minimum(np.maximum(index, problem.left), problem.right)
    cost = np.maximum((q * y - base) - q * fitted, ((q - 1) * y - base) - (q - 1) * fitted)
    return 2 * float(problem.w @ cost)


def far_loss(problem: Problem, q: float) -> float:
    return 2 * float(np.sum(problem.w * _far_rows(problem, q)))


def _far_rows(problem: Problem, q: float) -> Array | float:
    y = problem.y
    far = np.abs(y) > FAR
    return far * np.maximum(q * y, (q - 1) * y) if far.any() else 0.0


def distinct_rows(problem: Problem) -> Problem:
    """Equal rows merged, in an order that their contents alone decide."""
    ends = (np.arctan(values) for values in (problem.y, problem.left, problem.right))
    content = np.column_stack([problem.x, *ends])
    order = np.argsort(content @ np.random.default_rng(0).standard_normal(content.shape[1]))
    is_new = np.abs(np.diff(content[order], axis=0)).max(axis=1) > 1e-13
    is_new |= np.abs(np.diff(problem.y[order])) > 1e-13
    first = np.flatnonzero(np.append(True, is_new))
    w, count = (np.add.reduceat(values[order], first) for values in (problem.w, problem.count))
    return replace(problem.take(order[first]), w=w, count=count)


class QuantileObjective:
    def __init__(self, problem: Problem, q: float, maxiter: int, tilt: Array | None = None) -> None:
        self.problem, self.q, self.maxiter = problem, q, maxiter
        y, left, right, w = problem.y, problem.left, problem.right, problem.w
        self.columns = np.ascontiguousarray(problem.x.T)
        self.tilt = np.zeros(problem.x.shape[1]) if tilt is None else tilt
        # A censored row's outcome and limit are one kink.
        kinks = [np.where(y > left, left, -np.inf), y, np.where(y < right, right, np.inf)]
        jitter = np.random.default_rng(0).uniform(-JITTER, JITTER, (problem.n, 1))
        self.kinks = np.column_stack(kinks) + jitter
        self.slopes = np.zeros((problem.n, 4))
        self.slopes[:, 1], self.slopes[:, 2] = -q * w * (y > left), (1 - q) * w * (y < right)
        self.record = np.inf

    def descend(self, theta: Array) -> list[Minimum]:
        """The nearest local minimum and, if it is the lowest yet, the end of whole-line searches.

        Both are returned, since those searches may leave an identified minimum for a lower one
        that is not.
        """
        state = self._state(theta)
        minima = [self._pivot(state, 0.0)]
        if minima[0].value < self.record - 1e-12 * abs(minima[0].value):
            self.record = minima[0].value
            minima.append(self._pivot(state, np.inf))
        return minima

    def local(self, theta: Array) -> Minimum:
        return self._pivot(self._state(theta), 0.0)

    def _state(self, theta: Array) -> tuple[Array, Array, Array]:
        return np.array(theta), np.full(len(theta), -1, dtype=np.int64), np.eye(len(theta))

    def _pivot(self, state: tuple[Array, Array, Array], barrier: float) -> Minimum:
        from .kernels.vertex import MINIMUM, descend

        problem = self.problem
        rows = self.columns, self.kinks, self.slopes, self.tilt
        status, n_iter = descend(*rows, *state, barrier, self.maxiter)
        theta, basis, edges = state
        x, y = problem.x[basis], problem.y[basis]
        for _ in range(2):  # from the jittered vertex to the exact one
            theta = theta + ((y - x @ theta) * (basis >= 0)) @ edges
        value = check_loss(problem, problem.x @ theta, self.q)
        return Minimum(theta, value, status == MINIMUM, n_iter)


def descend_large(problem: Problem, q: float, theta: Array, maxiter: int) -> Minimum:
    """A local minimum of a large problem, pivoting only among the rows near a kink.

    The other rows add a linear term, which is exact as long as none of them changes segment.
    """
    theta = _approach(problem, q, theta)
    reach = np.sqrt(np.einsum("ij,ij->i", problem.x, problem.x)) + 1e-12
    size, n_iter = max(BAND_ROWS, int(np.sqrt(problem.n * len(theta)))), 0
    index = problem.x @ theta
    value = check_loss(problem, index, q)
    while size < problem.n:
        distance = np.minimum(np.abs(problem.y - index), np.abs(problem.half_width(index))) / reach
        near = np.sort(np.argpartition(distance, size)[:size])
        slopes = _row_slopes(problem, index, q)
        slopes[near] = 0.0
        band = QuantileObjective(problem.take(near), q, maxiter, slopes @ problem.x)
        found = band.local(theta)
        n_iter += found.n_iter
        moved = problem.x @ found.theta
        lower = check_loss(problem, moved, q)
        changed = _row_slopes(problem, moved, q) != slopes
        changed[near] = False
        if found.converged and not changed.any():
            return Minimum(found.theta, lower, True, n_iter)
        if lower < value:
            theta, index, value, size = found.theta, moved, lower, int(1.3 * size)
        else:
            size *= 2
    return QuantileObjective(problem, q, maxiter).local(theta)


def _row_slopes(problem: Problem, index: Array, q: float) -> Array:
    return problem.w * (problem.half_width(index) > 0) * ((index > problem.y) - q)


def _approach(problem: Problem, q: float, theta: Array) -> Array:
    """A few Newton steps with a kernel Hessian, which end close to the minimum."""
    index = problem.x @ theta
    value = check_loss(problem, index, q)
    width = 0.2 * residual_scale(problem.subsample(BAND_ROWS), theta)
    rows = np.flatnonzero(problem.informative(index) & (np.abs(problem.y - index) < width))
    hessian = gram(problem.x[rows], problem.w[rows]) / (2 * width)
    inverse, length = np.linalg.pinv(hessian, rcond=1e-10, hermitian=True), 1.0
    for _ in range(8):
        trial = theta - length * inverse @ (_row_slopes(problem, index, q) @ problem.x)
        moved = problem.x @ trial
        lower = check_loss(problem, moved, q)
        if lower >= value:
            length /= 2
            continue
        gain, theta, index, value = value - lower, trial, moved, lower
        if gain < 0.1 * width:
            break
    return theta
