"""Cosslett's (2003) semiparametric maximum likelihood, for one censoring or truncating limit.

Numbers in brackets are that paper's equations. ``iqr`` is the errors' interquartile range.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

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
from ..roots import central_differences, find_root
from ..trimmed import Trimmed
from .errors import ErrorEstimator, ErrorTable
from .hazard import AT_MEDIAN, Hazard
from .spells import Residuals

RATE = -0.19  # Appendix B: h = c · IQR · n^RATE
# The values of c, for the slopes and for the errors' distribution.
PAPER, PAPER_ERRORS = 1.0, 0.67
CORRECTED, CORRECTED_ERRORS = 1.25, 0.35  # benchmarks/simulate measures the alternatives
TRIMMING = 0.001  # the bound b of (3.12), below which a thin part of the tail gets no weight
START_ROWS = 4_000  # that give the starting values
FIRST_STEP_ROWS = 100_000


@dataclass(frozen=True)
class SemiparametricML(ErrorEstimator):
    """Cosslett (2003): the slopes maximise Σ wᵢ (dᵢ log λ̃(eᵢ) − ∫ λ̃ over row i's time at risk).

    Here d marks the uncensored rows, e is a residual, and λ̃ = g̃ / G̃ is the kernel estimate of the
    residuals' hazard at those slopes (2.13). A second step solves the trimmed score (3.16). The
    intercept makes the estimated median of the errors zero.
    """

    bandwidth: float | str | None = None  # None, "paper", or a number in the outcome's units
    maxiter: int = 100

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        data = Residuals(problem)
        slopes = (self._start(problem) if start is None else start) @ data.basis
        if len(slopes):
            # This step only finds the neighbourhood of the root, so a subsample will do.
            is_large = problem.n > FIRST_STEP_ROWS
            part = Residuals(problem.subsample(FIRST_STEP_ROWS)) if is_large else data
            iqr = part.iqr(slopes)
            maximum = self._maximise(part, slopes, self._slope_bandwidth(part.problem, iqr))
            # A truncated likelihood rises without bound as huge slopes empty the risk sets.
            slopes = maximum if part.iqr(maximum) < 10 * iqr else slopes
        return self._second_step(data, slopes, data.iqr(slopes))

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        data, iqr = Residuals(problem), iqr_of(problem, solution)
        return self._second_step(data, solution.theta @ data.basis, iqr)

    def _slope_bandwidth(self, problem: Problem, iqr: float) -> float:
        if self.bandwidth is None or isinstance(self.bandwidth, str):
            return (CORRECTED if self.bandwidth is None else PAPER) * iqr * problem.nobs**RATE
        return self.bandwidth / abs(problem.y_scale)

    def _error_bandwidth(self, problem: Problem, iqr: float) -> float:
        if self.bandwidth is None:
            return error_bandwidth(problem, iqr)
        return self._slope_bandwidth(problem, iqr) * PAPER_ERRORS / PAPER

    def bandwidth_used(self, problem: Problem, solution: Solution) -> float:
        """The slopes' bandwidth, in the outcome's units."""
        return self._slope_bandwidth(problem, iqr_of(problem, solution)) * abs(problem.y_scale)

    def _start(self, problem: Problem) -> Array:
        """CLAD, or the Tobit where CLAD is poorly identified; STLS for a truncated sample."""
        part = problem.subsample(START_ROWS)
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
            return -hazard.loglike(), -data.score(hazard.generalised_residuals()) @ steps

        options = {"gtol": 0.02, "maxiter": self.maxiter}
        found = optimize.minimize(
            minus_loglike, 0 * slopes, jac=True, method="BFGS", options=options
        )
        return slopes + steps @ found.x

    def _equation(self, data: Residuals, iqr: float, corrected: bool) -> Callable[[Array], Array]:
        """The trimmed score as a function of the slopes."""
        h = self._slope_bandwidth(data.problem, iqr)
        residuals = Hazard.corrected_residuals if corrected else Hazard.generalised_residuals

        def score(slopes: Array) -> Array:
            hazard = data.hazard(slopes, h)
            return data.score(residuals(hazard, hazard.trimming(TRIMMING, iqr)))

        return score

    def _second_step(self, data: Residuals, slopes: Array, iqr: float) -> Solution:
        """A root of the trimmed score; failing that, the least of its square (footnote 10)."""
        problem, converged, n_iter, null = data.problem, True, 0, None
        h, narrow = self._slope_bandwidth(problem, iqr), self._error_bandwidth(problem, iqr)
        if len(slopes):
            hazard = data.hazard(slopes, h)
            steps = data.standard_steps(data.information(hazard, hazard.trimming(TRIMMING, iqr)))
            del hazard  # each holds two numbers a row
            score = self._equation(data, iqr, corrected=self.bandwidth is None)
            root = find_root(lambda t: score(slopes + steps @ t) @ steps, len(slopes), self.maxiter)
            slopes, converged, n_iter = slopes + steps @ root.point, root.converged, root.n_iter
        theta = data.basis @ slopes
        if problem.constant is not None:
            hidden = self._is_hidden(data, slopes, iqr)
            hazard = data.hazard(slopes, narrow)
            integral = hazard.cumulative(data.min_risk)
            level = min(AT_MEDIAN, integral[-1] / 2) if hidden else AT_MEDIAN
            theta = theta + problem.constant * data.sign * np.interp(level, integral, hazard.times)
            null = problem.constant[:, None] if hidden else None
        value = data.loglike(data.hazard(slopes, h))
        return Solution(theta, value, converged, n_iter, null, width=iqr * abs(problem.y_scale))

    def _is_hidden(self, data: Residuals, slopes: Array, iqr: float) -> bool:
        """Whether the limit hides the median of the errors."""
        h, narrow = (
            self._slope_bandwidth(data.problem, iqr),
            self._error_bandwidth(data.problem, iqr),
        )
        if not data.truncated:
            seen = ProductLimit(*data.spells(slopes)).survival[-1] <= 0.5
            seen &= data.hazard(slopes, narrow).cumulative(0.0)[-1] > AT_MEDIAN
            return not seen
        # The tail is observed if the hazard is still low when the first √n rows are at risk.
        hazard = data.hazard(slopes, h)
        first = np.argmax(hazard.risk >= min(np.sqrt(hazard.total), hazard.risk.max()))
        return hazard.rate[first] * iqr / hazard.step > 0.25

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        """The efficient score, and the median's influence in the direction of the constant."""
        data, iqr = Residuals(problem), iqr_of(problem, solution)
        basis, slopes = data.basis, solution.theta @ data.basis
        h, narrow = self._slope_bandwidth(problem, iqr), self._error_bandwidth(problem, iqr)
        hazard = data.hazard(slopes, h)
        trimming = hazard.trimming(TRIMMING, iqr)
        information, bread, failure = data.information(hazard, trimming), np.zeros((0, 0)), None
        if len(slopes):
            # An oversmoothed weight makes the score's slope differ from the information. The
            # corrected score gives that slope; the printed one's is inflated by kernel noise.
            steps = data.standard_steps(information)
            score = self._equation(data, iqr, corrected=True)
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
            by_weight, by_position = data.hazard(slopes, narrow).median_derivatives(data.min_risk)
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
        iqr = iqr_of(problem, solution)
        intercept = theta @ data.location
        slopes = theta if problem.constant is None else theta - intercept * problem.constant
        hazard = Hazard(*data.spells_at(slopes), self._error_bandwidth(problem, iqr))
        points = (data.sign * hazard.times - intercept) * problem.y_scale
        rate, survival = (
            hazard.floored_rate(data.min_risk),
            np.exp(-hazard.cumulative(data.min_risk)),
        )
        return ErrorTable.of(points, survival, rate * survival / abs(problem.y_scale))

    def likelihood(self, problem: Problem, theta: Array, h: float) -> tuple[float, Array]:
        """The log-likelihood (2.13) and its gradient (2.14). ``h`` is in the outcome's units."""
        data = Residuals(replace(problem, constant=None))
        hazard = data.hazard(theta, h / abs(problem.y_scale))
        return data.loglike(hazard), data.score(hazard.generalised_residuals())


def iqr_of(problem: Problem, solution: Solution) -> float:
    """The errors' interquartile range, in standard units."""
    assert solution.width is not None
    return solution.width / abs(problem.y_scale)


def error_bandwidth(problem: Problem, iqr: float) -> float:
    """The default bandwidth for the errors' distribution."""
    return CORRECTED_ERRORS * iqr * problem.nobs**RATE
