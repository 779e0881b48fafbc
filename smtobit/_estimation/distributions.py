"""Error distributions in standard form, accurate far into their tails."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from .arrays import Array, finite

LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
STEEPEST = 200.0  # the log of a hazard whose square is still far from overflow
# The power series of Ein(u) / u, where Ein(u) = E₁(u) + log u + Euler's constant.
EIN = np.array([(-1) ** k / ((k + 1) * special.factorial(k + 1)) for k in range(18)])


class Distribution(ABC):
    """Its upper tail is the lower tail of its ``mirrored`` one."""

    is_normal: ClassVar[bool] = False
    mean: ClassVar[float] = 0.0
    has_exponential_tail: ClassVar[bool] = False  # the lower one

    @property
    def mirrored(self) -> Distribution:
        """The distribution of −Z, which is this very one if it is symmetric."""
        return self

    @abstractmethod
    def logpdf(self, z: Array) -> Array: ...

    @abstractmethod
    def slopes(self, z: Array) -> tuple[Array, Array]:
        """The first two derivatives of ``logpdf``."""

    @abstractmethod
    def logcdf(self, z: Array) -> Array: ...

    @abstractmethod
    def invert(self, log_p: Array) -> Array:
        """The inverse of ``logcdf``."""

    @abstractmethod
    def log_tail_moment(self, z: Array) -> Array:
        """The log of ∫ (t − mean) f(t) dt from a finite z to infinity."""

    def cdf(self, z: Array) -> Array:
        return np.exp(self.logcdf(z))

    def sf(self, z: Array) -> Array:
        return self.mirrored.cdf(-z)

    def logsf(self, z: Array) -> Array:
        return self.mirrored.logcdf(-z)

    def on_side(
        self, flip: Array, function: Callable[[Distribution, Array], Array], z: Array
    ) -> Array:
        """The function of this distribution at z, or of the mirrored one where ``flip`` holds."""
        if self.mirrored is self:
            return function(self, z)
        return np.where(flip, function(self.mirrored, z), function(self, z))

    def log_density_ratio(self, z: Array, step: Array) -> Array:
        """log f(z + step) − log f(z) far in a tail, where a light tail's slope is linear."""
        return step * self.slopes(z + step / 2)[0]

    def ppf(self, p: Array) -> Array:
        return self.invert(np.log(p))

    def reversed_hazard(self, z: Array, logcdf: Array) -> Array:
        """f(z) / F(z)."""
        return np.exp(self.logpdf(z) - logcdf)

    def logcdf_slopes(self, z: Array, logcdf: Array) -> tuple[Array, Array]:
        """The first two derivatives of ``logcdf``."""
        ratio = self.reversed_hazard(z, logcdf)
        return ratio, ratio * (self.slopes(z)[0] - ratio)

    def log_between(self, a: Array, b: Array) -> Array:
        """log P(a < Z < b), as a difference on the nearer tail."""
        flip = a > -b
        near = self.on_side(flip, _logcdf, np.where(flip, -a, b))
        far = self.on_side(flip, _logcdf, np.where(flip, -b, a))
        with np.errstate(divide="ignore"):
            return near + np.log(-np.expm1(far - np.maximum(near, np.finfo(float).min)))

    def mean_between(self, a: Array, b: Array) -> Array:
        log_p = self.log_between(a, b)

        def tail(z: Array) -> Array:
            return np.exp(np.where(np.isinf(z), -np.inf, self.log_tail_moment(finite(z))) - log_p)

        return self.mean + tail(a) - tail(b)

    def quantile_between(self, a: Array, b: Array, p: Array | float) -> Array:
        flip = a > -b
        low, share = np.where(flip, -b, a), np.where(flip, 1 - p, p)
        below = self.on_side(flip, _logcdf, low)
        log_p = np.logaddexp(below, np.log(share) + self.log_between(a, b))
        z = self.on_side(flip, lambda dist, log_p: dist.invert(log_p), log_p)
        return np.where(flip, -z, z)


def _logcdf(dist: Distribution, z: Array) -> Array:
    return dist.logcdf(z)


class Normal(Distribution):
    is_normal = True

    def logpdf(self, z: Array) -> Array:
        return -0.5 * z * z - LOG_ROOT_2PI

    def slopes(self, z: Array) -> tuple[Array, Array]:
        return -z, np.full_like(z, -1.0)

    def logcdf(self, z: Array) -> Array:
        return special.log_ndtr(z)

    def cdf(self, z: Array) -> Array:
        return special.ndtr(z)

    def invert(self, log_p: Array) -> Array:
        return special.ndtri_exp(log_p)

    def log_tail_moment(self, z: Array) -> Array:
        return self.logpdf(z)

    def reversed_hazard(self, z: Array, logcdf: Array) -> Array:
        far = z < -8  # the difference of logs loses z² units in the last place
        hazard = np.exp(np.where(far, 0.0, self.logpdf(z) - logcdf))
        if far.any():
            hazard[far] = np.sqrt(2 / np.pi) / special.erfcx(-z[far] / np.sqrt(2))
        return hazard

    def logcdf_slopes(self, z: Array, logcdf: Array) -> tuple[Array, Array]:
        ratio, curvature = super().logcdf_slopes(z, logcdf)
        if (far := z < -1e3).any():  # where the ratio is -z, to all but a few digits
            curvature[far] = z[far] ** -2.0 - 1
        return ratio, curvature


class Logistic(Distribution):
    has_exponential_tail = True

    def logpdf(self, z: Array) -> Array:
        return -np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z)))

    def slopes(self, z: Array) -> tuple[Array, Array]:
        return -np.tanh(z / 2), -2 * np.exp(self.logpdf(z))

    def logcdf(self, z: Array) -> Array:
        return special.log_expit(z)

    def invert(self, log_p: Array) -> Array:
        return log_p - np.log(-np.expm1(log_p))

    def log_tail_moment(self, z: Array) -> Array:
        t = np.abs(z)
        e = np.exp(-np.minimum(t, 50))
        return np.log(t / (1 + e) + np.log1p(e) / e) - t


@dataclass(frozen=True)
class StudentT(Distribution):
    df: float

    def logpdf(self, z: Array) -> Array:
        constant = special.betaln(self.df / 2, 0.5) + 0.5 * np.log(self.df)
        return -(self.df + 1) / 2 * np.log1p(z * z / self.df) - constant

    def slopes(self, z: Array) -> tuple[Array, Array]:
        total = self.df + z * z
        return -(self.df + 1) * z / total, -(self.df + 1) * (self.df - z * z) / total**2

    def log_density_ratio(self, z: Array, step: Array) -> Array:
        return -(self.df + 1) / 2 * np.log1p(step * (2 * z + step) / (self.df + z * z))

    def logcdf(self, z: Array) -> Array:
        tail = special.stdtr(self.df, -np.abs(z))
        with np.errstate(divide="ignore"):
            log_tail = np.log(tail)
        lost = (tail < 1e-290) & np.isfinite(z)
        if lost.any():
            t, half = z[lost], self.df / 2
            series = special.hyp2f1(half + 0.5, 1.0, half + 1, self.df / (self.df + t * t))
            log_tail[lost] = self.logpdf(t) + np.log(np.abs(t) * series / self.df)
        return np.where(z < 0, log_tail, np.log1p(-tail))

    def invert(self, log_p: Array) -> Array:
        lower = log_p < -np.log(2)
        z = -np.abs(special.stdtrit(self.df, np.where(lower, np.exp(log_p), -np.expm1(log_p))))
        return np.where(lower, z, -z)

    def log_tail_moment(self, z: Array) -> Array:
        return self.logpdf(z) + np.log((self.df + z * z) / (self.df - 1))


class SmallestExtreme(Distribution):
    """The log of a standard exponential variable, so that P(Z > z) = exp(−eᶻ)."""

    mean = -np.euler_gamma
    has_exponential_tail = True

    @property
    def mirrored(self) -> Distribution:
        return LargestExtreme()

    def logpdf(self, z: Array) -> Array:
        return np.minimum(z, np.finfo(float).max) - _exp(z)

    def slopes(self, z: Array) -> tuple[Array, Array]:
        hazard = _hazard(z)
        return 1 - hazard, -hazard

    def log_density_ratio(self, z: Array, step: Array) -> Array:
        return step - _hazard(z) * np.expm1(step)

    def logcdf(self, z: Array) -> Array:
        u = _hazard(z)
        lower, upper = z + np.log(special.exprel(-u)), np.log1p(-np.exp(-np.maximum(u, 1.0)))
        return np.where(z < 0, lower, upper)

    def invert(self, log_p: Array) -> Array:
        with np.errstate(divide="ignore"):
            log_sf = np.where(log_p < -1, np.log1p(-np.exp(log_p)), np.log(-np.expm1(log_p)))
            return np.where(log_p < -40, log_p, np.log(-log_sf))

    def log_tail_moment(self, z: Array) -> Array:
        """The moment is (z − mean) exp(−u) + E₁(u), for u = eᶻ. Below zero those terms cancel."""
        low, high = np.minimum(z, 0.0), np.maximum(z, 0.0)
        u = np.exp(low)
        lower = np.polynomial.polynomial.polyval(u, EIN) - (low - self.mean) * special.exprel(-u)
        u = _exp(high)
        small = np.minimum(u, 600.0)
        scaled = np.where(u > small, 1 / (u + 1 - 1 / (u + 3)), np.exp(small) * special.exp1(small))
        return np.where(z < 0, low + np.log(lower), np.log(high - self.mean + scaled) - u)

    def reversed_hazard(self, z: Array, logcdf: Array) -> Array:
        return 1 / special.exprel(_hazard(z))

    def logcdf_slopes(self, z: Array, logcdf: Array) -> tuple[Array, Array]:
        u, ratio = _hazard(z), self.reversed_hazard(z, logcdf)
        return ratio, np.where(u < 1e-5, u * (u / 6 - 0.5), ratio * (1 - u - ratio))


class LargestExtreme(Distribution):
    """The mirror image of ``SmallestExtreme``, so that P(Z < z) = exp(−e⁻ᶻ)."""

    mean = np.euler_gamma

    @property
    def mirrored(self) -> Distribution:
        return SmallestExtreme()

    def logpdf(self, z: Array) -> Array:
        return self.mirrored.logpdf(-z)

    def slopes(self, z: Array) -> tuple[Array, Array]:
        first, second = self.mirrored.slopes(-z)
        return -first, second

    def log_density_ratio(self, z: Array, step: Array) -> Array:
        return self.mirrored.log_density_ratio(-z, -step)

    def logcdf(self, z: Array) -> Array:
        return -_exp(-z)

    def invert(self, log_p: Array) -> Array:
        with np.errstate(divide="ignore"):
            return -np.log(np.abs(log_p))

    def log_tail_moment(self, z: Array) -> Array:
        return self.mirrored.log_tail_moment(-z)

    def reversed_hazard(self, z: Array, logcdf: Array) -> Array:
        return _hazard(-z)

    def logcdf_slopes(self, z: Array, logcdf: Array) -> tuple[Array, Array]:
        ratio = self.reversed_hazard(z, logcdf)
        return ratio, -ratio


def _exp(z: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.exp(z)


def _hazard(z: Array) -> Array:
    """eᶻ, kept finite: where no mass is left, a derivative is multiplied by zero."""
    return np.exp(np.minimum(z, STEEPEST))


def distribution(name: str, df: float | None = None) -> Distribution:
    if name == "t":
        assert df is not None
        return StudentT(df)
    return {"normal": Normal(), "logistic": Logistic(), "extreme": SmallestExtreme()}[name]
