"""The pictures of a fit's predictions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from typing_extensions import Unpack

from .._display.figures import figure_of, subplots
from .._effects import calibration, plots
from .._effects.grid import grid
from .._effects.variables import Variables
from .._estimation.estimator import E
from .._partitioned.effects import with_each_level
from .._sample.limits import at_strictest_limits, unknown_limits
from .._types import BackTransform, Limits, Over, SomeAxes, Which
from .predicting import Predicting
from .specification import S

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plotting(Predicting[S, E]):
    _at_limit, _off_limit = "at the limit", "Uncensored rows"  # as plot_fit calls the rows

    def plot_effect(
        self,
        variable: str,
        which: Which | None = None,
        *,
        at: Mapping[str, object] | None = None,
        over: Over = None,
        q: float | None = None,
        back_transform: BackTransform | None = None,
        smearing: bool | None = None,
        alpha: float = 0.05,
        ax: SomeAxes = None,
        **limits: Unpack[Limits],
    ) -> Figure:
        """Draw the average prediction along a variable, with its pointwise band.

        Parameters
        ----------
        variable : str
            It runs from its 1st to its 99th percentile, unless ``at`` lists values for it.
        at : dict, optional
            Values at which to hold variables. Each combination of the others' gets a line.
        over : column name, Series, array or a list of those, optional
            Groups of rows, of which each gets a line.
        which, q, back_transform, smearing, left, right
            As in ``get_margins``.
        alpha : float
            One less the band's coverage.
        ax : Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        Figure

        Examples
        --------
        >>> res = smt.tobit("hours ~ age + educ", smt.datasets.load("mroz")).fit()
        >>> figure = res.plot_effect("age", at={"educ": [12, 16]})
        """
        if isinstance(at, str):
            raise ValueError(f"at must be a dict of the values to hold, not {at!r}.")
        partitions = self._spec.partitions
        sample = self._spec.sample if partitions is None else with_each_level(partitions)
        variables, held = Variables(sample), dict(at or {})
        variables.choose(variable)
        values = held.pop(variable) if variable in held else grid(variables, variable)
        is_category = variables.has_few_values(variable)
        held[variable] = plots.points(values, is_category)
        margins = self.get_margins(
            which, held, over, q=q, back_transform=back_transform, smearing=smearing, **limits
        )
        rule, outcome = self._spec.rule, self._info.outcome
        what = self._quantity(rule.quantity(which, q), back_transform, smearing)
        label = rule.describe(rule.quantity(which, q)).removeprefix("the ").capitalize()
        axes = subplots(ax, 1, (5.6, 3.8))[0]
        axes.set_title(plots.title(outcome, what))
        return plots.draw_margins(axes, margins.summary_frame(alpha), is_category, label)

    def plot_fit(self, ax: SomeAxes = None) -> Figure:
        """Draw the predicted against the actual share at the limit, and the outcome's distribution.

        The shares are of tenths of the rows, by their predicted chance. Their bars are 95%
        intervals for independent rows. The model must have a distribution for its errors. If only
        the censored rows show their limits, all are drawn as censored at the strictest of those.

        Parameters
        ----------
        ax : Axes or a list of up to two, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        Figure

        Examples
        --------
        >>> figure = smt.tobit("hours ~ age + educ", smt.datasets.load("mroz")).fit().plot_fit()
        """
        info, sample, rule = self._info, self._spec.sample, self._spec.rule
        if info.interval:
            raise ValueError("Intervals have no values to draw. Look at resid_quantile instead.")
        rule.require_law("plot_fit")
        lacks_limits, sample = bool(unknown_limits(sample)), at_strictest_limits(sample)
        fitted = self._without_errors
        has_shares = info.n_left + info.n_right > 0
        axes = subplots(ax, has_shares + rule.has_distribution, (4.6, 3.7))
        if has_shares:
            state = "at the strictest limit" if lacks_limits else self._at_limit
            plots.draw_shares(axes[0], calibration.shares_at_limit(fitted, sample), state)
        for own in axes[has_shares:]:
            title = self._off_limit if has_shares else "All rows"
            found = calibration.histogram(fitted, sample, replace(self._spec, data=sample).endog)
            plots.draw_histogram(own, found, info.outcome, title)
        return figure_of(axes[0])
