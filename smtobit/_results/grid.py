"""Censored quantile regressions over a grid of quantiles."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._saving import Saved, saved_as
from . import plots
from .prediction import critical_value
from .statsmodels.base import Results
from .tables import Page, Table, number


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

    _fits: dict[float, Results]
    hidden: list[float]

    def __getitem__(self, q: float) -> Results:
        return self._fits[round(float(q), 12)]

    def _table(self, name: str) -> pd.DataFrame:
        values = np.array([getattr(fit, name) for fit in self._fits.values()])
        values[
            np.array([fit._fit.undetermined | (q in self.hidden) for q, fit in self._fits.items()])
        ] = np.nan
        names = next(iter(self._fits.values()))._fit.names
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
        table.rows.append(
            ["Informative", *(str(f._fit.n_informative) for f in self._fits.values())]
        )
        notes = ["Standard errors are in parentheses."]
        if self.hidden:
            notes.append(
                "Hidden by censoring: q = " + ", ".join(f"{q:g}" for q in self.hidden) + "."
            )
        return Page("Censored Quantile Regression Results", [table], notes)

    def plot_coefficients(self, names: Any = None, ax: Any = None, alpha: float = 0.05) -> Any:
        """Draw each coefficient, or those in ``names``, against q with its pointwise band.

        ``ax`` may hold an axis for each. Returns the figure.
        """
        params = self.params if names is None else self.params[list(np.atleast_1d(names))]
        axes = plots.panels(ax, params.shape[1], (3.4, 2.6))
        return plots.quantiles(axes, params, critical_value(alpha) * self.bse, self.hidden)

    def __repr__(self) -> str:
        return self.summary().as_text()


def side_by_side(params: pd.DataFrame, bse: pd.DataFrame) -> Table:
    rows = []
    for name, values, errors in zip(params.index, params.to_numpy(), bse.to_numpy(), strict=True):
        rows.append([name, *("-" if np.isnan(value) else number(value) + " " for value in values)])
        rows.append(["", *("" if np.isnan(error) else f"({number(error)})" for error in errors)])
    return Table(rows, "l" + "r" * params.shape[1], ["", *params.columns])
