"""The picture of the rivals' estimates."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._display.figures import GUIDE, INK, figure_of, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_comparison(axes: list[Axes], params: pd.DataFrame, reach: pd.DataFrame) -> Figure:
    for ax, name in zip(axes, params.index, strict=False):
        places = np.arange(params.shape[1])
        ax.errorbar(params.loc[name], places, xerr=reach.loc[name], fmt="o", color=INK, capsize=3)
        ax.axvline(0, **GUIDE)
        ax.set_yticks(places, params.columns)
        ax.set(title=plain_text(name), xlabel="Coefficient", ylim=(len(places) - 0.5, -0.5))
        ax.locator_params(axis="x", nbins=4)
    return figure_of(axes[0])
