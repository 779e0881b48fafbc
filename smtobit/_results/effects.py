"""Marginal effects, as differences between the average predictions of two scenarios."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from .._estimation.arrays import Array, quantile
from .._sample.columns import plain_column
from .._sample.errors import DataError, check_choice, listed
from .._sample.sample import Sample
from .._saving import Saved, saved_as
from .prediction import critical_value
from .predictor import Predictor, Quantity
from .scenario import Scenario
from .shape import ShapeDraws
from .tables import Page, Table, estimates_table

FEW = 12  # a variable with steps and no more values than this is treated as a category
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

    @property
    def margeff_se(self) -> Array:
        return np.sqrt(np.diag(self.margeff_cov))

    @property
    def tvalues(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.margeff / self.margeff_se

    @property
    def pvalues(self) -> Array:
        return 2 * ndtr(-np.abs(self.tvalues))

    def conf_int(self, alpha: float = 0.05) -> Array:
        """Lower and upper ends."""
        reach = critical_value(alpha) * self.margeff_se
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
            self._names, list(self.margeff), self._columns(alpha), "dy/dx", alpha
        )
        return Page("Marginal Effects", [Table(self._about, "lr"), table], self._notes)

    def __repr__(self) -> str:
        return self.summary().as_text()


class _Variables:
    """The variables behind the columns, and the scenario that any values of them make."""

    def __init__(self, sample: Sample) -> None:
        self.sample, layout = sample, sample.layout
        self.designs = [d for d in (layout.design, layout.scale_design) if d is not None]
        self.w = sample.count * sample.weights / (sample.count @ sample.weights)
        self._has_spline = any(re.search(r"\b(bs|cr|cc)\(", d.text) for d in self.designs)
        self.stepped: list[str] = []
        self.levels: dict[str, list[Any]] = {}
        if sample.frame is not None:
            self.frame = sample.frame[list(dict.fromkeys(n for d in self.designs for n in d.roles))]
            for name in self.frame.columns:
                column = plain_column(self.frame[name].dropna())
                stepped = any(d.has_steps(name) for d in self.designs)
                is_category = any(d.is_category(name) for d in self.designs)
                if (
                    column.dtype.kind not in "iuf"
                    or is_category
                    or (stepped and column.nunique() <= FEW)
                ):
                    self.levels[name] = pd.Categorical(column).categories.tolist()
                elif stepped:
                    self.stepped.append(name)
            self.names = list(self.frame.columns)
            return
        self.frame = pd.DataFrame(sample.x, columns=layout.names)
        self.scale_names = []
        for name, column in zip(
            layout.scale_names, () if sample.z is None else sample.z.T, strict=True
        ):
            same = (n for n in self.frame.columns if np.array_equal(self.frame[n], column))
            self.scale_names.append(next(same, f"scale.{name}"))
            self.frame = self.frame.assign(**{self.scale_names[-1]: column})
        self.names = [name for name, column in self.frame.items() if np.ptp(column.to_numpy())]

    def numbers(self, name: str) -> Array:
        return self.frame[name].to_numpy(dtype=float, na_value=np.nan)

    def scenario(self, values: dict[str, Any], collapse: bool) -> Scenario:
        frame, sample = self.frame.copy(deep=False), self.sample
        for name, value in values.items():
            frame[name] = value
        if self.designs:
            matrices = [design.matrix(frame) for design in self.designs]
        else:
            matrices = [
                frame[list(n)].to_numpy(float) for n in (sample.layout.names, self.scale_names) if n
            ]
        per_row = [sample.left, sample.right, sample.offset]
        if collapse:  # categories are then at their shares
            matrices = [(self.w @ matrix)[None] for matrix in matrices]
            per_row = [np.array([self._typical(values)]) for values in per_row]
        return Scenario(matrices[0], matrices[1] if len(matrices) > 1 else None, *per_row[:3])

    def _typical(self, values: Array) -> float:
        return self.w @ values if np.isfinite(values).all() else quantile(values, self.w, 0.5)

    def held(self, at: Any) -> dict[str, Any]:
        """The values at which variables are held."""
        if isinstance(at, Mapping):
            for name, value in at.items():
                if name not in self.frame or np.ndim(value):
                    raise DataError(
                        f"at holds any of {listed(self.names, 20)} at one value each, "
                        f"but has {name!r}: {value!r}."
                    )
            return dict(at)
        check_choice("at", at, ("overall", "mean", "median"))
        numeric = [name for name in self.names if name not in self.levels and at != "overall"]
        if at == "median":
            return {name: quantile(self.numbers(name), self.w, 0.5) for name in numeric}
        return {name: np.nansum(self.w * self.numbers(name)) for name in numeric}

    def contrasts(
        self, held: dict[str, Any], dummy: bool
    ) -> Iterator[tuple[str, str, Any, Any, Any]]:
        """A label, the variable, its two values, and the distance between them."""
        for name in self.names:
            if name in self.levels:
                base, *others = self.levels[name]
                yield from ((f"{name}[T.{level}]", name, base, level, 1.0) for level in others)
                continue
            if name in self.stepped:
                yield name, name, self.frame[name], self.frame[name], np.nan
                continue
            column = self.numbers(name)
            if dummy and np.isin(column, (0, 1)).all():
                yield name, name, 0.0, 1.0, 1.0
                continue
            value, step = held.get(name, column), 1e-4 * (np.nanstd(column) or 1.0)
            if np.all(value > 0):  # a log must not be pushed below zero
                step = np.minimum(step, 1e-4 * value)
            low, high = value - step, value + step
            if self._has_spline:  # which ends where the data do
                low = np.maximum(low, np.minimum(value, np.nanmin(column)))
                high = np.minimum(high, np.maximum(value, np.nanmax(column)))
            yield name, name, low, high, high - low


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
    params: Array,
    cov_root: Array,
    what: Quantity,
    at: Any,
    dummy: bool,
    shape: ShapeDraws | None,
) -> MarginalEffects:
    variables = _Variables(sample)
    held, collapse = variables.held(at), at in ("mean", "median")
    names, effects, gradients, drawn = [], [], [], []
    for label, name, low, high, distance in variables.contrasts(held, dummy):
        w = (np.ones(1) if collapse else variables.w) / distance
        change, gradient = np.zeros(len(w)), np.zeros(len(params))
        pair = [variables.scenario(held | {name: value}, collapse) for value in (low, high)]
        if shape is not None:
            drawn.append(_drawn_changes(shape, pair, w, what))
        for sign, rows in zip((-1, 1), pair, strict=True):
            change += sign * predictor.predict(params, rows, what)
            blocks = predictor.slopes(params, rows, what, cov_root, smooth=True)
            summed = np.concatenate([(w * factor) @ columns for factor, columns in blocks])
            gradient[: len(summed)] += sign * summed
        names.append(label)
        effects.append(w @ change)
        gradients.append(gradient)
    if not names:
        raise DataError("The model has no variables, so it has no effects.")
    spread = np.array(gradients) @ cov_root
    if shape is not None:
        spread = np.array(drawn) * shape.calibration(np.array(gradients), cov_root)[:, None]
    where = ", ".join(f"{n} = {v}" for n, v in at.items()) if isinstance(at, Mapping) else at
    target = _TARGETS.get(what.which) or f"quantile {what.q:g} of the observed outcome"
    about = [["Dep. Variable:", sample.layout.outcome], ["Effect on:", target], ["At:", where]]
    result = MarginalEffects(np.array(effects), spread @ spread.T, names, about, [])
    notes = ["A category's effect is the change from its first level."] * bool(variables.levels)
    undefined = [name for name, effect in zip(names, effects, strict=True) if np.isnan(effect)]
    if undefined:
        notes.append(
            f"The formula has no derivative in {listed(undefined)}. For the effect of a step, "
            "make it a column of its own."
        )
    return replace(result, _notes=notes)
