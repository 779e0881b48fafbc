"""Coefficients that rest on a single row or cluster, whose noise no sandwich or bootstrap sees.

The fit absorbs the errors of a row or cluster that has a column to itself, such as its own dummy.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from .._estimation.arrays import Array, split_space
from .._estimation.estimator import E
from .._estimation.matrix import Matrix
from .._estimation.problem import Problem
from .._estimation.solving import SolvedProblem
from .._saving import saved_as
from .leverage import WHOLE, cluster_root, inverse_root

FEW_ROWS = 10_000  # are tried first: if they determine everything twice over, so do all


@saved_as("LoneUnits")
@dataclass(frozen=True)
class LoneUnits:
    """Roots of the covariance that least squares would have, with a row for each parameter."""

    unseen: Array  # of the part that comes from such units
    whole: Array

    @classmethod
    def find(cls, solved: SolvedProblem[E], to_params: Array) -> LoneUnits | None:
        problem = solved.problem
        if problem.n > 2 * FEW_ROWS:
            unseen, whole = _roots(solved, problem.take(slice(0, None, problem.n // FEW_ROWS)))
            if not unseen.size and whole.shape[1] == _n_coefficients(solved):
                return None
        unseen, whole = _roots(solved, problem)
        return cls(to_params @ unseen, to_params @ whole) if unseen.size else None

    def dominate(self, gradients: Array) -> Array:
        """Which quantities, given by their gradients in rows, have most of their variance there."""
        k, roots = gradients.shape[1], (self.unseen, self.whole)
        unseen, whole = (np.sum((gradients @ root[:k]) ** 2, axis=1) for root in roots)
        return unseen > (0.5 + 1e-6) * whole


def _n_coefficients(solved: SolvedProblem[E]) -> int:
    counts = solved.estimator.parameter_counts(solved.problem)
    return sum(size for name, size in counts.items() if _has_columns(solved.problem, name, size))


def _has_columns(problem: Problem, name: str, size: int) -> bool:
    return name in problem.equations and 0 < size == problem.equations[name].n_columns


def _roots(solved: SolvedProblem[E], problem: Problem) -> tuple[Array, Array]:
    rows, unseen, whole = solved.estimator.row_information(problem, solved.solution), [], []
    for name, size in solved.estimator.parameter_counts(problem).items():
        axes = lone = np.zeros((size, 0))
        if _has_columns(problem, name, size):
            x, w = rows[name]
            axes = inverse_root(x.gram(w))
            lone = axes @ _lone_directions(problem, x, w, axes)
        unseen.append(lone)
        whole.append(axes)
    return block_diag(*unseen), block_diag(*whole)


def _lone_directions(problem: Problem, x: Matrix, w: Array, axes: Array) -> Array:
    """An orthonormal basis, in these axes, of what a single unit determines."""
    ways, found = problem.units.renumbered().ways, []
    if not ways:
        own = np.arange(problem.n) if problem.groups is None else problem.groups
        ways, w = (own,), w / problem.count
    leverages = x.row_forms(axes @ axes.T) * w
    for codes in ways:
        rows = np.flatnonzero((np.bincount(codes, leverages) > WHOLE)[codes])
        rows = rows[np.argsort(codes[rows], kind="stable")]
        for own in np.split(rows, np.flatnonzero(np.diff(codes[rows])) + 1) if len(rows) else ():
            white = axes.T @ cluster_root(x, own, w[own])
            values, vectors = np.linalg.eigh(white.T @ white)
            found.append(white @ vectors[:, values > WHOLE])
    directions = np.hstack([np.zeros((axes.shape[1], 0)), *found])
    return split_space(directions @ directions.T).spanned if directions.size else directions
