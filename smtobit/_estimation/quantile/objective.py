"""Powell's (1984) censored quantile objective, and descent to one local minimum."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, gram
from ..canonical import axes, distinct_rows
from ..faces import Face
from ..problem import ROUNDING, Problem, in_blocks
from ..residuals import residual_scale
from ..search import Minimum
from .dual import flat_face

JITTER = 1e-9  # moves every row a little, so that ties cannot make a vertex degenerate
FAR = 100.0  # an outcome beyond this has a constant subtracted, or it would swamp the other rows
BAND_ROWS = 3_000
LARGE = 12_000


def check_loss(problem: Problem, index: Array, q: float) -> float:
    """Twice the check loss, less ``far_loss``."""
    return 2 * float(problem.w @ _row_costs(problem, index, q))


@in_blocks
def _row_costs(problem: Problem, index: Array, q: float) -> Array:
    y, base = problem.y, _far_rows(problem, q)
    fitted = np.minimum(np.maximum(index, problem.left), problem.right)
    return np.maximum((q * y - base) - q * fitted, ((q - 1) * y - base) - (q - 1) * fitted)


def far_loss(problem: Problem, q: float) -> float:
    return 2 * float(np.sum(problem.w * _far_rows(problem, q)))


def _far_rows(problem: Problem, q: float) -> Array | float:
    y = problem.y
    far = np.abs(y) > FAR
    return far * np.maximum(q * y, (q - 1) * y) if far.any() else 0.0


class QuantileObjective:
    """It takes ``distinct_rows``, since each row's jitter goes by its position."""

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
        self.record, self.axes = np.inf, axes(problem)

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

    def value(self, theta: Array) -> float:
        return check_loss(self.problem, self.problem.x @ theta, self.q)

    def face(self, theta: Array) -> Face:
        return flat_face(self.problem, theta, self.q)

    def local(self, theta: Array) -> Minimum:
        return self._pivot(self._state(theta), 0.0)

    def _state(self, theta: Array) -> tuple[Array, Array, Array]:
        return np.array(theta), np.full(len(theta), -1, dtype=np.int64), self.axes.copy()

    def _pivot(self, state: tuple[Array, Array, Array], barrier: float) -> Minimum:
        from .vertex_kernel import MINIMUM, descend

        problem = self.problem
        rows = self.columns, self.kinks, self.slopes, self.tilt
        status, n_iter = descend(*rows, *state, barrier, self.maxiter)
        theta, basis, edges = state
        x, y = problem.x[basis], problem.y[basis]
        for _ in range(2):  # from the jittered vertex to the exact one
            theta = theta + ((y - x @ theta) * (basis >= 0)) @ edges
        return Minimum(theta, self.value(theta), status == MINIMUM, n_iter)


class NearestMinimum:
    """The objective of a problem of any size, for a start that is already close."""

    def __init__(self, problem: Problem, q: float, maxiter: int) -> None:
        self.problem, self.q, self.maxiter = problem, q, maxiter
        is_small = problem.n <= LARGE
        self.small = QuantileObjective(distinct_rows(problem), q, maxiter) if is_small else None

    def descend(self, theta: Array) -> list[Minimum]:
        if self.small is not None:
            return [self.small.local(theta)]
        return [descend_large(self.problem, self.q, theta, self.maxiter)]

    def value(self, theta: Array) -> float:
        return check_loss(self.problem, self.problem.x @ theta, self.q)

    def face(self, theta: Array) -> Face:
        return flat_face(self.problem, theta, self.q)


def descend_large(problem: Problem, q: float, theta: Array, maxiter: int) -> Minimum:
    """A local minimum of a large problem, pivoting only among the rows near a kink.

    The other rows add a linear term, which is exact as long as none of them changes segment.
    """
    theta = _approach(problem, q, theta)
    size, n_iter = max(BAND_ROWS, int(np.sqrt(problem.n * len(theta)))), 0
    index = problem.x @ theta
    value = check_loss(problem, index, q)
    while size < problem.n:
        near = _nearest_rows(problem, index, size)
        slopes = _row_slopes(problem, index, q)
        slopes[near] = 0.0
        band = QuantileObjective(distinct_rows(problem.take(near)), q, maxiter, slopes @ problem.x)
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
    return QuantileObjective(distinct_rows(problem), q, maxiter).local(theta)


@in_blocks
def _distances(problem: Problem, index: Array) -> Array:
    """How far theta must move for each row to reach a kink."""
    reach = np.sqrt(np.einsum("ij,ij->i", problem.x, problem.x)) + 1e-12
    return np.minimum(np.abs(problem.y - index), np.abs(problem.half_width(index))) / reach


def _nearest_rows(problem: Problem, index: Array, size: int) -> Array:
    distance = _distances(problem, index)
    return np.flatnonzero(distance <= np.partition(distance, size)[size] + ROUNDING)


@in_blocks
def _row_slopes(problem: Problem, index: Array, q: float) -> Array:
    """A start is often a vertex, and rounding must not choose the side of its rows."""
    return problem.w * (problem.half_width(index) > ROUNDING) * ((index > problem.y + ROUNDING) - q)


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
