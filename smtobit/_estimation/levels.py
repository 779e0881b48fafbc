"""Moves that send every level of a factor to its own lowest minimum at once.

Given the other coefficients, the objective is a sum of one-dimensional functions, one for each
level. Each may have several minima, so together they have more than random moves could try.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .matrix import Stored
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


class Shifts(NamedTuple):
    """How far to move each level's coefficient."""

    identified: Array  # to the lowest minimum at which some of its rows are informative
    lowest: Array  # to the lowest of all


def sweep(problem: Problem, pieces: Callable[[Array], list[Piece]], theta: Array) -> list[Array]:
    """Theta once each factor has moved in turn: to identified minima, and to the lowest ones.

    A point that is no different is left out.
    """
    x, points = problem.x.stored(), [theta]
    at_start = pieces(problem.x @ theta)
    if not at_start:
        return []
    for kind, shifts in enumerate(Profiles(at_start, x, 0).shifts()):
        moved = theta + x.theta(shifts)
        for factor in range(1, len(x.sizes)):
            shifts = Profiles(pieces(problem.x @ moved), x, factor).shifts()[kind]
            moved = moved + x.theta(shifts)
        if all(np.abs(moved - known).max() > ROUNDING for known in points):
            points.append(moved)
    return points[1:]


class Profiles:
    """The objective along each level of one factor, as the stretches between its events.

    An event is where a row's piece starts or ends, as its level's coefficient moves. Each level
    also has one at either end of the reach.
    """

    def __init__(self, pieces: list[Piece], x: Stored, factor: int) -> None:
        columns, values, self.size = x.columns[:, factor], x.values[:, factor], x.n_columns
        reach, used = REACH / np.abs(values).max(), np.flatnonzero(values)
        present = np.flatnonzero(np.bincount(columns[used]))
        by_field = zip(*pieces, strict=True)
        piece = Piece(*(np.concatenate([v[used] for v in field]) for field in by_field))
        rows = np.tile(used, len(pieces))
        v = values[rows]
        ends = [np.clip(end / v, -reach, reach) for end in (piece.start, piece.end)]
        low, high = np.minimum(*ends), np.maximum(*ends)
        real = np.flatnonzero(low < high)
        rows, edges = rows[real], np.zeros(2 * len(present), int)
        level = np.concatenate([columns[rows], columns[rows], present, present])
        time = np.concatenate([low[real], high[real], np.repeat([-reach, reach], len(present))])
        order = np.argsort(time + 4 * reach * level)
        level, time = level[order], time[order]

        def changes(by_piece: Array) -> Array:
            """What each event adds: a piece's value at its start, and minus that at its end."""
            return np.concatenate([by_piece, -by_piece, edges]).take(order)

        self.rows = np.concatenate([rows, rows, edges]).take(order)
        self.slopes = changes((piece.slope * v)[real])
        self.curvatures = changes((piece.curvature * v**2)[real])
        self.counts = changes(np.ones(len(rows)))  # of the rows whose cost is not flat
        # The event with which each stretch begins.
        self.firsts = np.flatnonzero((level[1:] == level[:-1]) & (time[1:] > time[:-1]))
        self.level = level[self.firsts]
        self.start, self.end = time[self.firsts], time[self.firsts + 1]
        self.here = np.flatnonzero((self.start <= 0) & (self.end > 0))  # each level's present one

    def shifts(self, times: Array | None = None) -> Shifts:
        """``times`` multiplies the rows' weights."""
        level, start, end = self.level, self.start, self.end
        weight = 1.0 if times is None else times[self.rows]
        # A stretch is informative if some row's cost is not flat along it.
        informs = np.cumsum(self.counts * (weight > 0))[self.firsts] > 0
        slope, curvature = (
            np.cumsum(by_event * weight)[self.firsts] * informs
            for by_event in (self.slopes, self.curvatures)
        )
        # The derivative at each stretch's two ends, and the objective at its start.
        first, last = slope + curvature * start, slope + curvature * end
        rises = (first + last) / 2 * (end - start)
        heights = np.cumsum(rises) - rises

        def height(stretches: Array, place: Array | float) -> Array:
            gone = place - start[stretches]
            return heights[stretches] + gone * (first[stretches] + curvature[stretches] * gone / 2)

        # A minimum is where the derivative turns from negative, or where no row is informative.
        falls_first, falls_last = first < -GAIN, last < -GAIN
        follows_fall = np.append(False, falls_last[:-1] & (level[1:] == level[:-1]))
        minima = np.flatnonzero(np.where(falls_first, ~falls_last, follows_fall) | ~informs)
        way = np.zeros(len(minima))
        np.divide(-first[minima], curvature[minima], out=way, where=falls_first[minima])
        # On a flat stretch the place is the upper end, or the lower if it all lies ahead.
        is_below = ~informs[minima] & (start[minima] <= 0)
        upper_end = np.maximum(end[minima] - ROUNDING, start[minima])
        place = np.where(is_below, upper_end, start[minima] + way)

        now, is_stuck = np.zeros(self.size), np.zeros(self.size, dtype=bool)
        now[level[self.here]] = height(self.here, 0.0)
        is_stuck[level[self.here]] = ~informs[self.here]
        levels = level[minima]
        change = height(minima, place) - now[levels]
        is_lower = change < -GAIN
        # A level that has no informative rows takes an identified minimum even if it is higher.
        is_identified = informs[minima] & (is_lower | is_stuck[levels])
        identified, lowest = (
            self._to_lowest(levels[wanted], place[wanted], change[wanted])
            for wanted in (is_identified, is_lower)
        )
        return Shifts(identified, lowest)

    def _to_lowest(self, level: Array, place: Array, change: Array) -> Array:
        """The place of each level's lowest minimum among these, or zero if it has none."""
        order = np.lexsort((place, np.round(change / GAIN), level))
        levels, lowest = np.unique(level[order], return_index=True)
        shifts = np.zeros(self.size)
        shifts[levels] = place[order[lowest]]
        return shifts
