"""The likelihood-ratio and score tests of linear restrictions."""

from __future__ import annotations

import numpy as np

from ..._diagnostics.hypothesis import METHOD_NAMES, Hypothesis, for_design
from ..._diagnostics.result import TestResult, chi_squared
from ..._estimation.likelihood import MaximumLikelihood
from ..._estimation.solving import SolvedProblem
from ..._sample.errors import DataError


def likelihood_test(
    solved: SolvedProblem[MaximumLikelihood], hypothesis: Hypothesis, method: str
) -> TestResult:
    estimator, problem, (r, target) = solved.estimator, solved.problem, hypothesis.standard
    held = estimator.fit_restricted(problem, solved.solution.theta, r, target)
    if not held.converged:
        raise DataError(
            "The likelihood has no maximum under these constraints. Check that they keep the "
            'scale positive, or use method="wald".'
        )
    score, information = estimator.score_and_information(problem, held.theta)
    step = np.linalg.solve(information, score)
    gain = solved.solution.value - held.value
    statistic = float(score @ step) if method == "score" else 2 * gain
    name = f"{METHOD_NAMES[method]} test of restrictions"
    test = chi_squared(name, hypothesis.null, statistic, len(r), problem.nobs)
    if problem.is_simple_sample:
        return test
    response = np.linalg.solve(information, r.T)
    by_row = estimator.rows(problem, held.theta).scores @ response
    return for_design(test, problem, r @ step, by_row, r @ response)
