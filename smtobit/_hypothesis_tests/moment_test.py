"""The test that some sums over the rows have a mean of zero, under any sampling design."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import betainc

from .._estimation.arrays import ALL, Array, QuadraticForm, gram, quadratic_form, regular_form, root
from .._estimation.blocks import add_up, blocks
from .._estimation.matrix import Matrix
from .._estimation.problem import Problem
from .._estimation.units import Units
from .._inference.replicates import Simulation
from .._inference.sampler import UnitSampler, draw_order
from .._inference.totals import UnitTotals, unit_totals, variance_of_total
from .._input.errors import DataError
from .result import TestResult, chi_squared, with_draws


@dataclass(frozen=True)
class MomentTest:
    """Tests that ``total`` has a mean of zero, with a variance from the rows' effects on it."""

    problem: Problem
    total: Array  # for each moment, its weighted sum over the rows
    by_row: Callable[[slice], Matrix]  # first-order effects, direct and through the estimates
    unseen: Array | None = None  # variance that the rows leave out

    @cached_property
    def form(self) -> QuadraticForm:
        problem = self.problem
        if problem.is_simple_sample:
            variance = add_up(
                lambda rows: self.by_row(rows).gram(problem.w[rows]), blocks(problem.n)
            )
        else:
            variance = variance_of_total(problem, self._units, self.by_row(ALL))
        if self.unseen is not None:
            variance = variance + self.unseen
        return _form(self.total, variance)

    def result(self, name: str, null: str, nobs: float, few_dominate: bool = False) -> TestResult:
        """The p-value is chi-squared's in a simple sample, and otherwise ``on_few_units``'s.

        ``few_dominate`` asks for the latter in any sample: a few rows make up most of the variance,
        so chi-squared would be too cautious.
        """
        test = chi_squared(name, null, *self.form, nobs)
        if self.problem.is_simple_sample and not few_dominate:
            return test
        units = self._units
        df = units.degrees_of_freedom(self.problem.count)
        if len(self.total) > df:
            raise DataError(
                f"This test has {len(self.total)} moments, but the design leaves only {df} "
                "degrees of freedom. Use fewer regressors, or cluster more finely."
            )
        if not units.can_be_drawn:
            return on_few_units(test, df)
        totals, centred = unit_totals(self.problem, units, self.by_row(ALL)), test
        if self.problem.is_simple_sample:  # its statistic takes the variance about zero
            statistic = _form(self.total, totals.variance()).statistic
            centred = replace(test, statistic=statistic)
        found = on_few_units(centred, df, _squared_leverages(totals, self.total, df))
        return replace(found, statistic=test.statistic)

    def with_flips(self, test: TestResult, simulation: Simulation) -> TestResult:
        """Gives the test its p-value from draws in which the units' signs are flipped at random."""
        places = draw_order(self.problem)
        listed = self.problem.expanded(places)
        sampler = UnitSampler.of(listed, is_in_order=True)
        shares = self.whitened_rows()[places] * listed.w[:, None]

        def draw(rng: np.random.Generator, size: int) -> Array:
            return np.sum((np.where(sampler.keeps(rng, size), 1.0, -1.0) @ shares) ** 2, axis=1)

        test = replace(test, statistic=float(np.sum(shares.sum(axis=0) ** 2)))
        return with_draws(test, list(simulation.run_together(draw, listed.n, test.name)))

    @cached_property
    def _units(self) -> Units:
        """The sampling units. Without strata they get one, so that their totals are centred."""
        units = self.problem.units.renumbered()
        if units.strata is None and units.can_be_drawn:
            return replace(units, strata=np.zeros(self.problem.n, dtype=int))
        return units

    def whitened_rows(self) -> Array:
        """The rows' effects, scaled to a total of unit variance when units' signs are flipped."""
        units = Units(self.problem.units.ways).renumbered()
        by_row = self.by_row(ALL)
        variance = unit_totals(self.problem, units, by_row).variance()
        return by_row @ np.linalg.pinv(_root(variance)).T


def _form(total: Array, variance: Array) -> QuadraticForm:
    return regular_form(total, variance) or quadratic_form(total, _root(variance))


def _root(variance: Array) -> Array:
    """A root of the variance, without the directions in which only rounding varies."""
    cov_root = root(variance)
    size = np.sqrt(np.abs(np.diag(variance)))
    lengths = np.linalg.norm(cov_root / np.where(size > 0, size, 1.0)[:, None], axis=0)
    return cov_root[:, lengths > 1e-6]


def _squared_leverages(totals: UnitTotals, total: Array, df: int) -> float:
    """Σh² of the units' totals about zero, as if there were df + 1 of them and no strata."""
    n_units, times = totals.times.sum(), totals.times
    values = (totals.values * np.sqrt(df) + total / np.sqrt(n_units)) / np.sqrt(df + 1)
    whitened = values @ np.linalg.pinv(_root(gram(values, times))).T
    return float(times @ np.sum(whitened**2, axis=1) ** 2 * n_units / (df + 1))


def effective_df(problem: Problem, by_row: Array) -> float:
    """Satterthwaite's degrees of freedom for a sandwich (Tipton and Pustejovsky 2015).

    They fall below the number of units when a few of those dominate.
    """
    totals = unit_totals(problem, problem.units.renumbered(), by_row)
    whitened = totals.values @ np.linalg.pinv(_root(totals.variance())).T
    m, leverages = whitened.shape[1], np.sum(whitened**2, axis=1)
    unevenness = totals.times @ leverages**2 - m / totals.times.sum()
    return max(m * (m + 1) / max(float(unevenness), 1e-12), m + 1)


def design_effect(problem: Problem, by_row: Matrix) -> float:
    """The variance of the columns' totals under the sampling design, over a simple sample's.

    For several columns it is the mean over their directions (Rao and Scott 1981).
    """
    actual = variance_of_total(problem, problem.units.renumbered(), by_row)
    ratios = np.linalg.pinv(by_row.gram(problem.w), 1e-11, hermitian=True) @ actual
    return float(np.trace(ratios)) / len(ratios)


def on_few_units(test: TestResult, df: float, squared_leverages: float | None = None) -> TestResult:
    """Gives the test a p-value that allows for a variance with only ``df`` degrees of freedom.

    For a statistic W on m moments, W / (W + df) is a beta variable if the units' totals are normal
    (Hotelling 1931). If their signs are flipped at random, it has the same mean, and a variance
    that falls as their leverages grow uneven (Efron 1969). The beta here has that variance.
    """
    assert test.df is not None
    m, n = test.df, df + 1
    if squared_leverages is None:
        squared_leverages = m * (m + 2) / (n + 2)  # as normal totals have on average
    mean, variance = m / n, 2 * max(m - squared_leverages, 1e-9) / n**2
    size = mean * (1 - mean) / variance - 1
    pvalue = betainc((1 - mean) * size, mean * size, df / (df + test.statistic))
    return replace(test, pvalue=float(pvalue), details={**test.details, "design_df": round(df)})
