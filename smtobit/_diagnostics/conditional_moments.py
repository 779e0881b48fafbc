"""Pagan and Vella's (1989) tests of the Gaussian Tobit's normality and constant variance."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._estimation.arrays import Array, complement, gram, quadratic_form, root
from .._estimation.likelihood import Normal
from .._estimation.problem import Problem
from .._estimation.solving import Estimate
from .._inference.covariance import influence
from .._inference.replicates import replicate, simulated_pvalue
from .._sample.errors import DataError
from .result import TestResult, chi_squared

# A condition is E[weights · (uᵖ − Euᵖ)] = 0, for a power p and columns of weights.
Conditions = list[tuple[int, Array]]


def normality(estimate: Estimate, reps: int | None, rng: Any, n_jobs: int | None) -> TestResult:
    ones = np.ones((estimate.problem.n, 1))
    name = "Conditional-moment test of normality"
    null = "The errors have the skewness and kurtosis of a normal distribution."
    return _test(estimate, [(3, ones), (4, ones)], name, null, reps, rng, n_jobs)


def heteroskedasticity(
    estimate: Estimate, reps: int | None, rng: Any, n_jobs: int | None
) -> TestResult:
    problem = estimate.problem
    x = problem.x if problem.constant is None else problem.x @ complement(problem.constant[:, None])
    if not x.shape[1]:
        raise DataError(
            "The model has only an intercept, so the variance has nothing to vary with."
        )
    name = "Conditional-moment test of heteroskedasticity"
    null = "The errors' variance does not depend on the regressors."
    centred = x - np.average(x, axis=0, weights=problem.w)
    return _test(estimate, [(2, centred)], name, null, reps, rng, n_jobs)


def _test(
    estimate: Estimate,
    conditions: Conditions,
    name: str,
    null: str,
    reps: int | None,
    rng: Any,
    n_jobs: int | None,
) -> TestResult:
    result = chi_squared(name, null, *_statistic(estimate, conditions), estimate.problem.nobs)
    if reps is None:
        return result
    rows = estimate.problem.repeats()
    problem = estimate.problem.expanded(rows)
    repeated = [(power, weights[rows]) for power, weights in conditions]
    task = partial(_draw, Estimate(estimate.estimator, problem, None, estimate.solution), repeated)
    draws = np.array([d for d in replicate(task, reps, rng, n_jobs, name) if d is not None])
    failed = reps - len(draws)
    notes = (
        (f"{failed} of {reps} bootstrap replicates failed, and are left out.",) if failed else ()
    )
    return replace(
        result, pvalue=simulated_pvalue(result.statistic, draws), draws=draws, notes=notes
    )


def _draw(estimate: Estimate, conditions: Conditions, rng: np.random.Generator) -> float | None:
    problem, theta = estimate.problem, estimate.solution.theta
    latent = problem.index(theta) + theta[-1] * rng.standard_normal(problem.n)
    problem = replace(problem, y=np.clip(latent, problem.left, problem.right))
    solution = estimate.estimator.refit(problem, estimate.solution)
    if not solution.converged:
        return None
    try:
        return _statistic(Estimate(estimate.estimator, problem, None, solution), conditions)[0]
    except DataError:
        return None


def _statistic(estimate: Estimate, conditions: Conditions) -> tuple[float, int]:
    """With the moments' analytic derivative; its outer-product stand-in over-rejects."""
    problem, theta = estimate.problem, estimate.solution.theta
    m, effects = _powers(problem, theta), influence(estimate)
    totals, adjusted = [], []
    for p, weights in conditions:
        normal = (0, 0, 1, 0, 3)[p]
        moment = weights * (m[p] - normal)[:, None]
        by_index = m[p + 1] - m[p] * m[1] - p * m[p - 1]
        by_sigma = m[p + 2] - m[p] * m[2] - p * normal
        weighted = weights.T * problem.w / theta[-1]
        slope = np.column_stack([(weighted * by_index) @ problem.x, weighted @ by_sigma])
        totals.append(problem.w @ moment)
        adjusted.append(moment + effects @ slope.T)
    return quadratic_form(np.concatenate(totals), root(gram(np.hstack(adjusted), problem.w)))


def _powers(problem: Problem, theta: Array) -> list[Array]:
    """E[zᵖ | what was observed] for p from 0 to 6, where z is the standardised error."""
    z = (problem.y - problem.index(theta)) / theta[-1]
    side = 1.0 * (problem.y >= problem.right) - (problem.y <= problem.left)
    edge = side * Normal().reversed_hazard(-side * z, Normal().logcdf(-side * z))
    powers = [np.ones(problem.n), np.where(side == 0, z, edge)]
    for p in range(2, 7):
        powers.append(np.where(side == 0, z**p, (p - 1) * powers[p - 2] + z ** (p - 1) * edge))
    return powers
