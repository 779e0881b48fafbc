"""Rank tests that the errors are independent of the regressors, whatever their distribution.

Each is a weighted log-rank test on the residuals (Tsiatis 1990), which sets each uncensored row's
regressors against their mean over the rows at risk. A weight of S, the share of the residuals that
lie further on, looks for a shift. With S² beside it, the test looks for a change of spread.
"""

from __future__ import annotations

import numpy as np

from ..._estimation.arrays import Array, sums_by
from ..._estimation.estimator import Estimator, SolvedProblem
from ..._estimation.matrix import Dense
from ..._estimation.spml import Residuals
from ..._hypothesis_tests.moment_test import MomentTest


class RankTests:
    def __init__(self, solved: SolvedProblem[Estimator]) -> None:
        self.rows_of = solved.rows_of
        self.problem, residuals = solved.problem, Residuals(solved.problem)
        exits, entries, self.w, self.event = residuals.spells_at(solved.solution.theta)
        self.exits = np.round(exits, 9)  # so that equal rows tie
        self.entries = np.full(len(exits), -np.inf) if entries is None else np.round(entries, 9)
        self.times, place = np.unique(self.exits[self.event], return_inverse=True)
        self.events = np.bincount(place, self.w[self.event])
        self.further = 1 - (np.cumsum(self.events) - self.events / 2) / self.events.sum()
        quartiles = np.interp([0.25, 0.75], 1 - self.further, self.times)
        self.step = 0.5 * np.ptp(quartiles) * self.problem.nobs**-0.2
        self.x = self.problem.x @ residuals.basis
        self.shifts, self.shifts_by_slopes = self._moments(self.x, 1)

    def spread(self, columns: Array) -> MomentTest:
        """The test that the errors' spread does not vary with these columns."""
        return self._test(*self._moments(self.rows_of(columns), 2))

    def shift(self, columns: Array) -> MomentTest:
        """The test that these columns are not missing from the index."""
        return self._test(*self._moments(self.rows_of(columns), 1))

    def _test(self, moments: Array, by_slopes: Array) -> MomentTest:
        """It takes off what an error in the slopes would explain, so any consistent ones do."""
        by_row = moments - self.shifts @ np.linalg.solve(self.shifts_by_slopes.T, by_slopes.T)
        return MomentTest(self.problem, self.w @ by_row, Dense(by_row).take)

    def _moments(self, columns: Array, power: int) -> tuple[Array, Array]:
        """Each row's moments with the weight S to this power, and how the slopes move their sum."""
        weight, at_risk = self.further**power, self._risk_sums(np.ones((len(columns), 1)))
        means = self._risk_sums(columns) / at_risk
        hazard = (weight * self.events)[:, None] / at_risk
        expected, expected_means = (_from_zero(hazard * values) for values in (1.0, means))

        def by_row(shift: float) -> Array:
            first, last = (self._times_until(ends + shift) for ends in (self.entries, self.exits))
            own = np.maximum(last - 1, 0)
            seen = (self.event * weight[own])[:, None] * (columns - means[own])
            due = columns * (expected[last] - expected[first])
            return seen - due + expected_means[last] - expected_means[first]

        change = (by_row(self.step) - by_row(-self.step)) / (2 * self.step)
        return by_row(0.0), (change.T * self.w) @ self.x

    def _times_until(self, ends: Array) -> Array:
        return np.searchsorted(self.times, ends, side="right")

    def _risk_sums(self, columns: Array) -> Array:
        """The columns' sums at each event, over the rows that have entered and not yet left."""
        size = len(self.times) + 1
        enter, leave = (
            sums_by(self._times_until(ends), self.w, columns, size)
            for ends in (np.minimum(self.entries, self.exits - 1e-9), self.exits)
        )
        return np.cumsum(enter - leave, axis=0)[:-1]


def _from_zero(steps: Array) -> Array:
    return np.vstack([np.zeros(steps.shape[1]), np.cumsum(steps, axis=0)])
