"""The error distribution that SPML estimates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._estimation.arrays import Array
from .._saving import Saved, saved_as


@saved_as("ErrorDistribution")
@dataclass(frozen=True, repr=False, eq=False)
class ErrorDistribution(Saved):
    """The smoothed product-limit estimate of the errors' distribution, about the fitted index.

    Censoring hides the shape of one tail, though not its mass. ``cdf`` puts that mass at the
    edge of what is seen, and ``ppf`` is NaN within it.

    Examples
    --------
    >>> res = smt.spml("hours ~ age + exper", smt.datasets.load("mroz")).fit()
    >>> print(res.error_distribution.cdf(0.0).round(2))
    0.5
    """

    _points: Array
    _cumulative: Array
    _density: Array

    def __repr__(self) -> str:
        return "ErrorDistribution(quartiles={:.4g}, {:.4g}, {:.4g})".format(
            *self.ppf([0.25, 0.5, 0.75])
        )

    def cdf(self, x: Any) -> Any:
        """The distribution function."""
        return np.interp(x, self._points, self._cumulative, left=0.0, right=1.0)

    def pdf(self, x: Any) -> Any:
        """The density."""
        return np.interp(x, self._points, self._density, left=0.0, right=0.0)

    def ppf(self, q: Any) -> Any:
        """The quantile function."""
        return np.interp(q, self._cumulative, self._points, left=np.nan, right=np.nan)

    @cached_property
    def _law(self) -> TabulatedLaw:
        return TabulatedLaw(self._points, self._cumulative)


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
