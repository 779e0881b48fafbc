"""A likelihood-ratio test of normal against t errors.

The conditional-moment test loses its power under very heavy tails, because the outliers inflate
its own variance. This one does not.
"""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc

from ..._estimation.estimator import Estimator, SolvedProblem
from ..._estimation.likelihood import MaximumLikelihood
from ..._estimation.matrix import Dense
from ..._hypothesis_tests.moment_test import design_effect
from ..._hypothesis_tests.result import TestResult


def heavy_tails(gaussian: SolvedProblem[Estimator]) -> TestResult:
    problem = gaussian.problem
    estimator = MaximumLikelihood("t", maxiter=50)
    student = estimator.fit(problem)
    statistic = max(2 * (student.value - gaussian.solution.value), 0.0)
    if statistic and not problem.is_simple_sample:
        # Near the null, the rows' gains in log-likelihood are the scores for the tails.
        normal = MaximumLikelihood().rows(problem, gaussian.solution.theta).values
        gains = estimator.rows(problem, student.theta).values - normal
        gains -= np.average(gains, weights=problem.w)
        # Two ways of clustering can give a variance near zero, or below.
        statistic /= max(design_effect(problem, Dense(gains[:, None])), 0.5)
    # The null is on the boundary, so half of the statistic's mass is at zero.
    pvalue = float(chdtrc(1, statistic)) / 2 if statistic else 1.0
    name, null = "Likelihood-ratio test against t errors", "The errors' tails are normal."
    return TestResult(name, null, float(statistic), pvalue, None, int(problem.nobs))
