"""The picture of the errors' estimated density."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._display.escaping import to_matplotlib
from ..._display.figures import ACCENT, INK, figure_of
from ..._estimation.spml import ErrorTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_errors(
    ax: Axes, table: ErrorTable, normal: tuple[float, float] | None, outcome: str, model: str
) -> Figure:
    """``normal`` is the mean and the standard deviation of a Gaussian fit's errors, if any."""
    points, cumulative = table.points, table.cumulative
    share = (cumulative - cumulative[0]) / (cumulative[-1] - cumulative[0])
    low, first, third, high = np.interp([0.002, 0.25, 0.75, 0.998], share, points)
    reach = 4 * (third - first)
    grid = np.linspace(max(low, first - reach), min(high, third + reach), 400)
    ax.plot(grid, np.interp(grid, points, table.density), color=INK, linewidth=2, label=model)
    if normal is not None:
        mean, sigma = normal
        density = np.exp(-0.5 * ((grid - mean) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))
        ax.plot(grid, density, color=ACCENT, linestyle="--", label="Gaussian fit")
    unseen = cumulative[0] + 1 - cumulative[-1]
    title = "Density of the errors"
    if unseen > 0.005:
        title += f" ({unseen:.0%} hidden by censoring)"
    ax.set(xlabel=f"Error in {to_matplotlib(outcome)}", ylabel="Density", title=title)
    ax.margins(y=0.2)
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False, ncols=2, loc="upper center")
    return figure_of(ax)
