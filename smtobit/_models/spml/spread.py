"""The rank test that the errors' spread does not vary with the regressors, whatever their law."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._estimation.arrays import Array, filled
from ..._estimation.estimator import SolvedProblem
from ..._estimation.likelihood import first_starts
from ..._estimation.matrix import Dense
from ..._estimation.problem import Problem
from ..._estimation.spml import Residuals, SemiparametricML
from ..._hypothesis_tests.moment_test import MomentTest
from ..._hypothesis_tests.result import TestResult
from ..._inference.replicates import Simulation
from ..._input.errors import DataError, reserve
from .ranks import RankTests

NULL = "The errors' spread does not depend on the regressors."
LEVELS = (np.arange(20) + 0.5) / 20  # of the residuals' quantiles, between two limits
STEPS = 30
SOLVED = 0.1  # the chi-squared statistic of the slopes' equations, at which they count as solved


def constant_spread(
    problem: Problem, has_limits: bool, simulation: Simulation | None
) -> TestResult:
    """``has_limits`` says whether every row's limits are known."""
    if problem.x.n_columns == 1 and problem.constant is not None:
        raise DataError(
            "The model has only an intercept, so the variance has nothing to vary with."
        )
    size = 80.0 * problem.n * problem.x.n_columns
    reserve(size, f"The rank test on {problem.n} rows", 'Use method="score".')
    sides = problem.sides()
    if sides.min() >= 0 or sides.max() <= 0:
        estimator, one = SemiparametricML(), _with_one_limit(problem)
        ranks = RankTests(SolvedProblem(estimator, one, None, estimator.fit(one)))
        moments = ranks.spread(ranks.x)
    elif has_limits:
        moments = _between_limits(problem)
    else:
        raise DataError(
            "With rows at both limits, the rank test needs every row's limits. Fill those in, or "
            'use method="score", which assumes normal errors.'
        )
    test = moments.result("Rank test of heteroskedasticity", NULL, problem.nobs)
    return test if simulation is None else moments.with_flips(test, simulation)


def _with_one_limit(problem: Problem) -> Problem:
    """The sample without a limit that censors no row, mirrored so that the other is the left."""
    if problem.sides().max() > 0:
        problem = replace(problem, y=-problem.y, left=-problem.right, y_scale=-problem.y_scale)
    return replace(problem, right=filled(np.inf, problem.n))


def _between_limits(problem: Problem) -> MomentTest:
    """A log-rank test allows one limit. This one sets the upper quantiles against the lower."""
    basis, theta = Residuals(problem).basis, first_starts(problem)[0]
    x, w = problem.x @ basis, problem.w
    for number in range(STEPS):
        signs = _QuantileSigns(problem, theta, x)
        shifts, by_slopes = signs.moments(np.ones(len(LEVELS)))
        total = w @ shifts
        if total @ np.linalg.pinv((shifts.T * w) @ shifts) @ total < SOLVED:
            break
        # The total is a step function, around whose root full steps could circle.
        theta = theta - basis @ np.linalg.lstsq(by_slopes, total, rcond=None)[0] / max(
            1, number / 4
        )
    spreads, spreads_by_slopes = signs.moments(LEVELS - 0.5)
    by_row = spreads - shifts @ np.linalg.lstsq(by_slopes, spreads_by_slopes, rcond=None)[0]
    return MomentTest(problem, w @ by_row, Dense(by_row).take)


class _QuantileSigns:
    """Each residual's side of some common quantiles, in the rows whose limits hide neither side.

    Under the null those sides are independent of the regressors.
    """

    def __init__(self, problem: Problem, theta: Array, x: Array) -> None:
        index, w, is_exact = problem.x @ theta, problem.w, problem.uncensored()
        resid, low, high = (
            np.round(values - index, 9)[:, None]  # so that equal rows tie
            for values in (problem.y, problem.left, problem.right)
        )
        order = np.flatnonzero(is_exact)[np.argsort(resid[is_exact, 0])]
        cdf = np.cumsum(w[order]) / w[order].sum()
        points, quartiles = (
            resid[order[np.searchsorted(cdf, levels - 1e-9)], 0]
            for levels in (LEVELS, np.array([0.25, 0.75]))
        )
        self.x, self.w, self.seen = x, w, (low < points) & (points < high)
        self.sizes, below = w @ self.seen, self.seen * (1 - np.sign(resid - points)) / 2
        self.signs = below - self.seen * (w @ below) / self.sizes
        self.means = (self.seen.T * w) @ x / self.sizes[:, None]
        width = max(0.5 * np.ptp(quartiles) * problem.nobs**-0.2, 1e-6)
        room = np.minimum(high, points + width) - np.maximum(low, points - width)
        near = self.seen & is_exact[:, None] & (np.abs(resid - points) < width)
        self.densities = (w @ near) / (w @ (self.seen * room))

    def moments(self, weights: Array) -> tuple[Array, Array]:
        """Each row's moments with these weights on the quantiles, and their total's derivative."""
        x, means, signs, slopes = self.x, self.means, self.signs * weights, weights * self.densities
        derivative = (x.T * self.w * (self.seen @ slopes)) @ x
        derivative -= (means.T * slopes * self.sizes) @ means
        return x * signs.sum(axis=1)[:, None] - signs @ means, derivative
