"""Marginal effects, as differences between the average predictions of two scenarios."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._display.page import Page
from .._display.tables import Table, estimates_table
from .._estimation.arrays import Array
from .._inference.reference import critical_value, two_sided_pvalues
from .._sample.errors import DataError, listed, warn
from .._saving import Saved, saved_as
from .._types import At
from .comparison import compare
from .counterfactuals import Scenarios
from .prediction import FittedRule
from .rule import Quantity
from .variables import Variables


@saved_as("MarginalEffects")
@dataclass(frozen=True, repr=False, eq=False)
class MarginalEffects(Saved):
    """Effects of each variable, with delta-method standard errors.

    Attributes
    ----------
    margeff, margeff_se, tvalues, pvalues : ndarray
        In the order of the rows of ``summary_frame()``.
    margeff_cov : ndarray

    Examples
    --------
    >>> res = smt.tobit("hours ~ age + I(age**2) + educ", smt.datasets.load("mroz")).fit()
    >>> list(res.get_margeff().summary_frame().index)
    ['age', 'educ']
    """

    margeff: Array
    margeff_cov: Array
    _names: list[str]
    _about: list[list[str]]
    _notes: list[str]
    _df: int | None = None

    @property
    def margeff_se(self) -> Array:
        return np.sqrt(np.diag(self.margeff_cov))

    @property
    def tvalues(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.margeff / self.margeff_se

    @property
    def pvalues(self) -> Array:
        return two_sided_pvalues(self.tvalues, self._df)

    def conf_int(self, alpha: float = 0.05) -> Array:
        """Lower and upper ends."""
        reach = critical_value(alpha, self._df) * self.margeff_se
        return np.column_stack([self.margeff - reach, self.margeff + reach])

    def _columns(self, alpha: float) -> list[Array]:
        return [self.margeff_se, self.tvalues, self.pvalues, *self.conf_int(alpha).T]

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The table, with the column names of statsmodels' own effects."""
        labels = ["dy/dx", "Std. Err.", "z", "Pr(>|z|)", "Conf. Int. Low", "Cont. Int. Hi."]
        return pd.DataFrame(
            np.column_stack([self.margeff, *self._columns(alpha)]), self._names, labels
        )

    def summary(self, alpha: float = 0.05) -> Page:
        """The table as text, HTML or LaTeX."""
        table = estimates_table(
            self._names,
            self.margeff,
            self._columns(alpha),
            "dy/dx",
            alpha,
            self._df is not None,
        )
        return Page("Marginal Effects", [Table(self._about, "lr"), table], self._notes)

    def __repr__(self) -> str:
        return self.summary().as_text()


def marginal_effects(
    fitted: FittedRule, variables: Variables, what: Quantity, at: At, dummy: bool
) -> MarginalEffects:
    estimates = fitted.estimates
    absorbed = None if what.which == "linear" else fitted.rule.effects  # they cancel in the index
    scenarios = Scenarios(variables, variables.held(at), at in ("mean", "median"), absorbed)
    contrasts = list(variables.contrasts(scenarios.held, dummy))
    if not contrasts:
        raise DataError("The model has no variables, so it has no effects.")
    with np.errstate(invalid="ignore"):  # an equation that plays no part may hold a log of zero
        effects, spread = compare(fitted, scenarios, contrasts, what)
    names = [contrast.label for contrast in contrasts]
    notes = variables.notes() + _why_undefined(variables, names, effects)
    is_open = estimates.undetermined & (estimates.slopes | np.isnan(spread).any())
    if is_open.any() or estimates.trouble:
        notes.append(
            "An effect that involves what the fit left undetermined has no standard error."
        )
        notes += estimates.notes
    about = _about(variables.sample.info.outcome, fitted.rule.describe(what), at)
    return MarginalEffects(effects, spread @ spread.T, names, about, notes, fitted.df)


def _about(outcome: str, target: str, at: At) -> list[list[str]]:
    where = at if isinstance(at, str) else ", ".join(f"{n} = {v}" for n, v in at.items())
    return [["Dep. Variable:", outcome], ["Effect on:", target], ["At:", where]]


def _why_undefined(variables: Variables, names: list[str], effects: Array) -> list[str]:
    notes = [
        f"{name!r} has no effect in a row of its own, since {term!r} depends on other rows. The "
        "other effects hold that term fixed; make it a column of the data to treat it as unrelated."
        for name, term in variables.entangled.items()
        if name in names
    ]
    for note in notes:
        warn(note)
    undefined = [n for n in np.array(names)[np.isnan(effects)] if n not in variables.entangled]
    if undefined:
        notes.append(
            f"The formula has no derivative in {listed(undefined)}. For the effect of a step, "
            "make it a column of its own."
        )
    return notes
