"""The one type that every test returns."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
from scipy.special import chdtrc

from .._estimation.arrays import Array
from .._inference.replicates import TIE, simulated_pvalue
from .._saving import Saved, saved_as

Details: TypeAlias = dict[str, float | list[float] | list[int]]


@saved_as("TestResult")
@dataclass(frozen=True, repr=False, eq=False)
class TestResult(Saved):
    """The outcome of a test. Print it to read it.

    Attributes
    ----------
    name : str
    null : str
        The hypothesis, as a sentence.
    statistic, pvalue : float
        A small p-value is evidence against ``null``.
    df : int or None
        The degrees of freedom of a chi-squared statistic.
    nobs : int
        The number of rows that the test rests on.
    draws : ndarray or None
        The simulated statistics, if they gave the p-value.
    notes : tuple of str
        Cautions, and how the test was adapted to the sample.
    details : dict
        Figures that are particular to the test. If it has ``design_df``, the p-value is not
        chi-squared's: it allows for a variance that was estimated on that many degrees of freedom.
    parts : tuple
        The name, statistic and p-value of each test that this one combines.

    Examples
    --------
    >>> res = smt.tobit("hours ~ age + educ", smt.datasets.load("mroz")).fit()
    >>> test = res.test_restrictions("age = 0")
    >>> test.df, test.pvalue < 0.5
    (1, True)
    """

    __test__ = False  # not a class of tests, whatever pytest makes of the name

    name: str
    null: str
    statistic: float
    pvalue: float
    df: int | None
    nobs: int
    draws: Array | None = None
    notes: tuple[str, ...] = ()
    details: Details = field(default_factory=dict)
    parts: tuple[tuple[str, float, float], ...] = ()

    def __repr__(self) -> str:
        reference = "" if self.df is None else f"chi-squared, {self.df} df"
        if "design_df" in self.details:
            reference = f"{self.df} and {self.details['design_df']} df"
        if self.draws is not None:
            reference = f"{len(self.draws)} draws"
        verdict = "rejected" if self.pvalue <= 0.05 else "not rejected"
        outcome = f"The null is {verdict} at the 5% level."
        lines = [
            ("Null", self.null),
            ("Rows used", str(self.nobs)),
            *(("Part", f"{name}: statistic {t:.5g}, p-value {p:.2g}") for name, t, p in self.parts),
            ("Statistic", f"{self.statistic:.5g}"),
            ("p-value", f"{self.pvalue:.2g}" + (f" ({reference})" if reference else "")),
            ("Outcome", "The null could not be tested." if np.isnan(self.pvalue) else outcome),
            *(("Note", note) for note in self.notes),
        ]
        body = (
            textwrap.fill(
                text, 78, initial_indent=f"  {label + ':':<11}", subsequent_indent=" " * 13
            )
            for label, text in lines
        )
        return "\n".join([self.name, *body])


def chi_squared(name: str, null: str, statistic: float, df: int, nobs: float) -> TestResult:
    statistic = max(float(statistic), 0.0)
    return TestResult(name, null, statistic, float(chdtrc(df, statistic)), int(df), int(nobs))


def with_draws(test: TestResult, outcomes: list[float | None]) -> TestResult:
    """Gives the test the p-value of a bootstrap. A replicate that failed is None."""
    draws = np.array([statistic for statistic in outcomes if statistic is not None])
    notes = test.notes
    if n_failed := len(outcomes) - len(draws):
        notes += (f"{n_failed} of {len(outcomes)} bootstrap replicates failed, and are left out.",)
    return replace(test, pvalue=simulated_pvalue(test.statistic, draws), draws=draws, notes=notes)


def smallest_pvalue(
    name: str, null: str, nobs: int, parts: Iterable[str], observed: Array, draws: Array
) -> TestResult:
    """One test of several statistics, which are the columns (Westfall and Young 1993).

    Its statistic is the smallest of their own p-values, which ``details`` has under ``parts``.
    """
    pooled = np.vstack([observed, draws])
    size = len(pooled)
    at_least = [size - np.searchsorted(np.sort(column), column - TIE) for column in pooled.T]
    ranks = np.column_stack(at_least)
    # Each statistic gives every rank to some draw. The other statistics break those ties.
    keys = ranks.min(axis=1) + ranks.mean(axis=1) / (size + 1)
    own, smallest = ranks[0] / size, ranks[1:].min(axis=1) / size
    pvalue, details = simulated_pvalue(-keys[0], -keys[1:]), zip(parts, own.tolist(), strict=False)
    return TestResult(name, null, float(own.min()), pvalue, None, nobs, smallest, (), dict(details))
