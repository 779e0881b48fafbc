"""The picture of what a fit predicts of its own sample, beside what the sample holds."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._display.escaping import to_matplotlib
from .._display.figures import INK, PALE, as_guide, figure_of, subplots
from .._estimation.arrays import Array, quantiles
from .._sample.sample import Sample
from .._types import SomeAxes
from .prediction import FittedRule
from .rule import Quantity
from .scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

GROUPS, BINS = 10, 25
ROWS = 4_000  # over which the predicted distribution is averaged


def draw_fit(
    ax: SomeAxes, fitted: FittedRule, sample: Sample, y: Array, at_limit: str, off_limit: str
) -> Figure:
    """``at_limit`` and ``off_limit`` are the model's words for those rows."""
    has_shares = sample.info.n_left + sample.info.n_right > 0
    axes = subplots(ax, has_shares + fitted.rule.has_distribution, (4.6, 3.7))
    if has_shares:
        _draw_shares(axes[0], fitted, sample)
        axes[0].set(xlabel=f"Predicted share {at_limit}", title="In tenths of the rows")
    for own in axes[has_shares:]:
        _draw_histogram(own, fitted, sample, y)
        title = off_limit if has_shares else "All rows"
        own.set(xlabel=to_matplotlib(sample.info.outcome), title=title)
    return figure_of(axes[0])


def _draw_shares(ax: Axes, fitted: FittedRule, sample: Sample) -> None:
    """The share at a limit, in groups of rows whose predicted chance of that is alike.

    The bars hold if the model is right and the rows are independent.
    """
    what = fitted.rule.quantity("prob", None)
    chance = 1 - fitted.rule.predict(fitted.estimates.point, Scenario.of(sample), what)
    w, rounded = sample.shares(), np.round(chance, 9)  # so that equal rows tie
    edges = np.unique(quantiles(rounded, w, np.linspace(0, 1, GROUPS + 1)[1:].tolist()))
    group = np.searchsorted(edges, rounded)
    total = np.bincount(group, w)
    variance = np.bincount(group, w**2 / sample.count * chance * (1 - chance))
    predicted, actual = (np.bincount(group, w * v) / total for v in (chance, ~sample.uncensored()))
    top = min(1.0, 1.1 * max(predicted.max(), actual.max()))
    as_guide(ax.plot([0, top], [0, top])[0])
    ax.errorbar(
        predicted, actual, 1.96 * np.sqrt(variance) / total, fmt="o", color=INK, markersize=4
    )
    ax.set_ylabel("Actual share")


def _draw_histogram(ax: Axes, fitted: FittedRule, sample: Sample, y: Array) -> None:
    """The share of all rows whose outcome ``y`` is in each bin. Those at a limit are in none."""
    rule, params = fitted.rule, fitted.estimates.point
    w, is_seen = sample.shares(), sample.uncensored()
    rows = Scenario.of(sample)
    index = rule.predict(params, rows, Quantity("linear", None))
    edges = _edges(y[is_seen], w[is_seen])
    actual = np.histogram(y[is_seen], edges, weights=w[is_seen])[0]
    # If the other rows lack an outcome or regressors, the prediction is for these rows alone.
    is_conditional = np.isnan(y).any() or np.isnan(index).any()
    w = w * is_seen if is_conditional else w
    few = _evenly_along(index, w)
    rows, w = rows.take(few), w[few] * w.sum() / w[few].sum()
    if is_conditional:
        w /= np.maximum(rule.predict(params, rows, Quantity("prob", None)), 1e-300)
    below = [w @ rule.share_below(params, rows, edge) for edge in edges]
    ax.stairs(actual, edges, fill=True, color=PALE, label="actual")
    middles = (edges[1:] + edges[:-1]) / 2
    ax.plot(middles, np.diff(below), color=INK, marker="o", markersize=3, label="predicted")
    ax.legend(frameon=False)
    ax.set_ylabel("Share of all rows")


def _edges(y: Array, w: Array) -> Array:
    """The bins' edges. They omit the last half percent at each end, if that lies far out."""
    low, high = quantiles(y, w, [0.005, 0.995])
    low, high = max(y.min(), low - (high - low) / 5), min(y.max(), high + (high - low) / 5)
    if (y % 1).any():
        return np.linspace(low, high, BINS + 1)
    width = np.ceil((high - low + 1) / BINS)  # each bin holds as many whole numbers
    return np.arange(np.floor(low) - 0.5, high + width, width)


def _evenly_along(index: Array, w: Array) -> Array:
    """Some of the rows that have weight, evenly along the index."""
    rows = np.flatnonzero(w)
    step = math.ceil(len(rows) / ROWS)
    return rows[np.argsort(index[rows])[step // 2 :: step]]
