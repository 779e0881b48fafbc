"""Refuses an outcome whose ends contradict the limits that the user left to their defaults."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from .._estimation.arrays import Array
from .._estimation.coded import Coded
from .._estimation.problem import MAIN
from .._estimation.sums import Piles, Span
from .errors import DataError, rows
from .request import Request
from .sample import Sample
from .tally import Tally

SIGNS = {"left": 1, "right": -1}  # which make either end the low one
LARGE = 0.03  # the least share of the rows in a pile; it takes about as much off the slopes
NEIGHBOURS = 5  # values next to a pile. With fewer, the outcome is a short scale
ABRUPT = 0.2  # the least density at a cut, as a share of that between the quartiles
FEWEST_LOST = 3.0  # rows beyond a cut. A tail's last row leaves one to be expected
MOST_ROWS = 10_000  # enough to see a cut


def refuse_below_zero(y: Array, count: Array, request: Request, name: str, tally: Tally) -> None:
    span = tally.total("outcome as given", Span.of(y))
    n_below = tally.total("below zero", float(count @ (y < 0)))
    if span.low >= -1e-12 * abs(span.high) or not tally.speaks_for_all:  # so little is rounding
        return
    ends = f"It runs from {span.low:.10g} to {span.high:.10g}"
    fate = "drop" if request.truncates[0] else "censor"
    none = "" if request.needs_corner else ", left=None for no limit"
    raise DataError(
        f"{name!r} is negative in {rows(n_below)}, which contradicts the default limit of zero. "
        f"{ends}: give left= or right= the value at which it stops{none}, or left=0 to {fate} "
        "those rows. If they are codes for missing values, recode them."
    )


def check_piles(
    y: Array, limits: tuple[Array, Array], count: Array, request: Request, name: str, tally: Tally
) -> None:
    """Refuses a large pile at an end that has no limit, if it dwarfs the values next to it."""
    if request.selects:  # only the side of the limit matters
        return
    nobs = tally.total("nobs", count.sum())
    tally.total("outcome", Span.of(y))  # for check_cuts, which sees only a Dask frame's pilot
    for side in request.unstated:
        sign = SIGNS[side]
        end = float(y.min() if side == "left" else y.max())
        last = Piles((sign * end,), (float(count @ (y == end)),), 1)
        last = tally.total(f"pile at the {side}", last)
        end, size = sign * last.values[0] + 0.0, last.sizes[0]
        is_default = end == 0 and side == "left" and request.assumes_zero
        if tally.speaks_for_all and (is_default or size < LARGE * nobs):
            continue
        is_inside = (y > limits[0]) & (y < limits[1])
        piles = Piles.lowest(sign * y[is_inside], 1 + NEIGHBOURS, count[is_inside])
        piles = tally.total(f"piles at the {side}", piles)
        others = piles.sizes[1:]
        # Zero is a corner so often that a pile there counts on any scale.
        if piles.values[:1] != last.values or len(others) < (NEIGHBOURS if end else 1):
            continue
        if side == "left" and request.truncates[0] and piles.values[1] == 2 * end:
            continue  # a count that is truncated at zero is often highest at one
        if piles.sizes[0] >= 3 * max(others) + 2 and tally.speaks_for_all:
            model = " in a Tobit" if request.needs_corner and side == "right" else ""
            raise DataError(
                f"{name!r} piles up at {end:.10g} ({rows(size)}), where it has no limit. If it "
                f"stops there, write {_call(request, side, f'{end:.10g}')}{model}. If those are "
                f"true values, write {side}=None."
            )


def check_cuts(sample: Sample, request: Request, span: Span | None = None) -> None:
    """Refuses a truncated sample that ends abruptly where it has no limit.

    The density must be high up to the end, which no tail's is. And a regression must expect rows
    beyond the end, so that bounded regressors do not explain it. A pilot needs the outcome's span.
    """
    if not sample.info.truncated or not request.unstated:
        return
    span, nobs = span or Span.of(sample.y), min(sample.info.nobs, MOST_ROWS)
    if len(sample.y) > 2 * MOST_ROWS:
        sample = sample.take(_spread_over_outcome(sample.y))
    shares = sample.count / sample.count.sum()
    for side in request.unstated:
        sign, end = SIGNS[side], span.low if side == "left" else -span.high
        values, places = np.unique(sign * sample.y, return_inverse=True)
        if len(values) <= NEIGHBOURS:
            continue
        below = np.cumsum(np.bincount(places, shares))
        quartiles = values[np.searchsorted(below, [0.25, 0.75])]
        last = min(np.searchsorted(below, 0.5 / np.sqrt(nobs) - 1e-9), len(values) - 2)
        density = below[last] / (values[last + 1] - values[0])
        limit = 0.0 if side == "left" and request.assumes_zero else -np.inf
        caution = 2 if limit else 1  # nothing says that the sample was cut at an unlimited end
        if density * np.ptp(quartiles) / 0.5 < caution * ABRUPT:
            continue
        # A rounded outcome stands for values up to half a step lower.
        step = np.diff(values[: NEIGHBOURS + 1]).min() if below[0] * nobs > 1.5 else 0.0
        if density * (end - step - limit) < max(0.05, 15 / nobs):
            continue
        edge = end - step / 2
        lost = _share_between(sample, sign * sample.y, limit, edge)
        if lost < caution * max(0.015, FEWEST_LOST / nobs):
            continue
        # A skewed amount starts steeply by itself, and then looks normal in logs.
        in_logs = (
            _share_between(sample, np.log(sample.y), -np.inf, np.log(edge)) if not limit else 1
        )
        if in_logs < FEWEST_LOST / nobs:
            continue
        reach = max(step / 2, 5 / (density * sample.info.nobs))
        cut = f"{sign * _round_below(end, reach) + 0.0:.12g}"
        where, accepted = ("far above the default limit of zero", "0")
        if limit:
            where, accepted = "where it has no limit", "None"
        raise DataError(
            f"{sample.info.outcome!r} {'starts' if sign > 0 else 'ends'} abruptly at "
            f"{sign * end:.6g}, {where}. If the sample was cut off there, write "
            f"{_call(request, side, cut)}, or the exact limit. If not, write {side}={accepted}."
        )


def _spread_over_outcome(y: Array) -> Array:
    """Rows at evenly spaced ranks, so that the order of the data does not matter."""
    return np.argsort(y)[np.linspace(0, len(y) - 1, MOST_ROWS).astype(int)]


def _share_between(sample: Sample, y: Array, low: float, high: float) -> float:
    """The share of y that a normal linear regression expects in this range."""
    x, root = sample.equations[MAIN], np.sqrt(sample.count / sample.count.sum())
    x = np.column_stack([x.plain if isinstance(x, Coded) else x, sample.offset])
    x = x - root**2 @ x
    x = np.column_stack([np.ones(len(x)), x / np.maximum(np.abs(x).max(axis=0), 1e-300)])
    index = x @ np.linalg.lstsq(root[:, None] * x, root * y, rcond=None)[0]
    below = np.minimum(y - index, 0)  # a long upper tail says nothing of the lower one
    sigma = max(float(np.sqrt(2 * root**2 @ below**2)), 1e-12 * np.ptp(y))
    return float(root**2 @ (ndtr((high - index) / sigma) - ndtr((low - index) / sigma)))


def _round_below(value: float, reach: float) -> float:
    """The roundest number that is below the value, and within this reach of it."""
    unit = 10.0 ** np.ceil(np.log10(max(abs(value), reach)))
    while value - (rounded := (np.ceil(value / unit - 1e-9) - 1) * unit) > reach * (1 + 1e-6):
        unit /= 10
    return float(rounded)


def _call(request: Request, side: str, value: str) -> str:
    """The limits to write. A right one takes away the default zero, which must then be written."""
    return f"{'left=0, ' * (side == 'right' and request.assumes_zero)}{side}={value}"
