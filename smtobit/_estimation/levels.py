"""Moves that send every level of a factor to its own lowest minimum at once.

Given the other coefficients, the objective is a sum of one-dimensional functions, one for each
level. Each may have several minima, so together they have more than random moves could try.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .problem import ROUNDING, Problem

REACH = 50.0  # in standard units, the farthest that a level is moved
GAIN = 1e-9  # a smaller fall in the objective is rounding


class Piece(NamedTuple):
    """While a row's index moves by t from ``start`` to ``end``, its cost has the derivative
    ``slope + curvature * t``. Outside all of its pieces the cost is flat."""

    start: Array
    end: Array
    slope: Array
    curvature: Array


class _Stretches(NamedTuple):
    """The same for whole levels. Those of one level are neighbours, and follow one another."""

    level: Array
    start: Array
    end: Array
    slope: Array
    curvature: Array
    n_rows: Array  # whose cost is not flat

    def rise(self, until: Array) -> Array:
        """From the start of each stretch."""
        return (until - self.start) * (self.slope + self.curvature * (self.start + until) / 2)


class Shifts(NamedTuple):
    """Of each level's coefficient."""

    identified: Array  # to the lowest minimum at which some of its rows are informative
    lowest: Array


def sweep(problem: Problem, pieces: Callable[[Array], list[Piece]], theta: Array) -> list[Array]:
    """Theta once each factor has moved in turn: to identified minima, and to the lowest ones.

    A point that is no different is left out.
    """
    x, points = problem.x.stored(), [theta]
    at_start = pieces(problem.x @ theta)
    if not at_start:
        return []
    first = _best_shifts(at_start, x.columns[:, 0], x.values[:, 0], x.n_columns)
    for kind, shifts in enumerate(first):
        moved = theta + x.theta(shifts)
        for columns, values in zip(x.columns.T[1:], x.values.T[1:], strict=True):
            shifts = _best_shifts(pieces(problem.x @ moved), columns, values, x.n_columns)[kind]
            moved = moved + x.theta(shifts)
        if all(np.abs(moved - known).max() > ROUNDING for known in points):
            points.append(moved)
    return points[1:]


def _best_shifts(pieces: list[Piece], columns: Array, values: Array, size: int) -> Shifts:
    stretches = _stretches(pieces, columns, values)
    level, start, end, slope, curvature, n_rows = stretches
    rises = stretches.rise(end)
    heights = np.cumsum(rises) - rises
    is_here = (start <= 0) & (end > 0)
    here = np.bincount(level, is_here * (heights + stretches.rise(np.zeros(len(level)))), size)

    # A minimum is where the derivative turns from negative: within a stretch, or at its start.
    first, last = slope + curvature * start, slope + curvature * end
    is_falling = last < -GAIN
    follows_fall = np.append(False, is_falling[:-1] & (level[1:] == level[:-1]))
    turns_within = (first < -GAIN) & ~is_falling
    is_minimum = turns_within | (follows_fall & (first >= -GAIN))
    place = start - np.divide(first, curvature, out=np.zeros(len(level)), where=turns_within)
    depth = heights + stretches.rise(place) - here[level]

    is_flat = n_rows == 0
    place = np.where(is_flat & (start <= 0), np.maximum(end - ROUNDING, start), place)
    is_informative = is_minimum & ~is_flat
    is_stuck = np.bincount(level, is_here & is_flat, size) > 0
    return Shifts(
        _to_lowest(level, place, depth, is_informative & ((depth < -GAIN) | is_stuck[level]), size),
        _to_lowest(level, place, depth, (is_minimum | is_flat) & (depth < -GAIN), size),
    )


def _to_lowest(level: Array, place: Array, depth: Array, allowed: Array, size: int) -> Array:
    chosen = np.flatnonzero(allowed)
    chosen = chosen[np.lexsort((place[chosen], np.round(depth[chosen] / GAIN), level[chosen]))]
    levels, first = np.unique(level[chosen], return_index=True)
    shifts = np.zeros(size)
    shifts[levels] = place[chosen[first]]
    return shifts


def _stretches(pieces: list[Piece], columns: Array, values: Array) -> _Stretches:
    rows = np.flatnonzero(values)
    v, present = values[rows], np.unique(columns[rows])
    reach = REACH / np.abs(v).max()
    # Every level runs from one end of the reach to the other.
    events = [
        (present, np.full(len(present), t), np.zeros((3, len(present)))) for t in (-reach, reach)
    ]
    for piece in pieces:
        ends = np.clip(np.array([piece.start[rows], piece.end[rows]]) / v, -reach, reach)
        low, high = ends.min(axis=0), ends.max(axis=0)
        real = np.flatnonzero(low < high)
        terms = np.array([piece.slope[rows] * v, piece.curvature[rows] * v**2, np.ones(len(v))])
        level, terms = columns[rows][real], terms[:, real]
        events += [(level, low[real], terms), (level, high[real], -terms)]
    level, time, changes = (np.concatenate(parts, axis=-1) for parts in zip(*events, strict=True))
    order = np.argsort(time + 4 * reach * level)
    level, time = level[order], time[order]
    totals = np.cumsum(changes[:, order], axis=1)
    real = np.flatnonzero((level[1:] == level[:-1]) & (time[1:] > time[:-1]))
    slope, curvature, n_rows = totals[:, real]
    is_live = n_rows > 0
    return _Stretches(
        level[real], time[real], time[real + 1], slope * is_live, curvature * is_live, n_rows
    )
