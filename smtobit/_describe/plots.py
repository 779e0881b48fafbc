"""Pictures of groups of censored values, which show what was not seen."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from .._display.escaping import to_matplotlib
from .._display.figures import ACCENT, INK, PALE, figure_of, subplots, use_log_scale
from .._display.observations import draw_observations
from .._effects.plots import COLOURS, LEVELS_ACROSS
from .._input.errors import DataError
from .._types import SomeAxes
from .estimators import KaplanMeier, Lognormal, OrderStatistics
from .values import Statistic, Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Groups: TypeAlias = list[tuple[str, Values]]
MOST_GROUPS = 15
BOX = 0.05, 0.25, 0.5, 0.75, 0.95
HALF = 0.28  # of a box's width


def _are_positive(groups: Groups) -> bool:
    return all((values.shown > 0).all() for _, values in groups)


def _censored(values: Values) -> str:
    return f"{values.count @ ~values.is_measured:.0f} of {values.count.sum():.0f}"


def draw_distributions(ax: SomeAxes, groups: Groups, outcome: str) -> Figure:
    """A tail that the limits hide is a dotted line at its share, with an arrow at each limit."""
    axes, lines, tails = subplots(ax, 1, (6.0, 4.0))[0], [], []
    for (_, values), colour, dashes in zip(groups, cycle(COLOURS), cycle(["-", "--", "-."])):
        km = KaplanMeier(values, values.direction() or -1)
        (x, cdf), ((below, low), (above, high)) = km.steps(), km.tails()
        steps = (np.append(x[0], x), np.append(low, cdf)) if len(x) else (x, cdf)
        lines += axes.step(*steps, where="post", color=colour, linestyle=dashes)
        for side, (tail, height) in enumerate([(below, low), (above, 1 - high)]):
            if len(limits := np.unique(values.shown[tail])):
                axes.plot(limits, [height] * len(limits), "<>"[side], color=colour, mfc="white")
                tails.append((side, x[-side] if len(x) else limits[side - 1], height, colour))
    axes.margins(x=0.12)
    if _are_positive(groups):
        use_log_scale(axes, "x")
    edges = axes.set_xlim(axes.get_xlim())
    for side, end, height, colour in tails:
        axes.hlines(height, edges[side], end, colour, ":", zorder=1)
    labels = [to_matplotlib(f"{name} ({_censored(values)})") for name, values in groups]
    legend = axes.legend(lines, [" "] * len(lines), title="Group (censored)", frameon=False)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # given at once, a label that starts with "_" would be left out
    axes.set(xlabel=to_matplotlib(outcome), ylabel="Share at or below", ylim=(-0.02, 1.02))
    return figure_of(axes)


def draw_boxes(
    ax: SomeAxes,
    groups: Groups,
    fits: list[KaplanMeier | OrderStatistics | Lognormal | None],
    outcome: str,
) -> Figure:
    """A hidden percentile has no line, so its box is left open at the limit."""
    axes = subplots(ax, 1, (min(max(5.0, 0.5 * len(groups)), 20.0), 4.0))[0]
    for place, ((_, values), fit) in enumerate(zip(groups, fits, strict=True)):
        if fit is not None:
            _draw_box(axes, place, fit.percentiles(BOX), values)
    if _are_positive(groups):
        use_log_scale(axes, "y")
    limits = [
        ((place - 0.45, place + 0.45), strictest(values.shown[rows]), side)
        for place, (_, values) in enumerate(groups)
        for side, rows, strictest in ((0, values.is_left, np.max), (1, values.is_right, np.min))
        if rows.any()
    ]
    for across, limit, _ in limits:
        line = axes.hlines(limit, *across, ACCENT, "--", linewidth=1.2)
    ends = axes.get_ylim()  # now that they take in the limits
    for across, limit, side in limits:
        axes.fill_between(across, limit, ends[side], color=ACCENT, alpha=0.1, linewidth=0)
    if limits:
        axes.legend([line], ["strictest limit"], frameon=False, loc=(0, 1))
    is_crowded = len(groups) > LEVELS_ACROSS
    gap = ": " if is_crowded else "\n"
    labels = [to_matplotlib(f"{name}{gap}{_censored(values)}") for name, values in groups]
    axes.set_xticks(range(len(groups)), labels, rotation=90 * is_crowded)
    axes.set(xlabel="Group, and its censored values", ylabel=to_matplotlib(outcome), ylim=ends)
    return figure_of(axes)


def _draw_box(ax: Axes, place: int, percentiles: list[Statistic], values: Values) -> None:
    least, lower, _, upper, most = (figure.value for figure in percentiles)
    ax.vlines([place, place], [least, upper], [lower, most], INK, linewidth=1)
    if percentiles[3].mark != "<" and percentiles[1].mark != ">":  # or all the box is hidden
        sides = place - HALF, place + HALF
        ax.fill_between(sides, lower, upper, color=PALE, linewidth=0, zorder=1.5)
        ax.vlines(sides, lower, upper, INK, linewidth=1)
    for level, (value, mark) in zip(BOX, percentiles, strict=True):
        half, width = HALF if 0.25 <= level <= 0.75 else HALF / 3, 2.5 if level == 0.5 else 1
        if mark in ("<", ">"):
            ax.plot(place, value, "v" if mark == "<" else "^", color=INK, mfc="white", zorder=3)
        else:
            ax.hlines(value, place - half, place + half, INK, ":" if mark else "-", linewidth=width)
    measured = np.unique(values.low[values.is_measured])
    outside = measured[(measured < least) | (measured > most)]
    ax.plot(np.full(len(outside), place), outside, ".", color=INK, markersize=4)


def draw_probabilities(ax: SomeAxes, groups: Groups, outcome: str) -> Figure:
    if not _are_positive(groups):
        raise DataError(f"A lognormal probability plot needs {outcome!r} to be positive.")
    all_axes = subplots(ax, len(groups), (3.7, 3.2), 2 if len(groups) == 4 else 3)
    if len(all_axes) < len(groups):
        raise ValueError(f"ax must have one Axes for each of the {len(groups)} groups.")
    for axes, (name, values) in zip(all_axes, groups, strict=True):
        axes.set_title(to_matplotlib(name))
        if not values.is_varied:
            axes.text(
                0.5, 0.5, f"Too few measured values:\n{_censored(values)} censored", ha="center"
            )
            axes.set_axis_off()
            continue
        fit = OrderStatistics(values, values.direction() or -1)
        draw_observations(axes, fit.scores, fit.values.low, fit.values.high)
        use_log_scale(axes, "y")
        ends = np.array([fit.scores.min(), fit.scores.max()])
        axes.set_ylim(axes.get_ylim())  # the line may run far below the limits
        axes.plot(ends, np.exp(np.polyval(fit.line, ends)), color=INK, linewidth=1)
        axes.set(xlabel="Normal score", ylabel=to_matplotlib(outcome))
    return figure_of(all_axes[0])
