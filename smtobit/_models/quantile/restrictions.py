"""Zhao's (2004) tests of linear restrictions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._diagnostics.hypothesis import METHOD_NAMES, Hypothesis
from ..._diagnostics.result import TestResult, chi_squared
from ..._estimation.quantile import CensoredQuantile
from ..._estimation.solving import SolvedProblem
from ..._sample.errors import DataError


def zhao_test(
    solved: SolvedProblem[CensoredQuantile], hypothesis: Hypothesis, method: str
) -> TestResult:
    """His 4f̂M, 4f̂²W, R and 4M²/W, with q(1 − q) in place of 1/4."""
    estimator, problem, free = solved.estimator, solved.problem, solved.solution
    r, target = hypothesis.standard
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
    inverse = np.linalg.pinv(problem.x.gram(problem.w * informative), hermitian=True)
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
    kind = "Wald" if method == "wald" else METHOD_NAMES[method].lower()
    name = f"Zhao's {kind} test of restrictions"
    result = chi_squared(
        name, hypothesis.null, statistic, len(r), float(problem.count @ informative)
    )
    return replace(
        result, notes=(*notes, "It assumes that the errors are identically distributed.")
    )
