"""Symmetric error distributions in standard form, accurate far into their tails."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from .arrays import Array, finite

LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


class Distribution(ABC):
    is_normal: ClassVar[bool] = False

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
        """The log of ∫ t f(t) dt from a finite z to infinity."""

    def cdf(self, z: Array) -> Array:
        return np.exp(self.logcdf(z))

    def sf(self, z: Array) -> Array:
        return self.cdf(-z)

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
        near = self.logcdf(np.where(flip, -a, b))
        far = self.logcdf(np.where(flip, -b, a))
        with np.errstate(divide="ignore"):
            return near + np.log(-np.expm1(far - near))

    def mean_between(self, a: Array, b: Array) -> Array:
        log_p = self.log_between(a, b)

        def tail(z: Array) -> Array:
            return np.exp(np.where(np.isinf(z), -np.inf, self.log_tail_moment(finite(z))) - log_p)

        return tail(a) - tail(b)

    def quantile_between(self, a: Array, b: Array, p: Array | float) -> Array:
        flip = a > -b
        low, share = np.where(flip, -b, a), np.where(flip, 1 - p, p)
        z = self.invert(np.logaddexp(self.logcdf(low), np.log(share) + self.log_between(a, b)))
        return np.where(flip, -z, z)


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


def distribution(name: str, df: float | None = None) -> Distribution:
    if name == "t":
        assert df is not None
        return StudentT(df)
    return Normal() if name == "normal" else Logistic()
