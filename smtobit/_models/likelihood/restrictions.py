"""The likelihood-ratio and score tests of linear restrictions."""

from __future__ import annotations

import numpy as np

from ..._estimation.arrays import Array, split_space
from ..._estimation.estimator import SolvedProblem, parameter_bases
from ..._estimation.likelihood import MaximumLikelihood
from ..._estimation.problem import Problem
from ..._estimation.separation import set_aside
from ..._hypothesis_tests.hypothesis import METHOD_NAMES, Hypothesis, for_design
from ..._hypothesis_tests.result import TestResult, chi_squared
from ..._input.errors import DataError


def likelihood_test(
    solved: SolvedProblem[MaximumLikelihood], hypothesis: Hypothesis, method: str
) -> TestResult:
    estimator, (problem, start, r, target) = solved.estimator, _under_null(solved, hypothesis)
    restricted = estimator.fit_restricted(problem, start, r, target)
    if not restricted.converged:
        raise DataError(
            "The likelihood has no maximum under these constraints. Check that they keep the "
            'scale positive, or use method="wald".'
        )
    score, information = estimator.score_and_information(problem, restricted.theta)
    step = np.linalg.solve(information, score)
    gain = solved.solution.value - restricted.value
    statistic = float(score @ step) if method == "score" else 2 * gain
    name = f"{METHOD_NAMES[method]} test of restrictions"
    df = len(hypothesis.standard.r)
    test = chi_squared(name, hypothesis.null, statistic, df, problem.nobs)
    if problem.is_simple_sample or not len(r):
        return test
    response = np.linalg.solve(information, r.T)
    by_row = estimator.rows(problem, restricted.theta).scores @ response
    return for_design(test, problem, r @ step, by_row, r @ response)


def _under_null(
    solved: SolvedProblem[MaximumLikelihood], hypothesis: Hypothesis
) -> tuple[Problem, Array, Array, Array]:
    """The restricted problem, a start for it, and the restrictions r @ theta = target that bind.

    Rows that the free fit set aside, as a group of non-detects, come back if the restrictions keep
    their index finite. In the free fit they add nothing to the log-likelihood.
    """
    (r, target), whole, estimator = hypothesis.standard, solved.whole, solved.estimator
    if solved.separation is None or np.allclose(r @ solved.bases.null, 0):
        return solved.problem, solved.solution.theta, r @ solved.bases.spanned, target
    k = whole.x.n_columns
    free = split_space(r[:, :k].T @ r[:, :k], 1.0).null
    separation = (
        estimator.separation(whole.with_only(whole.x.in_basis(free), None)) if free.size else None
    )
    rows = np.zeros(whole.n, bool) if separation is None else separation.rows
    remaining = set_aside(whole, rows, np.zeros(k))
    kept, lost = parameter_bases(estimator, whole, remaining)
    # A coefficient that runs to infinity can meet a restriction on it at no cost.
    binding = split_space((r @ lost) @ (r @ lost).T, 1.0).null.T
    start = solved.bases.spanned @ solved.solution.theta @ kept
    return remaining.reduced, start, binding @ r @ kept, binding @ target
