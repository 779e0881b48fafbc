"""Predictions of a model that has a whole distribution for its errors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from .._estimation.arrays import Array, finite
from .._estimation.distributions import Distribution
from .rule import Quantity
from .scenario import Scenario
from .transforms import Transform, mean_of_quantiles

FAR = 30.0  # scales; nearer than this, the closed forms and their derivatives keep seven digits
DECAY = 40.0  # the fall in the log density beyond which no mass counts
NEWTON_STEPS = 20
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


class Law(Protocol):
    """The distribution of the errors over their scale."""

    is_normal: ClassVar[bool]

    def cdf(self, z: Array) -> Array: ...

    def sf(self, z: Array) -> Array: ...

    def ppf(self, p: Array) -> Array: ...

    def log_between(self, a: Array, b: Array) -> Array: ...

    def mean_between(self, a: Array, b: Array) -> Array: ...

    def quantile_between(self, a: Array, b: Array, p: Array) -> Array: ...


def observed_outcome(
    law: Law, index: Array, scale: Array | float, rows: Scenario, what: Quantity, truncated: bool
) -> Array:
    """A quantity of ``index + scale * error``, once the limits have censored or truncated it."""
    a, b = (rows.left - index) / scale, (rows.right - index) / scale
    with np.errstate(all="ignore"):
        if what.which == "prob":
            return np.exp(law.log_between(a, b))
        transform, left, right = what.within_mean, rows.left, rows.right
        if what.which == "quantile":
            q = np.array([what.q])
            if truncated:
                return quantile_between(law, index, scale, (left, right), q)
            return np.clip(index + scale * law.ppf(q), left, right)
        between = transformed_mean(transform, law, index, scale, (left, right))
        if transform is not None:
            left, right = (np.where(np.isinf(end), end, transform(end)) for end in (left, right))
        if what.which == "conditional" or truncated:
            return between
        # About the likeliest part, so that neither a large limit nor a small share loses digits.
        centre = np.where(a > 0, left, np.where(b < 0, right, between))
        below, above = law.cdf(a), law.sf(b)
        inside = np.where(a > 0, law.sf(a) - above, law.cdf(b) - below)
        at_limits = finite(left - centre) * below + finite(right - centre) * above
        return centre + (between - centre) * inside + at_limits


def quantile_between(
    law: Law, index: Array, scale: Array | float, ends: tuple[Array, Array], q: Array
) -> Array:
    """A quantile of y = index + scale × error, given that it is between the ends."""
    a, b = ((end - index) / scale for end in ends)
    values = np.clip(index + scale * law.quantile_between(a, b, q), *ends)
    if isinstance(law, Distribution) and (far := FarTail.find(law, index, scale, ends)).rows.any():
        values[far.rows] = far.quantile(q)
    return values


def transformed_mean(
    transform: Transform | None,
    law: Law,
    index: Array,
    scale: Array | float,
    ends: tuple[Array, Array],
) -> Array:
    """The mean of y = index + scale × error, or of its transform, between the ends."""
    # A transform may outgrow any other tail, and is integrated over all of it.
    if not (isinstance(law, Distribution) and (transform is None or law.is_normal)):
        return _near_mean(transform, law, index, scale, ends)
    far = FarTail.find(law, index, scale, ends)
    near = np.where(far.rows, np.clip(index, *ends), index)
    values = _near_mean(transform, law, near, scale, ends)
    values[far.rows] = far.mean(transform)
    return values


def _near_mean(
    transform: Transform | None,
    law: Law,
    index: Array,
    scale: Array | float,
    ends: tuple[Array, Array],
) -> Array:
    a, b = ((end - index) / scale for end in ends)
    if transform is None:
        return np.clip(index + scale * law.mean_between(a, b), *ends)
    if law.is_normal and transform.exp_less is not None:
        tilt = law.log_between(a - scale, b - scale) - law.log_between(a, b)
        return np.exp(index + scale**2 / 2 + tilt) - transform.exp_less
    if isinstance(law, Distribution):
        return transform.mean_between(law, index, scale, ends)

    def quantiles(levels: Array) -> Array:
        return transform(np.clip(index + scale * law.quantile_between(a, b, levels), *ends))

    return mean_of_quantiles(quantiles, index)


@dataclass(frozen=True)
class FarTail:
    """The outcome between its limits, in rows whose index lies far beyond one of them.

    It then lies just inside that limit. The closed forms find it as the difference of two huge
    numbers, so here its distance from the limit is integrated instead. Distances are in scales, and
    each array but ``rows`` has an entry for each far row.
    """

    law: Distribution
    rows: Array  # a mask
    limit: Array
    step: Array  # one scale inwards from the limit
    start: Array  # the limit's distance from the index
    reach: Array  # how far inside the limit there is any mass

    @classmethod
    def find(
        cls, law: Distribution, index: Array, scale: Array | float, ends: tuple[Array, Array]
    ) -> FarTail:
        index, scale, left, right = np.broadcast_arrays(index, scale, *ends)
        limit = np.clip(index, left, right)
        start = np.abs(limit - index) / scale
        rows = (start > FAR) & np.isfinite(start)
        start, step = start[rows], np.sign((limit - index)[rows]) * scale[rows]
        width = (right[rows] - left[rows]) / scale[rows]
        reach = np.minimum(width, DECAY / np.abs(law.slopes(start)[0]))
        # A heavy tail reaches further than the index lies, and so its closed forms lose nothing.
        is_near = (reach > 0) & (reach < 1.5 * start)
        rows[rows] = is_near
        return cls(law, rows, limit[rows], step[is_near], start[is_near], reach[is_near])

    def _integral(self, function: Callable[[Array], Array], reach: Array) -> Array:
        """Of the function times the density, which is one at the limit, up to this distance."""
        distance = np.outer(_NODES + 1, reach / 2)
        density = np.exp(self.law.log_density_ratio(self.start, distance))
        return _WEIGHTS @ (function(distance) * density) * reach / 2

    def mean(self, transform: Transform | None) -> Array:
        def outcome(distance: Array) -> Array:
            y = self.limit + self.step * distance
            return y if transform is None else transform(y)

        return self._integral(outcome, self.reach) / self._integral(np.ones_like, self.reach)

    def quantile(self, q: Array | float) -> Array:
        q = np.broadcast_to(q, self.rows.shape)[self.rows]
        mass = np.where(self.step > 0, q, 1 - q) * self._integral(np.ones_like, self.reach)
        distance = np.zeros(len(q))
        for _ in range(NEWTON_STEPS):  # the mass is concave in the distance, so none overshoots
            density = np.exp(self.law.log_density_ratio(self.start, distance))
            distance = distance + (mass - self._integral(np.ones_like, distance)) / density
        return self.limit + self.step * distance
