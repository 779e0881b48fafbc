"""Results of CLAD."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
import pandas as pd

from ..._base.minimum import MinimumResults
from ..._base.summary import OwnLines
from ..._display.figures import subplots
from ..._estimation.arrays import Array
from ..._estimation.quantile import CensoredQuantile
from ..._hypothesis_tests.conditions import (
    are_independent,
    require_independent_rows,
    require_optimum,
    require_repeatable_rows,
)
from ..._hypothesis_tests.hypothesis import require_restricted_fit
from ..._hypothesis_tests.result import TestResult
from ..._inference.replicates import Simulation
from ..._input.columns import Rows, to_numbers
from ..._input.errors import DataError, check_choice, check_count, listed
from ..._saving import saved_as
from ..._types import Constraints, PerRow, Seed, SomeAxes
from ..trimmed import SymmetryResults
from .linearity import in_order, quadratic, wang
from .plots import draw_linearity
from .restrictions import Method, default_reps, zhao_test
from .specification import QuantileSpec

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@saved_as("QuantileResults")
class QuantileResults(
    MinimumResults[QuantileSpec, CensoredQuantile], SymmetryResults[QuantileSpec, CensoredQuantile]
):
    """Results of ``CLAD`` at one quantile.

    Attributes
    ----------
    objective : float
        Twice the check loss, which at the median is the sum of absolute deviations.
    n_informative : int
        The rows whose fitted value lies strictly between their limits.

    Examples
    --------
    >>> smt.clad("hours ~ age + exper", smt.datasets.load("mroz")).fit(q=0.75).q
    0.75
    """

    @property
    def q(self) -> float:
        """The quantile that was fitted."""
        return self._spec.q

    def _own_lines(self) -> OwnLines:
        about, measures, *_ = super()._own_lines()
        return OwnLines([("Quantile", f"{self.q:g}"), *about], measures)

    def test_restrictions(
        self,
        constraints: Constraints,
        method: Method | None = None,
        *,
        reps: int | None = None,
        rng: Seed = 0,
        n_jobs: int | None = None,
    ) -> TestResult:
        """Test linear restrictions on the coefficients.

        The default assumes what the fit's covariance does. It is the Wald test with that
        covariance, or Zhao's ``"lr"`` after ``cov_type="iid"``.

        Parameters
        ----------
        constraints : str, array or tuple
            As in ``wald_test``: ``"educ = 0, age = 0"``, a matrix R, or ``(R, q)``.
        method : {"lr", "wald", "score", "ratio"}, optional
            One of Zhao's (2004) tests, which assume identically distributed errors.
            ``"lr"`` is the rise in the objective under the restrictions, like a likelihood ratio.
            It and ``"wald"`` estimate the errors' density; ``"score"`` and ``"ratio"`` need none.
            With weights, clusters or strata, ``"wald"`` uses the fit's covariance, and the others
            are divided by the effect of that design.
        reps : int, optional
            For Zhao's tests, the draws from the restricted fit that give the p-value; 0 for none.
            By default ``"score"`` and ``"ratio"`` take 199, below 5,000 informative rows.
        rng, n_jobs
            The draws' seed, and the cores that make them.

        Examples
        --------
        >>> res = smt.clad("hours ~ exper", smt.datasets.load("mroz")).fit()
        >>> res.test_restrictions("exper = 0").pvalue < 0.05
        True
        """
        check_choice("method", method, (None, *get_args(Method)))
        if method is None and self.cov_type != "iid":
            if reps:
                raise ValueError(
                    "reps draws identically distributed errors, so it needs one of Zhao's tests, "
                    'such as method="lr". For any other errors, fit with cov_type="bootstrap".'
                )
            return self._wald_result(self._hypothesis(constraints))
        method = method or "lr"
        reps = default_reps(method, self.n_informative) if reps is None else reps
        check_count("reps", reps, 0)
        hypothesis = self._hypothesis(constraints)
        if method == "wald" and not reps and not are_independent(self._info, self._estimates):
            return self._wald_result(hypothesis)
        require_restricted_fit(self._estimates)
        if reps:
            require_repeatable_rows(self._info, self._estimates)
        simulation = Simulation(reps, rng, n_jobs)
        return zhao_test(require_optimum(self._solved), hypothesis, method, simulation)

    def _variable(self, x: int | PerRow) -> pd.Series:
        require_repeatable_rows(self._info, self._estimates)
        sample, names = self._spec.sample, self._info.names
        regressors = sample.regressors()
        if x is None:
            if regressors.has_factors:
                return pd.Series(self._fitted_index(), name="the fitted index")
            varying = np.flatnonzero(np.ptp(sample.x, axis=0))
            if len(varying) != 1:
                return pd.Series(self._fitted_index(), name="the fitted index")
            x = int(varying[0])
        if isinstance(x, int | np.integer):
            if not -len(names) <= x < len(names):
                raise DataError(f"x={x} is no position among the regressors {listed(names, 20)}.")
            x = names[x]
        if isinstance(x, str) and x in names:
            return pd.Series(regressors.column(names.index(x)), name=x)
        frame = getattr(self.model.data, "frame", None)
        if isinstance(x, str) and frame is None:
            raise DataError(f"x={x!r} is not one of the regressors {listed(names, 20)}.")
        label = x if isinstance(x, str) else "x"
        key = to_numbers(Rows(len(sample.y), sample.index, frame).lookup(x, "x"), label)
        if not np.isfinite(key).all():
            raise DataError(
                f"{label!r} is missing or infinite in {np.sum(~np.isfinite(key))} rows."
            )
        return pd.Series(key, name=label)

    def _fitted_index(self) -> Array:
        """The index in the outcome's units. It is rounded in standard ones, so equal rows tie."""
        problem = self._spec.standard.problem
        index = np.round(problem.x @ self._solved.theta, 9) * problem.y_scale
        return index + np.mean(self._spec.sample.regressors() @ self._estimates.point - index)

    def test_linearity(
        self,
        x: int | PerRow = None,
        window: int | None = None,
        method: Literal["valid", "paper", "quadratic"] = "valid",
        *,
        reps: int = 999,
        rng: Seed = 0,
        n_jobs: int | None = None,
    ) -> TestResult:
        """Test that the quantile is linear, against any smooth departure along x (Wang 2007).

        It orders the rows by x, and looks for stretches that lie too often on one side of the fit.

        Parameters
        ----------
        x : str, int or array, optional
            The variable to look along: a regressor's name or position, a column's name, or its
            values. The default is the only regressor, or else the fitted index.
        window : int, optional
            The rows in a window. The default takes the largest statistic over several.
        method : {"valid", "paper", "quadratic"}
            ``"paper"`` is the test as printed, which over-rejects under heavy censoring, and
            ``"valid"`` is its corrected form. ``"quadratic"`` is a Wald test on the square of x,
            which needs no window and no draws.
        reps, rng, n_jobs
            The number of draws that give the p-value, their seed, and the cores that make them.

        Examples
        --------
        >>> res = smt.clad("hours ~ exper", smt.datasets.load("mroz")).fit()
        >>> res.test_linearity("age", reps=99).null
        'The conditional quantile is linear, with no pattern left along age.'
        """
        check_choice("method", method, ("valid", "paper", "quadratic"))
        if method == "paper":
            hint = "Use the default method."
            require_independent_rows(self._info, self._estimates, "the test as printed", hint)
        variable, solved = self._variable(x), require_optimum(self._solved)
        if method == "quadratic":
            return quadratic(solved, variable)
        rows = in_order(solved, variable)
        return wang(rows, window, method == "paper", Simulation(reps, rng, n_jobs))

    def plot_linearity(
        self, x: int | PerRow = None, ax: SomeAxes = None, *, reps: int = 999, rng: Seed = 0
    ) -> Figure:
        """Draw the linearity test's p-value for each window, and where along x the fit is off.

        Parameters
        ----------
        x, reps, rng
            As in ``test_linearity``.
        ax : Axes or sequence of Axes, optional
            Up to two, which get those panels in turn.

        Returns
        -------
        Figure
        """
        test = self.test_linearity(x, reps=reps, rng=rng)
        rows = in_order(self._solved, self._variable(x))
        seen = rows.problem.informative(rows.index)
        above = -np.sign(rows.problem.y_scale) * rows.signs()[seen]
        axes = subplots(ax, 2, (4.8, 3.5))
        return draw_linearity(axes, test, rows.key[seen], above, self.q, rows.label)
