"""The report that ``diagnose`` returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._display.figures import panels
from .._display.page import Page
from .._display.tables import Table, side_by_side
from .._inference.reference import critical_value
from .._saving import Saved, saved_as
from .._types import SomeAxes
from .plots import draw_comparison
from .rivals import AnyResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@saved_as("Diagnosis")
@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis(Saved):
    """What ``diagnose`` found. It prints as text, and renders in a notebook.

    Attributes
    ----------
    estimates, bse : DataFrame
        One column for each estimator.
    tests : DataFrame
        ``assumption``, ``test``, ``statistic`` and ``pvalue``.
    supported : list of str
        The estimators that were tested and not contradicted, the most precise first.
    recommended : str or None
        The first of those.
    verdict : str
    problems : dict
        For each part that failed or warned, the reason.
    results : dict
        Each estimator's results.

    Examples
    --------
    >>> res = smt.tobit("hours ~ age + exper", smt.datasets.load("mroz")).fit()
    >>> list(smt.diagnose(res, reps=99).estimates)
    ['Tobit', 'SPML', 'SCLS', 'CLAD']
    """

    estimates: pd.DataFrame
    bse: pd.DataFrame
    tests: pd.DataFrame
    supported: list[str]
    verdict: str
    problems: dict[str, str]
    results: dict[str, AnyResults]

    @property
    def recommended(self) -> str | None:
        return self.supported[0] if self.supported else None

    def summary(self) -> Page:
        """The tables and the verdict, with ``as_html`` and ``as_latex``."""
        rows = []
        for row in self.tests.itertuples():
            figures = [f"{row.statistic:.3f}", f"{row.pvalue:.3f}"]
            if np.isnan(row.pvalue):
                figures = ["-", "not run"]
            rows.append([row.assumption, row.test, *figures])
        tables = [
            side_by_side(self.estimates, self.bse),
            Table(rows, "llrr", ["Assumption", "Test", "Statistic", "p-value"]),
        ]
        notes = [self.verdict, *(f"{part}: {reason}" for part, reason in self.problems.items())]
        return Page("Which estimator can I trust?", tables, notes)

    def plot_coefficients(
        self, names: str | Sequence[str] | None = None, ax: SomeAxes = None, alpha: float = 0.05
    ) -> Figure:
        """Draw each coefficient, or those in ``names``, by estimator and with its interval.

        ``ax`` may hold an axis for each. Returns the figure.
        """
        params = self.estimates if names is None else self.estimates.loc[list(np.atleast_1d(names))]
        axes = panels(ax, len(params), (3.4, 2.0))
        return draw_comparison(axes, params, critical_value(alpha) * self.bse)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
