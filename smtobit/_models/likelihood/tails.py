"""A likelihood-ratio test of normal against t errors.

The conditional-moment test loses its power under very heavy tails, because the outliers inflate
its own variance. This one does not.
"""

from __future__ import annotations

from scipy.special import chdtrc

from ..._diagnostics.result import TestResult
from ..._estimation.estimator import Estimator
from ..._estimation.likelihood import MaximumLikelihood
from ..._estimation.solving import SolvedProblem


def heavy_tails(gaussian: SolvedProblem[Estimator]) -> TestResult:
    problem = gaussian.problem
    rival = MaximumLikelihood("t", maxiter=50).fit(problem)
    statistic = max(2 * (rival.value - gaussian.solution.value), 0.0)
    # The null is on the boundary, so half of the statistic's mass is at zero.
    pvalue = float(chdtrc(1, statistic)) / 2 if statistic else 1.0
    name, null = "Likelihood-ratio test against t errors", "The errors' tails are normal."
    return TestResult(name, null, float(statistic), pvalue, None, int(problem.nobs))
