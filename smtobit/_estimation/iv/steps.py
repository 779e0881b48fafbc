"""A problem with instruments, as problems of one equation.

Write Z for the instruments and the exogenous regressors, and V₀ for the endogenous regressors'
residuals on them in the original sample. A first stage is given by its ``change`` from that fit, so
its residuals are V = V₀ − Z change. They are the controls. Z has m columns, and V has p.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from ..arrays import Array, complement, is_above, pick
from ..matrix import Dense, regress
from ..problem import MAIN, OwnRows, Problem
from ..separation import Separation, find_separation

FIRST = "first"  # the name of the first stage: the instruments, with the exogenous regressors


@dataclass(frozen=True)
class Endogenous(OwnRows):
    """The endogenous regressors' first-stage residuals, each with a variance of one."""

    resid: Array
    scales: Array  # the standard deviations of the residuals in the user's units

    def take(self, rows: Array | slice) -> Endogenous:
        return Endogenous(pick(self.resid, rows), self.scales)


def endogenous_of(problem: Problem) -> Endogenous:
    assert isinstance(problem.own, Endogenous)
    return problem.own


class SecondStep:
    """The outcome on the regressors and the least-squares controls, whitened as solvers expect.

    The last columns are what the regressors leave of the controls, so their coefficients are zero
    just when the controls' are.
    """

    def __init__(self, whole: Problem) -> None:
        x, z, w = whole.x, whole.equations[FIRST], whole.w
        self.change = regress(z, endogenous_of(whole).resid, w)
        self.controls = endogenous_of(whole).resid - z @ self.change
        overlap = regress(x, self.controls, w)
        rest = self.controls - x @ overlap
        covariance = Dense(rest).gram(w) / w.sum()
        if not is_above(covariance, 1e-13):
            raise np.linalg.LinAlgError("The regressors give the controls.")
        scale = solve_triangular(np.linalg.cholesky(covariance).T, np.eye(len(covariance)))
        k, p = overlap.shape
        # From these columns' coefficients to those of the regressors and the controls.
        self.back = np.block([[np.eye(k), -overlap @ scale], [np.zeros((p, k)), scale]])
        constant = None if whole.constant is None else np.append(whole.constant, np.zeros(p))
        self.problem = whole.with_only(x.beside(rest @ scale), constant)

    def own(self, coefficients: Array) -> Array:
        """From the coefficients of the regressors and the controls to those of these columns."""
        return np.linalg.solve(self.back, coefficients)


class ReducedForm:
    """The outcome on Z and V₀, of which every regressor and every control is a combination."""

    def __init__(self, whole: Problem) -> None:
        self.whole, self.z = whole, whole.equations[FIRST]
        self.m, self.p = self.z.n_columns, endogenous_of(whole).resid.shape[1]

    @cached_property
    def problem(self) -> Problem:
        return self.whole.with_only(self.z.beside(endogenous_of(self.whole).resid), None)

    @cached_property
    def gram(self) -> Array:
        return self.problem.x.gram(self.whole.w)

    @cached_property
    def loadings(self) -> Array:
        """The combinations that give the regressors."""
        return np.linalg.solve(self.gram, self.problem.x.cross(self.whole.w, self.whole.x))

    def controls(self, change: Array) -> Array:
        """The combinations that give the controls of this first stage."""
        return np.vstack([-change, np.eye(self.p)])

    def excluded(self) -> tuple[Array, Array]:
        """The directions of Z beyond the exogenous regressors, and the first stage along them.

        It is for the original sample, in which Z is orthonormal.
        """
        on_z, on_resid = self.loadings[: self.m], self.loadings[self.m :]
        directions = complement(on_z @ complement(on_resid.T))
        return directions, directions.T @ on_z @ np.linalg.pinv(on_resid)


def in_outcome(problem: Problem) -> Problem:
    """The problem without the rows that ``separation`` left to the first stage alone."""
    counts = problem.left < problem.right
    return problem if counts.all() else problem.take(np.flatnonzero(counts))


def separation(problem: Problem) -> Separation | None:
    """The separation in the outcome's equation, whose rows still count in the first stage.

    They stay in the problem, and their limits close in on their outcome, which is then certain.
    """
    found = find_separation(in_outcome(problem.with_only(problem.x, problem.constant)))
    if found is None:
        return None
    rows = np.zeros(problem.n, dtype=bool)
    rows[problem.left < problem.right] = found.rows
    reduced = replace(
        problem,
        equations={**problem.equations, MAIN: problem.x.in_basis(found.spaces[MAIN].spanned)},
        left=np.where(rows, problem.y, problem.left),
        right=np.where(rows, problem.y, problem.right),
        constant=found.reduced.constant,
    )
    return replace(found, rows=rows, reduced=reduced)
