"""Coefficients that run to infinity because they touch censored rows alone."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Array, Split, split_space
from .faces import recede
from .problem import MAIN, Problem


@dataclass(frozen=True)
class Separation:
    """The rows that a ``direction`` drives beyond their limits, and the problem without them."""

    rows: Array
    direction: Array
    reduced: Problem
    spaces: Mapping[str, Split]  # what the other rows determine of each equation

    def push(self, problem: Problem, theta: Array, margin: float) -> Array:
        """Move along the direction until every separated index is ``margin`` beyond its bound."""
        part = problem.take(np.flatnonzero(self.rows))
        low, high = part.bounds()
        goal = np.where(np.isinf(low), high - margin, low + margin)
        moved = theta.copy()
        length = np.max((goal - part.index(theta)) / (part.x @ self.direction))
        moved[: len(self.direction)] += length * self.direction
        return moved


def find_separation(problem: Problem) -> Separation | None:
    if problem.curve is not None or any(problem.truncates):
        return None
    # If the bounded rows of a first block already have full rank, so have they all.
    for part in (problem.take(slice(5000)), problem):
        low, high = part.bounds()
        side = np.isinf(high).astype(float) - np.isinf(low)
        null = split_space(part.x.gram(1 - np.abs(side)), part.n).null
        if not null.size:
            return None
    gains = side[:, None] * (problem.x @ null)
    rows, direction = recede(np.where(np.abs(gains) > 1e-7, gains, 0.0))
    if not rows.any():
        return None
    return _without(problem, rows, null @ direction)


def find_absent_columns(problem: Problem) -> Separation | None:
    """For a resampled problem, which may lack every row of a category."""
    if problem.curve is not None:
        return None
    if not any(space.null.size for space in _spaces(problem).values()):
        return None
    return _without(problem, np.zeros(problem.n, dtype=bool), np.zeros(problem.x.n_columns))


def _spaces(problem: Problem) -> dict[str, Split]:
    equations = problem.equations.items()
    return {name: split_space(x.gram(problem.w), problem.n) for name, x in equations}


def _without(problem: Problem, rows: Array, direction: Array) -> Separation:
    rest = problem.take(np.flatnonzero(~rows))
    spaces = _spaces(rest)
    reduced = replace(
        rest,
        equations={name: x.in_basis(spaces[name].spanned) for name, x in rest.equations.items()},
        constant=None if rest.constant is None else rest.constant @ spaces[MAIN].spanned,
    )
    return Separation(rows, direction, reduced, spaces)
