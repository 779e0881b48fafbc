"""Variances and covariances that no outcome could tell apart."""

from __future__ import annotations

from itertools import combinations_with_replacement, product

import numpy as np

from ..arrays import Array, split_space
from ..units import cells
from .design import Grouping, RandomDesign
from .parameters import correlated_pairs


def unidentified(design: RandomDesign) -> Array:
    """A mask of the parameters after β that the design leaves open, whatever the outcome.

    The outcomes' covariance is linear in the effects' covariances and in σ². Those are identified
    if the matrices that they multiply are linearly independent, which their inner products show.
    """
    n = len(design.groupings[0].codes)
    errors = Grouping(np.arange(n), n, np.ones((n, 1)), (1,), np.eye(1))
    groupings = [*design.groupings, errors]
    blocks: list[list[Array]] = [[np.empty(0)] * len(groupings) for _ in groupings]
    for (i, one), (j, other) in combinations_with_replacement(enumerate(groupings), 2):
        codes = other.codes if i == j or other is errors else cells(one.codes, other.codes)
        sums = np.array([np.bincount(codes, a * b) for a, b in product(one.z.T, other.z.T)])
        products = (sums @ sums.T).reshape(2 * (len(one.back), len(other.back)))
        (a, b), (c, d) = _entries(one), _entries(other)
        a, b = a[:, None], b[:, None]
        blocks[i][j] = products[a, c, b, d] + products[a, d, b, c]
        blocks[j][i] = blocks[i][j].T
    gram: Array = np.block(blocks)
    sizes = np.sqrt(np.where(np.diag(gram) > 1e-20 * n, np.diag(gram), np.inf))
    return np.linalg.norm(split_space(gram / np.outer(sizes, sizes)).null, axis=1) > 1e-4


def _entries(grouping: Grouping) -> Array:
    """The two effects of each variance, and then of each covariance."""
    return np.hstack([np.diag_indices(len(grouping.back)), correlated_pairs(grouping.terms)])
