"""The sparse precision matrix of all the random effects: its factors, and part of its inverse.

The grouping with the most effects is eliminated first. Under nesting nothing then fills in, and
under crossing the fill gathers in a dense corner, which goes to LAPACK. scipy has no sparse
Cholesky factorisation, nor one that gives entries of the inverse.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, solve_triangular

from ..absorbing import minimum_degree
from ..arrays import Array
from .design import RandomDesign

DENSE_SPEED = 20  # LAPACK's operations in the time of a sparse one
NARROW = 200  # entries in a column of L. With no more, a better order would save little
MOST_PAIRS = 10**6  # of effects that meet in a level. With more, finding that order takes too long
BYTES = 40  # that a fit needs for each entry of L


class Ordering(NamedTuple):
    positions: list[Array]  # of each grouping's effects, by level
    columns: Array  # the positions of each row's effects
    graph: sparse.csr_matrix  # joins the effects that share a row
    counts: Array  # the entries in each column of L


def order_effects(design: RandomDesign, most: int = 2**62) -> Ordering:
    """An order that fills in little. The counts are cut short once one exceeds ``most``."""
    groupings = design.groupings
    sizes = np.array([g.n_levels * g.z.shape[1] for g in groupings])
    by_size, first, n = np.argsort(-sizes, kind="stable"), sizes.max(), sizes.sum()
    offsets = (np.cumsum(sizes[by_size]) - sizes[by_size])[np.argsort(by_size)]
    positions = [
        offset + np.arange(size).reshape(g.n_levels, -1)
        for g, size, offset in zip(groupings, sizes, offsets, strict=True)
    ]
    columns = np.hstack([own[g.codes] for own, g in zip(positions, groupings, strict=True)])
    # The effects of a level without rows are joined too, so that their covariance has a place.
    graph = sum((_graph(own, n) for own in positions), _graph(columns, n))
    if (counts := _counts(graph, NARROW)).max() > NARROW:
        links = graph[:first, first:]
        if np.sum(np.diff(links.indptr) ** 2.0) < MOST_PAIRS:
            cheap = first + minimum_degree((graph[first:, first:] + links.T @ links).tocsr())
            order = np.r_[:first, cheap, np.setdiff1d(np.arange(first, n), cheap)]
            moved, graph = np.argsort(order), graph[order][:, order]
            positions, columns = [moved[own] for own in positions], moved[columns]
        counts = _counts(graph, most)
    return Ordering(positions, columns, graph, counts)


def crossing(design: RandomDesign, most: int) -> tuple[int, float]:
    """The most effects that all depend on each other, up to ``most + 1``, and the bytes needed."""
    counts = order_effects(design, most).counts
    return int(counts.max()), BYTES * float(counts.sum())


def _graph(joined: Array, n: int) -> sparse.csr_matrix:
    starts = np.arange(len(joined) + 1) * joined.shape[1]
    ones = np.ones(joined.size, bool)
    incidence = sparse.csr_matrix((ones, joined.ravel(), starts), (len(joined), n))
    return (incidence.T @ incidence).tocsr()


def _counts(graph: sparse.csr_matrix, most: int) -> Array:
    from .sparse_kernel import trace_rows

    counts = np.zeros(graph.shape[0], np.intp)
    trace_rows(graph.indptr, graph.indices, counts, np.zeros(0, np.int32), most)
    return counts


class Pattern:
    """Where a symmetric matrix's lower triangle lies in a vector, with room for the fill."""

    def __init__(self, ordering: Ordering) -> None:
        from .sparse_kernel import trace_rows

        counts, graph, n = ordering.counts, ordering.graph, len(ordering.counts)
        cost = (
            np.cumsum(np.append(0.0, counts[:-1] ** 2)) + np.arange(n, 0.0, -1) ** 3 / DENSE_SPEED
        )
        self.n_sparse = int(cost.argmin())
        self.n_dense = n - self.n_sparse
        self.starts = np.append(0, np.cumsum(counts[: self.n_sparse]))
        corner = self.starts[-1] + np.arange(self.n_dense) * (self.n_dense + 1)
        self.diagonal = np.append(self.starts[:-1], corner)
        self.size = self.diagonal[-1] + 1
        self.rows = np.empty(self.starts[-1], np.int32)
        trace_rows(graph.indptr, graph.indices, self.diagonal.copy(), self.rows, self.size)

    def places(self, one: Array, other: Array) -> Array:
        """Of the entries that join these effects."""
        row, column, n = np.maximum(one, other), np.minimum(one, other), len(self.diagonal)
        keys = np.repeat(np.arange(self.n_sparse) * n, np.diff(self.starts)) + self.rows
        in_corner = self.diagonal[column] + row - column
        return np.where(column < self.n_sparse, np.searchsorted(keys, column * n + row), in_corner)

    def corner(self, values: Array) -> Array:
        return values[self.starts[-1] :].reshape(self.n_dense, self.n_dense).T


class Cholesky:
    """Of a positive definite matrix, whose ``values`` it overwrites. Otherwise all is NaN."""

    def __init__(self, pattern: Pattern, values: Array) -> None:
        from .sparse_kernel import eliminate

        self.pattern, self.values = pattern, values
        eliminate(pattern.starts, pattern.rows, pattern.diagonal, values)
        if lapack.dpotrf(pattern.corner(values), lower=True, overwrite_a=True)[1]:
            values[:] = np.nan

    def log_pivots(self) -> Array:
        """They add up to the log of the determinant."""
        logs = np.log(self.values[self.pattern.diagonal])
        logs[self.pattern.n_sparse :] *= 2
        return logs

    def solve(self, vector: Array) -> Array:
        from .sparse_kernel import solve_back, solve_forward

        pattern, x = self.pattern, vector.copy()
        solve_forward(pattern.starts, pattern.rows, self.values, x)
        last = x[pattern.n_sparse :]
        last[:] = lapack.dpotrs(pattern.corner(self.values), last, lower=True)[0]
        solve_back(pattern.starts, pattern.rows, self.values, x)
        return x

    def inverse(self) -> Array:
        """Only the entries that have a place in the pattern."""
        from .sparse_kernel import invert

        pattern, inverse = self.pattern, self.values.copy()
        inverse[: pattern.starts[-1]] = 0
        lapack.dpotri(pattern.corner(inverse), lower=True, overwrite_c=True)
        invert(pattern.starts, pattern.rows, pattern.diagonal, self.values, inverse)
        return inverse

    def whiten(self, loadings: sparse.csr_matrix) -> sparse.csr_matrix:
        """R, with RR′ equal to the loadings, times the inverse, times their transpose."""
        pattern, k, n = self.pattern, self.pattern.n_sparse, loadings.shape[1]
        entries = self.values[: len(pattern.rows)].copy()
        entries[pattern.starts[:-1]] = 0.0
        below = sparse.csr_matrix((entries, pattern.rows.copy(), pattern.starts), (k, n))
        below.eliminate_zeros()
        term = total = loadings
        while term.nnz:  # (I + N)⁻¹ = I − N + N² − ..., which ends, as N is strictly triangular
            term = -(term[:, :k] @ below)
            total = total + term
        last = solve_triangular(pattern.corner(self.values), total[:, k:].toarray().T, lower=True)
        first = total[:, :k].multiply(self.values[pattern.starts[:-1]] ** -0.5)
        return sparse.hstack([first, sparse.csr_matrix(last.T)], "csr")
