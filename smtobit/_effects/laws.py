"""Predictions of a model that has a whole distribution for its errors."""

from __future__ import annotations

from typing import ClassVar, Protocol

import numpy as np

from .._estimation.arrays import Array, finite
from .rule import Quantity
from .scenario import Scenario
from .transforms import Density, Transform, mean_of_quantiles


class Law(Protocol):
    """The distribution of the errors over their scale."""

    is_normal: ClassVar[bool]

    def cdf(self, z: Array) -> Array: ...

    def ppf(self, p: Array) -> Array: ...

    def log_between(self, a: Array, b: Array) -> Array: ...

    def mean_between(self, a: Array, b: Array) -> Array: ...

    def quantile_between(self, a: Array, b: Array, p: Array) -> Array: ...


def observed_outcome(
    law: Law, index: Array, scale: Array | float, rows: Scenario, what: Quantity, truncated: bool
) -> Array:
    """A quantity of ``index + scale * error``, once the limits have censored or truncated it."""
    a, b = (rows.left - index) / scale, (rows.right - index) / scale
    with np.errstate(divide="ignore", invalid="ignore"):
        if what.which == "prob":
            return np.exp(law.log_between(a, b))
        if what.which == "quantile":
            q = np.array([what.q])
            z = law.quantile_between(a, b, q) if truncated else law.ppf(q)
            return np.clip(index + scale * z, rows.left, rows.right)
        transform, left, right = what.within_mean, rows.left, rows.right
        if transform is None:
            between = np.clip(index + scale * law.mean_between(a, b), left, right)
        else:
            between = transformed_mean(transform, law, index, scale, (left, right))
            left, right = (np.where(np.isinf(end), end, transform(end)) for end in (left, right))
        if what.which == "conditional" or truncated:
            return between
        # About the conditional mean, so that a limit far from zero loses no digits.
        below = finite(left - between) * law.cdf(a)
        above = finite(right - between) * (1 - law.cdf(b))
        return between + below + above


def transformed_mean(
    transform: Transform, law: Law, index: Array, scale: Array | float, ends: tuple[Array, Array]
) -> Array:
    """The mean of ``transform(y)``, given that y = index + scale × error is between the ends."""
    a, b = ((end - index) / scale for end in ends)
    if law.is_normal and transform.exp_less is not None:
        tilt = law.log_between(a - scale, b - scale) - law.log_between(a, b)
        return np.exp(index + scale**2 / 2 + tilt) - transform.exp_less
    if isinstance(law, Density):
        return transform.mean_between(law, index, scale, ends)

    def quantiles(levels: Array) -> Array:
        return transform(np.clip(index + scale * law.quantile_between(a, b, levels), *ends))

    return mean_of_quantiles(quantiles, index)
