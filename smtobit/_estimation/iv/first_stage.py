"""The first stage's normal likelihood.

Its parameters are each endogenous regressor's change in turn, and then the lower triangle of the
residuals' covariance.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..estimator import ByRow, Moments
from ..joined import join
from ..newton import Derivatives
from .steps import ReducedForm, endogenous_of


class FirstStage:
    """The log-likelihood Σ wᵢ log φ(vᵢ; Ω) of the residuals vᵢ, at given parameters."""

    def __init__(self, form: ReducedForm, change: Array, covariance: Array | None = None) -> None:
        """By default the covariance is that of the residuals."""
        self.form, self.change, self.total = form, change, form.whole.w.sum()
        self.controls = form.controls(change)
        self.squares = self.controls.T @ form.gram @ self.controls
        self.covariance = self.squares / self.total if covariance is None else covariance
        self.precision = np.linalg.inv(self.covariance)
        self._by_covariance = []  # the precision times the derivative in each parameter
        for row, column in zip(*np.tril_indices(form.p), strict=True):
            derivative = np.zeros((form.p, form.p))
            derivative[row, column] = derivative[column, row] = 1.0
            self._by_covariance.append(self.precision @ derivative)

    @property
    def _constant(self) -> float:
        """The constant in each row's log-likelihood, in the regressors' own units."""
        log_size = np.linalg.slogdet(2 * np.pi * self.covariance)[1]
        return float(-log_size / 2 - np.log(endogenous_of(self.form.whole).scales).sum())

    def derivatives(self) -> Derivatives:
        m, precision, derivatives = self.form.m, self.precision, self._by_covariance
        moment, fit = self.form.gram[:m] @ self.controls, precision @ self.squares
        by_covariance = [(np.trace(a @ fit) - self.total * np.trace(a)) / 2 for a in derivatives]
        second = [
            [self.total * np.trace(a @ b) / 2 - np.trace(a @ b @ fit) for b in derivatives]
            for a in derivatives
        ]
        mixed = np.array([-(moment @ a @ precision).T.ravel() for a in derivatives])
        by_change = np.kron(precision, -self.form.gram[:m, :m])
        return Derivatives(
            self.total * self._constant - np.trace(fit) / 2,
            np.append((moment @ precision).T.ravel(), by_covariance),
            np.block([[by_change, mixed.T], [mixed, np.array(second)]]),
        )

    def rows(self, rows: slice) -> ByRow:
        z = self.form.z.take(rows)
        resid = endogenous_of(self.form.whole).resid[rows] - z @ self.change
        weighted = resid @ self.precision
        by_covariance = [
            (np.sum(resid @ a * weighted, axis=1) - np.trace(a)) / 2 for a in self._by_covariance
        ]
        scores = join([*map(z.scaled, weighted.T), np.column_stack(by_covariance)])
        return ByRow(self._constant - np.sum(resid * weighted, axis=1) / 2, scores)

    def moments(self) -> Moments:
        """The estimating equations, if this is the least-squares fit."""
        information = -self.derivatives().hessian
        return Moments(information, lambda rows: self.rows(rows).scores, information)
