"""The Tobit with endogenous regressors, in two steps (Smith and Blundell 1986) or in one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh
from typing_extensions import Self

from ..arrays import Array
from ..estimator import ByRow, Estimator, Moments, Solution
from ..likelihood import MaximumLikelihood
from ..matrix import Dense
from ..newton import Derivatives, maximise
from ..problem import MAIN, Problem
from ..separation import Separation
from ..stacking import stacked
from .likelihood import JointLikelihood, Parts
from .steps import FIRST, SecondStep, endogenous_of, separation

FAR = 100.0  # an ascent that multiplies the controls' coefficients by this is going to infinity


@dataclass(frozen=True)
class InstrumentedTobit(Estimator):
    """Maximises Σ wᵢ [ℓ(yᵢ; xᵢ′β + vᵢ′c, s) + log φ(vᵢ; Ω)] (Smith and Blundell 1986).

    ℓ is a Tobit's log-likelihood, and the controls vᵢ are the first stage's residuals. The two-step
    maximises the second term, and then the first. theta is laid out as ``Parts``.
    """

    in_two_steps: bool = False
    maxiter: int = 200
    trusts_model: bool = False
    plain_clusters: bool = False  # with no correction for their leverage

    failure_is_fatal = True

    def parameter_counts(self, problem: Problem) -> dict[str, int]:
        m, p = problem.equations[FIRST].n_columns, endogenous_of(problem).resid.shape[1]
        return {
            MAIN: problem.x.n_columns,
            "others": 1 + p,
            FIRST: m * p,
            "dispersion": p * (p + 1) // 2,
        }

    def separation(self, problem: Problem) -> Separation | None:
        return separation(problem)

    def error_scale(self, problem: Problem, theta: Array) -> float:
        return theta[problem.x.n_columns]

    def for_covariance(self, cov_type: str) -> Self:
        return replace(self, trusts_model=cov_type == "nonrobust", plain_clusters=cov_type == "CR1")

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        joint = JointLikelihood(problem)
        if start is not None and not self.in_two_steps:
            return self._maximise(joint, joint.to_inner(start))
        found = self._two_step(joint, start)
        if self.in_two_steps or found.failure:
            return found
        return self._maximise(joint, joint.to_inner(found.theta))

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        return self.fit(problem, solution.theta if self.in_two_steps else None)

    def _two_step(self, joint: JointLikelihood, start: Array | None) -> Solution:
        """The two-step: least squares, and then a Tobit with its residuals."""
        problem = joint.form.whole
        step, k = SecondStep(problem), problem.x.n_columns
        if start is not None:
            given = joint.parts(joint.to_inner(start))
            start = np.append(step.own(np.append(given.beta, given.control)), given.scale)
        tobit = MaximumLikelihood(maxiter=self.maxiter).fit(step.problem, start)
        beta, control = np.split(step.back @ tobit.theta[:-1], [k])
        covariance = Dense(step.controls).gram(problem.w) / problem.w.sum()
        dispersion = covariance[np.tril_indices(joint.p)]
        inner = Parts(beta, tobit.theta[-1:], control, step.change, dispersion)
        return replace(tobit, theta=joint.to_theta(inner.joined()), hessian=None)

    def _maximise(self, joint: JointLikelihood, point: Array) -> Solution:
        bound = FAR * (1 + np.abs(joint.parts(point).control).max())

        def is_far(point: Array) -> bool:
            return bool(np.abs(joint.parts(point).control).max() > bound)

        found = maximise(joint, point, self.maxiter, has_diverged=is_far)
        has_spare_instrument = joint.m > len(joint.parts(point).beta)
        if not found.converged and self.maxiter and has_spare_instrument:
            # With weak instruments, the ascent from the two-step may lead through infinity.
            other = maximise(joint, _as_if_uncensored(joint), self.maxiter)
            found = other if other.converged else found
        theta = joint.to_theta(found.point)
        jacobian = joint.inner_by_theta(theta)
        hessian = jacobian.T @ found.hessian @ jacobian
        return Solution(theta, found.value, found.converged, found.n_iter, hessian=hessian)

    def derivatives(self, problem: Problem, theta: Array) -> Derivatives:
        return JointLikelihood(problem).in_theta(theta)

    def rows(self, problem: Problem, theta: Array) -> ByRow:
        return JointLikelihood(problem).rows(theta)

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        joint, theta, hessian = JointLikelihood(problem), solution.theta, solution.hessian
        if self.in_two_steps:
            return _of_both_steps(joint, theta)
        if hessian is None:
            hessian = joint.in_theta(theta).hessian
        return Moments(-hessian, lambda rows: joint.rows(theta, rows).scores, -hessian)


def _of_both_steps(joint: JointLikelihood, theta: Array) -> Moments:
    point = joint.to_inner(theta)
    reduced, jacobian = joint.tobit(point)
    tobit = MaximumLikelihood().moments(joint.problem, Solution(reduced, 0.0, True, 0))
    own, of_first = np.hsplit(jacobian, [joint.n_second])
    information = own.T @ tobit.bread @ own
    second = Moments(information, lambda rows: Dense(tobit.scores(rows) @ own), information)
    reported = np.linalg.inv(joint.inner_by_theta(theta))
    first = joint.first_stage(point).moments()
    return stacked(second, first, -own.T @ tobit.bread @ of_first, reported)


def _as_if_uncensored(joint: JointLikelihood) -> Array:
    """A start in the inner parameters, from a linear model of the reduced form's latent outcome.

    It is that model's limited-information maximum likelihood (LIML), an eigenvalue problem.
    """
    form, m = joint.form, joint.m
    tobit, gram = MaximumLikelihood().fit(form.problem).theta, form.gram / form.whole.w.sum()
    columns = np.column_stack([tobit[:-1], -form.loadings])  # times (1, β), the structural error
    on_z, on_resid, covariance = columns[:m], columns[m:], gram[m:, m:]
    unexplained = on_resid.T @ covariance @ on_resid
    unexplained[0, 0] += tobit[-1] ** 2
    best = eigh(unexplained, unexplained + on_z.T @ gram[:m, :m] @ on_z)[1][:, -1]
    best /= best[0]
    control = on_resid @ best
    change = -np.outer(on_z @ best, covariance @ control) / (best @ unexplained @ best)
    dispersion = covariance[np.tril_indices(joint.p)]
    return Parts(best[1:], tobit[-1:], control, change, dispersion).joined()
