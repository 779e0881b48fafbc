"""Cosslett's (2003) semiparametric maximum likelihood, for one censoring or truncating limit.

Numbers in brackets are that paper's equations. ``spread`` is the errors' interquartile range.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..arrays import Array
from ..estimator import Moments, Solution
from ..likelihood import first_starts
from ..matrix import Dense, Matrix
from ..problem import Problem
from ..product_limit import ProductLimit
from ..quantile import CensoredQuantile
from ..residuals import FAR
from ..roots import SOLVED, central_differences, find_root
from ..trimmed import Trimmed
from .errors import ErrorEstimator, ErrorTable
from .hazard import AT_MEDIAN, Hazard
from .spells import Residuals


class Bandwidths(NamedTuple):
    slopes: float
    errors: float  # for their distribution


RATE = -0.19  # Appendix B: h = c · IQR · n^RATE
PAPER = Bandwidths(1.0, 0.67)  # the values of c
CORRECTED = Bandwidths(1.25, 0.35)  # benchmarks/simulate measures the alternatives
TRIMMING = 0.001  # the bound b of (3.12), below which a thin part of the tail gets no weight
PILOT_ROWS = 4_000  # for the starting values
FIRST_STEP_ROWS = 100_000


@dataclass(frozen=True)
class SemiparametricML(ErrorEstimator):
    bandwidth: float | str | None = None  # None, "paper", or a number in the outcome's units
    maxiter: int = 100

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        data = Residuals(problem)
        slopes = (self._start(problem) if start is None else start) @ data.basis
        if len(slopes):
            # This step only finds the neighbourhood of the root, so a subsample will do.
            is_large = problem.n > FIRST_STEP_ROWS
            part = Residuals(problem.subsample(FIRST_STEP_ROWS)) if is_large else data
            spread = part.spread(slopes)
            top = self._maximise(part, slopes, self.widths(part.problem, spread).slopes)
            # A truncated likelihood rises without bound as huge slopes empty the risk sets.
            slopes = top if part.spread(top) < 10 * spread else slopes
        return self._second_step(data, slopes, data.spread(slopes))

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        data, spread = Residuals(problem), spread_of(problem, solution)
        return self._second_step(data, solution.theta @ data.basis, spread)

    def widths(self, problem: Problem, spread: float) -> Bandwidths:
        if self.bandwidth is None or isinstance(self.bandwidth, str):
            factors = CORRECTED if self.bandwidth is None else PAPER
            h = factors.slopes * spread * problem.nobs**RATE
            return Bandwidths(h, h * factors.errors / factors.slopes)
        unit = abs(problem.y_scale)
        return Bandwidths(self.bandwidth / unit, PAPER.errors * self.bandwidth / unit)

    def bandwidth_used(self, problem: Problem, solution: Solution) -> float:
        """The slopes' bandwidth, in the outcome's units."""
        return self.widths(problem, spread_of(problem, solution)).slopes * abs(problem.y_scale)

    def _start(self, problem: Problem) -> Array:
        """CLAD, or the Tobit where CLAD is poorly identified; STLS for a truncated sample."""
        part = problem.subsample(PILOT_ROWS)
        if problem.truncates[0]:
            # STLS trims a huge outcome, but not a huge negative one with a limit of its own.
            return Trimmed(n_starts=5).fit(part.take(np.flatnonzero(part.y > -FAR))).theta
        if np.isfinite(part.left).all():
            clad = CensoredQuantile(n_starts=1).fit(part)
            is_identified = clad.failure is None and clad.null is None
            if is_identified and (clad.n_informative or 0) > part.nobs / 4:
                return clad.theta
        return first_starts(part)[0]

    def _maximise(self, data: Residuals, slopes: Array, h: float) -> Array:
        """Step one of Appendix B: the untrimmed likelihood."""
        steps = data.standard_steps(data.information(data.hazard(slopes, h), 1.0))

        def minus_loglike(t: Array) -> tuple[float, Array]:
            hazard = data.hazard(slopes + steps @ t, h)
            return -hazard.loglike(), -data.score(hazard.likelihood_pull()) @ steps

        options = {"gtol": 0.02, "maxiter": self.maxiter}
        found = optimize.minimize(
            minus_loglike, 0 * slopes, jac=True, method="BFGS", options=options
        )
        return slopes + steps @ found.x

    def _equation(
        self, data: Residuals, spread: float, corrected: bool
    ) -> Callable[[Array], Array]:
        """The trimmed score as a function of the slopes."""
        h = self.widths(data.problem, spread).slopes
        pull = Hazard.corrected_pull if corrected else Hazard.likelihood_pull

        def score(slopes: Array) -> Array:
            hazard = data.hazard(slopes, h)
            return data.score(pull(hazard, hazard.trimming(TRIMMING, spread)))

        return score

    def _second_step(self, data: Residuals, slopes: Array, spread: float) -> Solution:
        """A root of the trimmed score; failing that, the least of its square (footnote 10)."""
        problem, converged, n_iter, null = data.problem, True, 0, None
        h, narrow = self.widths(problem, spread)
        if len(slopes):
            hazard = data.hazard(slopes, h)
            steps = data.standard_steps(data.information(hazard, hazard.trimming(TRIMMING, spread)))
            del hazard  # each holds two numbers a row
            score = self._equation(data, spread, corrected=self.bandwidth is None)
            root, n_iter = find_root(
                lambda t: score(slopes + steps @ t) @ steps, len(slopes), self.maxiter
            )
            slopes, converged = slopes + steps @ root.point, root.size < SOLVED
        theta = data.basis @ slopes
        if problem.constant is not None:
            hidden = self._is_hidden(data, slopes, spread)
            hazard = data.hazard(slopes, narrow)
            integral = hazard.cumulative(data.least).integral
            level = min(AT_MEDIAN, integral[-1] / 2) if hidden else AT_MEDIAN
            theta = theta + problem.constant * data.sign * np.interp(level, integral, hazard.times)
            null = problem.constant[:, None] if hidden else None
        value = data.loglike(data.hazard(slopes, h))
        return Solution(theta, value, converged, n_iter, null, width=spread * abs(problem.y_scale))

    def _is_hidden(self, data: Residuals, slopes: Array, spread: float) -> bool:
        """Whether the limit hides the median of the errors."""
        h, narrow = self.widths(data.problem, spread)
        if not data.truncated:
            seen = ProductLimit(*data.spells(slopes)).survival[-1] <= 0.5
            seen &= data.hazard(slopes, narrow).cumulative(0.0).integral[-1] > AT_MEDIAN
            return not seen
        # The tail is in sight if the hazard is still low when the first √n rows are at risk.
        hazard = data.hazard(slopes, h)
        first = np.argmax(hazard.risk >= min(np.sqrt(hazard.total), hazard.risk.max()))
        return hazard.rate[first] * spread / hazard.step > 0.25

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        """The efficient score, and the median's influence in the direction of the constant."""
        data, spread = Residuals(problem), spread_of(problem, solution)
        basis, slopes = data.basis, solution.theta @ data.basis
        h, narrow = self.widths(problem, spread)
        hazard = data.hazard(slopes, h)
        trimming = hazard.trimming(TRIMMING, spread)
        information, bread, failure = data.information(hazard, trimming), np.zeros((0, 0)), None
        if len(slopes):
            # An oversmoothed weight makes the score's slope differ from the information. The
            # corrected score gives that slope; the printed one's is inflated by kernel noise.
            steps = data.standard_steps(information)
            score = self._equation(data, spread, corrected=True)
            change = central_differences(lambda t: score(slopes + steps @ t), 0 * slopes, 2.0)
            bread = -change @ np.linalg.inv(steps)
            if np.linalg.eigvals(steps.T @ bread @ steps).real.min() <= 0:
                failure = (
                    "The estimated score is too flat here to give standard errors. Use a wider "
                    'bandwidth, fewer regressors, or cov_type="bootstrap".'
                )
        bread, meat = basis @ bread @ basis.T, basis @ information @ basis.T
        influence = None
        if problem.constant is not None and solution.null is None:
            constant = problem.constant
            by_weight, by_position = data.hazard(slopes, narrow).median_derivatives(data.least)
            influence = data.sign * by_weight * hazard.total
            drift = basis @ data.score(by_position) * data.sign
            bread = bread + hazard.total * np.outer(constant, data.location - drift)
            # Under independence the two kinds of score are uncorrelated.
            meat = meat + data.w @ influence**2 * np.outer(constant, constant)

        efficient_scores = cache(lambda: hazard.row_scores(problem.x, trimming))

        def scores(rows: slice) -> Matrix:
            values = efficient_scores()(rows) @ (-data.sign * basis @ basis.T)
            if influence is not None:
                values += np.outer(influence[rows], constant)
            return Dense(values)

        return Moments(bread, scores, meat, solution.null, failure)

    def errors(self, problem: Problem, solution: Solution) -> ErrorTable:
        """The smoothed distribution function and density (2.10, 2.11)."""
        data, theta = Residuals(problem), solution.theta
        spread = spread_of(problem, solution)
        level = theta @ data.location
        slopes = theta if problem.constant is None else theta - level * problem.constant
        hazard = Hazard(*data.spells_at(slopes), self.widths(problem, spread).errors)
        rate, integral = hazard.cumulative(data.least)
        points = (data.sign * hazard.times - level) * problem.y_scale
        survival = np.exp(-integral)
        return ErrorTable.of(points, survival, rate * survival / abs(problem.y_scale))

    def likelihood(self, problem: Problem, theta: Array, h: float) -> tuple[float, Array]:
        """The log-likelihood (2.13) and its gradient (2.14). ``h`` is in the outcome's units."""
        data = Residuals(replace(problem, constant=None))
        hazard = data.hazard(theta, h / abs(problem.y_scale))
        return data.loglike(hazard), data.score(hazard.likelihood_pull())


def spread_of(problem: Problem, solution: Solution) -> float:
    """The errors' interquartile range, in standard units."""
    assert solution.width is not None
    return solution.width / abs(problem.y_scale)


def error_bandwidth(problem: Problem, spread: float) -> float:
    """The default bandwidth for the errors' distribution."""
    return CORRECTED.errors * spread * problem.nobs**RATE
