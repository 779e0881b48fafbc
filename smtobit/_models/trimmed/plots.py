"""The picture of the symmetry test."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from ..._display.figures import ACCENT, INK, PALE, as_guide, figure_of
from ..._estimation.arrays import Array
from ..._hypothesis_tests.result import TestResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_symmetry(axes: list[Axes], v: Array, test: TestResult | None) -> Figure:
    levels = (np.arange(min(len(v), 500)) + 0.5) / min(len(v), 500)
    ordered = np.quantile(v, levels)
    pairs = [
        (ordered, -ordered[::-1], "Quantiles of V", "Quantiles of −V", "Against its mirror image"),
        (
            ndtri(levels),
            (ordered - v.mean()) / v.std(),
            "Normal quantiles",
            "Quantiles of standardised V",
            "Against the normal",
        ),
    ]
    for ax, (across, up, xlabel, ylabel, title) in zip(axes, pairs, strict=False):
        ax.plot(across, up, ".", color=INK, markersize=3)
        as_guide(ax.axline((0, 0), slope=1))
        ax.set(xlabel=xlabel, ylabel=ylabel, title=title)
        ax.locator_params(nbins=5)
    if test is not None:
        assert test.draws is not None
        ax = axes[2]
        ax.hist(test.draws, bins=20, color=PALE, edgecolor="white", label="Bootstrap")
        ax.axvline(test.statistic, color=ACCENT, linewidth=2, ymax=0.8, label="Observed")
        title = f"Symmetry test: p = {test.pvalue:.3f}"
        ax.set(xlabel="Smallest of the parts' p-values", ylabel="Draws", title=title)
        ax.margins(y=0.3)
        ax.legend(frameon=False, ncols=2, loc="upper center")
    return figure_of(axes[0])
