"""The test of whether the groups have effects at all."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._estimation.arrays import Array
from ..._estimation.estimator import SolvedProblem
from ..._estimation.likelihood import MaximumLikelihood, Normal
from ..._estimation.matrix import Dense
from ..._estimation.mixed import RandomEffects
from ..._estimation.problem import Problem
from ..._hypothesis_tests.moment_test import MomentTest
from ..._hypothesis_tests.result import TestResult, chi_squared

NO_EFFECTS = "The groups have no effects, so sigma_u is zero and the pooled Tobit is right."
MIXTURE = (
    "A variance cannot be negative, so under the null the statistic is zero half of the time, and "
    "otherwise chi-squared with 1 df. The p-value allows for that."
)


def pooling(solved: SolvedProblem[RandomEffects]) -> TestResult:
    """The test that sigma_u is zero. Its p-value allows for the boundary (Self and Liang 1987)."""
    problem, nobs = solved.problem, solved.whole.nobs
    pooled = MaximumLikelihood().fit(problem)
    if problem.is_simple_sample:
        sigma_u = solved.solution.theta[-2]
        gain = solved.solution.value - pooled.value if sigma_u else 0.0
        test = chi_squared("Likelihood-ratio test of pooling", NO_EFFECTS, 2 * gain, 1, nobs)
        is_positive = test.statistic > 0
    else:
        groups, products = problem.scored(), _products_within(problem, pooled.theta)
        moment = MomentTest(groups, groups.w @ products, Dense(products).take)
        test = moment.result("Robust score test of pooling", NO_EFFECTS, nobs)
        is_positive = moment.total[0] > 0
    statistic, pvalue = (test.statistic, test.pvalue / 2) if is_positive else (0.0, 1.0)
    return replace(test, statistic=statistic, pvalue=pvalue, df=None, details={}, notes=(MIXTURE,))


def _products_within(problem: Problem, theta: Array) -> Array:
    """For each group, the sum over its pairs of rows of their generalised residuals' product.

    To first order its mean does not move with theta, so the pooled fit adds no variance to it.
    """
    errors = (problem.y - problem.index(theta)) / theta[-1]
    side, law = problem.sides(), Normal()
    beyond = -side * errors  # the chance of a censored row is Φ of this
    resid = np.where(side, side * law.reversed_hazard(beyond, law.logcdf(beyond)), errors)
    assert problem.subjects is not None
    codes = np.unique(problem.subjects, return_inverse=True)[1]
    return (np.bincount(codes, resid) ** 2 - np.bincount(codes, resid**2))[:, None] / 2
