"""The values at which a variable is drawn."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .._input.errors import warn
from .._sample.sample import written_out
from .variables import FEW_VALUES, Variables

SIZES = 25, 50, 100, 200, 400, 800, 1600
TOLERANCE = 0.005  # the share of its range by which a column may turn between points, on average
PROBES = 500  # rows, each at a random place along the variable


def grid(variables: Variables, name: str) -> list[object]:
    """Its few values, or as many evenly spaced ones as it takes to show the formula's turns."""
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
    # A turn shows as a column that leaves the range between its values at the two nearest points.
    rng = np.random.default_rng(0)
    some, places = variables.within(rng.integers(len(variables.w), size=PROBES)), rng.random(PROBES)

    def along(shares: Array) -> pd.Series:
        return (first + pd.Series(shares) * (last - first)).clip(upper=last)  # against rounding

    def columns(value: pd.Series) -> Array:
        matrices = some.matrices({name: value.array})
        return np.nan_to_num(np.hstack([written_out(x) for x in matrices]))

    actual = columns(along(places))
    for size in SIZES:
        cell = np.floor(places * (size - 1))
        below, above = (columns(along(end / (size - 1))) for end in (cell, cell + 1))
        between = np.clip(actual, np.minimum(below, above), np.maximum(below, above))
        errors = np.abs(actual - between).mean(axis=0)
        if (errors <= TOLERANCE * np.ptp(actual, axis=0) + 1e-9 * np.abs(actual[0])).all():
            break
    else:
        warn(
            f"The formula changes too fast along {name!r} for {size:,} points to show it. For a "
            f"part of its range, list the values: at={{{name!r}: [...]}}."
        )
    return along(np.linspace(0, 1, size)).tolist()
