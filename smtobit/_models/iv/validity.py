"""Whether the regressors need instruments, and whether the instruments agree."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._estimation.arrays import Array, complement, quadratic_form, root, split_space
from ..._estimation.estimator import E, SolvedProblem
from ..._estimation.iv import InstrumentedTobit, JointLikelihood
from ..._estimation.likelihood import MaximumLikelihood
from ..._estimation.matrix import Dense, Matrix
from ..._estimation.newton import Derivatives
from ..._hypothesis_tests.conditions import require_optimum
from ..._hypothesis_tests.hypothesis import Hypothesis
from ..._hypothesis_tests.moment_test import MomentTest
from ..._hypothesis_tests.result import TestResult, chi_squared
from ..._inference.constraints import Restrictions
from ..._inference.covariance import SINGULAR, checked_inverse, from_moments
from ..._input.errors import DataError, listed


def exogeneity(second: SolvedProblem[E], kind: str, names: list[str]) -> TestResult:
    """The Wald test of the controls, in the second step alone (Smith and Blundell 1986).

    Under the null the first stage adds nothing to its variance. So it holds with weak instruments.
    """
    covariance = from_moments(second.problem, second.moments, kind)
    if covariance.root is None:
        raise DataError(f"This test needs a covariance. {covariance.failure or SINGULAR}")
    k, theta = second.problem.x.n_columns, second.solution.theta
    controls = Restrictions(np.eye(len(theta))[k - len(names) : k], np.zeros(len(names)))
    null = f"The error is unrelated to {listed(names)}, so no instruments are needed."
    form = quadratic_form(controls.r @ theta, controls.r @ covariance.root)
    test = Hypothesis(null, controls, controls).wald_result(form, second, covariance.info)
    return replace(test, name=f"Wald test of exogeneity, with the {kind} covariance")


def overidentification(solved: SolvedProblem[InstrumentedTobit]) -> TestResult:
    """The score test for the spare instruments in the outcome's equation, at the two-step."""
    problem, estimator = solved.problem, replace(solved.estimator, in_two_steps=True)
    steps = SolvedProblem(estimator, problem, None, estimator.fit(problem))
    joint = JointLikelihood(problem)
    point = joint.to_inner(require_optimum(steps).solution.theta)
    reduced, jacobian = joint.tobit(point)
    tobit = MaximumLikelihood().derivatives(joint.form.problem, reduced)
    information = _concave_information(tobit, reduced[-1])
    first = joint.first_stage(point).moments()
    own, of_first = np.hsplit(jacobian, [joint.n_second])
    spare = _unmoved_by(information, own)
    response = checked_inverse(first) @ of_first.T @ information @ spare
    total = tobit.gradient @ spare
    name = "Score test of overidentification"
    null = "The instruments agree, as they do if none of them belongs in the outcome's equation."
    if estimator.trusts_model:
        variance = spare.T @ information @ spare + response.T @ first.bread @ response
        return chi_squared(name, null, *quadratic_form(total, root(variance)), problem.nobs)

    def by_row(rows: slice) -> Matrix:
        scores = MaximumLikelihood().rows(joint.form.problem.take(rows), reduced).scores
        return Dense(scores @ spare - first.scores(rows) @ response)

    return MomentTest(problem, total, by_row).result(f"{name}, robust", null, problem.nobs)


def _concave_information(tobit: Derivatives, scale: float) -> Array:
    """The information in Olsen's (1978) parameters, which is positive however wrong the null is."""
    correction = np.zeros_like(tobit.hessian)
    correction[-1] = tobit.gradient / scale
    return -tobit.hessian - correction - correction.T


def _unmoved_by(information: Array, fitted: Array) -> Array:
    """The directions whose scores the fitted ones do not move, unless no row bears on them."""
    undetermined = split_space(information).null
    return complement(np.hstack([information @ fitted, undetermined]))
