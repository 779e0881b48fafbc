"""What the estimated variances do to tests of the coefficients, when the groups are few."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, root
from ..estimator import SolvedProblem
from .estimator import RandomEffects
from .parameters import inverse_jacobian, to_point

STEP = 1e-3  # of a difference, in standard errors
MOST_BIAS = 0.75  # as with four groups and three coefficients between them


@dataclass(frozen=True)
class Satterthwaite:
    """How the coefficients' covariance C changes with the variances, as a share of C itself.

    That gives Satterthwaite's (1946) degrees of freedom. It also gives the share by which maximum
    likelihood understates C, from one step towards the restricted likelihood, which has the further
    term ½ log |C|. In a balanced design without censoring, the two give the classical t tests.
    """

    root: Array  # of C, were the variances known
    changes: Array  # a matrix for each of some independent moves by one standard error
    bias: Array

    @classmethod
    def of(cls, solved: SolvedProblem[RandomEffects], cov_root: Array) -> Satterthwaite:
        solution, k = solved.solution, solved.problem.x.n_columns
        loglike = solved.estimator.loglike(solved.problem, solution)
        point = to_point(loglike.design, solution.theta)
        inverse, null = inverse_jacobian(loglike.design, point)
        # The coefficients move along too, since censoring ties them to the variances.
        moves = inverse @ cov_root
        moves = moves @ np.linalg.svd(moves[k:], False)[2][: len(point) - k - null.shape[1]].T
        known = np.linalg.inv(root(loglike.coefficient_information(point))).T
        below, above = (
            np.array([loglike.coefficient_information(point + step * move) for move in moves.T])
            for step in (-STEP, STEP)
        )
        changes = known.T @ (below - above) @ known / (2 * STEP)
        steps = np.trace(changes, axis1=1, axis2=2) / 2
        values, vectors = np.linalg.eigh(np.tensordot(steps, changes, 1))
        return cls(known, changes, vectors * np.clip(values, 0, MOST_BIAS) @ vectors.T)

    def understated(self) -> Array:
        """The root of what the covariance lacks."""
        identity = np.eye(len(self.bias))
        return self.root @ root(np.linalg.solve(identity - self.bias, self.bias))

    def counts(self, r: Array) -> tuple[Array, Array]:
        """For each row of r, how many independent values it rests on, and their degrees of freedom.

        Both are NaN for a row of zeros.
        """
        white = r[:, : len(self.root)] @ self.root
        with np.errstate(all="ignore"):
            white /= np.linalg.norm(white, axis=1, keepdims=True)
            count = 2 / np.sum(np.sum(white @ self.changes * white, axis=2) ** 2, axis=0)
            return count, np.maximum(count * (1 - np.sum(white @ self.bias * white, axis=1)), 1.0)
