"""Results of SCLS, STLS, CLAD and SPML."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..._diagnostics import linearity
from ..._diagnostics.result import TestResult
from ..._estimation.arrays import Array
from ..._estimation.likelihood import MaximumLikelihood
from ..._estimation.solving import solve
from ..._sample.columns import Rows, to_numbers
from ..._sample.errors import DataError, check_choice, listed
from ..._saving import saved_as
from .. import plots
from ..error_distribution import ErrorDistribution
from ..predictor import Quantity
from ..shape import ShapeDraws
from ..summary import Lines
from .tested import TestedResults


class _MinimumResults(TestedResults):
    @property
    def objective(self) -> float:
        """The paper's sum at the estimate, in the outcome's units."""
        return self._fit.value

    @property
    def n_informative(self) -> int:
        """The rows whose index lies strictly inside their limits."""
        return self._fit.n_informative or 0

    def _lines(self) -> tuple[Lines, Lines]:
        widths = self._fit.settings | self._fit.cov_details
        labels = {"threshold": "Huber threshold", "window": "Window", "bandwidth": "Bandwidth"}
        about = [(label, f"{widths[key]:.4g}") for key, label in labels.items() if key in widths]
        return about, [("Objective", f"{self.objective:.8g}")]


@saved_as("TrimmedResults")
class TrimmedResults(_MinimumResults):
    """Results of ``SCLS`` and ``STLS``.

    Examples
    --------
    >>> res = smt.scls("hours ~ age + exper", smt.datasets.load("mroz")).fit()
    >>> 0 < res.n_informative < res.nobs
    True
    """

    def _lines(self) -> tuple[Lines, Lines]:
        about, measures = super()._lines()
        loss = self.model.loss
        return [("Loss", loss if isinstance(loss, str) else "user's own"), *about], measures

    def test_hausman(self) -> TestResult:
        """Test Gaussian maximum likelihood on the same sample against this fit (Powell 1986)."""
        return self._hausman()


@saved_as("QuantileResults")
class QuantileResults(_MinimumResults):
    """Results of ``CLAD``. The objective is twice the check loss.

    Examples
    --------
    >>> smt.clad("hours ~ age + exper", smt.datasets.load("mroz")).fit(q=0.75).q
    0.75
    """

    @property
    def q(self) -> float:
        """The quantile that was fitted."""
        return self.model._predictor.quantile

    def _lines(self) -> tuple[Lines, Lines]:
        about, measures = super()._lines()
        return [("Quantile", f"{self.q:g}"), *about], measures

    def test_restrictions(self, constraints: Any, method: str = "lr") -> TestResult:
        """Test linear restrictions with one of Zhao's (2004) statistics.

        They assume identically distributed errors; ``wald_test`` does not.

        Parameters
        ----------
        constraints : str, array or tuple
            As in ``wald_test``: ``"educ = 0, age = 0"``, a matrix R, or ``(R, q)``.
        method : {"lr", "wald", "score", "ratio"}
            With weights or clusters only ``"wald"`` applies, and it uses the fit's covariance.
        """
        check_choice("method", method, ("lr", "wald", "score", "ratio"))
        return self._restrictions(constraints, method)

    def _ordering(self, x: Any) -> tuple[Array, str]:
        self._require_independent_rows("the linearity test")
        self._require_repeatable_rows()
        sample, names = self.model._sample, self._layout.names
        if x is None:
            varying = [
                name for name, column in zip(names, sample.x.T, strict=True) if np.ptp(column)
            ]
            if len(varying) != 1:
                index = np.round(self.model._standard.problem.x @ self._estimate.theta, 9)
                centre = np.mean(sample.x @ self._fit.point - index * self._estimate.problem.unit)
                return index * self._estimate.problem.unit + centre, "the fitted index"
            x = varying[0]
        if isinstance(x, int | np.integer):
            x = names[x]
        if isinstance(x, str) and x in names:
            return sample.x[:, names.index(x)], x
        frame = getattr(self.model.data, "frame", None)
        if isinstance(x, str) and frame is None:
            raise DataError(f"x={x!r} is not one of the regressors {listed(names, 20)}.")
        label = x if isinstance(x, str) else "x"
        key = to_numbers(Rows(len(sample.y), sample.index, frame).lookup(x, "x"), label)
        if not np.isfinite(key).all():
            raise DataError(
                f"{label!r} is missing or infinite in {np.sum(~np.isfinite(key))} rows."
            )
        return key, label

    def test_linearity(
        self,
        x: Any = None,
        window: int | None = None,
        method: str = "valid",
        *,
        reps: int = 999,
        rng: Any = 0,
        n_jobs: int | None = None,
    ) -> TestResult:
        """Test that the quantile is linear, against any smooth departure along x (Wang 2007).

        Parameters
        ----------
        x : str, int or array, optional
            The variable to look along. The default is the only regressor, or the fitted index.
        window : int, optional
            The rows in a window. The default takes the largest statistic over several.
        method : {"valid", "paper", "quadratic"}
            ``"paper"`` is the test as printed, which over-rejects under heavy censoring.
            ``"quadratic"`` is a Wald test on the square of x.
        reps, rng, n_jobs
            The simulation that gives the p-value.
        """
        check_choice("method", method, ("valid", "paper", "quadratic"))
        key, label = self._ordering(x)
        fit = self._require_estimate(self._estimate)
        if method == "quadratic":
            return linearity.quadratic(fit, key, label)
        rows = linearity.Ordered.along(fit, key)
        return linearity.wang(rows, label, window, method == "paper", reps, rng, n_jobs)

    def plot_linearity(
        self, x: Any = None, ax: Any = None, *, reps: int = 999, rng: Any = 0
    ) -> Any:
        """Draw the p-value against the window, and where along x the fit is too low or too high.

        ``ax`` may hold up to two axes, which get those panels in turn. Returns the figure.
        """
        test, (key, label) = self.test_linearity(x, reps=reps, rng=rng), self._ordering(x)
        rows = linearity.Ordered.along(self._estimate, key)
        seen = rows.problem.informative(rows.index)
        above = -np.sign(rows.problem.unit) * rows.signs()[seen]
        return plots.linearity(
            plots.panels(ax, 2, (4.8, 3.5)), test, rows.key[seen], above, self.q, label
        )


@saved_as("SPMLResults")
class SPMLResults(TestedResults):
    """Results of ``SPML``.

    Examples
    --------
    >>> res = smt.spml("hours ~ age + exper", smt.datasets.load("mroz")).fit()
    >>> bool(res.error_distribution.ppf(0.75) > 0)
    True
    """

    @property
    def error_distribution(self) -> ErrorDistribution:
        """The errors' estimated distribution, with ``cdf``, ``pdf`` and ``ppf``.

        Its median is zero, unless the model has no intercept or the intercept is NaN.
        """
        return self.model._predictor.errors

    @property
    def bandwidth(self) -> float:
        """The bandwidth for the slopes, in the outcome's units."""
        return self._fit.settings["bandwidth"]

    def _lines(self) -> tuple[Lines, Lines]:
        rule = getattr(self._fit.estimator, "bandwidth", None)
        return [("Score", "corrected" if rule is None else "as printed")], [
            ("Bandwidth", f"{self.bandwidth:.4g}")
        ]

    def _shape(self, what: Quantity) -> ShapeDraws | None:
        return None if what.which == "linear" or np.isnan(self._fit.cov_root).any() else self._draws

    @cached_property
    def _draws(self) -> ShapeDraws:
        model, point = self.model, self._fit.point
        return ShapeDraws(
            self._estimate, model._standard.forward, self._groups, model._predictor, point
        )

    def plot_errors(self, ax: Any = None) -> Any:
        """Draw the errors' estimated density over the Gaussian fit's. Returns the figure."""
        axes, problem = plots.panels(ax, 1, (6.0, 3.8)), self.model._standard.problem
        gaussian, normal = solve(MaximumLikelihood(), problem), None
        if gaussian.solution.converged:
            gap = problem.index(gaussian.theta) - problem.index(self._estimate.theta)
            normal = np.median(gap) * problem.unit, gaussian.theta[-1] * abs(problem.unit)
        return plots.errors(axes[0], self.error_distribution, normal, self._layout.outcome)
