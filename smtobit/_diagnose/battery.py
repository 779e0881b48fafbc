"""The tests. None may lean on an unreliable fit, whose fault it would blame on another."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._base.model import specification_of
from .._base.results import estimates_of, solved_of, units_of
from .._diagnostics.conditions import require_repeatable_rows
from .._diagnostics.hausman import contrast
from .._diagnostics.result import TestResult, chi_squared
from .._estimation.arrays import quadratic_form
from .._inference.progress import Advance
from .._inference.replicates import Simulation
from .._models.likelihood import Condition, ConstantVariance, Normality, heavy_tails, moment_tests
from .._models.trimmed import against_gaussian
from .._sample.errors import DataError
from .attempts import attempt
from .rivals import (
    CONSTANT_VARIANCE,
    GAUSSIAN,
    INDEPENDENT,
    LINEAR,
    NORMAL_ERRORS,
    NORMAL_TAILS,
    SYMMETRIC,
    AnyResults,
    has_every_limit,
    is_reliable,
)

DRAWN_ROWS = 5_000  # by which the moment tests' null distributions have all but settled
MOMENTS: dict[str, type[Condition]] = {
    NORMAL_ERRORS: Normality,
    CONSTANT_VARIANCE: ConstantVariance,
}


class _Test(NamedTuple):
    assumption: str
    name: str
    run: Callable[[], TestResult]


class Battery:
    def __init__(
        self, fits: Mapping[str, AnyResults], truncated: bool, alpha: float, simulation: Simulation
    ) -> None:
        self.fits, self.truncated, self.alpha = fits, truncated, alpha
        self.simulation, self.draws = simulation, dict(vars(simulation))  # as the tests' keywords
        self.gaussian = "TruncatedRegression" if truncated else "Tobit"
        self.trimmed = "STLS" if truncated else "SCLS"
        self.robust = "STLS" if truncated else "CLAD"
        self.pvalues: dict[str, float] = {}

    def run(self, problems: dict[str, str], advance: Advance) -> pd.DataFrame:
        rows = []
        for assumption, name, run in self._tests():
            test = attempt(run, f"{name} test", problems)
            statistic, pvalue = (test.statistic, test.pvalue) if test else (np.nan, np.nan)
            self.pvalues[assumption] = pvalue
            rows.append((assumption, name, statistic, pvalue))
            advance(1)
        return pd.DataFrame(rows, columns=["assumption", "test", "statistic", "pvalue"])

    @property
    def size(self) -> int:
        return len(self._tests())

    def _tests(self) -> list[_Test]:
        either = [
            _Test(NORMAL_TAILS, "LR against t errors", self._tails),
            _Test(GAUSSIAN, f"Hausman ({self.trimmed})", self._hausman),
            _Test(SYMMETRIC, "Symmetry", self._symmetry),
            _Test(INDEPENDENT, f"SPML against {self.robust}", self._independence),
        ]
        if self.truncated:
            return either
        return [
            _Test(NORMAL_ERRORS, "Normality", self._normality),
            _Test(CONSTANT_VARIANCE, "Heteroskedasticity", self._heteroskedasticity),
            *either,
            _Test(LINEAR, "Linearity", self._linearity),
        ]

    def _fit(self, name: str) -> AnyResults:
        if name not in self.fits or not is_reliable(self.fits[name]):
            raise DataError(f"It needs a reliable {name} fit.")
        return self.fits[name]

    @cached_property
    def _moment_tests(self) -> dict[str, TestResult]:
        """Those that apply, on one set of draws."""
        tobit = self._fit("Tobit")
        solved, conditions = solved_of(tobit), {}
        for assumption, kind in MOMENTS.items():
            with suppress(DataError):
                condition = kind(solved.problem)
                moment_tests(solved, [condition], None)  # it may have too few clusters
                conditions[assumption] = condition
        simulation = self.simulation if conditions and _can_be_drawn(tobit) else None
        results = moment_tests(solved, list(conditions.values()), simulation, DRAWN_ROWS)
        return dict(zip(conditions, results, strict=True))

    def _normality(self) -> TestResult:
        """If it does not apply, the test by itself says why."""
        return self._moment_tests.get(NORMAL_ERRORS) or self._fit("Tobit").test_normality()

    def _heteroskedasticity(self) -> TestResult:
        found = self._moment_tests.get(CONSTANT_VARIANCE)
        return found or self._fit("Tobit").test_heteroskedasticity()

    def _tails(self) -> TestResult:
        return heavy_tails(solved_of(self._fit(self.gaussian)))

    def _hausman(self) -> TestResult:
        gaussian, trimmed = (solved_of(self._fit(name)) for name in (self.gaussian, self.trimmed))
        return against_gaussian(trimmed, gaussian)

    def _symmetry(self) -> TestResult:
        trimmed = self._fit(self.trimmed)
        return trimmed.test_symmetry(
            "newey" if _has_two_ways(trimmed) else "combined", **self.draws
        )

    def _independence(self) -> TestResult:
        if self.truncated and self.pvalues[SYMMETRIC] <= self.alpha:
            raise DataError("It needs STLS to be consistent, and symmetry is rejected.")
        spml, robust = self._fit("SPML"), self._fit(self.robust)
        if estimates_of(robust).draws is not None:
            return _within_errors(spml, robust)
        test = contrast(solved_of(spml), solved_of(robust), slopes_only=True)
        return test.result("", "", robust.nobs)

    def _linearity(self) -> TestResult:
        clad = self._fit("CLAD")
        method = "quadratic" if _has_two_ways(clad) else "valid"
        return clad.test_linearity(method=method, **self.draws)


def _can_be_drawn(tobit: AnyResults) -> bool:
    """If not, the chi-squared p-value stands, though it is too low in small samples."""
    try:
        require_repeatable_rows(specification_of(tobit.model).info, estimates_of(tobit))
    except DataError:
        return False
    return has_every_limit(tobit)


def _has_two_ways(fit: AnyResults) -> bool:
    """Of clustering, for which no signs can be flipped."""
    return len(units_of(fit).ways) > 1


def _within_errors(efficient: AnyResults, robust: AnyResults) -> TestResult:
    """For a sample too small for the robust fit's influence function, where it was bootstrapped.

    The slopes' difference varies less than the robust slopes do, so their covariance is cautious.
    """
    estimates = estimates_of(robust)
    r = estimates.joint_restrictions()
    if not len(r):
        raise DataError("The model has no slopes to contrast.")
    gap = r @ (estimates.point - estimates_of(efficient).point)
    return chi_squared("", "", *quadratic_form(gap, r @ estimates.cov_root), robust.nobs)
