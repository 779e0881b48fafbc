"""The independent units into which a sample's rows fall."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Array


@dataclass(frozen=True)
class Units:
    """Each way of grouping has a code for each row. With none, each observation is a unit."""

    ways: tuple[Array, ...] = ()

    @property
    def are_groups(self) -> bool:
        return bool(self.ways)

    def take(self, rows: Array | slice) -> Units:
        return Units(tuple(way[rows] for way in self.ways)) if self.ways else self

    def renumbered(self) -> Units:
        """With codes that run from zero without gaps, as after some rows are left out."""
        return Units(tuple(_from_zero(way) for way in self.ways))

    def counts(self) -> tuple[int, ...]:
        """The number of groups in each way, once they are renumbered."""
        return tuple(int(way.max()) + 1 for way in self.ways)

    def cells(self) -> Array:
        """Codes for the rows that two ways both group together."""
        first, second = self.ways
        return _from_zero(first * (second.max() + 1) + second)


def _from_zero(codes: Array) -> Array:
    return np.unique(codes, return_inverse=True)[1]


LONE_ROWS = Units()
