"""Results of SPML, and of any model that estimates its errors' distribution."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..._base.summary import OwnLines
from ..._display.figures import subplots
from ..._effects.imputation import HiddenRows, Imputer
from ..._effects.rule import Quantity, RuleDraws
from ..._effects.scenario import Scenario
from ..._estimation.estimator import SolvedProblem, solve
from ..._estimation.likelihood import MaximumLikelihood
from ..._estimation.spml import SemiparametricML
from ..._saving import saved_as
from ..._types import SomeAxes
from ..trimmed import SymmetryResults
from .draws import ReweightedDraws, reweighted_imputer
from .error_distribution import ErrorDistribution, draw_errors
from .rule import warn_if_tail_is_imputed, warn_if_tail_is_needed
from .specification import SPMLSpec, T, TabulatedSpec

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# As with ``S``, mypy cannot tie the estimator to another type variable.
P = TypeVar("P", bound="TabulatedSpec[Any]")


class TabulatedResults(SymmetryResults[P, T]):
    @property
    def error_distribution(self) -> ErrorDistribution:
        """The errors' estimated distribution, with ``cdf``, ``pdf`` and ``ppf``.

        Its median is zero, or its mean for Buckley–James's linear score, unless the model has no
        intercept or the intercept is NaN.
        """
        table = self._spec.fitted_errors
        return ErrorDistribution(table.points, table.cumulative, table.density)

    def _check_rows(self, rows: Scenario, what: Quantity) -> None:
        if what.which not in ("linear", "prob") and not self._info.truncated:
            warn_if_tail_is_needed(self._spec.fitted_errors, rows, what)

    def _rule_draws(self, what: Quantity) -> RuleDraws | None:
        return self._draws if what.which != "linear" and self._estimates.has_errors else None

    @cached_property
    def _draws(self) -> ReweightedDraws:
        spec, solved, point = self._spec, self._solved, self._estimates.point
        return ReweightedDraws(
            solved, spec.standard, spec.rule, point, spec.rows_with_errors(solved)
        )

    def _efficient(self) -> SolvedProblem[T]:
        """The fit to impute from. Rubin's rules understate the errors after an inefficient one."""
        return self._solved

    def _imputer(self, hidden: HiddenRows) -> Imputer:
        spec, solved = self._spec, self._efficient()
        warn_if_tail_is_imputed(spec.rule, len(hidden.places) / len(hidden.sample.y))
        return reweighted_imputer(hidden, solved, spec.standard, spec.rows_with_errors(solved))

    def plot_errors(self, ax: SomeAxes = None) -> Figure:
        """Draw the errors' estimated density over that of a Gaussian fit.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        Figure

        Examples
        --------
        >>> res = smt.spml("hours ~ exper", smt.datasets.load("mroz")).fit()
        >>> figure = res.plot_errors()
        """
        spec, axes = self._spec, subplots(ax, 1, (6.0, 3.8))
        problem = spec.standard.problem
        gaussian, normal = solve(MaximumLikelihood(), problem), None
        if gaussian.solution.converged:
            gap = problem.index(gaussian.theta) - problem.index(self._solved.theta)
            normal = np.median(gap) * problem.y_scale, gaussian.theta[-1] * abs(problem.y_scale)
        return draw_errors(axes[0], spec.fitted_errors, normal, self._info.outcome, spec.name)


@saved_as("SPMLResults")
class SPMLResults(TabulatedResults[SPMLSpec, SemiparametricML]):
    """Results of semiparametric maximum likelihood, ``SPML``.

    Examples
    --------
    >>> res = smt.spml("hours ~ age + exper", smt.datasets.load("mroz")).fit()
    >>> bool(res.error_distribution.ppf(0.75) > 0)
    True
    """

    @property
    def bandwidth(self) -> float:
        """The bandwidth for the slopes, in the outcome's units."""
        assert self._spec.bandwidth is not None
        return self._spec.bandwidth

    def _own_lines(self) -> OwnLines:
        score = "corrected" if self._estimates.estimator.bandwidth is None else "as printed"
        return OwnLines([("Score", score)], [("Bandwidth", f"{self.bandwidth:.4g}")])
