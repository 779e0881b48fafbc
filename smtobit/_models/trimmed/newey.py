"""Newey's (1987) test of symmetry, as in section 6.1.3 of Chen and Tripathi (2013)."""

from __future__ import annotations

from ..._diagnostics.result import TestResult, chi_squared
from ..._estimation.arrays import ALL, gram, quadratic_form, root
from ..._estimation.solving import SolvedProblem
from ..._estimation.trimmed import Trimmed
from ..._estimation.trimmed.losses import Cubic
from ..._inference.covariance import influence
from .symmetry import NULL, informative_rows


def newey(solved: SolvedProblem[Trimmed]) -> TestResult:
    """The contrast of the trimmed estimate with one-step GMM on xV and xV³.

    That contrast is a nonsingular map of Σ xV³, so the statistic is the quadratic form in that sum.
    """
    problem, n = solved.problem, informative_rows(solved).problem.n
    cubic = solved.estimator.moments(problem, solved.solution, Cubic())
    moments = cubic.scores(ALL)
    adjusted = moments - influence(solved) @ cubic.bread.T
    statistic, df = quadratic_form(problem.w @ moments, root(gram(adjusted, problem.w)))
    return chi_squared("Newey test of conditional symmetry", NULL, statistic, df, n)
