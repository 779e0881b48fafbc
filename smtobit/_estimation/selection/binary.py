"""The probit or logit for being selected."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..blocks import add_up, blocks
from ..estimator import ByRow, Moments, Solution
from ..likelihood import Distribution, distribution
from ..newton import Derivatives, maximise
from ..problem import Problem
from .steps import SELECTION, selection_of

PILOT_ROWS = 20_000


def selection_index(problem: Problem, gamma: Array) -> Array:
    return problem.equations[SELECTION] @ gamma + selection_of(problem).offset


def signs(problem: Problem) -> Array:
    """One in a selected row, and minus one in any other."""
    return np.where(selection_of(problem).is_selected, 1.0, -1.0)


@dataclass(frozen=True)
class Binary:
    """Maximises Σ wᵢ log F(±zᵢ′γ), with plus in a selected row. F is normal or logistic."""

    link: str = "probit"
    maxiter: int = 200

    @property
    def law(self) -> Distribution:
        return distribution("normal" if self.link == "probit" else "logistic")

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        if start is None:
            start = np.zeros(problem.equations[SELECTION].n_columns)
            if problem.n > 3 * problem.pilot_size(PILOT_ROWS):
                pilot = self.fit(problem.subsample(PILOT_ROWS, np.arange(problem.n)))
                # Many steps mean that the subsample is separated, and its estimate far off.
                start = pilot.theta if pilot.converged and pilot.n_iter < 15 else start
        found = maximise(lambda gamma: self.derivatives(problem, gamma), start, self.maxiter)
        return Solution(
            found.point, found.value, found.converged, found.n_iter, hessian=found.hessian
        )

    def derivatives(self, problem: Problem, gamma: Array) -> Derivatives:
        def of_block(rows: slice) -> Derivatives:
            part = problem.take(rows)
            z, w, sign = part.equations[SELECTION], part.w, signs(part)
            t = sign * selection_index(part, gamma)
            log_p = self.law.logcdf(t)
            slope, curvature = self.law.logcdf_slopes(t, log_p)
            value = float(np.sum(w * log_p))
            return Derivatives(value, (w * sign * slope) @ z, z.gram(w * curvature))

        return add_up(of_block, blocks(problem.n), problem.n)

    def rows(self, problem: Problem, gamma: Array) -> ByRow:
        sign = signs(problem)
        t = sign * selection_index(problem, gamma)
        log_p = self.law.logcdf(t)
        slope = sign * self.law.reversed_hazard(t, log_p)
        return ByRow(log_p, problem.equations[SELECTION].scaled(slope))

    def moments(self, problem: Problem, gamma: Array) -> Moments:
        information = -self.derivatives(problem, gamma).hessian
        return Moments(
            information, lambda rows: self.rows(problem.take(rows), gamma).scores, information
        )
