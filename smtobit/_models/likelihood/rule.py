"""Predictions under a parametric law for the errors."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._effects.laws import observed_outcome
from ..._effects.rule import PredictionRule, Quantity, Slope
from ..._effects.scenario import Scenario
from ..._estimation.arrays import Array
from ..._estimation.likelihood import SCALE, Distribution, StudentT, distribution

STEP = 1e-4  # of a numerical derivative, as a share of the scale or of the parameter


class ParametricRule(PredictionRule):
    def __init__(self, truncated: bool, dist: str, df: float | None) -> None:
        super().__init__(truncated)
        self.dist, self.df = dist, df
        self.free_df = dist == "t" and df is None

    def scale(self, params: Array, rows: Scenario) -> Array:
        z = rows.equations.get(SCALE)
        return params[-1] if z is None else np.exp(z @ params[-z.shape[1] :])

    def law(self, params: Array, rows: Scenario) -> Distribution:
        return distribution(self.dist, params[rows.x.shape[1]] if self.free_df else self.df)

    def outcome(self, params: Array, rows: Scenario, what: Quantity, index: Array) -> Array:
        law, scale = self.law(params, rows), self.scale(params, rows)
        if what.which in ("mean", "conditional") and isinstance(law, StudentT) and law.df <= 1:
            raise ValueError(
                f"t errors with {law.df:.3g} degrees of freedom have no mean. Use "
                'which="quantile" or "linear".'
            )
        return observed_outcome(law, index, scale, rows, what, self.truncated)

    def index_step(self, params: Array, rows: Scenario, error: Array) -> Array:
        return STEP * self.scale(params, rows)

    def slopes(
        self, params: Array, rows: Scenario, what: Quantity, cov_root: Array, smooth: bool = False
    ) -> list[Slope]:
        slopes = super().slopes(params, rows, what, cov_root, smooth)
        if what.which == "linear":
            return slopes
        index, law, scale = (
            self.index(params, rows),
            self.law(params, rows),
            self.scale(params, rows),
        )

        def by_log(outcome_at: Callable[[float], Array]) -> Array:
            return (outcome_at(1 + STEP) - outcome_at(1 - STEP)) / (2 * STEP)

        def under(law: Distribution, scale: Array) -> Array:
            return observed_outcome(law, index, scale, rows, what, self.truncated)

        ones = np.ones((len(index), 1))
        if self.free_df:
            df = params[rows.x.shape[1]]
            slopes.append(Slope(by_log(lambda f: under(StudentT(df * f), scale)), ones / df))
        z = rows.equations[SCALE] if SCALE in rows.equations else ones / params[-1]
        return [*slopes, Slope(by_log(lambda f: under(law, scale * f)), z)]
