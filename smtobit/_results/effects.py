"""Marginal effects, as differences between the average predictions of two scenarios."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .._sample.errors import DataError, listed, warn
from .._sample.sample import Sample
from .._saving import Saved, saved_as
from .prediction import critical_value, two_sided_pvalues
from .predictor import Predictor, Quantity
from .record import Fit
from .scenario import Scenario
from .shape import DRAWS, ShapeDraws
from .tables import Page, Table, estimates_table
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

    def _columns(self, alpha: float) -> list[Any]:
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
            list(self.margeff),
            self._columns(alpha),
            "dy/dx",
            alpha,
            self._df is not None,
        )
        return Page("Marginal Effects", [Table(self._about, "lr"), table], self._notes)

    def __repr__(self) -> str:
        return self.summary().as_text()


def _drawn_changes(
    shape: ShapeDraws, pair: list[Scenario], w: Array, what: Quantity
) -> list[Array]:
    """How an effect varies over the draws; a few thousand rows show that well enough."""
    rows = np.random.default_rng(0).permutation(len(w))[:3000]
    if len(w) > 1:
        rows = shape.order[rows]
    low, high = (scenario.take(rows) for scenario in pair)

    def effect(predictor: Predictor, point: Array) -> Array:
        change = predictor.predict(point, high, what) - predictor.predict(point, low, what)
        return w[rows] @ change * (len(w) / len(rows))

    return list(shape.changes(effect))


def marginal_effects(
    sample: Sample,
    predictor: Predictor,
    fit: Fit,
    what: Quantity,
    at: Any,
    dummy: bool,
    shape: ShapeDraws | None,
) -> MarginalEffects:
    variables, params, cov_root = Variables(sample), fit.point, fit.cov_root
    held, collapse = variables.held(at), at in ("mean", "median")
    contrasts = list(variables.contrasts(held, dummy))
    if not contrasts:
        raise DataError("The model has no variables, so it has no effects.")
    effects = np.full(len(contrasts), np.nan)
    gradients, of_index = np.zeros((2, len(contrasts), len(params)))
    drawn = np.zeros((len(contrasts), DRAWS))
    for i, contrast in enumerate(contrasts):
        if np.isnan(contrast.distance).all():
            continue
        w = _weights(np.ones(1) if collapse else variables.w, contrast.distance)
        ends = contrast.low, contrast.high
        pair = [variables.scenario(held | {contrast.name: end}, collapse) for end in ends]
        if shape is not None:
            drawn[i] = _drawn_changes(shape, pair, w, what)
        low, high = (predictor.predict(params, rows, what) for rows in pair)
        effects[i] = w @ (high - low)
        below, above = (
            predictor.slopes(params, rows, what, cov_root, smooth=True) for rows in pair
        )
        for sign, blocks in ((-1, below), (1, above)):
            summed = np.concatenate([(w * factor) @ columns for factor, columns in blocks])
            gradients[i, : len(summed)] += sign * summed
        rise = w @ (above[0][1] - below[0][1])
        of_index[i, : len(rise)] = rise
    spread = gradients @ cov_root
    if shape is not None:
        spread = drawn * shape.calibration(gradients, cov_root)[:, None]
    spread[np.isnan(effects) | fit.lacks_delta_error(of_index, gradients)] = np.nan
    where = ", ".join(f"{n} = {v}" for n, v in at.items()) if isinstance(at, Mapping) else at
    target = _TARGETS.get(what.which) or f"quantile {what.q:g} of the observed outcome"
    about = [["Dep. Variable:", sample.layout.outcome], ["Effect on:", target], ["At:", where]]
    names = [contrast.label for contrast in contrasts]
    notes = variables.notes() + _why_undefined(variables, names, effects)
    return MarginalEffects(effects, spread @ spread.T, names, about, notes)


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
