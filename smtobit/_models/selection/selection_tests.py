"""Tests that selection does not bias least squares on the selected rows."""

from __future__ import annotations

from ..._estimation.arrays import Array
from ..._estimation.estimator import SolvedProblem
from ..._estimation.matrix import Dense
from ..._estimation.problem import Problem
from ..._estimation.selection import (
    Binary,
    HeckmanML,
    TwoEquations,
    first_residuals,
    inverse_mills,
    partialled,
    selection_index,
)
from ..._hypothesis_tests.moment_test import MomentTest
from ..._hypothesis_tests.result import TestResult, chi_squared

NULL = "The outcome's error is unrelated to selection."


def likelihood_ratio(solved: SolvedProblem[TwoEquations]) -> TestResult:
    restricted = HeckmanML().uncorrelated(solved.problem)
    assert restricted is not None
    statistic = 2 * (solved.solution.value - restricted.value)
    return chi_squared("Likelihood-ratio test of selection", NULL, statistic, 1, solved.whole.nobs)


def mills_score(solved: SolvedProblem[TwoEquations]) -> TestResult:
    """The score for rho at zero (Melino 1982)."""
    problem = solved.problem
    ratio = inverse_mills(selection_index(problem, Binary().fit(problem).theta))[0]
    return _score(problem, ratio, solved.whole.nobs)


def residual_score(solved: SolvedProblem[TwoEquations]) -> TestResult:
    gamma = solved.estimator.selection_part(solved.problem, solved.solution.theta)
    return _score(solved.problem, first_residuals(solved.problem, gamma), solved.whole.nobs)


def _score(problem: Problem, control: Array, nobs: float) -> TestResult:
    """The score test of adding a control. Under the null, its own noise does not matter."""
    by_row = (partialled(problem, problem.y)[1] * partialled(problem, control)[1])[:, None]
    test = MomentTest(problem, problem.w @ by_row, Dense(by_row).take)
    return test.result("Robust score test of selection", NULL, nobs)
