"""The error distribution that SPML and Buckley–James estimate, and its picture."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..._display.escaping import to_matplotlib
from ..._display.figures import ACCENT, INK, figure_of
from ..._estimation.arrays import Array
from ..._estimation.spml import ErrorTable
from ..._saving import Saved, saved_as


@saved_as("ErrorDistribution")
@dataclass(frozen=True, repr=False, eq=False)
class ErrorDistribution(Saved):
    """The smoothed product-limit estimate of the errors' distribution, about the fitted index.

    Censoring hides the shape of one tail, though not its mass. ``cdf`` puts that mass at the
    edge of what is seen, and ``ppf`` is NaN within it.

    Examples
    --------
    >>> res = smt.spml("hours ~ age + exper", smt.datasets.load("mroz")).fit()
    >>> errors = res.error_distribution
    >>> print(errors.cdf(0.0).round(2), errors.pdf(0.0) > 0, errors.ppf(0.75) > 0)
    0.5 True True
    """

    _points: Array
    _cumulative: Array
    _density: Array

    def __repr__(self) -> str:
        return "ErrorDistribution(quartiles={:.4g}, {:.4g}, {:.4g})".format(
            *self.ppf([0.25, 0.5, 0.75])
        )

    def cdf(self, x: ArrayLike) -> Array:
        """The distribution function: the probability of an error up to ``x``.

        Parameters
        ----------
        x : array_like
            Values of the error, in the outcome's units.
        """
        return np.interp(np.asarray(x, float), self._points, self._cumulative, left=0.0, right=1.0)

    def pdf(self, x: ArrayLike) -> Array:
        """The density of the errors.

        Parameters
        ----------
        x : array_like
            Values of the error, in the outcome's units.
        """
        return np.interp(np.asarray(x, float), self._points, self._density, left=0.0, right=0.0)

    def ppf(self, q: ArrayLike) -> Array:
        """The quantile function, which is the inverse of ``cdf``.

        Parameters
        ----------
        q : array_like
            Probabilities. One that falls in the hidden tail gives NaN.
        """
        return np.interp(
            np.asarray(q, float), self._cumulative, self._points, left=np.nan, right=np.nan
        )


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
