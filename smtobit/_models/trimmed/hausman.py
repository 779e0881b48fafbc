"""Powell's (1986) Hausman test of normal errors."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ..._estimation.arrays import Array
from ..._estimation.estimator import SolvedProblem, solve
from ..._estimation.likelihood import SCALE, MaximumLikelihood, log_scales
from ..._estimation.problem import MAIN, ROUNDING
from ..._estimation.trimmed import Trimmed
from ..._estimation.trimmed.trimming import truncated_rows
from ..._hypothesis_tests.conditions import require_optimum
from ..._hypothesis_tests.hausman import contrast, score_contrast, share_basis
from ..._hypothesis_tests.result import TestResult
from ..._input.errors import DataError
from .specification import trimmed_name
from .support import rows_per_coefficient, supports_sandwich

GaussianFit = SolvedProblem[MaximumLikelihood]

NEAR_CHI_SQUARED = 150  # untrimmed rows for each coefficient that the plain contrast needs
REACH = 8.0  # standard deviations, beyond which a normal error has no mass


def against_gaussian(trimmed: SolvedProblem[Trimmed], gaussian: GaussianFit) -> TestResult:
    if not share_basis(gaussian, trimmed):
        equations = {**gaussian.whole.equations, MAIN: trimmed.whole.x}
        gaussian = solve(gaussian.estimator, replace(trimmed.whole, equations=equations))
    require_optimum(gaussian, "The Gaussian fit")
    rival = trimmed_name(any(trimmed.whole.truncates))
    name = f"Hausman test of Gaussian maximum likelihood against {rival}"
    variance = "the modelled" if SCALE in gaussian.whole.equations else "a constant"
    null = f"The errors are normal with {variance} variance, so both estimators are consistent."
    nobs = trimmed.problem.nobs
    if rows_per_coefficient(trimmed) >= NEAR_CHI_SQUARED and supports_sandwich(trimmed):
        return contrast(gaussian, trimmed).result(name, null, nobs)
    test = score_contrast(gaussian, trimmed, _expected_bread(trimmed, gaussian))
    note = (
        f"With so few untrimmed rows the estimates' own difference would reject too often, so "
        f"this is the score form: it tests {rival}'s equations at the Gaussian estimate."
    )
    return replace(test.result(name, null, nobs), notes=(note,))


def _expected_bread(trimmed: SolvedProblem[Trimmed], gaussian: GaussianFit) -> Array:
    """The derivative of the trimmed estimator's equations, as the Gaussian fit expects it.

    So no density need be estimated from a few rows. A row's weight in it is E[ψ(V) u] / σ², for
    the error u and its trimmed form V.
    """
    problem, theta = gaussian.problem, gaussian.solution.theta
    loss, index = trimmed.estimator.loss_for(problem, trimmed.solution), problem.index(theta)
    if not problem.informative(index).any():
        raise DataError(
            "The Gaussian fit puts every row's index beyond a limit, where symmetric trimming "
            "leaves nothing to test it with. Use test_restrictions on a scale formula, or SPML."
        )
    sigma = np.exp(log_scales(problem, theta)) if SCALE in problem.equations else theta[-1]
    half = np.clip(problem.half_width(index) / sigma, 0.0, REACH)
    # The tails beyond the trimming points count only where the limit censors.
    weights = loss.psi(sigma * half) * _density(half) * ~truncated_rows(problem, index)
    for node, weight in zip(*np.polynomial.legendre.leggauss(32), strict=True):
        z = half * (node + 1) / 2
        weights += loss.psi(sigma * z) * z * _density(z) * weight * half / 2
    seen = np.ones(problem.n)
    distances = index - problem.left, problem.right - index
    for truncates, distance in zip(problem.truncates, distances, strict=True):
        seen -= truncates * ndtr(-distance / sigma)
    return problem.x.gram(problem.w * 2 * weights / sigma / np.maximum(seen, ROUNDING))


def _density(z: Array) -> Array:
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
