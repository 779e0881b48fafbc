"""A design in which one variable has moved, as a change to the design that it came from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._estimation.arrays import Array, filled, pick
from .._estimation.coded import find_factors
from .._estimation.matrix import Matrix


class Origin:
    """A design, with what all its shifted forms share."""

    def __init__(self, x: Matrix) -> None:
        self.x = x
        self._root: Array | None = None

    def mean_square(self, root: Array) -> float:
        if root is not self._root:
            self._root, self._mean_square = root, self.x.mean_square(root)
        return self._mean_square


@dataclass(frozen=True, eq=False)
class Shifted(Matrix):
    """Each row of the origin, plus its amount times the direction."""

    origin: Origin
    direction: Array
    amounts: Array

    def __len__(self) -> int:
        return len(self.amounts)

    @property
    def n_columns(self) -> int:
        return len(self.direction)

    @property
    def has_factors(self) -> bool:
        return self.origin.x.has_factors

    def used_columns(self) -> Array:
        return self.origin.x.used_columns() | (self.direction != 0)

    def take(self, rows: Array | slice) -> Shifted:
        return Shifted(Origin(self.origin.x.take(rows)), self.direction, pick(self.amounts, rows))

    def dense(self) -> Array:
        return self._written_out

    @cached_property
    def _written_out(self) -> Array:
        return self.origin.x.dense() + np.outer(self.amounts, self.direction)

    def __matmul__(self, coefficients: Array) -> Array:
        change = np.multiply.outer(self.amounts, self.direction @ coefficients)
        return self.origin.x @ coefficients + change

    def __rmatmul__(self, by_row: Array) -> Array:
        change = np.multiply.outer(by_row @ np.ascontiguousarray(self.amounts), self.direction)
        return by_row @ self.origin.x + change

    def mean_square(self, root: Array) -> float:
        amounts = np.ascontiguousarray(self.amounts)
        mixed = 2 * (amounts @ self.origin.x) + (amounts @ amounts) * self.direction
        first, second = (v[v != 0] @ root[np.flatnonzero(v)] for v in (mixed, self.direction))
        return self.origin.mean_square(root) + first @ second / len(self)


def by_level(x: Matrix, table: Matrix) -> Callable[[int], Matrix]:
    """From a level's place to the design at it, for a factor that interacts with nothing.

    ``x`` is at the first level, and ``table`` has one of its rows at each level.
    """
    base = table.take(slice(1)).dense()[0]
    if not x.has_factors:  # contrasts other than dummies are dense, until they are taken out
        own = base * (table.dense() != base).any(axis=0)
        if (rest := find_factors(x.dense() - own)) is not None:
            x, base = rest, base - own
    origin = Origin(x)

    def at(place: int) -> Shifted:
        row = table.take(slice(place, place + 1)).dense()[0]
        return Shifted(origin, row - base, filled(1.0, len(x)))

    return at
