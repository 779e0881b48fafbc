"""The probit or logit for being selected."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..blocks import add_up, blocks
from ..estimator import ByRow, Moments, Solution
from ..likelihood import Distribution, distribution
from ..newton import Derivatives, maximise
from ..problem import Problem
from .steps import SELECTION, selected, selection_of

PILOT_ROWS = 20_000


class LogCdf(NamedTuple):
    """log F, with its first two derivatives."""

    value: Array
    slope: Array
    curvature: Array

    @classmethod
    def at(cls, law: Distribution, t: Array) -> LogCdf:
        value = law.logcdf(t)
        return cls(value, *law.logcdf_slopes(t, value))


def selection_index(problem: Problem, gamma: Array) -> Array:
    return problem.equations[SELECTION] @ gamma + selection_of(problem).offset


@dataclass(frozen=True)
class Binary:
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
        top = maximise(lambda gamma: self.derivatives(problem, gamma), start, self.maxiter)
        return Solution(top.point, top.value, top.converged, top.n_iter, hessian=top.hessian)

    def terms(self, problem: Problem, gamma: Array) -> LogCdf:
        """Each row's log-likelihood, with its derivatives in the index."""
        sign = np.where(selected(problem), 1.0, -1.0)
        value, slope, curvature = LogCdf.at(self.law, sign * selection_index(problem, gamma))
        return LogCdf(value, sign * slope, curvature)

    def derivatives(self, problem: Problem, gamma: Array) -> Derivatives:
        def of_block(rows: slice) -> Derivatives:
            part = problem.take(rows)
            z, w, terms = part.equations[SELECTION], part.w, self.terms(part, gamma)
            value = float(np.sum(w * terms.value))
            return Derivatives(value, (w * terms.slope) @ z, z.gram(w * terms.curvature))

        return add_up(of_block, blocks(problem.n), problem.n)

    def rows(self, problem: Problem, gamma: Array) -> ByRow:
        terms = self.terms(problem, gamma)
        return ByRow(terms.value, problem.equations[SELECTION].scaled(terms.slope))

    def moments(self, problem: Problem, gamma: Array) -> Moments:
        information = -self.derivatives(problem, gamma).hessian
        return Moments(
            information, lambda rows: self.rows(problem.take(rows), gamma).scores, information
        )
