"""Coefficients that run to infinity because they touch censored rows alone."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from .arrays import Array, gram, split_space
from .faces import recede
from .problem import Problem


@dataclass(frozen=True)
class Separation:
    """The rows that a ``direction`` drives beyond their limits, and the problem without them."""

    rows: Array
    direction: Array
    reduced: Problem
    spaces: tuple[tuple[Array, Array], ...]  # range and null space of what is left of x, and of z

    def bases(self, size: int) -> tuple[Array, Array]:
        """Maps from the reduced parameters, and from the lost ones, to all ``size`` parameters."""
        n_between = size - sum(len(kept) for kept, _ in self.spaces)
        ranges, nulls = ([space[i] for space in self.spaces] for i in (0, 1))
        ranges.insert(1, np.eye(n_between))
        nulls.insert(1, np.zeros((n_between, 0)))
        return block_diag(*ranges), block_diag(*nulls)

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
        null = split_space(gram(part.x, 1 - np.abs(side)), part.n)[1]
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
    designs = (m for m in (problem.x, problem.z) if m is not None)
    if not any(split_space(gram(m, problem.w), problem.n)[1].size for m in designs):
        return None
    return _without(problem, np.zeros(problem.n, dtype=bool), np.zeros(problem.x.shape[1]))


def _without(problem: Problem, rows: Array, direction: Array) -> Separation:
    rest = problem.take(np.flatnonzero(~rows))
    spaces = tuple(split_space(gram(m, rest.w), rest.n) for m in (rest.x, rest.z) if m is not None)
    basis = spaces[0][0]
    reduced = replace(
        rest.restricted(basis),
        constant=None if rest.constant is None else rest.constant @ basis,
        z=None if rest.z is None else rest.z @ spaces[1][0],
    )
    return Separation(rows, direction, reduced, spaces)
