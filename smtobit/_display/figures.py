"""What the plots share. matplotlib is imported on first use, and every plot reads in grey."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, cast

import numpy as np

from .._types import SomeAxes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D


INK, ACCENT, PALE = "#1f3b57", "#b5451b", "#c9d3dc"


def subplots(
    ax: SomeAxes, n: int, size: tuple[float, float] = (3.7, 3.4), across: int = 3
) -> list[Axes]:
    """The user's axes, of which each gets one plot in turn, or n new ones."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            'Plots need matplotlib. Install the "plot" extra, smtobit[plot], or matplotlib itself.'
        ) from error
    if ax is not None:
        return list(np.asarray(ax, dtype=object).ravel())[:n]
    columns = min(n, across)
    rows = math.ceil(n / columns)
    figure = plt.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, place + 1) for place in range(n)]


def figure_of(ax: Axes) -> Figure:
    return cast("Figure", ax.figure)


def as_guide(line: Line2D) -> None:
    """Styles a line of reference, such as zero or the diagonal."""
    line.set(color="0.45", linestyle="--", linewidth=1.0)


def use_log_scale(ax: Axes, which: str) -> None:
    """Gives the "x" or the "y" axis a log scale, whose labels are plain numbers."""
    from matplotlib import ticker

    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = axis.get_view_interval()
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())
