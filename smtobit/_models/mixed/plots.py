"""The caterpillar plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._display.figures import INK, PALE, as_guide

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LABELS = 30


def draw_caterpillar(ax: Axes, effects: pd.Series, reach: pd.Series, grouping: str) -> None:
    """Each group's effect, in order, with an interval that reaches this far on each side."""
    order, places = np.argsort(effects.to_numpy(), kind="stable"), np.arange(1, len(effects) + 1)
    effects, reach, is_few = effects.iloc[order], reach.iloc[order], len(effects) <= MOST_LABELS
    ax.hlines(places, effects - reach, effects + reach, color=INK if is_few else PALE, linewidth=1)
    ax.plot(effects, places, "o", color=INK, markersize=4 if is_few else 2)
    as_guide(ax.axvline(0))
    ax.set(
        xlabel=f"Random effect: {effects.name}",
        ylabel=grouping if is_few else f"{grouping}, by rank",
    )
    if is_few:
        parts = (label if isinstance(label, tuple) else (label,) for label in effects.index)
        ax.set_yticks(places, [":".join(map(str, own)) for own in parts], parse_math=False, size=8)
