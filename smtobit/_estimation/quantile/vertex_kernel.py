"""Descent from vertex to vertex of the censored quantile objective, with an exact line search.

As its index rises, a row's cost passes through four straight segments, which meet at its left
limit, its outcome and its right limit. ``kinks`` (n × 3) holds those points and ``slopes`` (n × 4)
the slopes. A vertex interpolates the rows in ``basis``; row j of ``edges`` is the direction that
frees the j-th of them and keeps the others. A place marked -1 holds no row yet, so no set of rows
is ever assumed to be independent.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..compiling import compiled, compiled_leaf, compiled_part

BASIC = -1
MINIMUM, EXHAUSTED, UNBOUNDED = 0, 1, 2
FOR_EVER, OUT_OF_REACH = -1, -2
TINY = 1e-10


class Rows(NamedTuple):
    """The first three describe the regressors, as ``Stored`` does, but transposed."""

    plain: Array
    columns: Array
    values: Array
    kinks: Array
    slopes: Array


class Position(NamedTuple):
    """Where each row is, at the present vertex."""

    indexes: Array
    segment: Array
    below: Array  # the kinks at the ends of its segment
    above: Array
    gradient: Array  # of the rows outside the basis


class Line(NamedTuple):
    """Room for a line search."""

    speed: Array  # of each row's index
    times: Array  # a heap of the distances to the next kinks
    rows: Array  # whose kinks those are
    ahead: Array  # each row's next kink
    passed: Array  # the rows whose kinks lie on the way, in order


@compiled_leaf
def _sink(times: Array, rows: Array, size: int, place: int) -> None:
    time, row = times[place], rows[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and times[child + 1] < times[child]:
            child += 1
        if times[child] >= time:
            break
        times[place], rows[place] = times[child], rows[child]
        place = child
    times[place], rows[place] = time, row


@compiled_leaf
def _fill_heap(at: Position, line: Line, reach: float) -> int:
    """With each row's next kink, if that is within reach. Gives their number."""
    index, segment, below, above, _ = at
    speed, times, rows, ahead, _ = line
    for i in range(len(index)):
        low, high = below[i], above[i]
        time = ((high if speed[i] > 0 else low) - index[i]) / speed[i]
        times[i] = time if abs(speed[i]) > TINY else np.inf
    size = 0
    for i in range(len(index)):
        if times[i] < reach:
            times[size], rows[size], ahead[i] = times[i], i, segment[i] - (speed[i] < 0)
            size += 1
    for place in range(size // 2 - 1, -1, -1):
        _sink(times, rows, size, place)
    return size


@compiled_leaf
def _walk(
    data: Rows, at: Position, line: Line, slope: float, reach: float, barrier: float
) -> tuple[int, float]:
    """Follow a line, over rises of up to ``barrier``, to its lowest kink.

    Gives how many kinks lie on the way (0 if none is lower), and the distance. Only the kinks
    within ``reach`` are sorted, since most steps are short.
    """
    kinks, slopes, index = data.kinks, data.slopes, at.indexes
    speed, times, rows, ahead, passed = line
    size = _fill_heap(at, line, reach)
    best = 0.0 if slope < 0 else -TINY
    n_passed = n_best = 0
    value = now = distance = 0.0
    while size > 0 and times[0] < reach:
        i, time = rows[0], max(times[0], now)
        kink = ahead[i]
        value += slope * (time - now)
        if value > best + barrier + TINY:
            return n_best, distance
        falling, now = slope < -TINY, time
        slope += abs(speed[i]) * (slopes[i, kink + 1] - slopes[i, kink])
        passed[n_passed] = i
        n_passed += 1
        if kink == 1 and falling and value <= best:
            best, n_best, distance = value, n_passed, time
        if barrier == 0 and slope >= -TINY:
            return n_best, distance
        kink += 1 if speed[i] > 0 else -1
        if 0 <= kink <= 2 and np.isfinite(kinks[i, kink]):
            times[0], ahead[i] = (kinks[i, kink] - index[i]) / speed[i], kink
        else:
            size -= 1
            times[0], rows[0] = times[size], rows[size]
        _sink(times, rows, size, 0)
    if reach < np.inf:
        return OUT_OF_REACH, 0.0
    return (FOR_EVER if slope < -1e4 * TINY * len(index) else n_best), distance


@compiled_leaf
def _multiply(data: Rows, vector: Array, factor: float, out: Array) -> None:
    plain, columns, values = data.plain, data.columns, data.values
    for i in range(len(out)):
        out[i] = 0.0
    for j in range(len(plain)):
        weight = factor * vector[len(vector) - len(plain) + j]
        for i in range(len(out)):
            out[i] += weight * plain[j, i]
    for f in range(len(columns)):
        for i in range(len(out)):
            out[i] += factor * vector[columns[f, i]] * values[f, i]


@compiled_leaf
def _add_row(data: Rows, i: int, times: float, total: Array) -> None:
    plain, columns, values = data.plain, data.columns, data.values
    for j in range(len(plain)):
        total[len(total) - len(plain) + j] += times * plain[j, i]
    for f in range(len(columns)):
        total[columns[f, i]] += times * values[f, i]


@compiled_leaf
def _move(data: Rows, at: Position, i: int, to: int | np.int64) -> None:
    """Put row i in another segment, keeping the gradient of the rows outside the basis."""
    kinks, slopes = data.kinks, data.slopes
    _, segment, below, above, gradient = at
    below[i] = kinks[i, to - 1] if to > 0 else -np.inf
    above[i] = kinks[i, to] if 0 <= to < 3 else np.inf
    change = 0.0 if to == BASIC else slopes[i, to]
    if segment[i] != BASIC:
        change -= slopes[i, segment[i]]
    segment[i] = to
    _add_row(data, i, change, gradient)


@compiled_part
def _locate(data: Rows, tilt: Array, theta: Array, basis: Array) -> Position:
    plain, columns, values, kinks, slopes = data
    k, n = plain.shape
    at = Position(np.empty(n), np.empty(n, np.int64), np.empty(n), np.empty(n), tilt.copy())
    index, segment, below, above, gradient = at
    row_slopes = np.empty(n)
    _multiply(data, theta, 1.0, index)
    for i in range(n):
        place = 0  # uncompiled, a sum of numpy's booleans alone would be a boolean
        for kink in range(3):
            place += index[i] > kinks[i, kink]
        segment[i], row_slopes[i] = place, slopes[i, place]
        below[i] = kinks[i, place - 1] if place > 0 else -np.inf
        above[i] = kinks[i, place] if place < 3 else np.inf
    for j in range(k):
        total = 0.0
        for i in range(n):
            total += row_slopes[i] * plain[j, i]
        gradient[len(theta) - k + j] += total
    for f in range(len(columns)):
        for i in range(n):
            gradient[columns[f, i]] += row_slopes[i] * values[f, i]
    for i in basis:
        if i >= 0:
            _move(data, at, i, np.int64(BASIC))  # a literal would compile _move twice
    return at


@compiled_part
def _edge_rates(slopes: Array, gradient: Array, basis: Array, edges: Array) -> tuple[Array, Array]:
    """The objective's slope forward and backward along each edge in turn, and their lengths."""
    k = len(basis)
    rates, norms = np.empty(2 * k), np.empty(k)
    for j in range(k):
        along = norm = 0.0
        for h in range(len(gradient)):
            along += gradient[h] * edges[j, h]
            norm += edges[j, h] ** 2
        norms[j] = np.sqrt(norm)
        up, down = (slopes[basis[j], 2], slopes[basis[j], 1]) if basis[j] >= 0 else (0.0, 0.0)
        rates[2 * j], rates[2 * j + 1] = (along + up) / norms[j], (-along - down) / norms[j]
    return rates, norms


@compiled_leaf
def _take_steepest(rates: Array) -> tuple[int, float]:
    steepest = 0
    for edge in range(len(rates)):
        if rates[edge] < rates[steepest]:
            steepest = edge
    rate, rates[steepest] = rates[steepest], np.inf
    return steepest, rate


@compiled_part
def _find_edge(
    data: Rows, at: Position, line: Line, basis: Array, edges: Array, reach: float, barrier: float
) -> tuple[int, float, int, float]:
    """The steepest edge that leads lower, the step along it, and what ``_walk`` gives for it."""
    rates, norms = _edge_rates(data.slopes, at.gradient, basis, edges)
    for _ in range(len(rates)):
        steepest, rate = _take_steepest(rates)
        falls = rate < -1e-9
        if not falls and barrier == 0:
            break
        j, sign = steepest // 2, 1.0 - 2.0 * (steepest % 2)
        _multiply(data, edges[j], sign / norms[j], line.speed)
        if basis[j] >= 0:
            _move(data, at, basis[j], 2 if sign > 0 else 1)
        slope, climb = (rate, 0.0) if falls else (max(rate, 0.0), barrier)
        first = reach if falls else np.inf
        for horizon in (first, 10 * first, np.inf):
            n_passed, distance = _walk(data, at, line, slope, horizon, climb)
            if n_passed != OUT_OF_REACH:
                break
        if n_passed:
            return j, distance * sign / norms[j], n_passed, distance
        if basis[j] >= 0:
            _move(data, at, basis[j], np.int64(BASIC))
    return 0, 0.0, 0, 0.0


@compiled_part
def _exchange(data: Rows, edges: Array, j: int, entering: int) -> None:
    """The edges, once the entering row has taken the j-th place in the basis."""
    k, width = edges.shape
    row, loading, freed = np.zeros(width), np.zeros(k), np.empty(width)
    _add_row(data, entering, 1.0, row)
    for g in range(width):
        if row[g] != 0:
            for h in range(k):
                loading[h] += row[g] * edges[h, g]
    for g in range(width):
        freed[g] = edges[j, g] = edges[j, g] / loading[j]
    for h in range(k):
        if h != j and loading[h] != 0:
            edge, amount = edges[h], loading[h]
            for g in range(width):
                edge[g] -= amount * freed[g]


@compiled
def descend(
    data: Rows, tilt: Array, theta: Array, basis: Array, edges: Array, barrier: float, maxiter: int
) -> tuple[int, int]:
    """Pivot until no edge leads lower; ``theta``, ``basis`` and ``edges`` move in place.

    ``tilt`` is the gradient of rows that were left out. With a positive ``barrier``, edges that
    first rise by less than it are followed too. Gives a status and the number of pivots.
    """
    k, n = len(theta), len(data.kinks)
    at = _locate(data, tilt, theta, basis)
    line = Line(
        speed=np.empty(n),
        times=np.empty(n),
        rows=np.empty(n, np.int64),
        ahead=np.empty(n, np.int64),
        passed=np.empty(3 * n, np.int64),
    )
    index, speed, reach = at.indexes, line.speed, np.inf
    for n_iter in range(maxiter):
        j, step, n_passed, distance = _find_edge(data, at, line, basis, edges, reach, barrier)
        if n_passed <= 0:
            return (MINIMUM if n_passed == 0 else UNBOUNDED), n_iter
        reach = 4 * distance + 2 / n
        for i in line.passed[: n_passed - 1]:
            _move(data, at, i, at.segment[i] + (1 if speed[i] > 0 else -1))
        entering = basis[j] = line.passed[n_passed - 1]
        _move(data, at, entering, np.int64(BASIC))
        for i in range(n):
            index[i] += distance * speed[i]
        for h in range(k):
            theta[h] += step * edges[j, h]
        _exchange(data, edges, j, entering)
    return EXHAUSTED, maxiter
