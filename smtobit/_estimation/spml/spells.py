"""The residuals of a censored or truncated regression, as spells at risk."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.special import ndtri

from ..arrays import Array, complement
from ..problem import Problem
from ..product_limit import ProductLimit
from .hazard import Hazard

THIN = 5  # event times at the end of the product-limit curve, too few to give a quartile
APART = 20.0  # interquartile ranges of the event times, beyond which one is an outlier


class Spells(NamedTuple):
    """Each row is at risk from any entry until its exit, which is an event or a censoring."""

    exits: Array
    entries: Array | None
    w: Array
    event: Array


class Residuals:
    """The residuals at any slopes, as a survival problem.

    theta is ``basis @ slopes`` plus a multiple of the constant, which is ``theta @ location``.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, constant = problem, problem.constant
        k = problem.x.n_columns
        self.location = np.zeros(k) if constant is None else constant / (constant @ constant)
        self.truncated = problem.truncates[0]
        self.sign = 1.0 if self.truncated else -1.0  # censored residuals are mirrored
        self.w = np.ascontiguousarray(problem.w)
        self.event = problem.uncensored()
        # Under truncation the first risk sets are tiny, and count as this many rows at least.
        self.min_risk = problem.nobs ** (1 / 3) if self.truncated else 0.0

    @cached_property
    def basis(self) -> Array:
        """The constant is part of the errors' distribution, not of the search."""
        constant = self.problem.constant
        return np.eye(len(self.location)) if constant is None else complement(constant[:, None])

    def spells(self, slopes: Array) -> Spells:
        return self.spells_at(self.basis @ slopes)

    def spells_at(self, theta: Array) -> Spells:
        index = self.problem.x @ theta
        entries = self.problem.left - index if self.truncated else None
        return Spells(self.sign * (self.problem.y - index), entries, self.w, self.event)

    def hazard(self, slopes: Array, h: float) -> Hazard:
        return Hazard(*self.spells(slopes), h)

    def loglike(self, hazard: Hazard) -> float:
        """The hazard's log-likelihood in the outcome's units."""
        return hazard.loglike() - self.w @ self.event * np.log(abs(self.problem.y_scale))

    def score(self, generalised: Array) -> Array:
        """For the slopes, from each row's generalised residual."""
        return -self.sign * (generalised @ self.problem.x) @ self.basis

    def information(self, hazard: Hazard, trimming: Array | float) -> Array:
        return self.basis.T @ hazard.information(self.problem.x, trimming) @ self.basis

    def standard_steps(self, information: Array) -> Array:
        """Directions that each move the slopes by about one standard error.

        They are principal axes, so that they do not depend on the order of the columns.
        """
        x, w = self.problem.x, self.problem.w
        mean = self.w @ x / w.sum()
        variance = self.basis.T @ (x.gram(w) / w.sum() - np.outer(mean, mean)) @ self.basis
        values, vectors = linalg.eigh(information, variance)
        return vectors / np.sqrt(np.maximum(values, 1e-9 * values[-1] + 1e-9))

    def iqr(self, slopes: Array) -> float:
        """The errors' interquartile range; if a quartile is hidden, its normal equivalent."""
        times, cdf = ProductLimit(*self.spells(slopes), self.min_risk).steps()
        # A far outlier is alone at risk, and would take all the mass that censoring hides.
        first, third = times[len(times) // 4], times[3 * len(times) // 4]
        cdf = cdf[times <= third + APART * (third - first)]
        levels, places = _quartiles(cdf)
        if places[0] >= len(cdf) - THIN and len(cdf) > 4 * THIN:
            # Under heavy censoring the last few rows, in tiny risk sets, may carry both quartiles.
            levels, places = _quartiles(cdf[:-THIN])
        low_time, high_time = times[places]
        iqr = (high_time - low_time) * 2 * ndtri(0.75) / np.diff(ndtri(levels))[0]
        return float(iqr if iqr > 1e-6 else max(np.ptp(times), 1e-6))


def _quartiles(cdf: Array) -> tuple[Array, Array]:
    """Two levels that the distribution function reaches, and where it first does."""
    high = min(0.75, 0.95 * cdf[-1])
    levels = np.array([min(0.25, high / 2), high])
    return levels, np.searchsorted(cdf, levels - 1e-9)
