"""Coefficients that rest on a single row or cluster, whose noise no sandwich or bootstrap sees.

The fit absorbs the errors of a row or cluster that has a column to itself, such as its own dummy.
"""

from __future__ import annotations

import numpy as np

from .._estimation.arrays import Array
from .._estimation.estimator import E
from .._estimation.matrix import Matrix
from .._estimation.problem import Problem
from .._estimation.solving import SolvedProblem
from .leverage import WHOLE, inverse_root


def unseen_shares(solved: SolvedProblem[E], gradients: Array) -> Array:
    """The share of each quantity's variance that comes from such columns, as in least squares."""
    problem, shares, start = solved.problem, [], 0
    rows = solved.estimator.row_information(problem, solved.solution)
    for name, size in solved.estimator.parameter_counts(problem).items():
        if name in rows and 0 < size == rows[name].x.n_columns:
            shares.append(_unseen_in(problem, *rows[name], gradients[:, start : start + size]))
        start += size
    return np.max(shares, axis=0)


def _unseen_in(problem: Problem, columns: Matrix, w: Array, gradients: Array) -> Array:
    axes = inverse_root(columns.gram(w))
    ways = problem.units.ways
    if not ways:
        own = np.arange(problem.n) if problem.groups is None else problem.groups
        ways, w = (own,), w / problem.count
    x = columns @ axes * np.sqrt(w)[:, None]
    gradients = gradients @ axes
    unseen = [np.sum((gradients @ _lone_directions(x, codes)) ** 2, axis=1) for codes in ways]
    return np.max(unseen, axis=0) / np.maximum(np.sum(gradients**2, axis=1), 1e-300)


def _lone_directions(x: Array, codes: Array) -> Array:
    """The directions that a single cluster determines.

    The clusters' X'X add up to the identity. Their squares do so only in these directions.
    """
    squares = np.zeros((x.shape[1], x.shape[1]))
    leverages = np.bincount(codes, np.einsum("ij,ij->i", x, x))
    for cluster in np.flatnonzero(leverages > WHOLE):
        part = x[codes == cluster]
        squares += np.linalg.multi_dot([part.T, part, part.T, part])
    values, vectors = np.linalg.eigh(squares)
    return vectors[:, values > WHOLE]
