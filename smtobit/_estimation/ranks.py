"""Exact quantiles of values that lie in partitions.

Each pass sorts the values near a quantile into bins. The bin that holds the quantile is searched
next, until it has a single value. A good guess makes that one or two passes.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .arrays import Array, quantiles
from .blocks import Bins, Span, SumsBy
from .partitions import Partitions
from .problem import ROUNDING, Problem
from .residuals import NORMAL_MAD, away_from_limit

BINS = 2**16  # for all the quantiles that are sought together


class Weighted(NamedTuple):
    values: Array
    w: Array


class Wanted(NamedTuple):
    """One quantile of one series."""

    series: Hashable
    level: float


Series = Mapping[Hashable, Weighted]


def exact_quantiles(
    parts: Partitions[Series], wanted: Sequence[Wanted], sample: Series
) -> dict[Wanted, float]:
    """As ``quantiles`` would give them; NaN without values. A ``sample`` says where to look."""
    spans = {one: _first_span(sample.get(one.series), one.level) for one in wanted}
    found = dict.fromkeys(wanted, np.nan)
    while spans:
        binned = parts.add_up(partial(_binned, spans), "Quantiles")
        spans = {}
        for one, bins in binned.items():
            mass = np.cumsum(bins.weights)
            place = np.searchsorted(mass, one.level * mass[-1] * (1 - 1e-12))
            found[one] = float(bins.lows[place])
            if bins.lows[place] < bins.highs[place]:
                spans[one] = Span(bins.lows[place], bins.highs[place])
    return found


def _first_span(sample: Weighted | None, level: float) -> Span:
    if sample is None or not len(sample.values):
        return Span(-np.inf, np.inf)
    reach = 3 / np.sqrt(len(sample.values))
    return Span(*quantiles(*sample, [max(level - reach, 1e-9), min(level + reach, 1.0)]))


def _binned(spans: dict[Wanted, Span], series: Series) -> SumsBy[Wanted, Bins]:
    size = max(BINS // len(spans), 256)
    return SumsBy(
        (one, _bins(series[one.series], span, size))
        for one, span in spans.items()
        if one.series in series and len(series[one.series].values)
    )


def _bins(found: Weighted, span: Span, size: int) -> Bins:
    """At most ``size`` bins within the span, and one on each side of it."""
    values, w = found
    first, last = _in_order(np.array([span.low, span.high])).tolist()
    # A value's bin is its leading bits.
    shift = ((last - first) // size).bit_length()
    inside = (values >= span.low) & (values <= span.high)
    bins = Bins.of(_in_order(values[inside]) >> shift, w[inside], values[inside], values[inside])
    for key, rows in (
        ((first >> shift) - 1, values < span.low),
        ((last >> shift) + 1, values > span.high),
    ):
        if rows.any():
            outer = values[rows]
            bins += Bins(*(np.array([v]) for v in (key, w @ rows, outer.min(), outer.max())))
    return bins


def _in_order(values: Array) -> Array:
    """Whole numbers in the order of the floats, so that halving a range of them soon ends."""
    bits = np.abs(values).view(np.int64)
    return np.where(values < 0, -bits, bits)


def exact_residual_scale(parts: Partitions[Problem], pilot: Problem, theta: Array) -> float:
    """What ``residual_scale`` would give for all the rows together."""

    def series(part: Problem, any_row: bool) -> Series:
        index = part.index(theta)
        resid = away_from_limit(part, index)
        rows = (resid > ROUNDING) & (any_row | part.informative(index))
        return {"": Weighted(resid[rows], part.w[rows])}

    median = Wanted("", 0.5)
    for any_row in (False, True):
        chosen = partial(series, any_row=any_row)
        found = exact_quantiles(parts.map(chosen), [median], chosen(pilot))[median]
        if not np.isnan(found):
            return found / NORMAL_MAD
    return ROUNDING
