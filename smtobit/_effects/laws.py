"""Predictions of a model that has a whole distribution for its errors."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from .._estimation.arrays import Array, finite
from .rule import Quantity
from .scenario import Scenario


class Law(Protocol):
    """The distribution of the errors over their scale."""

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
        between = np.clip(index + scale * law.mean_between(a, b), rows.left, rows.right)
        if what.which == "conditional" or truncated:
            return between
        # About the conditional mean, so that a limit far from zero loses no digits.
        below = finite(rows.left - between) * law.cdf(a)
        above = finite(rows.right - between) * (1 - law.cdf(b))
        return between + below + above
