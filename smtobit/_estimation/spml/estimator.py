"""Cosslett's (2003) semiparametric maximum likelihood, for one censoring or truncating limit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg, optimize
from scipy.special import ndtri

from ..arrays import Array, complement, gram
from ..likelihood import first_starts
from ..problem import Moments, Problem, Solution
from ..product_limit import product_limit
from ..quantile import CensoredQuantile
from ..trimmed import Trimmed
from .hazard import Hazard

RATE = -0.19  # Appendix B: h = c · IQR · n^RATE
PAPER = 1.0, 0.67  # c for the slopes, and for the distribution
DEFAULT = 1.25, 0.35  # benchmarks/simulate measures the alternatives
TRIMMING = 0.001
SOLVED = 1e-3  # the largest score, in its standard deviations, that counts as zero
THIN = 5  # event times at the end of the product-limit curve, too few to give a spread
PILOT_ROWS = 4_000
FIRST_STEP_ROWS = 100_000

HIDDEN_BY_CENSORING = "more than half of the errors' distribution lies where every row is censored"
HIDDEN_BY_TRUNCATION = "the limit cuts off a part of the errors' distribution whose size is unknown"


class Residuals:
    """The residuals at any slopes, as a survival problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem, constant = problem, problem.constant
        k = problem.x.shape[1]
        # The constant is part of the errors' distribution, not of the search.
        self.basis = np.eye(k) if constant is None else complement(constant[:, None])
        self.location = np.zeros(k) if constant is None else constant / (constant @ constant)
        self.truncated = problem.truncates[0]
        self.sign = 1.0 if self.truncated else -1.0
        self.w = np.ascontiguousarray(problem.w)
        self.event = problem.uncensored()
        self.least = problem.nobs ** (1 / 3) if self.truncated else 0.0

    def spells(self, slopes: Array) -> tuple[Array, Array | None, Array, Array]:
        index = self.problem.x @ (self.basis @ slopes)
        entries = self.problem.left - index if self.truncated else None
        return self.sign * (self.problem.y - index), entries, self.w, self.event

    def hazard(self, slopes: Array, h: float) -> Hazard:
        return Hazard(*self.spells(slopes), h)

    def score(self, pull: Array) -> Array:
        return -self.sign * (pull @ self.problem.x) @ self.basis

    def information(self, hazard: Hazard, trimming: Array | float) -> Array:
        return self.basis.T @ hazard.information(self.problem.x, trimming) @ self.basis

    def standard_steps(self, information: Array) -> Array:
        """Directions that each move the slopes by about one standard error.

        They are principal axes, so that they do not depend on the order of the columns.
        """
        x, w = self.problem.x, self.problem.w
        mean = self.w @ x / w.sum()
        variance = self.basis.T @ (gram(x, w) / w.sum() - np.outer(mean, mean)) @ self.basis
        values, vectors = linalg.eigh(information, variance)
        return vectors / np.sqrt(np.maximum(values, 1e-9 * values[-1] + 1e-9))

    def spread(self, slopes: Array) -> float:
        """The errors' interquartile range; if a quartile is hidden, its normal equivalent."""
        times, cdf = product_limit(*self.spells(slopes), self.least)
        levels, places = _quartiles(cdf)
        if places[0] >= len(cdf) - THIN and len(cdf) > 4 * THIN:
            # Under heavy censoring the last few rows, in tiny risk sets, may carry both quartiles.
            levels, places = _quartiles(cdf[:-THIN])
        low_time, high_time = times[places]
        spread = (high_time - low_time) * 2 * ndtri(0.75) / np.diff(ndtri(levels))[0]
        return float(spread if spread > 1e-6 else max(np.ptp(times), 1e-6))


@dataclass(frozen=True)
class SemiparametricML:
    bandwidth: float | str | None = None  # None, "paper", or a number in the outcome's units
    maxiter: int = 100

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        data = Residuals(problem)
        slopes = (self._start(problem) if start is None else start) @ data.basis
        if len(slopes):
            # This step only finds the neighbourhood of the root, so a subsample will do.
            part = (
                data
                if problem.n <= FIRST_STEP_ROWS
                else Residuals(problem.subsample(FIRST_STEP_ROWS))
            )
            spread = part.spread(slopes)
            top = self._maximise(part, slopes, self.widths(part.problem, spread)[0])
            # A truncated likelihood rises without bound as huge slopes empty the risk sets.
            slopes = top if part.spread(top) < 10 * spread else slopes
        return self._second_step(data, slopes, data.spread(slopes))

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        data, spread = Residuals(problem), solution.settings["spread"] / abs(problem.unit)
        return self._second_step(data, solution.theta @ data.basis, spread)

    def widths(self, problem: Problem, spread: float) -> tuple[float, float]:
        """The bandwidths for the slopes and for the distribution."""
        if self.bandwidth is None or isinstance(self.bandwidth, str):
            factors = DEFAULT if self.bandwidth is None else PAPER
            h = factors[0] * spread * problem.nobs**RATE
            return h, h * factors[1] / factors[0]
        return self.bandwidth / abs(problem.unit), PAPER[1] * self.bandwidth / abs(problem.unit)

    def _start(self, problem: Problem) -> Array:
        """CLAD, or the Tobit where CLAD is poorly identified; STLS for a truncated sample."""
        part = problem.subsample(PILOT_ROWS)
        if problem.truncates[0]:
            return Trimmed(n_starts=5).fit(part).theta
        if np.isfinite(part.left).all():
            clad = CensoredQuantile(n_starts=1).fit(part)
            if (
                clad.trouble is None
                and clad.null is None
                and 4 * (clad.n_informative or 0) > part.nobs
            ):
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
        h = self.widths(data.problem, spread)[0]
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
            score = self._equation(data, spread, self.bandwidth is None)
            t, size, n_iter = _find_root(
                lambda t: score(slopes + steps @ t) @ steps, len(slopes), self.maxiter
            )
            slopes, converged = slopes + steps @ t, size < SOLVED
        unit, theta = abs(problem.unit), data.basis @ slopes
        settings: dict[str, Any] = {"spread": spread * unit, "bandwidth": h * unit}
        if problem.constant is not None:
            hidden = self._hidden(data, slopes, spread)
            hazard = data.hazard(slopes, narrow)
            integral = hazard.cumulative(data.least)[1]
            level = min(np.log(2), integral[-1] / 2) if hidden else np.log(2)
            theta = theta + problem.constant * data.sign * np.interp(level, integral, hazard.times)
            settings["hidden"], null = hidden, problem.constant[:, None] if hidden else None
        value = data.hazard(slopes, h).loglike() - data.w @ data.event * np.log(unit)
        return Solution(theta, value, converged, n_iter, null, settings=settings)

    def _hidden(self, data: Residuals, slopes: Array, spread: float) -> str:
        """Why the median of the errors cannot be seen, or nothing."""
        h, narrow = self.widths(data.problem, spread)
        if not data.truncated:
            seen = product_limit(*data.spells(slopes), 0.0)[1][-1] >= 0.5
            seen &= data.hazard(slopes, narrow).cumulative(0.0)[1][-1] > np.log(2)
            return "" if seen else HIDDEN_BY_CENSORING
        # The tail is in sight if the hazard is still low when the first √n rows are at risk.
        hazard = data.hazard(slopes, h)
        first = np.argmax(hazard.risk >= min(np.sqrt(hazard.total), hazard.risk.max()))
        return HIDDEN_BY_TRUNCATION if hazard.rate[first] * spread / hazard.step > 0.25 else ""

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        """The efficient score, and the median's influence in the direction of the constant."""
        data, spread = Residuals(problem), solution.settings["spread"] / abs(problem.unit)
        basis, slopes = data.basis, solution.theta @ data.basis
        h, narrow = self.widths(problem, spread)
        hazard = data.hazard(slopes, h)
        trimming = hazard.trimming(TRIMMING, spread)
        information, bread, trouble = data.information(hazard, trimming), np.zeros((0, 0)), None
        if len(slopes):
            # An oversmoothed weight makes the score's slope differ from the information. The
            # corrected score gives that slope; the printed one's is inflated by kernel noise.
            steps, score = data.standard_steps(information), self._equation(data, spread, True)
            change = _jacobian(lambda t: score(slopes + steps @ t), 0 * slopes, 2.0)
            bread = -change @ np.linalg.inv(steps)
            if np.linalg.eigvals(steps.T @ bread @ steps).real.min() <= 0:
                trouble = (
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

        def scores(rows: slice) -> Array:
            values = efficient_scores()(rows) @ (-data.sign * basis @ basis.T)
            return values if influence is None else values + np.outer(influence[rows], constant)

        return Moments(bread, scores, meat, solution.null, trouble)

    def errors(self, problem: Problem, solution: Solution) -> tuple[Array, Array, Array]:
        """Points, F̃ and f̃ (2.10, 2.11) of the errors about the index, in the outcome's units."""
        data, theta = Residuals(problem), solution.theta
        spread = solution.settings["spread"] / abs(problem.unit)
        hazard = data.hazard(theta @ data.basis, self.widths(problem, spread)[1])
        rate, integral = hazard.cumulative(data.least)
        points = (data.sign * hazard.times - theta @ data.location) * problem.unit
        survival = np.exp(-integral)
        density = rate * survival / abs(problem.unit)
        if points[0] < points[-1]:
            return points, 1 - survival, density
        return points[::-1], survival[::-1], density[::-1]

    def likelihood(self, problem: Problem, theta: Array, h: float) -> tuple[float, Array]:
        """(2.13) and its untrimmed score (2.14), at a bandwidth in the outcome's units."""
        data, unit = Residuals(replace(problem, constant=None)), abs(problem.unit)
        hazard = data.hazard(theta, h / unit)
        value = hazard.loglike() - data.w @ data.event * np.log(unit)
        return value, data.score(hazard.likelihood_pull())


def _quartiles(cdf: Array) -> tuple[Array, Array]:
    """Two levels that the distribution function reaches, and where it first does."""
    high = min(0.75, 0.95 * cdf[-1])
    levels = np.array([min(0.25, high / 2), high])
    return levels, np.searchsorted(cdf, levels - 1e-9)


def _jacobian(function: Callable[[Array], Array], t: Array, step: float) -> Array:
    moves = step * np.eye(len(t))
    return np.column_stack([function(t + move) - function(t - move) for move in moves]) / (2 * step)


def _find_root(score: Callable[[Array], Array], k: int, maxiter: int) -> tuple[Array, float, int]:
    """A root near zero of a score whose slope is about minus one, its size, and the steps taken."""
    t, inverse = np.zeros(k), -np.eye(k)
    value = score(t)
    best, n_iter = (np.abs(value).max(), t), 0
    # Broyden's method, kept downhill: of the score's roots, only the stable ones are estimates.
    while n_iter < maxiter and best[0] > 1e-7:
        n_iter += 1
        step = -inverse @ value
        if step @ value <= 0:
            inverse, step = -np.eye(k), value / 2
        step = step / max(1.0, np.linalg.norm(step) / (1 + n_iter / 4))
        moved = score(t + step)
        back = inverse @ (moved - value)
        if step @ back > 0:
            inverse = inverse + np.outer(step - back, step @ inverse) / (step @ back)
        t, value = t + step, moved
        best = min(best, (np.abs(value).max(), t), key=lambda pair: pair[0])
    if best[0] > SOLVED / 10 and maxiter >= 10:
        found = optimize.least_squares(
            score, best[1], lambda t: _jacobian(score, t, 0.01), max_nfev=maxiter
        )
        best = min(best, (np.abs(found.fun).max(), found.x), key=lambda pair: pair[0])
    return best[1], float(best[0]), n_iter
