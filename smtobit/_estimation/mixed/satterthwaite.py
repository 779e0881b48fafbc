"""What the estimated variances do to tests of the coefficients, when the groups are few."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Array, root
from ..estimator import SolvedProblem
from .design import MarginalLikelihood
from .estimator import RandomEffects
from .parameters import jacobian, to_point, with_floor

STEP = 1e-3  # of a difference, in standard errors
MOST_BIAS = 0.75  # as with four groups and three coefficients between them


@dataclass(frozen=True)
class Satterthwaite:
    """How the coefficients' covariance C changes with the variances, as a share of C itself.

    That gives Satterthwaite's (1946) degrees of freedom. It also gives the share by which maximum
    likelihood understates C, from one step towards the restricted likelihood, which has the further
    term ½ log |C|. In a balanced design without censoring, the two give the classical t tests.

    All of it is worked out as if nothing were censored. Censoring widens Wald's interval just when
    the estimate is far off, so counting its loss of information too would make it too wide.
    """

    root: Array  # of C, were the variances known
    changes: Array  # a matrix for each of some independent moves by one standard error
    bias: Array

    @classmethod
    def of(cls, solved: SolvedProblem[RandomEffects]) -> Satterthwaite:
        problem, k = solved.problem, solved.problem.x.n_columns
        zeros = np.zeros(problem.n)
        loglike = solved.estimator.loglike(replace(problem, y=zeros, upper=zeros))
        point = to_point(loglike.design, np.append(np.zeros(k), solved.solution.theta[k:]))
        free = np.flatnonzero(jacobian(loglike.design, point)[k:, k:].any(axis=0))
        point = with_floor(loglike.design, point, 0.01)
        information = _expected_information(loglike, point)[np.ix_(free, free)]
        moves = np.zeros((len(point), len(free)))
        moves[k + free] = np.linalg.pinv(root(information)).T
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

        Both are NaN for a row that has no coefficient in it.
        """
        white = r[:, : len(self.root)] @ self.root
        with np.errstate(all="ignore"):
            white /= np.linalg.norm(white, axis=1, keepdims=True)
            count = 2 / np.sum(np.sum(white @ self.changes * white, axis=2) ** 2, axis=0)
            return count, np.maximum(count * (1 - np.sum(white @ self.bias * white, axis=1)), 1.0)


def _expected_information(loglike: MarginalLikelihood, point: Array) -> Array:
    """In the parameters after β, from a problem whose residuals are all zero.

    Its log-likelihood is −½ log |V|, whose Hessian is that information wherever V is linear in the
    parameters. V is not linear in L or in log σ, and what that adds is taken off.
    """
    design, found, k, bends = loglike.design, loglike(point), loglike.problem.x.n_columns, []
    parts = design.groupings, design.factors(point), design.factors(found.gradient)
    for grouping, factor, by_factor in zip(*parts, strict=True):
        (rows, columns), inverse = grouping.free, np.linalg.inv(factor)
        half = np.tril(factor.T @ by_factor)
        by_covariance = inverse.T @ (half + np.tril(half, -1).T) @ inverse
        bends.append(by_covariance[np.ix_(rows, rows)] * (columns[:, None] == columns))
    hessian = loglike.hessian(point, found.hessian)[k:, k:]
    return hessian - block_diag(*bends, 2 * found.gradient[-1])
