"""Predictions from the errors' estimated distribution."""

from __future__ import annotations

import numpy as np

from ..._effects.laws import observed_outcome
from ..._effects.rule import PredictionRule, Quantity
from ..._effects.scenario import Scenario
from ..._estimation.arrays import Array
from ..._estimation.spml import ErrorTable


class TabulatedLaw:
    """What predictions need of a distribution, from a table of its distribution function."""

    def __init__(self, points: Array, cumulative: Array) -> None:
        step = 1e-6 * np.diff(points).min()
        self.points = np.concatenate([[points[0] - step], points, [points[-1] + step]])
        self.cumulative = np.concatenate([[0.0], cumulative, [1.0]])
        middles = (self.points[1:] + self.points[:-1]) / 2
        self.moment = np.append(0.0, np.cumsum(middles * np.diff(self.cumulative)))

    def cdf(self, z: Array) -> Array:
        return np.interp(z, self.points, self.cumulative)

    def ppf(self, p: Array) -> Array:
        return np.interp(p, self.cumulative, self.points)

    def log_between(self, a: Array, b: Array) -> Array:
        return np.log(self.cdf(b) - self.cdf(a))

    def _moment_below(self, z: Array) -> Array:
        z = np.clip(z, self.points[0], self.points[-1])
        j = np.searchsorted(self.points, z, side="right") - 1
        return self.moment[j] + (self.cdf(z) - self.cumulative[j]) * (z + self.points[j]) / 2

    def mean_between(self, a: Array, b: Array) -> Array:
        mass = self.cdf(b) - self.cdf(a)
        moment = self._moment_below(b) - self._moment_below(a)
        return np.clip(np.where(mass > 1e-9, moment / mass, 0.0), a, b)

    def quantile_between(self, a: Array, b: Array, p: Array | float) -> Array:
        return np.clip(self.ppf(self.cdf(a) + p * (self.cdf(b) - self.cdf(a))), a, b)


class TabulatedRule(PredictionRule):
    def __init__(self, truncated: bool, errors: ErrorTable) -> None:
        super().__init__(truncated)
        self.law = TabulatedLaw(errors.points, errors.cumulative)

    def outcome(self, params: Array, rows: Scenario, what: Quantity, index: Array) -> Array:
        return observed_outcome(self.law, index, 1.0, rows, what, self.truncated)

    def is_rough(self, what: Quantity, smooth: bool) -> bool:
        return True
