"""A design that keeps its factors as codes, so that its cost follows the non-zero entries."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from .arrays import Array, filled, gram, is_filled, pick, sums_by
from .matrix import Dense, Matrix, Rotated, Stored

MANY = 16  # a factor with fewer columns than this is as quick when it is dense


@dataclass(frozen=True, eq=False)
class Factor:
    """Neighbouring columns of which a row has one at most: dummies, or a variable times them."""

    start: int  # the place of the first
    size: int
    codes: Array  # which column each row has, or ``size`` for none
    values: Array  # what it holds there

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.size)

    @property
    def are_dummies(self) -> bool:
        return is_filled(self.values) and self.values[0] == 1

    def take(self, rows: Array | slice) -> Factor:
        return replace(self, codes=pick(self.codes, rows), values=pick(self.values, rows))

    def times(self, coefficients: Array) -> Array:
        """Fb, for the factor's own coefficients: a vector, or a matrix with a row for each."""
        padded = np.concatenate([coefficients, np.zeros((1, *coefficients.shape[1:]))])
        rows = padded.take(self.codes, axis=0)
        if not self.are_dummies:
            np.multiply(rows.T, self.values, out=rows.T)
        return rows

    def sums(self, w: Array, by_row: Array) -> Array:
        """F'Wv, for a vector or a matrix v."""
        return sums_by(self.codes, self._weighted(w), by_row, self.size + 1)[:-1]

    def squares(self, w: Array) -> Array:
        """The diagonal of F'WF, which is all of it."""
        return self.sums(w, self.values)

    def cross(self, w: Array, other: Factor) -> Array:
        if other is self:
            return np.diag(self.squares(w))
        shape = self.size + 1, other.size + 1
        cells = self.codes * shape[1] + other.codes
        table = np.bincount(cells, self._weighted(w) * other.values, shape[0] * shape[1])
        return table.reshape(shape)[:-1, :-1]

    def _weighted(self, w: Array) -> Array:
        return w if self.are_dummies else w * self.values


@dataclass(frozen=True, eq=False)
class Coded(Matrix):
    factors: tuple[Factor, ...]
    plain: Array  # the other columns
    places: Array  # where those stand among all the columns

    def __len__(self) -> int:
        return len(self.plain)

    @property
    def n_columns(self) -> int:
        return len(self.places) + sum(factor.size for factor in self.factors)

    @property
    def has_factors(self) -> bool:
        return True

    def used_columns(self) -> Array:
        used = np.ones(self.n_columns, dtype=bool)
        for factor in self.factors:
            used[factor.span] = np.bincount(factor.codes, minlength=factor.size + 1)[:-1] > 0
        return used

    def take(self, rows: Array | slice) -> Coded:
        factors = tuple(factor.take(rows) for factor in self.factors)
        return Coded(factors, pick(self.plain, rows), self.places)

    def dense(self) -> Array:
        values = np.zeros((len(self), self.n_columns))
        values[:, self.places] = self.plain
        for factor in self.factors:
            rows = np.flatnonzero(factor.codes < factor.size)
            values[rows, factor.start + factor.codes[rows]] = factor.values[rows]
        return values

    def not_finite(self) -> Iterator[tuple[int, Array]]:
        """The columns that hold NaN or an infinite value, with their places."""
        for j in np.flatnonzero(~np.isfinite(self.plain).all(axis=0)):
            yield self.places[j], self.plain[:, j]
        for factor in self.factors:
            for code in np.unique(factor.codes[~np.isfinite(factor.values)]):
                if code < factor.size:
                    yield factor.start + code, np.where(factor.codes == code, factor.values, 0.0)

    def stored(self) -> Stored:
        """For a whitened design, in which the factors come first."""
        columns = [f.start + np.minimum(f.codes, f.size - 1) for f in self.factors]
        values = [f.values * (f.codes < f.size) for f in self.factors]
        sizes = tuple(factor.size for factor in self.factors)
        return Stored(self.plain, np.column_stack(columns), np.column_stack(values), sizes)

    def __matmul__(self, coefficients: Array) -> Array:
        total = self.plain @ coefficients[self.places]
        for factor in self.factors:
            total += factor.times(coefficients[factor.span])
        return total

    def __rmatmul__(self, by_row: Array) -> Array:
        total = np.empty((*by_row.shape[:-1], self.n_columns))
        total[..., self.places] = by_row @ self.plain
        for factor in self.factors:
            total[..., factor.span] = factor.sums(filled(1.0, len(self)), by_row.T).T
        return total

    def gram(self, w: Array) -> Array:
        matrix = np.empty((self.n_columns, self.n_columns))
        matrix[np.ix_(self.places, self.places)] = gram(self.plain, w)
        for i, one in enumerate(self.factors):
            block = one.sums(w, self.plain)
            matrix[one.span, self.places], matrix[self.places, one.span] = block, block.T
            for other in self.factors[i:]:
                block = one.cross(w, other)
                matrix[one.span, other.span], matrix[other.span, one.span] = block, block.T
        return matrix

    def cross(self, w: Array, other: Matrix) -> Array:
        if not isinstance(other, Coded):
            return other.cross(w, self).T
        matrix = np.empty((self.n_columns, other.n_columns))
        matrix[self.places] = Dense(self.plain).cross(w, other)
        for one in self.factors:
            matrix[one.span, other.places] = one.sums(w, other.plain)
            for second in other.factors:
                matrix[one.span, second.span] = one.cross(w, second)
        return matrix

    def totals(self, codes: Array, w: Array, size: int) -> Array:
        return dummies(codes, size).cross(w, self)

    def leverages(self) -> Array:
        squares = (f.values**2 * (f.codes < f.size) for f in self.factors)
        return sum(squares, Dense(self.plain).leverages())

    def row_forms(self, matrix: Array) -> Array:
        forms = Dense(self.plain).row_forms(matrix[np.ix_(self.places, self.places)])
        for one in self.factors:
            both_ways = matrix[one.span, self.places] + matrix[self.places, one.span].T
            forms += np.einsum("ij,ij->i", one.times(both_ways), self.plain)
        for one, other in product(self.factors, repeat=2):
            block = np.pad(matrix[one.span, other.span], (0, 1))
            forms += block[one.codes, other.codes] * one.values * other.values
        return forms

    def in_basis(self, basis: Array) -> Rotated:
        return Rotated(self, basis, basis.T)

    def scaled(self, by_row: Array) -> Coded:
        factors = tuple(replace(f, values=f.values * by_row) for f in self.factors)
        return Coded(factors, self.plain * by_row[:, None], self.places)

    def beside(self, columns: Array) -> Coded:
        places = np.append(self.places, self.n_columns + np.arange(columns.shape[1]))
        return Coded(self.factors, np.column_stack([self.plain, columns]), places)


def dummies(codes: Array, size: int) -> Coded:
    factor = Factor(0, size, codes, filled(1.0, len(codes)))
    return Coded((factor,), np.zeros((len(codes), 0)), np.zeros(0, np.intp))


class Entries(NamedTuple):
    """The entries of one column that are not zero."""

    rows: Array
    values: Array


def find_runs(columns: Iterable[Entries], n: int) -> list[list[Entries]]:
    """The columns, in runs of neighbours that share no row."""
    runs: list[list[Entries]] = []
    is_taken = np.ones(n, dtype=bool)
    for column in columns:
        if runs and not len(column.rows):  # as most are, at one level of a factor
            runs[-1].append(column)
            continue
        if not runs or is_taken[column.rows].any():
            runs.append([])
            is_taken[:] = False
        runs[-1].append(column)
        is_taken[column.rows] = True
    return runs


def count_plain(runs: list[list[Entries]]) -> int:
    return sum(len(run) for run in runs if len(run) < MANY)


def compress(runs: list[list[Entries]], n: int) -> Coded:
    """Each long run becomes a factor."""
    factors, start = [], 0
    places: list[int] = []
    plain = np.zeros((n, count_plain(runs)))
    for run in runs:
        if len(run) >= MANY:
            factors.append(_as_factor(start, run, n))
        else:
            for place, column in enumerate(run, start):
                plain[column.rows, len(places)] = column.values
                places.append(place)
        start += len(run)
    return Coded(tuple(factors), plain, np.array(places, dtype=np.intp))


def _as_factor(start: int, run: list[Entries], n: int) -> Factor:
    codes, values = np.full(n, len(run)), np.ones(n)
    for code, column in enumerate(run):
        if len(column.rows):
            codes[column.rows], values[column.rows] = code, column.values
    return Factor(start, len(run), codes, filled(1.0, n) if (values == 1).all() else values)


def find_factors(x: Array) -> Coded | None:
    """The same columns as codes, if many of them are dummies."""
    head = x[:256] != 0
    is_apart = ~(head[:, 1:] & head[:, :-1]).any(axis=0)
    if is_apart.sum() < MANY - 1:
        return None
    entries = (Entries(rows := np.flatnonzero(column), column[rows]) for column in x.T)
    runs = find_runs(entries, len(x))
    return compress(runs, len(x)) if count_plain(runs) < x.shape[1] else None
