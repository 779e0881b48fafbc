"""Pagan and Vella's (1989) tests of the Gaussian Tobit's normality and constant variance."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._diagnostics.moment_test import MomentTest
from ..._diagnostics.result import TestResult, with_draws
from ..._estimation.arrays import Array, complement
from ..._estimation.likelihood import MaximumLikelihood, Normal
from ..._estimation.problem import Problem
from ..._estimation.solving import SolvedProblem
from ..._inference.covariance import influence
from ..._inference.replicates import Simulation
from ..._inference.sampler import in_draw_order
from ..._sample.errors import DataError

GaussianFit = SolvedProblem[MaximumLikelihood]
NORMAL_MOMENTS = (1, 0, 1, 0, 3)


class Condition(NamedTuple):
    """E[weights · (uᵖ − Euᵖ)] = 0, for the standardised error u."""

    power: int
    weights: Array  # a column for each moment


def normality(solved: GaussianFit, simulation: Simulation | None) -> TestResult:
    ones = np.ones((solved.problem.n, 1))
    name = "Conditional-moment test of normality"
    null = "The errors have the skewness and kurtosis of a normal distribution."
    return _test(solved, [Condition(3, ones), Condition(4, ones)], name, null, simulation)


def heteroskedasticity(solved: GaussianFit, simulation: Simulation | None) -> TestResult:
    problem, x = solved.problem, solved.problem.x.dense()
    if problem.constant is not None:
        x = x @ complement(problem.constant[:, None])
    if not x.shape[1]:
        raise DataError(
            "The model has only an intercept, so the variance has nothing to vary with."
        )
    name = "Conditional-moment test of heteroskedasticity"
    null = "The errors' variance does not depend on the regressors."
    centred = x - np.average(x, axis=0, weights=problem.w)
    return _test(solved, [Condition(2, centred)], name, null, simulation)


def _test(
    solved: GaussianFit,
    conditions: list[Condition],
    name: str,
    null: str,
    simulation: Simulation | None,
) -> TestResult:
    result = _moments(solved, conditions).result(name, null, solved.problem.nobs)
    if simulation is None:
        return result
    listed, places = in_draw_order(solved.problem)
    expanded = SolvedProblem(solved.estimator, listed, None, solved.solution)
    repeated = [Condition(power, weights[places]) for power, weights in conditions]
    return with_draws(result, simulation.run(partial(_draw, expanded, repeated), name))


def _draw(
    solved: GaussianFit, conditions: list[Condition], rng: np.random.Generator
) -> float | None:
    """The errors are independent even in clusters, which the statistic itself allows for."""
    problem, theta = solved.problem, solved.solution.theta
    latent = problem.index(theta) + theta[-1] * rng.standard_normal(problem.n)
    problem = replace(problem, y=np.clip(latent, problem.left, problem.right))
    solution = solved.estimator.refit(problem, solved.solution)
    if not solution.converged:
        return None
    try:
        return _moments(
            replace(solved, whole=problem, solution=solution), conditions
        ).form.statistic
    except DataError:
        return None


def _moments(solved: GaussianFit, conditions: list[Condition]) -> MomentTest:
    """With the moments' analytic derivative; its outer-product stand-in over-rejects."""
    problem, theta = solved.problem, solved.solution.theta
    m, effects = _powers(problem, theta), influence(solved)
    totals, adjusted = [], []
    for p, weights in conditions:
        normal = NORMAL_MOMENTS[p]
        moment = weights * (m[p] - normal)[:, None]
        by_index = m[p + 1] - m[p] * m[1] - p * m[p - 1]
        by_sigma = m[p + 2] - m[p] * m[2] - p * normal
        weighted = weights.T * problem.w / theta[-1]
        slope = np.column_stack([(weighted * by_index) @ problem.x, weighted @ by_sigma])
        totals.append(problem.w @ moment)
        adjusted.append(moment + effects @ slope.T)
    return MomentTest(problem, np.concatenate(totals), np.hstack(adjusted))


def _powers(problem: Problem, theta: Array) -> list[Array]:
    """E[zᵖ | what was observed] for p from 0 to 6, where z is the standardised error."""
    z = (problem.y - problem.index(theta)) / theta[-1]
    side = (problem.y >= problem.right).astype(float) - (problem.y <= problem.left)
    edge = side * Normal().reversed_hazard(-side * z, Normal().logcdf(-side * z))
    powers = [np.ones(problem.n), np.where(side == 0, z, edge)]
    for p in range(2, 7):
        powers.append(np.where(side == 0, z**p, (p - 1) * powers[p - 2] + z ** (p - 1) * edge))
    return powers
