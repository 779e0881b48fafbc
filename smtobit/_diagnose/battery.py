"""The tests. None may lean on an unreliable fit, whose fault it would blame on another."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from .._estimation.arrays import quadratic_form
from .._hypothesis_tests.conditions import require_repeatable_rows
from .._hypothesis_tests.hausman import contrast, share_basis
from .._hypothesis_tests.result import TestResult, chi_squared
from .._inference.progress import Advance
from .._inference.replicates import Simulation
from .._input.errors import DataError
from .._models.likelihood import constant_variance, heavy_tails, moment_tests, normality
from .._models.spml import RankTests
from .._models.trimmed import against_gaussian
from .assumptions import (
    CONSTANT_VARIANCE,
    GAUSSIAN,
    INDEPENDENT,
    LINEAR_INDEX,
    NORMAL_ERRORS,
    NORMAL_TAILS,
    ONE_INDEX,
    SYMMETRIC,
    Kind,
    law_of,
    linear_at,
)
from .attempts import attempt
from .causes import Cause, against_best
from .comparison import Comparison
from .goodness import CLEAR_PVALUE, Check, most_telling, of_law, of_means
from .reliability import AnyResults, has_every_limit
from .rivals import Rival
from .samples import corner_of
from .terms import Bend

MOST_TESTS = 15  # that share the level, which sets how low a p-value must be able to go
FEWEST_ROWS = 8  # uncensored rows for each parameter, under which a test of fit rejects too often
DRAWN_ROWS = 5_000  # by which the moment tests' null distributions have all but settled
MOMENTS = {
    NORMAL_ERRORS: normality,
    CONSTANT_VARIANCE: constant_variance,
}


class Battery:
    def __init__(self, comparison: Comparison, causes: list[Cause], simulation: Simulation) -> None:
        self.comparison, self.causes = comparison, causes
        self.bends, self.columns = comparison.bends, comparison.spread_columns
        self.simulation, self.draws = simulation, dict(vars(simulation))  # as the tests' keywords
        self.robust = "STLS" if comparison.truncated else "CLAD"
        self.checks: list[Check] = []

    def run(self, advance: Advance) -> list[Check]:
        """Runs every test. The progress bar advances by one step in all."""
        steps = [self._errors, self._symmetry, self._independence, self._index, self._laws]
        for step in steps:
            step()
            advance(1 / len(steps))
        return self.checks

    def _check(self, assumption: str, name: str, run: Callable[[], TestResult | Check]) -> Check:
        found = attempt(run, f"{name} test", self.comparison.problems) or Check(np.nan, np.nan)
        check = Check.of(found) if isinstance(found, TestResult) else found
        self.checks.append(check._replace(assumption=assumption, name=name))
        return check

    def _doubts(self, *assumptions: str) -> bool:
        own = (check for check in self.checks if check.assumption in assumptions)
        return any(check.pvalue <= self.comparison.alpha for check in own)

    def _gaussian(self) -> AnyResults:
        return self.comparison.testable(self.comparison.gaussian_name)

    def _errors(self) -> None:
        comparison = self.comparison
        if not comparison.truncated:
            self._check(NORMAL_ERRORS, "Normality", partial(self._moment_test, NORMAL_ERRORS))
        self._check(NORMAL_TAILS, "LR against t errors", self._tails)
        self._check(GAUSSIAN, f"Hausman ({comparison.trimmed_name})", self._hausman)
        if corner_of(comparison.sample) is not None:
            self._check(ONE_INDEX, "Cragg", lambda: self._gaussian().test_hurdle())

    @cached_property
    def _moment_tests(self) -> dict[str, TestResult]:
        """The conditional-moment tests that apply, by assumption. They share one set of draws."""
        tobit = self._gaussian()
        solved, conditions = tobit._solved, {}
        for assumption, kind in MOMENTS.items():
            with suppress(DataError):
                condition = kind(solved.problem)
                moment_tests(solved, [condition], None)  # it may have too few clusters
                conditions[assumption] = condition
        simulation = self.simulation if conditions and _can_be_drawn(tobit) else None
        results = moment_tests(solved, list(conditions.values()), simulation, DRAWN_ROWS)
        return dict(zip(conditions, results, strict=True))

    def _moment_test(self, assumption: str) -> TestResult:
        """If it does not apply, the test by itself says why."""
        if assumption in self._moment_tests:
            return self._moment_tests[assumption]
        if assumption == NORMAL_ERRORS:
            return self._gaussian().test_normality(method="score")
        return self._gaussian().test_heteroskedasticity(method="score")

    def _tails(self) -> TestResult:
        return heavy_tails(self._gaussian()._solved)

    def _hausman(self) -> TestResult:
        gaussian, trimmed = self._gaussian(), self.comparison.testable(self.comparison.trimmed_name)
        return against_gaussian(trimmed._solved, gaussian._solved)

    def _symmetry(self) -> None:
        def run() -> TestResult:
            trimmed = self.comparison.testable(self.comparison.trimmed_name)
            method = "combined" if trimmed._units.can_be_drawn else "newey"
            return trimmed.test_symmetry(method, **self.draws)

        self._check(SYMMETRIC, "Symmetry", run)

    @property
    def _has_ranks(self) -> bool:
        return any(rival.is_testable for rival in self.comparison.of_kind(Kind.SPML))

    @cached_property
    def _ranks(self) -> RankTests:
        return RankTests(self.comparison.testable("SPML")._solved)

    def _independence(self) -> None:
        """Errors that are not normal make the Tobit's test of their variance reject too."""
        name, by_moments = "Heteroskedasticity", partial(self._moment_test, CONSTANT_VARIANCE)
        if not (self.comparison.truncated or self._doubts(NORMAL_ERRORS, NORMAL_TAILS, SYMMETRIC)):
            self._check(CONSTANT_VARIANCE, name, by_moments)
        elif self._has_ranks and self.columns.size:
            self._check(CONSTANT_VARIANCE, name, self._spread)
        elif not self.comparison.truncated:
            self._check(GAUSSIAN, name, by_moments)
        self._check(INDEPENDENT, f"SPML against {self.robust}", self._contrast)

    def _spread(self) -> Check:
        return Check.of(self._ranks.spread(self.columns))

    def _contrast(self) -> TestResult:
        if self.comparison.truncated and self._doubts(SYMMETRIC):
            raise DataError("It needs STLS to be consistent, and symmetry is rejected.")
        spml, robust = self.comparison.testable("SPML"), self.comparison.testable(self.robust)
        pair = spml._solved, robust._solved
        if robust._estimates.draws is not None or not share_basis(*pair):
            return _within_errors(spml, robust)
        test = contrast(*pair, slopes_only=True)
        return test.result("", "", robust.nobs)

    def _index(self) -> None:
        """Tests for a linear index. A suspected bend is also tried on CLAD, which assumes least."""
        suspect = None
        if self.bends:
            assumption = LINEAR_INDEX if self._has_ranks else GAUSSIAN
            found = self._check(assumption, "Squares", self._bends)
            suspect = found.bend if found.pvalue <= self.comparison.alpha else None
        for rival in self.comparison.of_kind(Kind.QUANTILE):
            assumption, at = linear_at(rival.q), "" if rival.q == 0.5 else f" (q={rival.q:g})"
            self._check(assumption, f"Linearity{at}", partial(self._linearity, rival))
            if suspect is not None and rival.is_testable:
                name = f"Square of {suspect.term.code}{at}"
                self._check(assumption, name, partial(self._quadratic, rival, suspect))

    def _bends(self) -> Check:
        if not self._has_ranks:
            return of_law(self._gaussian(), self.bends)
        return most_telling([Check.of_bend(self._ranks.shift(b.clipped), b) for b in self.bends])

    def _linearity(self, rival: Rival) -> TestResult:
        clad = self.comparison.testable(rival.name)
        method = "valid" if clad._units.can_be_drawn else "quadratic"
        return clad.test_linearity(method=method, **self.draws)

    def _quadratic(self, rival: Rival, bend: Bend) -> Check:
        test = rival.fit.test_linearity(bend.term.places[0], method="quadratic")
        return Check.of_bend(test, bend).one_of(len(self.bends))

    def _laws(self) -> None:
        for rival in self.comparison.of_kind(Kind.GAUSSIAN):
            self._check(GAUSSIAN, "Likelihood against the best", partial(self._against_best, rival))
        for rival in self.comparison.of_kind(Kind.PARAMETRIC, Kind.LOGS, Kind.HURDLE):
            self._check(law_of(rival.name), f"Fit of {rival.name}", partial(self._law, rival))

    def _law(self, rival: Rival) -> Check:
        if not has_every_limit(self.comparison.testable(rival.name)):
            raise DataError("It needs the limit of every row.")
        problem = rival.spec.standard.problem
        if problem.effective_rows(problem.uncensored()) < FEWEST_ROWS * len(rival.fit.params):
            raise DataError(f"It needs {FEWEST_ROWS} uncensored rows for each parameter.")
        if rival.models_only_mean:
            return of_means(rival.fit, self.bends)
        own, beaten = of_law(rival.fit, self.bends, self.columns), self._against_best(rival)
        # The second is so cautious that the two need share no level.
        return own if own.pvalue <= max(beaten.pvalue, CLEAR_PVALUE) else beaten

    def _against_best(self, rival: Rival) -> Check:
        self.comparison.testable(rival.name)
        return against_best(rival, self.causes[0]) if self.causes else Check(0.0, 1.0)


def _can_be_drawn(tobit: AnyResults) -> bool:
    """Whether samples can be drawn from the fit.

    If not, the chi-squared p-value stands, though it is too low in small samples.
    """
    try:
        require_repeatable_rows(tobit.model._spec.info, tobit._estimates)
    except DataError:
        return False
    return has_every_limit(tobit)


def _within_errors(efficient: AnyResults, robust: AnyResults) -> TestResult:
    """Contrasts the slopes when the two fits' joint influence is not at hand, as in a bootstrap.

    The slopes' difference varies less than the robust slopes do, so their covariance is cautious.
    """
    estimates = robust._estimates
    r = estimates.joint_restrictions()
    if not len(r):
        raise DataError("The model has no slopes to contrast.")
    gap = r @ (estimates.point - efficient._estimates.point)
    return chi_squared("", "", *quadratic_form(gap, r @ estimates.cov_root), robust.nobs)
