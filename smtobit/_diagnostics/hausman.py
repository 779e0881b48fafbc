"""Hausman contrasts, with the covariance taken from the estimators' joint influence functions."""

from __future__ import annotations

import numpy as np

from .._estimation.arrays import complement, gram, split_space
from .._estimation.estimator import Estimator
from .._estimation.solving import SolvedProblem
from .._inference.covariance import checked_inverse, influence
from .._sample.errors import DataError
from .result import TestResult, chi_squared


def contrast(
    efficient: SolvedProblem[Estimator],
    robust: SolvedProblem[Estimator],
    name: str,
    null: str,
    slopes_only: bool = False,
) -> TestResult:
    problem = robust.problem
    k = problem.x.n_columns
    basis = np.eye(k)
    if slopes_only and problem.constant is not None:
        basis = complement(problem.constant[:, None])
    if robust.moments.null is not None:  # contrast only what the robust fit determines
        overlap = robust.moments.null.T @ basis
        basis = basis @ split_space(overlap.T @ overlap, 1.0).null
    gap = (robust.solution.theta[:k] - efficient.solution.theta[:k]) @ basis
    noise = influence(robust)[:, :k] @ basis
    size = np.sum(problem.w @ noise**2)
    noise -= influence(efficient)[:, :k] @ basis
    variance = gram(noise, problem.w)
    if robust.moments.unseen is not None:
        response = basis.T @ checked_inverse(robust.moments)
        variance += response @ robust.moments.unseen @ response.T
    values, vectors = np.linalg.eigh(variance)
    keep = values > 1e-9 * size
    if not keep.any():
        raise DataError(
            "The two estimators coincide on these data, so there is nothing to contrast. This "
            "happens when no row is near a limit."
        )
    statistic = np.sum((gap @ vectors[:, keep]) ** 2 / values[keep])
    return chi_squared(name, null, statistic, keep.sum(), problem.nobs)
