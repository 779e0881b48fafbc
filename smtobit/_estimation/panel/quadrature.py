"""Each group's integral over its normal effect, with as many points as that group needs.

The effect is z standard deviations. A row's error, in units of sigma, is then
``resid - loading * z``. The integrand is the density of z times the rows' likelihoods, and its log
is concave.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ..arrays import Array
from ..likelihood import Normal

HERMITE = (5, 12, 24, 48)  # points, centred and scaled at the mode (Liu and Pierce 1994)
# If every row is censored, a large effect gives a bell that is cut off by a cliff. Hermite's rule
# would need thousands of points for that, while Legendre's crowds its points at the cliff.
LEGENDRE = (96, 192, 384, 768)
DROP = 32.0  # Legendre's rule ends where the integrand's log has fallen by this
MOST_STEPS = 60
SMALLEST_ERROR = 1e-11  # that rounding leaves to be seen


class RowTerms(NamedTuple):
    """Each row's log-likelihood in units of sigma, with its derivatives in the error."""

    errors: Array
    value: Array
    first: Array
    second: Array


def row_terms(errors: Array, side: Array) -> RowTerms:
    """``errors`` has a column for each point. ``side`` is as in ``Problem.sides``."""
    normal, censored = Normal(), np.flatnonzero(side)
    value, (first, second) = normal.logpdf(errors), normal.slopes(errors)
    sign = -side[censored, None]
    t = sign * errors[censored]
    value[censored] = log_cdf = normal.logcdf(t)
    ratio, second[censored] = normal.logcdf_slopes(t, log_cdf)
    first[censored] = sign * ratio
    return RowTerms(errors, value, first, second)


@dataclass(frozen=True)
class Integrand:
    """The integrands of some groups, whose rows lie together."""

    resid: Array
    side: Array
    loading: float  # sigma_u over sigma
    sizes: Array

    def of_rows(self, by_group: Array) -> Array:
        return np.repeat(by_group, self.sizes, axis=0)

    def totals(self, by_row: Array) -> Array:
        return self._members @ by_row

    @cached_property
    def _members(self) -> sparse.csr_matrix:
        n, ends = len(self.resid), np.append(0, np.cumsum(self.sizes)).astype(np.int32)
        entries = np.ones(n), np.arange(n, dtype=np.int32), ends
        return sparse.csr_matrix(entries, (len(self.sizes), n))

    @cached_property
    def n_uncensored(self) -> Array:
        return self.totals(1 - np.abs(self.side))

    def only(self, groups: Array) -> Integrand:
        if groups.all():
            return self
        rows = self.of_rows(groups)
        return Integrand(self.resid[rows], self.side[rows], self.loading, self.sizes[groups])

    def at(self, z: Array) -> tuple[RowTerms, Array, Array]:
        """The rows' terms, the integrand's log and its slope. z has a row for each group."""
        terms = row_terms(self.resid[:, None] - self.loading * self.of_rows(z), self.side)
        height = self.totals(terms.value) + Normal().logpdf(z)
        return terms, height, -self.loading * self.totals(terms.first) - z

    def peak(self) -> tuple[Array, Array]:
        """The mode, and the standard deviation of a bell with the same curvature there."""
        mode = np.zeros((len(self.sizes), 1))
        for _ in range(MOST_STEPS):
            terms, _, slope = self.at(mode)
            width = (1 - self.loading**2 * self.totals(terms.second)) ** -0.5
            mode += slope * width**2
            if not (np.abs(slope * width) > 0.01).any():
                break
        return mode, width

    def ends(self, mode: Array) -> Array:
        """Where the log has fallen by ``DROP``, on each side of the mode."""
        floor = self.at(mode)[1] - DROP
        # It falls at least as fast as the normal's, and from there Newton's steps stay outside.
        ends = mode + np.sqrt(2 * DROP + 2) * np.array([-1.0, 1.0])
        for _ in range(MOST_STEPS):
            _, height, slope = self.at(ends)
            if not (height < floor - 1).any():
                break
            ends -= (height - floor) / slope
        return ends


class Posterior(NamedTuple):
    """The effects' posterior at one rule's points. Its arrays have a column for each point."""

    groups: Array  # a mask of those that this rule serves
    integrand: Integrand  # of those groups alone
    z: Array
    shares: Array
    terms: RowTerms
    log_integral: Array
    error: Array


def integrate(integrand: Integrand, tolerance: float) -> Iterator[Posterior]:
    """Each group comes once, under the first rule that is accurate for it, or else the last."""
    mode, width = integrand.peak()
    pending = np.ones(len(mode), dtype=bool)
    # With a large effect the Hessian is a small difference of large terms, which magnifies errors.
    tolerance = max(tolerance / max(integrand.loading**2 / 4, 1.0), SMALLEST_ERROR)
    for size in HERMITE + LEGENDRE:
        part = integrand.only(pending)
        z, log_weights = _points(part, mode[pending], width[pending], size)
        terms, height, slope = part.at(z)
        top = (height + log_weights).max(axis=1, keepdims=True)
        mass = np.exp(height + log_weights - top)
        total = mass.sum(axis=1)
        shares, log_integral = mass / total[:, None], top[:, 0] + np.log(total)
        error = _error(z, shares, slope)
        done = ~(error > tolerance) | (size == LEGENDRE[-1])
        served = pending.copy()  # ``done``, as a mask of all the groups
        served[pending] = done
        pending &= ~served
        if done.any():
            rows = part.of_rows(done)
            kept = RowTerms(*(values[rows] for values in terms))
            found = z[done], shares[done], kept, log_integral[done], error[done]
            yield Posterior(served, part.only(done), *found)
        if not pending.any():
            return


def _points(integrand: Integrand, mode: Array, width: Array, size: int) -> tuple[Array, Array]:
    """Each group's points under the rule of this size, with the logs of their weights."""
    points, log_weights = _rule(size)
    if size in LEGENDRE:
        low, high = np.hsplit(integrand.ends(mode), 2)
        mode, width = (low + high) / 2, (high - low) / 2
    return mode + width * points, log_weights + np.log(width)


@cache
def _rule(size: int) -> tuple[Array, Array]:
    if size in LEGENDRE:
        points, weights = special.roots_legendre(size)
        return points, np.log(weights)
    points, weights = special.roots_hermitenorm(size)
    return points, np.log(weights) + points**2 / 2


def _error(z: Array, shares: Array, slope: Array) -> Array:
    """How far the rule misses two integrals that are known, so that it needs no second rule.

    By parts, the slope of any log density has a mean of zero, and a covariance of −1 with z. These
    are also the errors that the rule makes in the scores of an intercept and of sigma_u.
    """
    centred = z - np.sum(shares * z, axis=1, keepdims=True)
    spread = np.sqrt(np.sum(shares * centred**2, axis=1))
    mean, covariance = np.sum(shares * slope, axis=1), np.sum(shares * slope * centred, axis=1)
    return np.abs(mean * spread) + np.abs(covariance + 1)
