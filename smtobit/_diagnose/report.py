"""The report that ``diagnose`` returns."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from typing_extensions import Self

from .._display.code import Code
from .._display.escaping import to_matplotlib
from .._display.figures import INK, as_guide, figure_of, subplots
from .._display.page import Page
from .._display.tables import Table, brief, side_by_side
from .._input.errors import without_examples
from .._saving import Saved, saved_as
from .._types import SomeAxes
from .assumptions import is_law
from .effects import OLS
from .reliability import AnyResults
from .verdict import SUPPORTED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TITLE = "Which estimator can I trust?"
MOST_ROWS = 12  # of effects, in the printed report


@saved_as("Diagnosis")
@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis(Saved):
    """What ``diagnose`` found. It prints as text, and renders in a notebook.

    Attributes
    ----------
    verdict : str
        What the tests allow, and how much the choice of estimator matters.
    advice : list of str
        Two to five sentences, the most important first. Calls stand between backticks.
    status : DataFrame
        For each estimator, its ``status`` and the ``reason``. It is "supported", "contradicted",
        "not identified" or "not tested".
    supported : list of str
        The estimators that were tested and not contradicted, the most precise first.
    recommended : str or None
        The first of those.
    effects, effects_se : DataFrame
        Average effects on the mean of the observed outcome, with a column for OLS and for each
        estimator. In a truncated sample, or if some rows lack their limit, they are on the latent
        outcome.
    fit : DataFrame
        The actual outcome beside each estimator's predictions of it.
    estimates, bse : DataFrame
        One column for each estimator, with its main equation's coefficients. Those of a hurdle, or
        of a fit in logs, are on another scale than the rest.
    tests : DataFrame
        ``assumption``, ``test``, ``statistic`` and ``pvalue``.
    problems : dict
        For each part that failed or warned, the reason.
    results : dict
        Each estimator's results.

    Examples
    --------
    >>> res = smt.tobit("hours ~ age + exper", smt.datasets.load("mroz")).fit()
    >>> list(smt.diagnose(res, reps=299).effects)[:5]
    ['OLS', 'Tobit', 'SPML', 'SCLS', 'CLAD']
    """

    estimates: pd.DataFrame
    bse: pd.DataFrame
    tests: pd.DataFrame
    supported: list[str]
    verdict: str
    problems: dict[str, str]
    results: dict[str, AnyResults]
    status: pd.DataFrame
    effects: pd.DataFrame
    effects_se: pd.DataFrame
    fit: pd.DataFrame
    advice: list[str]
    _level: float  # at which every test is read
    _identified: list[str]  # the estimators whose effects are printed
    _other_scale: list[str]  # those whose coefficients do not mean what the Tobit's do
    _notes: list[str]

    @property
    def recommended(self) -> str | None:
        return self.supported[0] if self.supported else None

    def remove_data(self) -> None:
        """Drop the rows from the report's ``results``. The fit that was diagnosed keeps its own."""
        vars(self).update(vars(self._without_data()))

    def _without_data(self) -> Self:
        return replace(
            self,
            results={name: fit._without_data() for name, fit in self.results.items()},
            problems={part: without_examples(text) for part, text in self.problems.items()},
        )

    def summary(self) -> Page:
        """The verdict, the advice and the tables, with ``as_html`` and ``as_latex``."""
        tables, notes = [self._statuses(), *self._comparison(), self._tests()], list(self._notes)
        if (more := len(self.effects) - MOST_ROWS) > 0:
            notes.append(f"The report's effects has {more} more rows.")
        return Page(TITLE, tables, notes, [self.verdict, *self._advice()])

    def _advice(self) -> Iterator[str | Code]:
        for number, sentence in enumerate(self.advice, 1):
            words, *call = re.split(r" `((?:smt|sm)\..*)`\.$", sentence)
            yield f"{number}. {words}"
            yield from map(Code, call[:1])

    def _statuses(self) -> Table:
        rows = [
            [name, status, textwrap.fill(why, 50)] for name, status, why in self.status.itertuples()
        ]
        return Table(rows, "lll", ["Estimator", "Status", "Reason"])

    def _comparison(self) -> list[Table]:
        """The effects and the predictions or, without any, the coefficients."""
        if self.fit.empty:
            return [side_by_side(self.estimates, self.bse)]
        shown = [OLS, *self._identified]
        values, errors = (
            _narrow(f[shown].head(MOST_ROWS)) for f in (self.effects, self.effects_se)
        )
        fit = _narrow(self.fit[[self.fit.columns[0], *shown]])
        rows = [[name, *map(brief, row)] for name, *row in fit.itertuples()]
        predictions = Table(rows, "l" + "r" * fit.shape[1], ["Fit", *fit])
        effects = side_by_side(values, errors, brief, "Effect of")
        return [effects, predictions] if effects.rows else [predictions]

    def _tests(self) -> Table:
        rows = []
        for assumption, name, statistic, pvalue in self.tests.itertuples(index=False):
            if is_law(assumption):  # the statuses tell of those
                continue
            figures = [f"{statistic:.3f}", f"{pvalue:.3f}"]
            if np.isnan(pvalue):
                figures = ["-", "not run"]
            rows.append([assumption, name, *figures, "rejected" if pvalue <= self._level else ""])
        return Table(rows, "llrrl", ["Assumption", "Test", "Statistic", "p-value", ""])

    def plot_coefficients(
        self, names: str | Sequence[str] | None = None, ax: SomeAxes = None, alpha: float = 0.05
    ) -> Figure:
        """Draw each coefficient by estimator, with its confidence interval.

        An estimator that is not supported is pale, and one that is not identified is left blank.
        The hurdles and a fit in logs are left out, since they are on another scale.

        Parameters
        ----------
        names : str or sequence of str, optional
            The coefficients to draw; by default all.
        ax : Axes or sequence of Axes, optional
            One for each of them.
        alpha : float
            The intervals' level is 1 − ``alpha``.

        Returns
        -------
        Figure
        """
        params = self.estimates if names is None else self.estimates.loc[list(np.atleast_1d(names))]
        k, status = len(self.estimates), self.status["status"]
        widths = {name: np.diff(fit.conf_int(alpha))[:k, 0] for name, fit in self.results.items()}
        reach = pd.DataFrame(widths, self.estimates.index).replace(np.inf, np.nan) / 2
        params = params.drop(columns=self._other_scale)
        reach = reach[self._identified].reindex(columns=params.columns)
        axes = subplots(ax, len(params), (3.4, 0.9 + 0.27 * params.shape[1]))
        return draw_comparison(axes, params, reach, status)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def _narrow(frame: pd.DataFrame) -> pd.DataFrame:
    """With a name such as "Hurdle (gamma)" on two lines."""
    return frame.rename(columns=lambda name: name.replace(" (", "\n("))


if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_comparison(
    axes: list[Axes], params: pd.DataFrame, reach: pd.DataFrame, status: pd.Series
) -> Figure:
    """Only a supported estimate is solid, and one without an interval is not drawn at all."""
    labels = [name if status[name] == SUPPORTED else f"{name}, {status[name]}" for name in params]
    for ax, term in zip(axes, params.index, strict=False):
        for place, name in enumerate(params):
            value, half = params.loc[term, name], reach.loc[term, name]
            if pd.isna(half):
                continue
            color, face = (INK, INK) if status[name] == SUPPORTED else ("0.6", "white")
            ax.errorbar(value, place, xerr=half, fmt="o", color=color, mfc=face, capsize=3)
        as_guide(ax.axvline(0))
        layout = ax.get_subplotspec()
        is_first = layout is None or ax is axes[0] or layout.is_first_col()
        ax.set_yticks(range(len(labels)), labels if is_first else [""] * len(labels))
        ax.set(title=to_matplotlib(term), xlabel="Coefficient", ylim=(len(labels) - 0.5, -0.5))
        ax.locator_params(axis="x", nbins=4)
    return figure_of(axes[0])
