"""Tests of any model that has a likelihood, on where each outcome falls in its predicted law.

If the model is right, an uncensored row's place in that law is uniform whatever its regressors, and
rows are at a limit as often as predicted. Polynomials of the place make Neyman's smooth test. They
are bounded, so that outliers cannot hide behind the variance that they add.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import eval_legendre, ndtri

from .._effects.rule import Quantity
from .._effects.scenario import Scenario
from .._estimation.arrays import ALL, Array
from .._estimation.matrix import Dense, least_squares
from .._estimation.selection import SELECTION
from .._hypothesis_tests.moment_test import MomentTest
from .._hypothesis_tests.result import TestResult
from .._input.errors import DataError
from .._models.selection import HurdleSpec
from .reliability import AnyResults
from .terms import Bend, standardised

CLEAR_PVALUE = 0.005  # a p-value at which a bend is named


class Check(NamedTuple):
    """What a test found, or the most telling of several. Its p-value is NaN if it was not run."""

    statistic: float
    pvalue: float
    fault: str | None = None  # what it found, if that is more than its assumption says
    bend: Bend | None = None
    assumption: str = ""  # that it tests, and its name, once it is in the battery
    name: str = ""

    @classmethod
    def of(cls, test: TestResult | MomentTest, fault: str | None = None) -> Check:
        if isinstance(test, MomentTest):
            test = test.result("", "", test.problem.nobs)
        return cls(test.statistic, test.pvalue, fault)

    @classmethod
    def of_bend(cls, test: TestResult | MomentTest, bend: Bend) -> Check:
        return cls.of(test, f"The outcome bends in {bend.term.code}.")._replace(bend=bend)

    def one_of(self, n_tests: int) -> Check:
        """The same, with Bonferroni's correction for having been chosen from so many tests."""
        return self._replace(pvalue=min(n_tests * self.pvalue, 1.0))


def most_telling(checks: list[Check]) -> Check:
    return min(checks, key=lambda one: (one.pvalue, -one.statistic)).one_of(len(checks))


def _with_bends(parts: list[Check], bends: list[Check]) -> Check:
    """A clear bend is named even beside a worse fault, since the user can mend it."""
    if not bends:
        return most_telling(parts)
    best = most_telling(bends)
    found = most_telling([*parts, best])
    return found._replace(bend=best.bend) if best.pvalue < CLEAR_PVALUE else found


def of_means(hurdle: AnyResults, bends: list[Bend]) -> Check:
    """Tests the gamma hurdle's two means, which are all that its estimates need to be right.

    Each part's residual is set against what that part's regressors leave of a square.
    """
    spec, point = hurdle.model._spec, hurdle._estimates.point
    sample, rule = spec.sample, spec.rule
    rows, problem = Scenario.of(sample), hurdle._solved.whole
    index, chance = (
        rule.predict(point, rows, Quantity(which, None)) for which in ("linear", "prob")
    )
    amount = np.minimum(sample.y - sample.left, sample.right - sample.y)
    seen, chance = 1.0 * (amount > 0), np.clip(chance, 1e-12, 1 - 1e-12)
    spread, probit = np.sqrt(chance * (1 - chance)), ndtri(chance)
    pull = np.exp(-(probit**2) / 2) / spread
    parts = [  # the regressors, weights and residuals of the amount, and then of the probit
        (problem.x, seen, np.where(seen, amount * np.exp(-index) - 1, 0.0)),
        (problem.equations[SELECTION], pull, (seen - chance) / spread),
    ]

    def test(*columns: Array) -> MomentTest:
        moments = []
        for column, (x, weight, residual) in zip(columns, parts, strict=True):
            rest = column - x @ least_squares(x, column, problem.w * weight**2)
            moments.append(np.where(np.abs(rest) > 1e-8, rest, 0.0) * weight * residual)
        by_row = np.column_stack(moments)
        if not by_row.any():
            raise DataError("Its regressors leave nothing for the means to be tested on.")
        return MomentTest(problem, problem.w @ by_row, Dense(by_row).take)

    curves = [
        np.minimum(standardised(v[:, None], problem.w)[:, 0] ** 2, 4) for v in (index, probit)
    ]
    link = Check.of(test(*curves), "Its means are not of the form that it assumes.")
    bent = [Check.of_bend(test(b.clipped[:, 0], b.clipped[:, 0]), b) for b in bends]
    return _with_bends([link], bent)


def of_law(fit: AnyResults, bends: list[Bend], columns: Array | None = None) -> Check:
    """Tests a likelihood model for bends.

    With ``columns``, it also tests the shape, and the spread and the shares at a limit along those.
    """
    spec, point, solved = fit.model._spec, fit._estimates.point, fit._solved
    sample, rule, test = spec.sample, spec.rule, _net_of_scores(fit)
    rows, seen = Scenario.of(sample), sample.uncensored()
    between = np.ones(len(seen))
    if not sample.info.truncated:
        between = rule.predict(point, rows, Quantity("prob", None))
    with np.errstate(all="ignore"):
        outcome = rule.distribution(point, rows, rule.index(point, rows)).between()
        place = np.nan_to_num(np.exp(outcome.logcdf(sample.y)))
    by_degree = [seen * eval_legendre(degree, 2 * place - 1) for degree in range(1, 5)]
    polynomials = solved.rows_of(np.column_stack(by_degree))
    surplus = [] if seen.all() else [solved.rows_of(seen - between)[:, None]]  # off the limits

    residuals = np.hstack([polynomials[:, :1], *surplus])
    bent = [Check.of_bend(test(solved.rows_of(b.clipped) * residuals), b) for b in bends]
    if columns is None:
        return most_telling(bent)
    if isinstance(spec, HurdleSpec):  # it has an equation for the shares
        surplus = []
    columns, shape = solved.rows_of(columns), test(np.hstack([polynomials, *surplus]))
    parts = [Check.of(shape, "The outcome's distribution has another shape.")]
    if columns.size:
        spread = test(columns * polynomials[:, [1]])
        parts.append(Check.of(spread, "The outcome's spread is not as modelled."))
    if columns.size and surplus:
        shares = test(columns * surplus[0])
        parts.append(Check.of(shares, "It mispredicts which rows are at the limit."))
    return _with_bends(parts, bent)


def _net_of_scores(fit: AnyResults) -> Callable[[Array], MomentTest]:
    """Tests moments, allowing for the estimates by regressing them on the scores (Newey 1985)."""
    problem, scores = fit._solved.problem, fit._solved.moments.scores(ALL)
    inverse = np.linalg.pinv(scores.gram(problem.w), 1e-11, hermitian=True)

    def test(moments: Array) -> MomentTest:
        by_row = moments - scores @ (inverse @ ((moments.T * problem.w) @ scores).T)
        return MomentTest(problem, problem.w @ by_row, Dense(by_row).take)

    return test
