"""What a fit predicts of its own sample, beside what the sample holds."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._estimation.arrays import Array, quantiles
from .._sample.sample import Sample
from .prediction import FittedRule
from .rule import Quantity
from .scenario import Scenario

GROUPS, BINS = 10, 25
ROWS = 4_000  # over which the predicted distribution is averaged


class Shares(NamedTuple):
    """The share at a limit, in groups of rows whose predicted chance of that is alike."""

    predicted: Array
    actual: Array
    error: Array  # of the actual share, if the model is right and the rows are independent


class Histogram(NamedTuple):
    """The share of all the rows in each bin. Those at a limit are in none."""

    edges: Array
    predicted: Array
    actual: Array


def shares_at_limit(fitted: FittedRule, sample: Sample) -> Shares:
    what = fitted.rule.quantity("prob", None)
    chance = 1 - fitted.rule.predict(fitted.estimates.point, Scenario.of(sample), what)
    w, rounded = sample.shares(), np.round(chance, 9)  # so that equal rows tie
    edges = np.unique(quantiles(rounded, w, np.linspace(0, 1, GROUPS + 1)[1:].tolist()))
    group = np.searchsorted(edges, rounded)
    total = np.bincount(group, w)
    variance = np.bincount(group, w**2 / sample.count * chance * (1 - chance))
    predicted, actual = (np.bincount(group, w * v) / total for v in (chance, ~sample.uncensored()))
    return Shares(predicted, actual, np.sqrt(variance) / total)


def histogram(fitted: FittedRule, sample: Sample, y: Array) -> Histogram:
    """The outcomes ``y`` of the rows between their limits, in bins."""
    rule, params = fitted.rule, fitted.estimates.point
    w, is_seen = sample.shares(), sample.uncensored()
    rows = Scenario.of(sample)
    index = rule.predict(params, rows, Quantity("linear", None))
    edges = _edges(y[is_seen], w[is_seen])
    actual = np.histogram(y[is_seen], edges, weights=w[is_seen])[0]
    # If the other rows lack an outcome or regressors, the prediction is for these rows alone.
    is_conditional = np.isnan(y).any() or np.isnan(index).any()
    w = w * is_seen if is_conditional else w
    few = _spread_over(index, w)
    rows, w = rows.take(few), w[few] * w.sum() / w[few].sum()
    if is_conditional:
        w /= np.maximum(rule.predict(params, rows, Quantity("prob", None)), 1e-300)
    below = [w @ rule.share_below(params, rows, edge) for edge in edges]
    return Histogram(edges, np.diff(below), actual)


def _edges(y: Array, w: Array) -> Array:
    """The bins' edges. They omit the last half percent at each end, if that lies far out."""
    low, high = quantiles(y, w, [0.005, 0.995])
    low, high = max(y.min(), low - (high - low) / 5), min(y.max(), high + (high - low) / 5)
    if (y % 1).any():
        return np.linspace(low, high, BINS + 1)
    width = np.ceil((high - low + 1) / BINS)  # each bin holds as many whole numbers
    return np.arange(np.floor(low) - 0.5, high + width, width)


def _spread_over(index: Array, w: Array) -> Array:
    """Some of the rows that have weight, evenly along the index."""
    rows = np.flatnonzero(w)
    step = math.ceil(len(rows) / ROWS)
    return rows[np.argsort(index[rows])[step // 2 :: step]]
