"""Drawing. matplotlib is imported on first use, and every plot reads in grey."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtri

from .._diagnostics.result import TestResult
from .._estimation.arrays import Array
from .error_distribution import ErrorDistribution

INK, ACCENT, PALE = "#1f3b57", "#b5451b", "#c9d3dc"
GUIDE = {"color": "0.45", "linestyle": "--", "linewidth": 1.0}


def panels(ax: Any, n: int, size: tuple[float, float] = (3.7, 3.4), across: int = 3) -> list[Any]:
    """The user's axes, of which each gets one panel in turn, or n new ones."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            'Plots need matplotlib. Install the "plot" extra, smtobit[plot], or matplotlib itself.'
        ) from error
    if ax is not None:
        return list(np.ravel(ax))[:n]
    columns = min(n, across)
    rows = -(-n // columns)
    figure = plt.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, place + 1) for place in range(n)]


def _text(name: str) -> str:
    return name.replace("$", r"\$")


def symmetry(axes: list[Any], v: Array, test: TestResult | None) -> Any:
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
        ax.axline((0, 0), slope=1, **GUIDE)
        ax.set(xlabel=xlabel, ylabel=ylabel, title=title)
        ax.locator_params(nbins=5)
    if test is not None:
        ax = axes[2]
        ax.hist(test.draws, bins=20, color=PALE, edgecolor="white", label="Bootstrap")
        ax.axvline(test.statistic, color=ACCENT, linewidth=2, ymax=0.8, label="Observed")
        ax.set(xlabel="Statistic", ylabel="Draws", title=f"Symmetry test: p = {test.pvalue:.3f}")
        ax.margins(y=0.3)
        ax.legend(frameon=False, ncols=2, loc="upper center")
    return axes[0].figure


def linearity(
    axes: list[Any], test: TestResult, key: Array, signs: Array, q: float, label: str
) -> Any:
    """``key`` and ``signs`` are the informative rows', in order; above the fit is positive."""
    ax = axes[0]
    assert test.draws is not None
    ax.plot(test.details["windows"], test.details["pvalues"], "o-", color=INK, label="One window")
    ax.axhline(0.05, label="5% level", **GUIDE)
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="Window (rows)",
        ylabel="p-value",
        ylim=(0.5 / len(test.draws), 4),
    )
    ax.set_xticks(test.details["windows"], map(str, test.details["windows"]))
    ax.minorticks_off()
    ax.set_title(f"Significance trace: overall p = {test.pvalue:.3f}")
    ax.legend(frameon=False, ncols=2, loc="upper center")
    for ax in axes[1:]:
        window = max(len(key) // 8, 5)
        inner = slice(window // 2, len(key) - window // 2, max(len(key) // 1000, 1))
        smooth = pd.Series(uniform_filter1d(signs, window)[inner]).groupby(key[inner]).mean()
        reach = 1.96 * np.sqrt(q * (1 - q) / window)
        ax.axhspan(-reach, reach, color=PALE, label="95% pointwise band")
        ax.axhline(0, **GUIDE)
        ax.plot(smooth.index, smooth, color=INK, label=f"Mean of {window} rows")
        ax.set(
            xlabel=_text(label.replace("the fitted", "Fitted")),
            ylabel="Excess share of rows above the fit",
            title="Smoothed pseudo-residuals",
        )
        ax.margins(y=0.35)
        ax.legend(frameon=False, ncols=2, loc="upper center", fontsize="small")
    return axes[0].figure


def errors(
    ax: Any, estimated: ErrorDistribution, normal: tuple[float, float] | None, outcome: str
) -> Any:
    points, cumulative = estimated._points, estimated._cumulative
    share = (cumulative - cumulative[0]) / (cumulative[-1] - cumulative[0])
    low, first, third, high = np.interp([0.002, 0.25, 0.75, 0.998], share, points)
    reach = 4 * (third - first)
    grid = np.linspace(max(low, first - reach), min(high, third + reach), 400)
    ax.plot(grid, estimated.pdf(grid), color=INK, linewidth=2, label="SPML")
    if normal is not None:
        mean, sigma = normal
        density = np.exp(-0.5 * ((grid - mean) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))
        ax.plot(grid, density, color=ACCENT, linestyle="--", label="Gaussian fit")
    unseen = cumulative[0] + 1 - cumulative[-1]
    title = "Density of the errors" + (
        f" ({unseen:.0%} hidden by censoring)" if unseen > 0.005 else ""
    )
    ax.set(xlabel=f"Error in {_text(outcome)}", ylabel="Density", title=title)
    ax.margins(y=0.2)
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False, ncols=2, loc="upper center")
    return ax.figure


def quantiles(
    axes: list[Any], params: pd.DataFrame, reach: pd.DataFrame, hidden: list[float]
) -> Any:
    for ax, name in zip(axes, params.columns, strict=False):
        levels, centre, half = (np.asarray(v) for v in (params.index, params[name], reach[name]))
        ax.fill_between(levels, centre - half, centre + half, color=PALE)
        ax.errorbar(levels, centre, half, fmt="o-", color=INK, markersize=3, elinewidth=0.6)
        ax.axhline(0, **GUIDE)
        ax.set(xlabel="Quantile", ylabel="Coefficient", title=_text(name))
        if hidden:
            place = ax.get_xaxis_transform()
            ax.plot(
                hidden,
                [0.04] * len(hidden),
                "x",
                color=ACCENT,
                transform=place,
                label="Hidden by censoring",
            )
            ax.update_datalim([(q, 0) for q in hidden])
            ax.set_xlabel("Quantile (× hidden by censoring)")
    return axes[0].figure


def comparison(axes: list[Any], params: pd.DataFrame, reach: pd.DataFrame) -> Any:
    for ax, name in zip(axes, params.index, strict=False):
        places = np.arange(params.shape[1])
        ax.errorbar(params.loc[name], places, xerr=reach.loc[name], fmt="o", color=INK, capsize=3)
        ax.axvline(0, **GUIDE)
        ax.set_yticks(places, params.columns)
        ax.set(title=_text(name), xlabel="Coefficient", ylim=(len(places) - 0.5, -0.5))
        ax.locator_params(axis="x", nbins=4)
    return axes[0].figure
