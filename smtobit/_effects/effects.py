"""Marginal effects, as differences between the average predictions of two scenarios."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._display.page import Page
from .._display.tables import Table, estimates_table
from .._estimation.arrays import Array
from .._inference.reference import critical_value, two_sided_pvalues
from .._sample.errors import DataError, listed, warn
from .._sample.sample import Sample
from .._saving import Saved, saved_as
from .._types import At
from .prediction import FittedRule
from .rule import PredictionRule, Quantity, RuleDraws, Slope
from .scenario import Scenario
from .variables import Variables

_TARGETS = {
    "linear": "the latent index",
    "mean": "the mean of the observed outcome",
    "conditional": "the mean between the limits",
    "prob": "the probability of lying between the limits",
}


@saved_as("MarginalEffects")
@dataclass(frozen=True, repr=False, eq=False)
class MarginalEffects(Saved):
    """Effects of each variable, with delta-method standard errors.

    Attributes
    ----------
    margeff, margeff_se, tvalues, pvalues : ndarray
        In the order of the rows of ``summary_frame()``.
    margeff_cov : ndarray

    Examples
    --------
    >>> res = smt.tobit("hours ~ age + I(age**2) + educ", smt.datasets.load("mroz")).fit()
    >>> list(res.get_margeff().summary_frame().index)
    ['age', 'educ']
    """

    margeff: Array
    margeff_cov: Array
    _names: list[str]
    _about: list[list[str]]
    _notes: list[str]
    _df: int | None = None

    @property
    def margeff_se(self) -> Array:
        return np.sqrt(np.diag(self.margeff_cov))

    @property
    def tvalues(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.margeff / self.margeff_se

    @property
    def pvalues(self) -> Array:
        return two_sided_pvalues(self.tvalues, self._df)

    def conf_int(self, alpha: float = 0.05) -> Array:
        """Lower and upper ends."""
        reach = critical_value(alpha, self._df) * self.margeff_se
        return np.column_stack([self.margeff - reach, self.margeff + reach])

    def _columns(self, alpha: float) -> list[Array]:
        return [self.margeff_se, self.tvalues, self.pvalues, *self.conf_int(alpha).T]

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The table, with the column names of statsmodels' own effects."""
        labels = ["dy/dx", "Std. Err.", "z", "Pr(>|z|)", "Conf. Int. Low", "Cont. Int. Hi."]
        return pd.DataFrame(
            np.column_stack([self.margeff, *self._columns(alpha)]), self._names, labels
        )

    def summary(self, alpha: float = 0.05) -> Page:
        """The table as text, HTML or LaTeX."""
        table = estimates_table(
            self._names,
            self.margeff,
            self._columns(alpha),
            "dy/dx",
            alpha,
            self._df is not None,
        )
        return Page("Marginal Effects", [Table(self._about, "lr"), table], self._notes)

    def __repr__(self) -> str:
        return self.summary().as_text()


def _drawn_changes(draws: RuleDraws, pair: list[Scenario], w: Array, what: Quantity) -> list[Array]:
    """How an effect varies over the draws; a few thousand rows show that well enough."""
    rows = np.random.default_rng(0).permutation(len(w))[:3000]
    if len(w) > 1:
        rows = draws.order[rows]
    low, high = (scenario.take(rows) for scenario in pair)

    def effect(rule: PredictionRule, point: Array) -> Array:
        change = rule.predict(point, high, what) - rule.predict(point, low, what)
        return w[rows] @ change * (len(w) / len(rows))

    return list(draws.changes(effect))


class _Effect(NamedTuple):
    value: float
    gradient: Array  # in the parameters
    of_index: Array  # the gradient of the same effect on the index
    drawn: Array  # its change in each of the rule's draws, if there are any


def _effect(fitted: FittedRule, pair: list[Scenario], w: Array, what: Quantity) -> _Effect:
    """The change in the w-weighted prediction, from the first scenario to the second."""
    rule, params, cov_root = fitted.rule, fitted.estimates.point, fitted.estimates.cov_root
    low, high = (rule.predict(params, rows, what) for rows in pair)
    below, above = (rule.slopes(params, rows, what, cov_root, smooth=True) for rows in pair)

    def averaged(slopes: list[Slope]) -> Array:
        return np.concatenate([(w * slope.factor) @ slope.columns for slope in slopes])

    def padded(gradient: Array) -> Array:
        return np.pad(gradient, (0, len(params) - len(gradient)))

    return _Effect(
        value=w @ (high - low),
        gradient=padded(averaged(above) - averaged(below)),
        of_index=padded(w @ (above[0].columns - below[0].columns)),
        drawn=np.array([] if fitted.draws is None else _drawn_changes(fitted.draws, pair, w, what)),
    )


def marginal_effects(
    fitted: FittedRule, sample: Sample, what: Quantity, at: At, dummy: bool
) -> MarginalEffects:
    variables, estimates, draws = Variables(sample), fitted.estimates, fitted.draws
    held, collapse = variables.held(at), at in ("mean", "median")
    contrasts = list(variables.contrasts(held, dummy))
    if not contrasts:
        raise DataError("The model has no variables, so it has no effects.")
    effects = np.full(len(contrasts), np.nan)
    gradients, of_index = np.zeros((2, len(contrasts), len(estimates.point)))
    drawn = np.zeros((len(contrasts), 0 if draws is None else draws.n_draws))
    for i, contrast in enumerate(contrasts):
        if np.isnan(contrast.distance).all():
            continue
        w = _weights(np.ones(1) if collapse else variables.w, contrast.distance)
        ends = contrast.low, contrast.high
        pair = [variables.scenario(held | {contrast.name: end}, collapse) for end in ends]
        effects[i], gradients[i], of_index[i], drawn[i] = _effect(fitted, pair, w, what)
    spread = gradients @ estimates.cov_root
    if draws is not None:
        spread = drawn * draws.calibration(gradients, estimates.cov_root)[:, None]
    spread[np.isnan(effects) | estimates.lacks_delta_error(of_index, gradients)] = np.nan
    names = [contrast.label for contrast in contrasts]
    notes = variables.notes() + _why_undefined(variables, names, effects)
    if (estimates.undetermined & estimates.slopes).any() or estimates.trouble:
        notes.append(
            "An effect that involves what the fit left undetermined has no standard error."
        )
        notes += estimates.notes
    about = _about(sample.info.outcome, what, at)
    return MarginalEffects(effects, spread @ spread.T, names, about, notes, fitted.df)


def _about(outcome: str, what: Quantity, at: At) -> list[list[str]]:
    where = at if isinstance(at, str) else ", ".join(f"{n} = {v}" for n, v in at.items())
    target = _TARGETS.get(what.which) or f"quantile {what.q:g} of the observed outcome"
    return [["Dep. Variable:", outcome], ["Effect on:", target], ["At:", where]]


def _weights(w: Array, distance: Array | float) -> Array:
    """For the average slope over the rows that have one."""
    w = np.where(np.isnan(distance), 0.0, w)
    return w / w.sum() / np.where(np.isnan(distance), 1.0, distance)


def _why_undefined(variables: Variables, names: list[str], effects: Array) -> list[str]:
    notes = [
        f"{name!r} has no effect in a row of its own, since {term!r} depends on other rows. The "
        "other effects hold that term fixed; make it a column of the data to treat it as unrelated."
        for name, term in variables.entangled.items()
    ]
    for note in notes:
        warn(note)
    undefined = [n for n in np.array(names)[np.isnan(effects)] if n not in variables.entangled]
    if undefined:
        notes.append(
            f"The formula has no derivative in {listed(undefined)}. For the effect of a step, "
            "make it a column of its own."
        )
    return notes
