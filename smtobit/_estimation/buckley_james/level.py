"""The intercept, which makes the mean or the median of the errors' estimated law zero."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import ndtr

from ..arrays import Array
from ..problem import ROUNDING
from ..product_limit import ProductLimit
from ..roots import central_differences
from ..spml import ErrorTable, error_bandwidth, smoothed
from .imputation import Influence, impute, residual
from .slopes import STEP, Response, SlopeEquation


class Level(ABC):
    """The intercept's equation: the imputed values of a ``score`` add up to zero."""

    def __init__(self, equation: SlopeEquation) -> None:
        self.equation, self.data = equation, equation.data
        self.h = error_bandwidth(self.data.problem, equation.spread)

    @abstractmethod
    def score(self, residuals: Array) -> Array: ...

    @abstractmethod
    def find(self, theta: Array) -> tuple[float, bool]:
        """What the index must rise by, and whether censoring makes that arbitrary."""

    @abstractmethod
    def bread(self, theta: Array, response: Response) -> Array:
        """The derivative of ``total``."""

    def total(self, theta: Array) -> float:
        imputed = impute(self.data.spells_at(theta), self.score)
        return float(self.data.w @ imputed)

    def row_scores(self, theta: Array) -> Array:
        influence = Influence(self.data.spells_at(theta), self.score)
        return -influence.on_sum(np.ones(len(self.data.w)))

    def law(self, theta: Array) -> tuple[Array, Array, Array]:
        """A grid of mirrored errors, with the distribution function and the density on it."""
        law = ProductLimit(*self.data.spells_at(theta))
        times, cdf, density = smoothed(law.times, law.masses, self.h)
        # Any hidden mass goes to the grid's end, which must then be the largest residual.
        end = np.searchsorted(times, law.times[-1]) + 1 if law.survival[-1] else None
        return times[:end], cdf[:end], density[:end]

    def errors(self, theta: Array) -> ErrorTable:
        (times, cdf, density), unit = self.law(theta), self.data.problem.y_scale
        return ErrorTable.of(-times * unit, 1 - cdf, density / abs(unit))


class Mean(Level):
    """The level of the linear score. If censoring hides a tail, it is only a bound."""

    def score(self, residuals: Array) -> Array:
        return residual(residuals)

    def find(self, theta: Array) -> tuple[float, bool]:
        return -self.total(theta) / self.data.w.sum(), False

    def bread(self, theta: Array, response: Response) -> Array:
        by_slopes = self.data.basis @ (response.of_mean + self.equation.pivot)
        return self.data.w.sum() * (by_slopes + self.data.location)


class Median(Level):
    """The level of the adaptive score: the smoothed law's median, as in SPML."""

    def score(self, residuals: Array) -> Array:
        return self.equation.spread * (ndtr(residuals / self.h) - 0.5)

    def find(self, theta: Array) -> tuple[float, bool]:
        times, cdf, _ = self.law(theta)
        median = float(np.interp(0.5 if cdf[-1] > 0.5 else cdf[-1] / 2, cdf, times))
        # The last few rows can carry the estimate past one half, wherever the median lies.
        problem = self.data.problem
        n_beyond = problem.count @ (self.data.spells_at(theta).exits > median + self.h)
        is_seen = cdf[-1] > 0.5 and n_beyond > problem.nobs ** (1 / 3) + ROUNDING
        return -median, not is_seen

    def bread(self, theta: Array, response: Response) -> Array:
        of_level = self.data.location * self.h / 100
        moves = np.column_stack([self.data.basis @ response.steps, of_level])
        change = central_differences(lambda t: self.total(theta + moves @ t), 0 * theta, STEP)
        return change[0] @ np.linalg.inv(moves)
