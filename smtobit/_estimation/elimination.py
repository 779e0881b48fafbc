"""Gaussian elimination in those parts of a sparse symmetric matrix where it fills in little."""

from __future__ import annotations

from heapq import heapify, heappop, heappush

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from .arrays import Array

CROWDED = 300  # neighbours of a node that is left out, such as a year
MOST_DEGREE = 100  # at which elimination stops, as it soon does in a well-mixed graph
FILL = 25  # times the matrix's entries: a remainder that is no larger when dense is taken too


def minimum_degree(matrix: sparse.csr_matrix) -> Array:
    """The nodes of the matrix's graph that are cheap to eliminate, in order.

    SuperLU has this ordering too, but cannot stop early, and tells the fill only afterwards.
    """
    nodes = np.flatnonzero(np.diff(matrix.indptr) <= CROWDED)
    rows = matrix[nodes][:, nodes].tolil().rows
    left = {node: set(row) - {node} for node, row in enumerate(rows)}
    queue = [(len(others), node) for node, others in left.items()]
    order: list[int] = []
    heapify(queue)
    while len(left) ** 2 > FILL * matrix.nnz:
        degree, node = heappop(queue)
        if degree != len(left[node]):  # it has changed since it was queued
            heappush(queue, (len(left[node]), node))
            continue
        if degree > MOST_DEGREE:
            return nodes[order]
        order.append(node)
        for other in (others := left.pop(node)):
            left[other] |= others
            left[other] -= {node, other}
    return nodes[[*order, *left]]


def factorise(matrix: sparse.csr_matrix, order: Array) -> SuperLU:
    """The block of these nodes, eliminated in this order and without pivoting."""
    block = matrix[order][:, order].tocsc()
    return splu(block, "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
