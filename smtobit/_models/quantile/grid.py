"""Censored quantile regressions over a grid of quantiles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from typing_extensions import Self

from ..._display.figures import subplots
from ..._display.page import Page
from ..._display.tables import side_by_side
from ..._inference.contrasts import critical_value
from ..._saving import Saved, saved_as
from ..._types import SomeAxes
from .plots import draw_quantiles
from .results import QuantileResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@saved_as("QuantileGrid")
@dataclass(frozen=True, repr=False, eq=False)
class QuantileGrid(Saved):
    """What ``CLAD.fit`` returns for several quantiles. ``grid[q]`` is one quantile's results.

    Attributes
    ----------
    params, bse : DataFrame
        One row for each quantile; NaN where censoring hides it.
    hidden : list of float
        The quantiles that have no identified fit, or under a tenth of the rows informative.

    Examples
    --------
    >>> model = smt.clad("hours ~ age + exper", smt.datasets.load("mroz"))
    >>> model.fit(q=[0.02, 0.5, 0.75]).hidden
    [0.02]
    """

    _fits: dict[float, QuantileResults]
    hidden: list[float]

    def __getitem__(self, q: float) -> QuantileResults:
        level = round(float(q), 12)
        if level not in self._fits:
            raise KeyError(f"The grid has no q={level:g}. Its quantiles are {list(self._fits)}.")
        return self._fits[level]

    def _without_data(self) -> Self:
        fits = {q: fit._without_data() for q, fit in self._fits.items()}
        return replace(self, _fits=fits)

    def _table(self, name: str) -> pd.DataFrame:
        values = np.array([getattr(fit, name) for fit in self._fits.values()])
        for row, (q, fit) in zip(values, self._fits.items(), strict=True):
            row[fit._estimates.undetermined | (q in self.hidden)] = np.nan
        names = next(iter(self._fits.values()))._estimates.names
        return pd.DataFrame(values, pd.Index(list(self._fits), name="q"), list(names))

    @property
    def params(self) -> pd.DataFrame:
        return self._table("params")

    @property
    def bse(self) -> pd.DataFrame:
        return self._table("bse")

    def summary(self) -> Page:
        """The coefficients side by side, with standard errors beneath."""
        titles = [f"q={q:g}" for q in self._fits]
        table = side_by_side(self.params.T.set_axis(titles, axis=1), self.bse.T)
        table.rows.append(["Informative", *(str(fit.n_informative) for fit in self._fits.values())])
        notes = ["Standard errors are in parentheses."]
        if self.hidden:
            notes.append(
                "Hidden by censoring: q = " + ", ".join(f"{q:g}" for q in self.hidden) + "."
            )
        notes += next(iter(self._fits.values()))._info.notes
        for q, fit in self._fits.items():
            if q not in self.hidden:
                notes += [f"At q={q:g}: {note}" for note in fit._estimates.notes]
        return Page("Censored Quantile Regression Results", [table], notes)

    def plot_coefficients(
        self, names: str | Sequence[str] | None = None, ax: SomeAxes = None, alpha: float = 0.05
    ) -> Figure:
        """Draw each coefficient against the quantile, with a pointwise confidence band.

        Parameters
        ----------
        names : str or sequence of str, optional
            The coefficients to draw; by default all.
        ax : Axes or sequence of Axes, optional
            One for each of them.
        alpha : float
            The band's level is 1 − ``alpha``.

        Returns
        -------
        Figure
        """
        params = self.params if names is None else self.params[list(np.atleast_1d(names))]
        axes = subplots(ax, params.shape[1], (3.4, 2.6))
        return draw_quantiles(axes, params, critical_value(alpha) * self.bse, self.hidden)

    def __repr__(self) -> str:
        return self.summary().as_text()
