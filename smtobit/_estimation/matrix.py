"""The regressors of one equation, as the solvers see them.

A solver asks for products, and so does not know how the columns are stored. What needs the rows
themselves, such as a compiled kernel or each row's score, says so by calling ``dense``.
"""

from __future__ import annotations

import numpy as np

from .arrays import Array, gram, pick


class Matrix:
    __array_ufunc__ = None  # so that numpy leaves ``v @ x`` to this class

    def __init__(self, values: Array) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    @property
    def n_columns(self) -> int:
        return self._values.shape[1]

    def __matmul__(self, coefficients: Array) -> Array:
        """Xb."""
        return self._values @ coefficients

    def __rmatmul__(self, by_row: Array) -> Array:
        """v'X."""
        return by_row @ self._values

    def gram(self, w: Array) -> Array:
        """X'WX."""
        return gram(self._values, w)

    def cross(self, w: Array, other: Matrix) -> Array:
        """X'WZ."""
        return (self._values.T * w) @ other

    def leverages(self) -> Array:
        """Each row's squared length. For whitened columns that is n times its leverage."""
        return np.einsum("ij,ij->i", self._values, self._values)

    def take(self, rows: Array | slice) -> Matrix:
        return Matrix(pick(self._values, rows))

    def in_basis(self, basis: Array) -> Matrix:
        """The regressors of t, where the coefficients are ``basis @ t``."""
        return Matrix(self._values @ basis)

    def dense(self) -> Array:
        return self._values


def least_squares(x: Matrix, y: Array, w: Array) -> Array:
    """Weighted least squares on whitened columns; of least norm if they lack full rank."""
    return np.linalg.lstsq(x.gram(w), (w * y) @ x, rcond=1e-11)[0]
