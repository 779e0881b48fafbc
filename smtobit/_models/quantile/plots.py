"""The pictures of the linearity test and of a grid of quantiles."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from ..._display.escaping import to_matplotlib
from ..._display.figures import ACCENT, INK, PALE, as_guide, figure_of
from ..._estimation.arrays import Array
from ..._hypothesis_tests.result import TestResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_linearity(
    axes: list[Axes], test: TestResult, key: Array, signs: Array, q: float, label: str
) -> Figure:
    """``key`` and ``signs`` are the informative rows', in order; above the fit is positive."""
    ax = axes[0]
    assert test.draws is not None
    windows, pvalues = np.asarray(test.details["windows"]), np.asarray(test.details["pvalues"])
    ax.plot(windows, pvalues, "o-", color=INK, label="One window")
    as_guide(ax.axhline(0.05, label="5% level"))
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="Window (rows)",
        ylabel="p-value",
        ylim=(0.5 / len(test.draws), 4),
    )
    ax.set_xticks(windows, [str(window) for window in windows])
    ax.minorticks_off()
    ax.set_title(f"Significance trace: overall p = {test.pvalue:.3f}")
    ax.legend(frameon=False, ncols=2, loc="upper center")
    for ax in axes[1:]:
        window = max(len(key) // 8, 5)
        inner = slice(window // 2, len(key) - window // 2, max(len(key) // 1000, 1))
        smooth = pd.Series(uniform_filter1d(signs, window)[inner]).groupby(key[inner]).mean()
        reach = 1.96 * np.sqrt(q * (1 - q) / window)
        ax.axhspan(-reach, reach, color=PALE, label="95% pointwise band")
        as_guide(ax.axhline(0))
        ax.plot(smooth.index, smooth, color=INK, label=f"Mean of {window} rows")
        ax.set(
            xlabel=to_matplotlib(label.replace("the fitted", "Fitted")),
            ylabel="Excess share of rows above the fit",
            title="Smoothed pseudo-residuals",
        )
        ax.margins(y=0.35)
        ax.legend(frameon=False, ncols=2, loc="upper center", fontsize="small")
    return figure_of(axes[0])


def draw_quantiles(
    axes: list[Axes], params: pd.DataFrame, reach: pd.DataFrame, hidden: list[float]
) -> Figure:
    for ax, name in zip(axes, params.columns, strict=False):
        levels, centre, half = (np.asarray(v) for v in (params.index, params[name], reach[name]))
        ax.fill_between(levels, centre - half, centre + half, color=PALE)
        ax.errorbar(levels, centre, half, fmt="o-", color=INK, markersize=3, elinewidth=0.6)
        as_guide(ax.axhline(0))
        ax.set(xlabel="Quantile", ylabel="Coefficient", title=to_matplotlib(name))
        if hidden:
            heights, place = [0.04] * len(hidden), ax.get_xaxis_transform()
            ax.plot(
                hidden, heights, "x", color=ACCENT, transform=place, label="Hidden by censoring"
            )
            ax.update_datalim([(q, 0) for q in hidden])
            ax.set_xlabel("Quantile (× hidden by censoring)")
    return figure_of(axes[0])
