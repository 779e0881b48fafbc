"""Residuals for outcomes that are known only to lie in an interval."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri_exp

from ..._effects.scenario import Scenario
from ..._estimation.arrays import Array, finite
from ..._sample.sample import Sample
from .rule import ParametricRule


def generalised_residuals(sample: Sample, rule: ParametricRule, params: Array) -> Array:
    """The error's mean given what was observed, less its mean given truncation."""
    rows = Scenario.of(sample)
    law, index, scale = rule.law(params, rows), rule.index(params, rows), rule.scale(params, rows)
    low, high = _observed_range(sample, index, scale)
    with np.errstate(all="ignore"):
        expected = np.where(low == high, low, law.mean_between(low, high))
        return scale * (expected - law.mean_between(*_possible_range(sample, index, scale)))


def quantile_residuals(sample: Sample, rule: ParametricRule, params: Array, order: Array) -> Array:
    """Dunn and Smyth's (1996) residuals. The rows take their random draws in ``order``."""
    rows, uniform = Scenario.of(sample), np.empty(len(order))
    law, index, scale = rule.law(params, rows), rule.index(params, rows), rule.scale(params, rows)
    low, high = _observed_range(sample, index, scale)
    first, last = _possible_range(sample, index, scale)
    uniform[order] = np.random.default_rng(0).random(len(order))
    with np.errstate(all="ignore"):
        z = np.where(low == high, low, law.quantile_between(low, high, uniform))
        below, above = law.log_between(first, z), law.log_between(z, last)
        smaller_tail = np.minimum(below, above) - law.log_between(first, last)
    return np.where(below < above, 1, -1) * ndtri_exp(smaller_tail)


def _observed_range(sample: Sample, index: Array, scale: Array) -> Array:
    """The bounds of each row's error, over its scale. They are equal in an uncensored row."""
    bounds = (np.array(sample.bounds()) - finite(index)) / scale
    # Under an infinite absorbed effect, a censored row says nothing of its error.
    return np.where(np.isinf(index), [[-np.inf], [np.inf]], bounds)


def _possible_range(sample: Sample, index: Array, scale: Array) -> Array:
    """The bounds within which truncation let that error fall."""
    limits = (sample.left, sample.right) if sample.info.truncated else ([-np.inf], [np.inf])
    return (np.array(limits) - finite(index)) / scale
