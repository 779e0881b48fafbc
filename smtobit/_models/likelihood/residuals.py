"""Residuals for outcomes that are known only to lie in an interval."""

from __future__ import annotations

import numpy as np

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


def _observed_range(sample: Sample, index: Array, scale: Array) -> Array:
    """The bounds of each row's error, over its scale. They are equal in an uncensored row."""
    bounds = (np.array(sample.bounds()) - finite(index)) / scale
    # Under an infinite absorbed effect, a censored row says nothing of its error.
    return np.where(np.isinf(index), [[-np.inf], [np.inf]], bounds)


def _possible_range(sample: Sample, index: Array, scale: Array) -> Array:
    """The bounds within which truncation let that error fall."""
    limits = (sample.left, sample.right) if sample.info.truncated else ([-np.inf], [np.inf])
    return (np.array(limits) - finite(index)) / scale
