"""The compiled loops of ``sparse.py``, over the sparse columns of a factorisation LDL′.

Column j's entries lie from ``starts[j]`` to ``starts[j + 1]``, with D's first. ``rows`` has their
rows, in order. The dense corner follows in ``values``, and ``diagonal`` says where each column's
diagonal lies, in either part.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..compiling import compiled


@compiled
def trace_rows(indptr: Array, indices: Array, ends: Array, rows: Array, most: int) -> None:
    """Finds L's entries row by row, along the elimination tree (Liu 1990).

    Each one moves its column's end on, and is noted in ``rows`` if the column has room there. It
    stops once an end has passed ``most``.
    """
    parent, seen = np.full(len(ends), -1), np.full(len(ends), -1)
    for i in range(len(ends)):
        for j in indices[indptr[i] : indptr[i + 1]]:
            while 0 <= j <= i and seen[j] != i:
                seen[j] = i
                if ends[j] < len(rows):
                    rows[ends[j]] = i
                ends[j] += 1
                if ends[j] > most:
                    return
                if parent[j] < 0 and j < i:
                    parent[j] = i
                j = parent[j]


@compiled
def eliminate(starts: Array, rows: Array, diagonal: Array, values: Array) -> None:
    """Turns the sparse columns into L and D, and the corner into their Schur complement."""
    n_sparse = len(starts) - 1
    for j in range(n_sparse):
        end, inverse = starts[j + 1], 1 / values[starts[j]]
        for a in range(starts[j] + 1, end):
            k, ratio = rows[a], values[a] * inverse
            place = diagonal[k]
            if k >= n_sparse:
                for b in range(a, end):
                    values[np.uint64(place - k + rows[b])] -= ratio * values[np.uint64(b)]
            else:
                for b in range(a, end):
                    while rows[place] != rows[b]:
                        place += 1
                    values[place] -= ratio * values[b]
            values[a] = ratio


@compiled
def invert(starts: Array, rows: Array, diagonal: Array, values: Array, inverse: Array) -> None:
    """Extends the inverse from the corner to L's other entries (Takahashi and others 1973)."""
    n_sparse = len(starts) - 1
    for j in range(n_sparse - 1, -1, -1):
        end, variance = starts[j + 1], 1 / values[starts[j]]
        for a in range(starts[j] + 1, end):
            k, ratio = rows[a], values[a]
            place = diagonal[k]
            total = ratio * inverse[place]
            if k >= n_sparse:
                for b in range(a + 1, end):
                    entry = inverse[np.uint64(place - k + rows[b])]
                    total += values[np.uint64(b)] * entry
                    inverse[np.uint64(b)] -= ratio * entry
            else:
                for b in range(a + 1, end):
                    while rows[place] != rows[b]:
                        place += 1
                    total += values[b] * inverse[place]
                    inverse[b] -= ratio * inverse[place]
            inverse[a] -= total
            variance -= ratio * inverse[a]
        inverse[starts[j]] = variance


@compiled
def solve_forward(starts: Array, rows: Array, values: Array, x: Array) -> None:
    for j in range(len(starts) - 1):
        for a in range(starts[j] + 1, starts[j + 1]):
            x[rows[a]] -= values[a] * x[j]


@compiled
def solve_back(starts: Array, rows: Array, values: Array, x: Array) -> None:
    for j in range(len(starts) - 2, -1, -1):
        x[j] /= values[starts[j]]
        for a in range(starts[j] + 1, starts[j + 1]):
            x[j] -= values[a] * x[rows[a]]
