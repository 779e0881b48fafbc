"""The values at which a variable is drawn."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .._sample.errors import warn
from .._sample.memory import written_out
from .variables import FEW_VALUES, Variables

SIZES = 25, 50, 100, 200, 400, 800, 1600
TOLERANCE = 0.02  # the share of its range by which a column may stray from its chords, on average
CHECKED_ROWS = 500


def grid(variables: Variables, name: str) -> list[object]:
    """Its few values, or as many evenly spaced ones as it takes to follow the formula's bends."""
    # This refuses a variable that cannot be held.
    variables.held({name: variables.frame[name].iloc[0] if name in variables.frame else None})
    if name in variables.levels:
        return variables.levels[name]
    column = variables.frame[name].dropna()
    if column.nunique() <= FEW_VALUES:
        return sorted(column.unique())
    first, last = column.quantile([0.01, 0.99])
    if first == last:
        first, last = column.quantile([0, 1])
    places = np.asarray((variables.frame[name] - first) / (last - first), float)
    inside = np.flatnonzero((places >= 0) & (places <= 1))
    rows = np.random.default_rng(0).permutation(inside)[:CHECKED_ROWS]
    some, places = variables.within(rows), places[rows]

    def along(shares: Array) -> pd.Series:
        return (first + pd.Series(shares) * (last - first)).clip(upper=last)  # against rounding

    def columns(value: pd.Series) -> Array:
        matrices = some.matrices({name: value.array})
        return np.nan_to_num(np.hstack([written_out(x) for x in matrices]))

    actual = columns(some.frame[name])
    for size in SIZES:
        cell = np.minimum(places * (size - 1) // 1, size - 2)
        share = places * (size - 1) - cell
        below, above = (columns(along(end / (size - 1))) for end in (cell, cell + 1))
        errors = np.abs(below + share[:, None] * (above - below) - actual).mean(axis=0)
        if (errors <= TOLERANCE * np.ptp(actual, axis=0) + 1e-9 * np.abs(actual[0])).all():
            break
    else:
        warn(
            f"The formula changes too fast along {name!r} for {size:,} points to show it. For a "
            f"part of its range, list the values: at={{{name!r}: [...]}}."
        )
    return along(np.linspace(0, 1, size)).tolist()
