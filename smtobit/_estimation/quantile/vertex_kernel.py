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
NONE_LOWER, FOR_EVER, OUT_OF_REACH = -1, -2, -3  # in place of an event
BUCKET = 8  # events, on average
TINY = 1e-10


class Table(NamedTuple):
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
    """Room for a line search. Its events are the kinks within reach, in buckets by their time."""

    speed: Array  # of each row's index
    times: Array  # for each event, the distance along the line
    rows: Array  # whose kink it is
    jumps: Array  # what it adds to the objective's slope
    following: Array  # the next event in its bucket, or -1
    first: Array  # each bucket's first event
    sums: Array  # each bucket's positive jumps, its negative ones, and their products with time
    scratch: Array
    queue: Array  # of rows or of events


@compiled_leaf
def _list_events(data: Table, at: Position, line: Line, reach: float) -> int:
    """Gives their number. The loops avoid branches, which would often be mispredicted."""
    kinks, slopes = data.kinks, data.slopes
    index, segment, below, above, _ = at
    speed, times, rows, jumps, _, _, _, nearest, within = line
    for i in range(len(index)):
        low, high = below[i], above[i]
        time = ((high if speed[i] > 0 else low) - index[i]) / speed[i]
        nearest[i] = time if abs(speed[i]) > TINY else np.inf
    n_within = size = 0
    for i in range(len(index)):
        within[n_within] = i
        n_within += int(nearest[i] < reach)
    for place in range(n_within):
        i = within[place]
        falls, pace = int(speed[i] < 0), 1 / speed[i]
        for nth in range(3):
            kink = nth + falls * (2 - 2 * nth)
            time = (kinks[i, kink] - index[i]) * pace
            times[size], rows[size] = time, i
            jumps[size] = abs(speed[i]) * (slopes[i, kink + 1] - slopes[i, kink])
            size += int(int(kink < segment[i]) == falls) & int(time < reach)
    return size


@compiled_leaf
def _fill_buckets(line: Line, size: int, reach: float) -> int:
    """Gives their number. Even an endless reach is spread over them."""
    _, times, _, jumps, following, first, sums, _, _ = line
    last, scale = size // BUCKET, min(reach, 1.0)
    for bucket in range(last + 1):
        first[bucket] = -1
        sums[bucket, 0] = sums[bucket, 1] = sums[bucket, 2] = 0.0
    for event in range(size):
        following[event] = last - int(last * scale / (scale + max(times[event], 0.0)))
    for event in range(size):
        bucket, jump = following[event], jumps[event]
        following[event], first[bucket] = first[bucket], event
        sums[bucket, 0] += (jump + abs(jump)) / 2
        sums[bucket, 1] += (jump - abs(jump)) / 2
        sums[bucket, 2] += jump * max(times[event], 0.0)
    return last + 1


@compiled_leaf
def _is_before(times: Array, one: int, other: int) -> bool:
    return (times[one] < times[other]) | ((times[one] == times[other]) & (one < other))


@compiled_leaf
def _sink(times: Array, heap: Array, size: int, place: int) -> None:
    event = heap[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _is_before(times, heap[child + 1], heap[child]):
            child += 1
        if not _is_before(times, heap[child], event):
            break
        heap[place], place = heap[child], child
    heap[place] = event


@compiled_leaf
def _fill_heap(line: Line, bucket: int) -> int:
    """With one bucket's events. Gives their number."""
    size, event = 0, line.first[bucket]
    while event >= 0:
        line.queue[size] = event
        size, event = size + 1, line.following[event]
    for place in range(size // 2 - 1, -1, -1):
        _sink(line.times, line.queue, size, place)
    return size


@compiled_leaf
def _walk(line: Line, size: int, slope: float, reach: float, whole_line: bool) -> int:
    """The event at the first minimum along the line, or at the lowest on the ``whole_line``.

    A minimum lies where the slope turns from negative, so only such buckets are sorted.
    """
    speed, times, _, jumps, _, _, sums, _, heap = line
    steep = -1e4 * TINY * len(speed)
    best, lowest = NONE_LOWER, 0.0 if slope < 0 else -TINY
    value = now = 0.0
    for bucket in range(_fill_buckets(line, size, reach)):
        up, down = sums[bucket, 0], sums[bucket, 1]
        if slope + up < steep or slope + down >= -TINY:
            value, slope = value + (up + down) * now - sums[bucket, 2], slope + up + down
            continue
        for left in range(_fill_heap(line, bucket) - 1, -1, -1):
            event, heap[0] = heap[0], heap[left]
            _sink(times, heap, left, 0)
            time = max(times[event], now)
            value, now = value + slope * (time - now), time
            if jumps[event] > 0 and slope < -TINY and (value <= lowest or not whole_line):
                best, lowest = event, value
            slope += jumps[event]
            if not whole_line and slope >= -TINY:
                return best
    if reach < np.inf:
        return OUT_OF_REACH
    return FOR_EVER if slope < steep else best


@compiled_leaf
def _multiply(data: Table, vector: Array, factor: float, out: Array) -> None:
    plain, columns, values = data.plain, data.columns, data.values
    k, first = len(plain), len(vector) - len(plain)
    for i in range(len(out)):
        out[i] = 0.0
    for j in range(0, k - 2, 3):  # three columns to a pass, which halves the time
        a, b, c = vector[first + j], vector[first + j + 1], vector[first + j + 2]
        for i in range(len(out)):
            out[i] += factor * (a * plain[j, i] + b * plain[j + 1, i] + c * plain[j + 2, i])
    for j in range(k - k % 3, k):
        weight = factor * vector[first + j]
        for i in range(len(out)):
            out[i] += weight * plain[j, i]
    for f in range(len(columns)):
        for i in range(len(out)):
            out[i] += factor * vector[columns[f, i]] * values[f, i]


@compiled_leaf
def _add_row(data: Table, i: int, times: float, total: Array) -> None:
    plain, columns, values = data.plain, data.columns, data.values
    for j in range(len(plain)):
        total[len(total) - len(plain) + j] += times * plain[j, i]
    for f in range(len(columns)):
        total[columns[f, i]] += times * values[f, i]


@compiled_leaf
def _move(data: Table, at: Position, i: int, to: int | np.int64) -> None:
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
def _locate(data: Table, tilt: Array, theta: Array, basis: Array) -> Position:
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
    data: Table, at: Position, line: Line, basis: Array, edges: Array, reach: float, far: bool
) -> tuple[int, float, int, int]:
    """The steepest edge that leads lower, and its multiple that is the line's direction.

    Then come the event at which to stop, and the number of events.
    """
    rates, norms = _edge_rates(data.slopes, at.gradient, basis, edges)
    for _ in range(len(rates)):
        steepest, rate = _take_steepest(rates)
        falls = rate < -1e-9
        if not (falls or far):
            break
        j, sign = steepest // 2, 1.0 - 2.0 * (steepest % 2)
        _multiply(data, edges[j], sign / norms[j], line.speed)
        if basis[j] >= 0:
            _move(data, at, basis[j], 2 if sign > 0 else 1)
        slope, first = (rate, reach) if falls else (max(rate, 0.0), np.inf)
        for horizon in (first, 10 * first, np.inf):  # most steps are short
            size = _list_events(data, at, line, horizon)
            stop = _walk(line, size, slope, horizon, not falls)
            if stop != OUT_OF_REACH:
                break
        if stop != NONE_LOWER:
            return j, sign / norms[j], stop, size
        if basis[j] >= 0:
            _move(data, at, basis[j], np.int64(BASIC))
    return 0, 0.0, NONE_LOWER, 0


@compiled_leaf
def _pass_kinks(data: Table, at: Position, line: Line, stop: int, size: int) -> None:
    """Move the rows whose events come before ``stop`` into their next segments."""
    n_passed = 0
    for event in range(size):
        line.queue[n_passed] = line.rows[event]
        n_passed += int(_is_before(line.times, event, stop))
    for place in range(n_passed):
        i = line.queue[place]
        _move(data, at, i, at.segment[i] + 2 * int(line.speed[i] > 0) - 1)


@compiled_part
def _exchange(data: Table, edges: Array, j: int, entering: int) -> None:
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
    data: Table, tilt: Array, theta: Array, basis: Array, edges: Array, far: bool, maxiter: int
) -> tuple[int, int]:
    """Pivot until no edge leads lower; ``theta``, ``basis`` and ``edges`` move in place.

    ``tilt`` is the gradient of rows that were left out. With ``far``, edges that first rise are
    followed too, along their whole line. Gives a status and the number of pivots.
    """
    k, n = len(theta), len(data.kinks)
    at, most = _locate(data, tilt, theta, basis), 3 * n + 1
    line = Line(
        speed=np.empty(n),
        times=np.empty(most),
        rows=np.empty(most, np.int64),
        jumps=np.empty(most),
        following=np.empty(most, np.int64),
        first=np.empty(most // BUCKET + 1, np.int64),
        sums=np.empty((most // BUCKET + 1, 3)),
        scratch=np.empty(n),
        queue=np.empty(most, np.int64),
    )
    index, speed, reach = at.indexes, line.speed, np.inf
    for n_iter in range(maxiter):
        j, along, stop, size = _find_edge(data, at, line, basis, edges, reach, far)
        if stop < 0:
            return (MINIMUM if stop == NONE_LOWER else UNBOUNDED), n_iter
        distance = max(line.times[stop], 0.0)
        reach = 4 * distance + 2 / n
        _pass_kinks(data, at, line, stop, size)
        entering = basis[j] = line.rows[stop]
        _move(data, at, entering, np.int64(BASIC))
        for i in range(n):
            index[i] += distance * speed[i]
        for h in range(k):
            theta[h] += distance * along * edges[j, h]
        _exchange(data, edges, j, entering)
    return EXHAUSTED, maxiter
