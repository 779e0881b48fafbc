"""The picture of margins along a variable."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._display.escaping import to_matplotlib
from .._display.figures import ACCENT, INK, figure_of
from .._estimation.arrays import Array
from .._input.errors import warn
from .._sample.sample import written_out
from .rule import Quantity
from .variables import FEW_VALUES, Variables

SIZES = 25, 50, 100, 200, 400, 800, 1600
TOLERANCE = 0.005  # the share of its range by which a column may turn between points, on average
PROBES = 500  # rows, each at a random place along the variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = INK, ACCENT, "#3f7d4e", "#7a5195", "#8c7a1e"
DASHES, MARKERS = ("-", "--", "-.", ":"), "os^D"
LEVELS_ACROSS = 8  # the labels of more levels than this are turned on end


def title(outcome: str, what: Quantity) -> str:
    back = "" if what.transform is None else f", transformed back by {what.transform.name}"
    return to_matplotlib(outcome + back + ("" if what.residuals is None else ", smeared"))


def points(values: object, is_category: bool) -> list[object]:
    """The values along the axis: each once and, for a line, in increasing order."""
    if not (isinstance(values, Iterable) and pd.api.types.is_list_like(values)):
        return [values]
    distinct = list(dict.fromkeys(values))
    return distinct if is_category else sorted(distinct)


def draw_margins(ax: Axes, table: pd.DataFrame, is_category: bool, label: str) -> Figure:
    """The index's last level runs along the axis, and any others make a line each."""
    *others, name = table.index.names
    along = table.index.get_level_values(-1)
    n_points = len(along.unique())
    starts = range(0, len(table), n_points)
    for number, start in enumerate(starts):
        colour, dashes, marker = (
            styles[number % len(styles)] for styles in (COLOURS, DASHES, MARKERS)
        )
        line, x = table.iloc[start : start + n_points], along[start : start + n_points]
        pairs = zip(others, line.index[0] if others else (), strict=False)
        key = to_matplotlib(", ".join(f"{variable} = {value}" for variable, value in pairs))
        if key.startswith("_"):  # which would keep it out of the legend
            key = " " + key
        y, low, high = (line[column].to_numpy() for column in ("estimate", "ci_lower", "ci_upper"))
        low, high = (np.where(np.isinf(end), y, end) for end in (low, high))  # of a bound
        if is_category:
            places = np.arange(n_points) + 0.5 * ((number + 0.5) / len(starts) - 0.5)
            reach = np.maximum([y - low, high - y], 0.0)
            ax.errorbar(places, y, reach, fmt=marker, color=colour, capsize=3, label=key)
            ax.set_xticks(range(n_points), [to_matplotlib(str(level)) for level in x])
            ax.set_xlim(-0.5, n_points - 0.5)
        else:
            ax.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
            ax.plot(x, y, color=colour, linestyle=dashes, label=key)
    if is_category and n_points > LEVELS_ACROSS:
        ax.tick_params(axis="x", labelrotation=90)
    if others:
        for text in ax.legend(frameon=False).get_texts():
            text.set_text(text.get_text().removeprefix(" "))
    ax.set(xlabel=to_matplotlib(str(name)), ylabel=to_matplotlib(label))
    return figure_of(ax)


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
