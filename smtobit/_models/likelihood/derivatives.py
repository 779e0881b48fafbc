"""Predictions under a parametric law, with their derivatives in the index and the scale.

Throughout, a and b are the limits in units of the error, so they fall as the index rises.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._effects.laws import FAR, FarTail, observed_outcome
from ..._effects.rule import Quantity
from ..._effects.scenario import Scenario
from ..._estimation.arrays import Array, finite
from ..._estimation.likelihood import Distribution


class Differentiated(NamedTuple):
    values: Array
    by_index: Array
    by_scale: Array


def with_derivatives(
    law: Distribution, index: Array, scale: Array, rows: Scenario, what: Quantity, truncated: bool
) -> Differentiated:
    a, b = (rows.left - index) / scale, (rows.right - index) / scale
    with np.errstate(all="ignore"):
        if what.within_mean is not None:
            return _by_differences(law, index, scale, rows, what, truncated)
        if what.which == "mean" and not truncated:
            return _censored_mean(law, index, scale, rows, a, b)
        if what.which == "prob":
            at_a, at_b = np.exp(law.logpdf(a)), np.exp(law.logpdf(b))
            by_scale = (finite(a) * at_a - finite(b) * at_b) / scale
            return Differentiated(np.exp(law.log_between(a, b)), (at_a - at_b) / scale, by_scale)
        if what.q is None:
            z, by_a, by_b = _mean_between(law, a, b)
        else:
            z, by_a, by_b = _quantile(law, a, b, what.q, truncated)
        values = np.clip(index + scale * z, rows.left, rows.right)
        found = Differentiated(values, 1 - by_a - by_b, z - finite(a) * by_a - finite(b) * by_b)
    is_far = FarTail.find(law, index, scale, (rows.left, rows.right)).rows
    if not (is_far.any() and (truncated or what.q is None)):
        return found
    far = _by_differences(law, index, scale, rows, what, truncated)
    return Differentiated(*np.where(is_far, far, found))


def _by_differences(
    law: Distribution, index: Array, scale: Array, rows: Scenario, what: Quantity, truncated: bool
) -> Differentiated:
    def at(index: Array, scale: Array) -> Array:
        return observed_outcome(law, index, scale, rows, what, truncated)

    beyond = np.abs(index - np.clip(index, rows.left, rows.right))
    step, move = 1e-4 * scale, 1e-4 * np.maximum(scale, beyond / FAR)
    by_index = (at(index + move, scale) - at(index - move, scale)) / (2 * move)
    by_scale = (at(index, scale + step) - at(index, scale - step)) / (2 * step)
    return Differentiated(at(index, scale), by_index, by_scale)


def _censored_mean(
    law: Distribution, index: Array, scale: Array, rows: Scenario, a: Array, b: Array
) -> Differentiated:
    """The clipped latent mean, and what each limit adds to it. Only small tails are summed."""
    values = np.clip(index + scale * law.mean, rows.left, rows.right)
    mass, moment = 1.0 * ((a <= law.mean) & (b > law.mean)), np.zeros(len(index))
    for sign, end in ((1.0, a), (-1.0, b)):
        if np.isinf(end).all():
            continue
        z, is_limit, is_above = finite(end), ~np.isinf(end), end > law.mean
        tail = is_limit * law.on_side(
            is_above, lambda own, t: own.cdf(t), np.where(is_above, -z, z)
        )
        tail_moment = is_limit * np.exp(law.log_tail_moment(z))
        values = values + sign * scale * (tail_moment - np.abs(z - law.mean) * tail)
        mass += sign * np.where(is_above, tail, -tail)
        moment += sign * tail_moment
    return Differentiated(values, mass, moment + law.mean * mass)


def _mean_between(law: Distribution, a: Array, b: Array) -> tuple[Array, Array, Array]:
    """The error's mean between a and b, and its derivatives in each."""
    z, log_mass = law.mean_between(a, b), law.log_between(a, b)
    at_a, at_b = (np.exp(law.logpdf(end) - log_mass) for end in (a, b))
    return z, at_a * (z - finite(a)), at_b * (finite(b) - z)


def _quantile(
    law: Distribution, a: Array, b: Array, q: float, truncated: bool
) -> tuple[Array, Array, Array]:
    """The quantile of the error as it is observed, and its derivatives in a and b."""
    if not truncated:
        z = law.ppf(np.array([q]))
        return np.clip(z, a, b), 1.0 * (z < a), 1.0 * (z > b)
    z = law.quantile_between(a, b, q)
    at_a, at_b = (np.exp(law.logpdf(end) - law.logpdf(z)) for end in (a, b))
    return z, (1 - q) * at_a, q * at_b
