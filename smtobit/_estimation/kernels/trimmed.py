"""The squared-loss descent of ``trimmed_objective``, with the Hessian updated row by row."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from . import compiled


@compiled
def _solve(matrix: Array, ridge: float, floor: float, target: Array, out: Array) -> bool:
    """Cholesky solution from the lower triangle; false if a pivot is under ``floor``."""
    k = len(target)
    factor = np.empty((k, k))
    for i in range(k):
        for j in range(i + 1):
            rest = matrix[i, j]
            for m in range(j):
                rest -= factor[i, m] * factor[j, m]
            if j < i:
                factor[i, j] = rest / factor[j, j]
            elif rest + ridge > floor:
                factor[i, i] = np.sqrt(rest + ridge)
            else:
                return False
        rest = target[i]
        for m in range(i):
            rest -= factor[i, m] * out[m]
        out[i] = rest / factor[i, i]
    for i in range(k - 1, -1, -1):
        rest = out[i]
        for m in range(i + 1, k):
            rest -= factor[m, i] * out[m]
        out[i] = rest / factor[i, i]
    return True


@compiled
def _evaluate(
    rows: tuple[Array, ...],
    far: float,
    theta: Array,
    step: Array,
    length: float,
    state: tuple[Array, ...],
) -> tuple[float, float]:
    """The objective at theta + length·step, and Σwu². The state moves to that point."""
    x, y, left, right, censors, w = rows
    bends, slope, hessian, outer = state
    n, k = x.shape
    point = np.empty(k)
    for j in range(k):
        point[j] = theta[j] + length * step[j]
        slope[j] = 0.0
    value = noise = 0.0
    for i in range(n):
        m = 0.0
        for j in range(k):
            m += x[i, j] * point[j]
        a, b = (y[i] + left[i]) / 2, (y[i] + right[i]) / 2
        height = 2.0 if censors[i] else 1.0
        is_far = a > far or b < -far
        if a < m < b:
            u, bend = y[i] - m, 1
            cost = u * u
        else:
            half = max(min(m - left[i], right[i] - m), 0.0) if censors[i] else 0.0
            u, bend = (half if m <= a else -half), (-1 if half > 0 else 0)
            cost = -u * u
            if (a > far) if m <= a else (b < -far):
                is_far = False  # its plateau is the constant that is subtracted
            else:
                cost += height * (y[i] - (a if m <= a else b)) ** 2
        if is_far:
            cost -= height * (y[i] - (a if a > far else b)) ** 2
        value += w[i] * cost
        noise += w[i] * u * u
        pull = w[i] * u
        for j in range(k):
            slope[j] += pull * x[i, j]
        if bend != bends[i]:
            change, live = w[i] * (bend - bends[i]), w[i] * (abs(bend) - abs(bends[i]))
            bends[i] = bend
            for j in range(k):
                for h in range(j + 1):
                    hessian[j, h] += change * x[i, j] * x[i, h]
                    outer[j, h] += live * x[i, j] * x[i, h]
    return value, noise


@compiled
def descend(
    x: Array, y: Array, left: Array, right: Array, censors: Array, w: Array,
    cross: Array, theta: Array, maxiter: int, far: float,
) -> tuple[float, bool, int]:  # fmt: skip
    """Move ``theta`` to a local minimum; gives the objective, convergence and the steps taken."""
    n, k = x.shape
    rows = (x, y, left, right, censors, w)
    slope, step, hessian, outer = np.zeros(k), np.zeros(k), cross.copy(), cross.copy()
    state = (np.ones(n, np.int8), slope, hessian, outer)
    size = total = 0.0
    for j in range(k):
        size += cross[j, j]
    for i in range(n):
        total += w[i]
    value, noise = _evaluate(rows, far, theta, step, 0.0, state)
    for n_iter in range(maxiter + 1):
        newton = _solve(hessian, 0.0, 1e-11 * size, slope, step)
        if not newton and not _solve(outer, 1e-11 * size, 0.0, slope, step):
            return value, False, n_iter
        gain = longest = 0.0
        for j in range(k):
            gain += slope[j] * step[j]
            longest = max(longest, abs(step[j]))
        if gain <= 1e-16 * noise / total or longest < 1e-13:
            return value, True, n_iter
        if n_iter == maxiter:
            break
        length, hidden = 1.0, gain <= 1e-9 * noise / total + 1e-13 * abs(value)
        trial, noise = _evaluate(rows, far, theta, step, length, state)
        while trial >= value and not hidden:
            length /= 2
            if length <= 1e-9:
                return value, False, n_iter
            trial, noise = _evaluate(rows, far, theta, step, length, state)
        while not newton and 1 <= length < 64:
            longer, noise = _evaluate(rows, far, theta, step, 2 * length, state)
            if longer >= trial - 1e-12 * abs(value):
                trial, noise = _evaluate(rows, far, theta, step, length, state)
                break
            length, trial = 2 * length, longer
        value = trial
        for j in range(k):
            theta[j] += length * step[j]
    return value, False, maxiter
