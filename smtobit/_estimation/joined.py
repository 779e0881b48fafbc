"""Matrices side by side, and combinations of their columns, without filling in any zero."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from .arrays import Array
from .matrix import Dense, Matrix, Rotated, as_matrix


def join(parts: Sequence[Array | Matrix]) -> Matrix:
    matrices = tuple(map(as_matrix, parts))
    if len(matrices) == 1:
        return matrices[0]
    if any(x.has_factors for x in matrices):
        return Joined(matrices)
    return Dense(np.hstack([x.dense() for x in matrices]))


def combine(parts: Sequence[Array | Matrix], mix: Array) -> Matrix:
    """The joined parts times ``mix``. It serves for products, and cannot be fitted on."""
    x = join(parts)
    return Rotated(x, mix, np.zeros((0, 0))) if x.has_factors else Dense(x @ mix)


@dataclass(frozen=True, eq=False)
class Joined(Matrix):
    parts: tuple[Matrix, ...]

    def __len__(self) -> int:
        return len(self.parts[0])

    @property
    def n_columns(self) -> int:
        return sum(x.n_columns for x in self.parts)

    @property
    def has_factors(self) -> bool:
        return True

    def used_columns(self) -> Array:
        return np.concatenate([x.used_columns() for x in self.parts])

    def _placed(self) -> list[tuple[Matrix, slice]]:
        ends = pairwise(accumulate((x.n_columns for x in self.parts), initial=0))
        return [(x, slice(*span)) for x, span in zip(self.parts, ends, strict=True)]

    def take(self, rows: Array | slice) -> Joined:
        return Joined(tuple(x.take(rows) for x in self.parts))

    def dense(self) -> Array:
        return np.hstack([x.dense() for x in self.parts])

    def __matmul__(self, coefficients: Array) -> Array:
        first, *others = (x @ coefficients[span] for x, span in self._placed())
        return sum(others, first)

    def __rmatmul__(self, by_row: Array) -> Array:
        return np.concatenate([by_row @ x for x in self.parts], axis=-1)

    def gram(self, w: Array) -> Array:
        matrix, placed = np.empty((self.n_columns, self.n_columns)), self._placed()
        for i, (one, span) in enumerate(placed):
            matrix[span, span] = one.gram(w)
            for other, earlier in placed[:i]:
                matrix[span, earlier] = one.cross(w, other)
                matrix[earlier, span] = matrix[span, earlier].T
        return matrix

    def totals(self, codes: Array, w: Array, size: int) -> Array:
        return np.hstack([x.totals(codes, w, size) for x in self.parts])

    def scaled(self, by_row: Array) -> Joined:
        return Joined(tuple(x.scaled(by_row) for x in self.parts))
