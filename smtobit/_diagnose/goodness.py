"""Tests of any model that has a likelihood, on where each outcome falls in its predicted law.

If the model is right, an uncensored row's place in that law is uniform whatever its regressors, and
rows are at a limit as often as predicted. Polynomials of the place make Neyman's smooth test. They
are bounded, so that outliers cannot hide behind the variance that they add.
"""

from __future__ import annotations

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
from .flaws import AnyResults
from .terms import Bend, Probes, standardised

CLEAR_PVALUE = 0.005  # a p-value at which a bend is named


class Outcome(NamedTuple):
    """What a test found, or the most telling of several."""

    statistic: float
    pvalue: float
    fault: str | None = None  # what it found, if that is more than its assumption says
    bend: Bend | None = None

    @classmethod
    def of(cls, test: TestResult | MomentTest, fault: str | None = None) -> Outcome:
        if isinstance(test, MomentTest):
            test = test.result("", "", test.problem.nobs)
        return cls(test.statistic, test.pvalue, fault)

    @classmethod
    def of_bend(cls, test: TestResult | MomentTest, bend: Bend) -> Outcome:
        return cls.of(test, f"The outcome bends in {bend.term.code}.")._replace(bend=bend)

    def one_of(self, n_tests: int) -> Outcome:
        """The same, with Bonferroni's correction for having been chosen from so many tests."""
        return self._replace(pvalue=min(n_tests * self.pvalue, 1.0))


def most_telling(outcomes: list[Outcome]) -> Outcome:
    return min(outcomes, key=lambda one: (one.pvalue, -one.statistic)).one_of(len(outcomes))


def _with_bends(parts: list[Outcome], bends: list[Outcome]) -> Outcome:
    """A clear bend is named even beside a worse fault, since it has a hint."""
    if not bends:
        return most_telling(parts)
    best = most_telling(bends)
    found = most_telling([*parts, best])
    return found._replace(bend=best.bend) if best.pvalue < CLEAR_PVALUE else found


def of_means(hurdle: AnyResults, probes: Probes) -> Outcome:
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
    link = Outcome.of(test(*curves), "Its means are not of the form that it assumes.")
    bends = [Outcome.of_bend(test(b.tamed[:, 0], b.tamed[:, 0]), b) for b in probes.bends]
    return _with_bends([link], bends)


class Goodness:
    def __init__(self, fit: AnyResults, probes: Probes) -> None:
        self.solved, self.probes = fit._solved, probes
        self.problem, self.scores = self.solved.problem, self.solved.moments.scores(ALL)
        self.inverse = np.linalg.pinv(self.scores.gram(self.problem.w), 1e-11, hermitian=True)
        spec, point = fit.model._spec, fit._estimates.point
        sample, rule = spec.sample, spec.rule
        rows, seen = Scenario.of(sample), sample.uncensored()
        between = np.ones(len(seen))
        if not sample.info.truncated:
            between = rule.predict(point, rows, Quantity("prob", None))
        with np.errstate(all="ignore"):
            place = np.clip(np.nan_to_num(rule.share_below(point, rows, sample.y) / between), 0, 1)
        polynomials = [seen * eval_legendre(degree, 2 * place - 1) for degree in range(1, 5)]
        self.polynomials = self.solved.rows_of(np.column_stack(polynomials))
        self.surplus = self.solved.rows_of(seen - between)[:, None]  # of rows off their limits
        self.has_limits = not seen.all()
        self.fits_shares = isinstance(spec, HurdleSpec)  # since it has an equation for them

    def overall(self) -> Outcome:
        columns = self.solved.rows_of(self.probes.columns)
        shape = self.polynomials
        if self.has_limits and not self.fits_shares:
            shape = np.hstack([shape, self.surplus])
        parts = [Outcome.of(self._test(shape), "The outcome's distribution has another shape.")]
        if columns.size:
            spread = self._test(columns * self.polynomials[:, [1]])
            parts.append(Outcome.of(spread, "The outcome's spread is not as modelled."))
        if columns.size and self.has_limits and not self.fits_shares:
            shares = self._test(columns * self.surplus)
            parts.append(Outcome.of(shares, "It mispredicts which rows are at the limit."))
        return _with_bends(parts, self._bends())

    def bends(self) -> Outcome:
        return most_telling(self._bends())

    def _bends(self) -> list[Outcome]:
        return [self._bend(bend) for bend in self.probes.bends]

    def _bend(self, bend: Bend) -> Outcome:
        residuals = self.polynomials[:, :1]
        if self.has_limits:
            residuals = np.hstack([residuals, self.surplus])
        test = self._test(self.solved.rows_of(bend.tamed) * residuals)
        return Outcome.of_bend(test, bend)

    def _test(self, moments: Array) -> MomentTest:
        """Allows for the estimates by regressing the moments on the fit's scores (Newey 1985)."""
        w = self.problem.w
        by_row = moments - self.scores @ (self.inverse @ ((moments.T * w) @ self.scores).T)
        return MomentTest(self.problem, w @ by_row, Dense(by_row).take)
