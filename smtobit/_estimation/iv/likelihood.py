"""The IV Tobit's likelihood: a Tobit given the controls, times the first stage's normal density.

It is simplest in the *inner* parameters, which have the scale of the error given the controls, and
the controls' covariance. theta has the structural scale, standard deviations and correlations.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import ALL, Array, is_above
from ..estimator import ByRow
from ..joined import combine
from ..likelihood import MaximumLikelihood
from ..newton import Derivatives
from ..problem import Problem
from ..whitening import unscaled_columns
from .first_stage import FirstStage
from .steps import ReducedForm


class Parts(NamedTuple):
    """The parts of theta, or of the inner parameters."""

    beta: Array
    scale: Array  # of one element
    control: Array  # the controls' coefficients
    change: Array  # with a column for each endogenous regressor
    dispersion: Array  # the controls' deviations and correlations, or their covariance's triangle

    @classmethod
    def of(cls, point: Array, m: int, p: int) -> Parts:
        sizes = [1, p, m * p, p * (p + 1) // 2]
        beta, scale, control, change, dispersion = np.split(point, -np.cumsum(sizes[::-1])[::-1])
        return cls(beta, scale, control, change.reshape(p, m).T, dispersion)

    def joined(self) -> Array:
        first_stage = self.change.T.ravel(), self.dispersion
        return np.concatenate([self.beta, self.scale, self.control, *first_stage])


class JointLikelihood:
    """The log-likelihood of the outcome and the endogenous regressors together."""

    def __init__(self, problem: Problem) -> None:
        self.form = ReducedForm(problem)
        self.m, self.p = self.form.m, self.form.p
        self.n_second = problem.x.n_columns + 1 + self.p  # the outcome's own parameters
        # As a combination of the reduced form's columns, one with outliers would lose its digits.
        has_outliers = unscaled_columns(problem.x)
        own = np.eye(len(has_outliers))[has_outliers]
        self.loadings = np.vstack([self.form.loadings * ~has_outliers, own])
        self.problem = self.form.problem
        if len(own):
            self.problem = problem.with_only(self.problem.x.beside(problem.x @ own.T), None)

    def parts(self, point: Array) -> Parts:
        return Parts.of(point, self.m, self.p)

    def covariance(self, inner: Parts) -> Array:
        lower = np.zeros((self.p, self.p))
        lower[np.tril_indices(self.p)] = inner.dispersion
        return lower + np.tril(lower, -1).T

    def to_theta(self, point: Array) -> Array:
        inner = self.parts(point)
        covariance = self.covariance(inner)
        sizes = np.sqrt(np.diag(covariance))
        correlations = (covariance / np.outer(sizes, sizes))[np.tril_indices(self.p, -1)]
        scale = np.sqrt(inner.scale**2 + inner.control @ covariance @ inner.control)
        return inner._replace(scale=scale, dispersion=np.append(sizes, correlations)).joined()

    def to_inner(self, theta: Array) -> Array:
        parts = self.parts(theta)
        sizes, lower = parts.dispersion[: self.p], np.zeros((self.p, self.p), theta.dtype)
        lower[np.tril_indices(self.p, -1)] = parts.dispersion[self.p :]
        covariance = (np.eye(self.p) + lower + lower.T) * np.outer(sizes, sizes)
        with np.errstate(invalid="ignore"):  # NaN marks a theta that is out of range
            scale = np.sqrt(parts.scale**2 - parts.control @ covariance @ parts.control)
        return parts._replace(scale=scale, dispersion=covariance[np.tril_indices(self.p)]).joined()

    def inner_by_theta(self, theta: Array) -> Array:
        """The inner parameters' Jacobian. A tiny imaginary step gives each column exactly."""
        return self._by_column(theta, lambda step: self.to_inner(theta + 1e-30j * step).imag * 1e30)

    def _by_column(self, theta: Array, column: Callable[[Array], Array], rest: float = 1) -> Array:
        """A matrix of ``column`` at each parameter's unit vector.

        Only the scale, the controls' coefficients and their dispersion mix. The other columns are
        ``rest`` times the identity's.
        """
        places, matrix = self.parts(np.arange(len(theta))), rest * np.eye(len(theta))
        for place in (*places.scale, *places.control, *places.dispersion):
            matrix[:, place] = column(1.0 * (np.arange(len(theta)) == place))
        return matrix

    def is_in_range(self, point: Array) -> bool:
        inner = self.parts(point)
        return bool(inner.scale[0] > 0) and is_above(self.covariance(inner), 0.0)

    def first_stage(self, point: Array) -> FirstStage:
        inner = self.parts(point)
        return FirstStage(self.form, inner.change, self.covariance(inner))

    def tobit(self, point: Array) -> tuple[Array, Array]:
        """The reduced form's coefficients and scale, and their Jacobian in the inner parameters."""
        inner, places = self.parts(point), self.parts(np.arange(len(point)))
        loadings, controls = self.loadings, np.zeros((len(self.loadings), self.p))
        controls[: self.m + self.p] = self.form.controls(inner.change)
        jacobian = np.zeros((len(loadings) + 1, len(point)))
        jacobian[:-1, places.beta], jacobian[:-1, places.control] = loadings, controls
        jacobian[np.arange(self.m)[:, None], places.change] = -inner.control
        jacobian[-1, places.scale] = 1.0
        return np.append(loadings @ inner.beta + controls @ inner.control, inner.scale), jacobian

    def __call__(self, point: Array) -> Derivatives:
        """The log-likelihood, with its derivatives in the inner parameters."""
        if not self.is_in_range(point):
            return Derivatives(-np.inf, np.zeros(len(point)), np.eye(len(point)))
        (reduced, jacobian), places = self.tobit(point), self.parts(np.arange(len(point)))
        tobit = MaximumLikelihood().derivatives(self.problem, reduced)
        gradient, hessian = tobit.gradient @ jacobian, jacobian.T @ tobit.hessian @ jacobian
        # The index has the product of each control's coefficient and its first stage.
        hessian[places.change, places.control] -= tobit.gradient[: self.m, None]
        hessian[places.control, places.change] -= tobit.gradient[: self.m, None]
        first, own = self.first_stage(point).derivatives(), slice(self.n_second, None)
        gradient[own] += first.gradient
        hessian[own, own] += first.hessian
        return Derivatives(tobit.value + first.value, gradient, hessian)

    def in_theta(self, theta: Array) -> Derivatives:
        inner, jacobian = self(self.to_inner(theta)), self.inner_by_theta(theta)

        def second_order(step: Array) -> Array:
            """From the curvature of the map itself, which has no effect at the maximum."""
            above, below = (self.inner_by_theta(theta + h * step) for h in (1e-6, -1e-6))
            return inner.gradient @ (above - below) / 2e-6

        hessian = jacobian.T @ inner.hessian @ jacobian
        hessian += self._by_column(theta, second_order, rest=0)
        return Derivatives(inner.value, inner.gradient @ jacobian, hessian)

    def rows(self, theta: Array, rows: slice = ALL) -> ByRow:
        """These rows' log-likelihoods, with their scores in theta."""
        point = self.to_inner(theta)
        reduced, jacobian = self.tobit(point)
        tobit = MaximumLikelihood().rows(self.problem.take(rows), reduced)
        first = self.first_stage(point).rows(rows)
        by_inner = np.vstack([jacobian, np.eye(len(point))[self.n_second :]])
        mix = by_inner @ self.inner_by_theta(theta)
        return ByRow(tobit.values + first.values, combine([tobit.scores, first.scores], mix))
