"""Predictions under a parametric law for the errors."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._effects.fixed import FixedEffects
from ..._effects.laws import observed_outcome
from ..._effects.rule import Linearised, PredictionRule, Quantity, Slope
from ..._effects.scenario import Scenario
from ..._effects.smearing import LocationScale
from ..._effects.transforms import Transform
from ..._estimation.arrays import Array, finite
from ..._estimation.likelihood import SCALE, Distribution, StudentT, distribution
from ..._estimation.matrix import Dense
from .derivatives import with_derivatives

STEP = 1e-4  # of the derivative in the degrees of freedom, which has no closed form


class ParametricRule(PredictionRule):
    can_smear = True

    def __init__(
        self, truncated: bool, dist: str, df: float | None, effects: FixedEffects | None
    ) -> None:
        super().__init__(truncated)
        self.effects = effects
        self.dist, self.df = dist, df
        self.free_df = dist == "t" and df is None

    def scale(self, params: Array, rows: Scenario) -> Array:
        z = rows.equations.get(SCALE)
        return params[-1] if z is None else np.exp(z @ params[-z.n_columns :])

    def place_of_scale(self, rows: Scenario) -> int | None:
        return None if SCALE in rows.equations else -1

    def law(self, params: Array, rows: Scenario) -> Distribution:
        return distribution(self.dist, params[rows.x.n_columns] if self.free_df else self.df)

    def outcome(self, params: Array, rows: Scenario, what: Quantity, index: Array) -> Array:
        law, scale = self.law(params, rows), self.scale(params, rows)
        what = _with_a_mean(law, rows, what)
        at = law, finite(index), scale, rows, what, self.truncated
        is_censored_mean = what.which == "mean" and what.transform is None and not self.truncated
        # That one has a quicker form, which gives its derivatives too.
        values = with_derivatives(*at).values if is_censored_mean else observed_outcome(*at)
        return _at_infinity(values, index, rows, what)

    def linearised(
        self, params: Array, rows: Scenario, what: Quantity, cov_root: Array, smooth: bool = False
    ) -> Linearised:
        if what.which == "linear":
            return super().linearised(params, rows, what, cov_root, smooth)
        law, scale = self.law(params, rows), self.scale(params, rows)
        what = _with_a_mean(law, rows, what)
        whole = self.index(params, rows)
        index, is_finite = finite(whole), ~np.isinf(whole)
        values, by_index, by_scale = with_derivatives(law, index, scale, rows, what, self.truncated)
        values = _at_infinity(values, whole, rows, what)
        slopes = [Slope(by_index, rows.x)]
        if self.is_rough(what, smooth):
            slopes = super().linearised(params, rows, what, cov_root, smooth).slopes
        ones = Dense(np.ones((len(index), 1)))
        if self.free_df:
            df = params[rows.x.n_columns]
            below, above = (
                observed_outcome(StudentT(df + step), index, scale, rows, what, self.truncated)
                for step in (-STEP * df, STEP * df)
            )
            slopes.append(Slope((above - below) / (2 * STEP * df), ones))
        if SCALE in rows.equations:
            slopes.append(Slope(by_scale * scale, rows.equations[SCALE]))
        else:
            slopes.append(Slope(by_scale, ones))
        return Linearised(values, [Slope(factor * is_finite, x) for factor, x in slopes])

    def location_scale(self, params: Array, rows: Scenario, what: Quantity | None) -> LocationScale:
        n, z = len(rows.x), rows.equations.get(SCALE)
        scale = np.broadcast_to(self.scale(params, rows), n)
        return LocationScale(
            self.law(params, rows),
            self.index(params, rows),
            scale,
            rows.left,
            rows.right,
            self.truncated or (what is not None and what.which == "conditional"),
            [
                rows.x,
                Dense(np.ones((n, int(self.free_df)))),
                Dense(np.ones((n, 1))) if z is None else z,
            ],
            [1.0, 0.0, 0.0],
            [0.0, 0.0, 1.0 if z is None else scale],
        )


def _at_infinity(values: Array, index: Array, rows: Scenario, what: Quantity) -> Array:
    """An infinite absorbed effect puts the outcome at its limit."""
    if rows.groups is None:
        return values
    limits = np.clip(index, rows.left, rows.right)
    limits = limits if what.within_mean is None else what.within_mean(limits)
    return np.where(np.isinf(index), np.isinf(limits) if what.which == "prob" else limits, values)


def _with_a_mean(law: Distribution, rows: Scenario, what: Quantity) -> Quantity:
    """Errors that have no mean still give one between two limits, which takes an integral."""
    is_plain_mean = what.which in ("mean", "conditional") and what.transform is None
    if not (is_plain_mean and isinstance(law, StudentT) and law.df <= 1):
        return what
    if np.isinf([rows.left, rows.right]).any():
        raise ValueError(
            f"t errors with {law.df:.3g} degrees of freedom have no mean. Use "
            'which="quantile" or "linear", or give a limit on each side.'
        )
    return replace(what, transform=Transform(np.positive))
