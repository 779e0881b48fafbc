"""The squared-loss form of ``descent``, with the Hessian updated row by row."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..compiling import compiled, compiled_leaf, compiled_part, inlined

CHUNK = 256  # rows, which stay in cache from one loop to the next


class Columns(NamedTuple):
    """The first four describe the regressors, as ``Stored`` does."""

    x: Array
    columns: Array
    values: Array
    n_apart: int  # the leading columns, of which no two share a row
    y: Array
    left: Array
    right: Array
    censors: Array  # whether the left limit does, and the right one
    w: Array
    far: float  # a row beyond this has its plateau subtracted


class State(NamedTuple):
    """What is known at the present point."""

    signs: Array  # the sign of each row's curvature
    resid: Array  # each row's trimmed residual
    gradient: Array
    outer: Array  # X'WX of the rows with curvature, for the steps of (2.13). At first, of all
    concave: Array  # and of the concave ones, which the Hessian counts with a minus sign


@compiled_part
def _solve(
    matrix: Array, n_apart: int, ridge: float, floor: float, target: Array, out: Array
) -> bool:
    """Cholesky solution from the lower triangle; false if a pivot is under ``floor``.

    The block of the first ``n_apart`` columns is diagonal, and so is that of the factor.
    """
    k = len(target)
    factor = np.empty((k, k))
    for i in range(k):
        for j in range(i if i < n_apart else 0, i + 1):
            rest = matrix[i, j]
            for m in range(0 if j < n_apart else j):
                rest -= factor[i, m] * factor[j, m]
            if j < i:
                factor[i, j] = rest / factor[j, j]
            elif rest + ridge > floor:
                factor[i, i] = np.sqrt(rest + ridge)
            else:
                return False
        rest = target[i]
        for m in range(0 if i < n_apart else i):
            rest -= factor[i, m] * out[m]
        out[i] = rest / factor[i, i]
    for i in range(k - 1, -1, -1):
        rest = out[i]
        for m in range(max(i + 1, n_apart), k):
            rest -= factor[m, i] * out[m]
        out[i] = rest / factor[i, i]
    return True


@compiled_leaf
def _add_outer(matrix: Array, data: Columns, i: int, weight: float) -> None:
    x, columns, values = data.x, data.columns, data.values
    first = len(matrix) - x.shape[1]
    for j in range(x.shape[1]):
        factor = weight * x[i, j]
        for h in range(j + 1):
            matrix[first + j, first + h] += factor * x[i, h]
    for f in range(columns.shape[1]):
        factor = weight * values[i, f]
        for j in range(x.shape[1]):
            matrix[first + j, columns[i, f]] += factor * x[i, j]
        for h in range(f + 1):
            matrix[columns[i, f], columns[i, h]] += factor * values[i, h]


@compiled_leaf
def _costs(data: Columns, start: int, resid: Array, signs: Array) -> tuple[float, float]:
    """The objective and Σwu² of the rows from ``start``. ``resid`` holds their indexes at first.

    For each row, m is its index, u its trimmed residual, and a and b are those of ``Block``. The
    loop only chooses among values that it has computed, so that the compiler can vectorise it.
    """
    y, left, right, w = data.y[start:], data.left[start:], data.right[start:], data.w[start:]
    low_censors, high_censors, far = data.censors[0], data.censors[1], data.far
    value = squares = 0.0
    for i in range(len(resid)):
        m, a, b = resid[i], (y[i] + left[i]) / 2, (y[i] + right[i]) / 2
        is_low, inside = m <= a, (a < m) & (m < b)
        # A limit that censors doubles the plateau, and the distance to it acts as the residual.
        low, high = (1.0 + low_censors) * (y[i] - a) ** 2, (1.0 + high_censors) * (y[i] - b) ** 2
        constant = low if a > far else (high if b < -far else 0.0)
        half = max(min(m - left[i], right[i] - m), 0.0)
        half = half if (is_low & low_censors) | ((m > a) & high_censors) else 0.0
        own, signed, plateau = y[i] - m, (half if is_low else -half), (low if is_low else high)
        u = own if inside else signed
        within, beyond = u * u - constant, (0.0 if plateau == constant else plateau - constant)
        value += w[i] * (within if inside else beyond - u * u)
        squares += w[i] * u * u
        resid[i], signs[i] = u, 1 if inside else -int(half > 0)
    return value, squares


@compiled_leaf
def _indexes(data: Columns, start: int, point: Array, out: Array) -> None:
    x, columns, values = data.x[start:], data.columns[start:], data.values[start:]
    plain_point = point[len(point) - x.shape[1] :]
    for i in range(len(out)):
        m = 0.0
        for j in range(x.shape[1]):
            m += x[i, j] * plain_point[j]
        for f in range(columns.shape[1]):
            m += values[i, f] * point[columns[i, f]]
        out[i] = m


@compiled_leaf
def _add_scores(data: Columns, start: int, resid: Array, gradient: Array) -> None:
    x, columns, values = data.x[start:], data.columns[start:], data.values[start:]
    plain_gradient = gradient[len(gradient) - x.shape[1] :]
    for i in range(len(resid)):
        score = data.w[start + i] * resid[i]
        for j in range(x.shape[1]):
            plain_gradient[j] += score * x[i, j]
        for f in range(columns.shape[1]):
            gradient[columns[i, f]] += score * values[i, f]


@compiled_part
def _evaluate(
    data: Columns, state: State, theta: Array, step: Array, length: float
) -> tuple[float, float]:
    """The objective at theta + length·step, and Σwu². The state moves to that point."""
    signs, resid, gradient, outer, concave = state
    point, new = np.empty(len(theta)), np.empty(CHUNK, np.int64)
    for j in range(len(theta)):
        point[j] = theta[j] + length * step[j]
        gradient[j] = 0.0
    value = squares = 0.0
    for start in range(0, len(resid), CHUNK):
        own = resid[start : start + CHUNK]
        _indexes(data, start, point, own)
        cost, own_squares = _costs(data, start, own, new)
        value, squares = value + cost, squares + own_squares
        _add_scores(data, start, own, gradient)
        for i in range(start, start + len(own)):
            sign = new[i - start]
            if sign != signs[i]:  # only such rows change the matrices
                if sign == 0 or signs[i] == 0:
                    _add_outer(outer, data, i, data.w[i] * (abs(sign) - abs(signs[i])))
                if sign < 0 or signs[i] < 0:
                    _add_outer(concave, data, i, data.w[i] if sign < 0 else -data.w[i])
                signs[i] = sign
    return value, squares


@inlined
def _line_search(
    data: Columns,
    state: State,
    theta: Array,
    step: Array,
    value: float,
    is_newton: bool,
    is_tiny: bool,
) -> tuple[float, float, float]:
    """The share of the step to take, which is zero if none is lower; and ``_evaluate`` there.

    Rounding hides the gain of a step that ``is_tiny``, so it is taken whole.
    """
    length = 1.0
    trial, squares = _evaluate(data, state, theta, step, length)
    while trial >= value and not is_tiny:
        length /= 2
        if length <= 1e-9:
            return 0.0, value, squares
        trial, squares = _evaluate(data, state, theta, step, length)
    while not is_newton and 1 <= length < 64:
        longer, squares = _evaluate(data, state, theta, step, 2 * length)
        if longer >= trial - 1e-12 * abs(value):
            trial, squares = _evaluate(data, state, theta, step, length)
            break
        length, trial = 2 * length, longer
    return length, trial, squares


@inlined
def _start(data: Columns, state: State) -> tuple[float, float]:
    """Gives the trace of X'WX, and the total weight."""
    size = total = 0.0
    for j in range(len(state.gradient)):
        size += state.outer[j, j]
    for i in range(len(data.y)):
        total += data.w[i]
        state.signs[i] = 1
    return size, total


@compiled_leaf
def _set_hessian(hessian: Array, state: State, n_apart: int) -> None:
    """Only the entries that ``_solve`` reads."""
    for i in range(len(hessian)):
        for j in range(i if i < n_apart else 0, i + 1):
            hessian[i, j] = state.outer[i, j] - 2 * state.concave[i, j]


@compiled
def descend(data: Columns, state: State, theta: Array, maxiter: int) -> tuple[float, bool, int]:
    """Move ``theta`` to a local minimum; gives the objective, convergence and the steps taken."""
    k, apart = len(theta), data.n_apart
    gradient, step, hessian = state.gradient, np.zeros(k), np.empty((k, k))
    size, total = _start(data, state)
    value, squares = _evaluate(data, state, theta, step, 0.0)
    for n_iter in range(maxiter + 1):
        _set_hessian(hessian, state, apart)
        is_newton = _solve(hessian, apart, 0.0, 1e-11 * size, gradient, step)
        # A direction that moves no informative row is flat, and must not slow the others.
        if not is_newton:
            is_newton = _solve(hessian, apart, 1e-11 * size, 5e-12 * size, gradient, step)
        if not is_newton and not _solve(state.outer, apart, 1e-11 * size, 0.0, gradient, step):
            return value, False, n_iter
        gain = longest = 0.0
        for j in range(k):
            gain += gradient[j] * step[j]
            longest = max(longest, abs(step[j]))
        if gain <= 1e-16 * squares / total or longest < 1e-13:
            return value, True, n_iter
        if n_iter == maxiter:
            break
        is_tiny = gain <= 1e-9 * squares / total + 1e-13 * abs(value)
        length, value, squares = _line_search(data, state, theta, step, value, is_newton, is_tiny)
        if length == 0:
            return value, False, n_iter
        for j in range(k):
            theta[j] += length * step[j]
    return value, False, maxiter
