"""Tests of r @ theta = target that refit the model under the restrictions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._estimation.arrays import Array, gram
from .._estimation.likelihood import MaximumLikelihood
from .._estimation.quantile import CensoredQuantile
from .._estimation.solving import Estimate
from .._sample.errors import DataError
from .result import TestResult, chi_squared

NAMES = {"lr": "Likelihood-ratio", "wald": "Wald", "score": "Score", "ratio": "Ratio"}


def likelihood_test(
    estimate: Estimate, r: Array, target: Array, method: str, null: str
) -> TestResult:
    estimator, problem = estimate.estimator, estimate.problem
    assert isinstance(estimator, MaximumLikelihood)
    held = estimator.fit_restricted(problem, estimate.solution.theta, r, target)
    if not held.converged:
        raise DataError(
            "The likelihood has no maximum under these constraints. Check that they keep the "
            'scale positive, or use method="wald".'
        )
    statistic = 2 * (estimate.solution.value - held.value)
    if method == "score":
        score, information = estimator.score_and_information(problem, held.theta)
        statistic = float(score @ np.linalg.solve(information, score))
    return chi_squared(
        f"{NAMES[method]} test of restrictions", null, statistic, len(r), problem.nobs
    )


def zhao_test(estimate: Estimate, r: Array, target: Array, method: str, null: str) -> TestResult:
    """Zhao's (2004) 4f̂M, 4f̂²W, R and 4M²/W, with q(1 − q) in place of 1/4."""
    estimator, problem, free = estimate.estimator, estimate.problem, estimate.solution
    assert isinstance(estimator, CensoredQuantile)
    notes, rise = [], 0.0
    if method != "wald":
        held = estimator.fit_restricted(problem, free.theta, r, target)
        if held.value < free.value * (1 - 1e-10):
            again = estimator.fit(problem, held.theta)
            free = again if again.value < free.value else free
            notes.append(
                "The restricted fit was lower than the free one, which was restarted from it. "
                "Refit with a larger n_starts."
            )
        rise = max(held.value - free.value, 0.0) / abs(problem.unit)
    informative = problem.informative(problem.x @ free.theta)
    inverse = np.linalg.pinv(gram(problem.x, problem.w * informative), hermitian=True)
    gap = r @ free.theta - target
    distance = gap @ np.linalg.solve(r @ inverse @ r.T, gap)
    density = estimator.density(problem, free.theta)[0]
    if method in ("lr", "wald") and not density:
        raise DataError('No residual lies within the bandwidth. Widen it, or use method="score".')
    if method == "score":
        score = (problem.w * estimator.signs(problem, problem.x @ held.theta)) @ problem.x
        statistic = score @ inverse @ score
    elif method == "ratio":
        statistic = rise**2 / distance if distance > 1e-16 else 0.0
    else:
        statistic = density * rise if method == "lr" else density**2 * distance
    statistic /= estimator.q * (1 - estimator.q)
    name = f"Zhao's {NAMES[method].lower().replace('wald', 'Wald')} test of restrictions"
    result = chi_squared(name, null, statistic, len(r), float(problem.count @ informative))
    return replace(
        result, notes=(*notes, "It assumes that the errors are identically distributed.")
    )
