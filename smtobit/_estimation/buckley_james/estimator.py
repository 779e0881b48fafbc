"""Buckley and James's (1979) least squares, and Kim and Lai's (2000) adaptive M-estimator."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from typing_extensions import Self

from ..arrays import Array
from ..estimator import Moments, Solution, fits_perfectly
from ..likelihood import first_starts
from ..matrix import Dense, Matrix, least_squares
from ..problem import ROUNDING, Problem
from ..spml import ErrorEstimator, ErrorTable, Residuals, spread_of
from .halves import censored_far_out, first_half
from .imputation import residual
from .level import Level, Mean, Median
from .slopes import Part, Parts, SlopeEquation, Slopes
from .splines import PIECES, SplineFitter, cross_validated

WHOLE: Parts = (Part(residual),)  # least squares on every row
FLAT = (
    "The estimating equation is too flat here to give standard errors. Use fewer regressors, or "
    'cov_type="bootstrap".'
)


@dataclass(frozen=True)
class Imputed(Solution):
    parts: Parts = WHOLE  # with the scores that gave these slopes


@dataclass(frozen=True)
class ImputedScores(ErrorEstimator):
    """The intercept is the errors' mean or, with an adaptive score, their median."""

    adaptive: bool = False
    maxiter: int = 100
    trusts_model: bool = False

    def for_covariance(self, cov_type: str) -> Self:
        return replace(self, trusts_model=cov_type == "nonrobust")

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        """``start`` serves only if the usual one fails, so it can move no solution."""
        data = Residuals(problem)
        if fits_perfectly(problem):
            exact = least_squares(problem.x, problem.y, problem.w * data.event)
            return Imputed(exact, 0.0, True, 0, width=1e-6 * abs(problem.y_scale))
        slopes = self._start(problem) @ data.basis
        equation = SlopeEquation(data, data.spread(slopes))
        found = self._solve(equation, slopes)
        if found.converged or start is None:
            return found
        return self._solve(equation, start @ data.basis)

    def _start(self, problem: Problem) -> Array:
        if self.adaptive:
            # The splines are fitted to the start's residuals, so it must be a good one: the Tobit,
            # with outliers pulled in.
            return first_starts(problem)[0]
        # Censoring shrinks least squares by about the share that it leaves (Greene 1981).
        w = problem.w * ~censored_far_out(problem)
        return least_squares(problem.x, problem.y, w) / np.average(problem.uncensored(), weights=w)

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        equation = _equation(problem, solution)
        return self._solve(equation, solution.theta @ equation.data.basis)

    def _solve(self, equation: SlopeEquation, start: Array) -> Solution:
        data, constant, null = equation.data, equation.data.problem.constant, None
        if self.adaptive and len(start):
            parts, slopes = self._adapt(equation, start)
        else:
            parts, slopes = WHOLE, equation.solve(WHOLE, start, self.maxiter)
        theta = data.basis @ slopes.values
        equation = SlopeEquation(data, data.spread(slopes.values))
        if constant is not None:
            level, is_hidden = self._level(equation).find(theta)
            theta = theta + level * constant
            null = constant[:, None] if is_hidden else None
        width = equation.spread * abs(data.problem.y_scale)
        return Imputed(theta, 0.0, slopes.converged, slopes.n_iter, null, width=width, parts=parts)

    def _adapt(self, equation: SlopeEquation, start: Array) -> tuple[Parts, Slopes]:
        """Each half of the sample takes the spline that was fitted to the other.

        A first round has the simplest splines, since finer ones need residuals near the errors.
        """
        problem = equation.data.problem
        share = first_half(problem)
        halves = [Part(residual, np.flatnonzero(s), s[s > 0]) for s in (share, 1 - share)]
        # A finer spline would follow the residuals' own error, and make the intervals too narrow.
        finest = (problem.effective_rows(equation.data.event) / len(start)) ** (1 / 3) + ROUNDING
        slopes, n_iter = Slopes(start, False, 0), 0
        for most_pieces in (PIECES[0], finest):
            spells = equation.spells(slopes.values)
            one, other = (SplineFitter(half.of(spells)) for half in halves)
            splines = cross_validated(one, other, most_pieces)
            parts = halves[0]._replace(score=splines[1]), halves[1]._replace(score=splines[0])
            slopes = equation.solve(parts, slopes.values, self.maxiter)
            n_iter += slopes.n_iter
        return parts, slopes._replace(n_iter=n_iter)

    def _level(self, equation: SlopeEquation) -> Level:
        return Median(equation) if self.adaptive else Mean(equation)

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        """The slopes' equations, and the level's in the direction of the constant."""
        equation, theta, parts = _equation(problem, solution), solution.theta, WHOLE
        if self.adaptive:
            assert isinstance(solution, Imputed)
            parts = solution.parts
        basis, location = equation.data.basis, equation.data.location
        slopes = theta @ basis
        response = equation.response(parts, slopes)
        failure = FLAT if (np.linalg.eigvals(response.of_equation).real >= 0).any() else None
        bread = -basis @ response.of_equation @ basis.T
        of_level, meat = np.zeros(problem.n), None
        if problem.constant is not None and solution.null is None:
            level = self._level(equation)
            of_level = level.row_scores(theta)
            bread += np.outer(location, level.bread(theta, response))
        if self.trusts_model:  # under which the two kinds of score are uncorrelated
            meat = basis @ equation.variance(parts, slopes) @ basis.T
            meat += problem.w @ of_level**2 * np.outer(location, location)
        of_slopes = cache(lambda: equation.row_scores(parts, slopes))

        def scores(rows: slice) -> Matrix:
            return Dense(of_slopes()[rows] @ basis.T + np.outer(of_level[rows], location))

        return Moments(bread, scores, meat, solution.null, failure)

    def errors(self, problem: Problem, solution: Solution) -> ErrorTable:
        return self._level(_equation(problem, solution)).errors(solution.theta)


def _equation(problem: Problem, solution: Solution) -> SlopeEquation:
    return SlopeEquation(Residuals(problem), spread_of(problem, solution))
