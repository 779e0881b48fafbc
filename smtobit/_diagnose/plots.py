"""The picture of the rivals' estimates."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from .._display.escaping import to_matplotlib
from .._display.figures import INK, as_guide, figure_of
from .verdict import SUPPORTED

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_comparison(
    axes: list[Axes], params: pd.DataFrame, reach: pd.DataFrame, status: pd.Series
) -> Figure:
    """Only a supported estimate is solid, and one without an interval is not drawn at all."""
    labels = [name if status[name] == SUPPORTED else f"{name}, {status[name]}" for name in params]
    for ax, term in zip(axes, params.index, strict=False):
        for place, name in enumerate(params):
            value, half = params.loc[term, name], reach.loc[term, name]
            if pd.isna(half):
                continue
            color, face = (INK, INK) if status[name] == SUPPORTED else ("0.6", "white")
            ax.errorbar(value, place, xerr=half, fmt="o", color=color, mfc=face, capsize=3)
        as_guide(ax.axvline(0))
        layout = ax.get_subplotspec()
        is_first = layout is None or ax is axes[0] or layout.is_first_col()
        ax.set_yticks(range(len(labels)), labels if is_first else [""] * len(labels))
        ax.set(title=to_matplotlib(term), xlabel="Coefficient", ylim=(len(labels) - 0.5, -0.5))
        ax.locator_params(axis="x", nbins=4)
    return figure_of(axes[0])
