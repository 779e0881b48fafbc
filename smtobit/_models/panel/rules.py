"""What the panel models predict."""

from __future__ import annotations

import numpy as np

from ..._effects.laws import observed_outcome
from ..._effects.rule import Linearised, PredictionRule, Quantity, Slope
from ..._effects.scenario import Scenario
from ..._effects.smearing import LocationScale
from ..._estimation.arrays import Array
from ..._estimation.joined import join
from ..._estimation.likelihood import Normal
from ..._estimation.matrix import Dense, Matrix
from ..._types import BackTransform
from ..likelihood import with_derivatives
from .rows import MEAN

ONLY_DIFFERENCES = (
    "Honoré's estimator leaves each group's effect and the errors' distribution open. It "
    'identifies only changes in the index, which is which="linear", and in a censored sample the '
    "average effects on the mean. For the rest, use xttobit with mundlak=True."
)


class RandomEffectsRule(PredictionRule):
    """Averaged over the group's effect, a row is a Tobit whose error has both variances."""

    can_smear = True

    def __init__(self) -> None:
        super().__init__(truncated=False)

    def index(self, params: Array, rows: Scenario) -> Array:
        index = super().index(params, rows)
        if MEAN not in rows.equations:
            return index
        return index + rows.equations[MEAN] @ params[rows.x.n_columns : -2]

    def index_gradient(self, params: Array, rows: Scenario, cov_root: Array) -> Matrix:
        return join([rows.x, rows.equations[MEAN]]) if MEAN in rows.equations else rows.x

    def outcome(self, params: Array, rows: Scenario, what: Quantity, index: Array) -> Array:
        return observed_outcome(Normal(), index, np.hypot(*params[-2:]), rows, what, False)

    def linearised(
        self, params: Array, rows: Scenario, what: Quantity, cov_root: Array, smooth: bool = False
    ) -> Linearised:
        if what.which == "linear":
            return super().linearised(params, rows, what, cov_root, smooth)
        index, scale = self.index(params, rows), np.hypot(*params[-2:])
        values, by_index, by_scale = with_derivatives(Normal(), index, scale, rows, what, False)
        slopes = [Slope(by_index, self.index_gradient(params, rows, cov_root))]
        if self.is_rough(what, smooth):
            slopes = super().linearised(params, rows, what, cov_root, smooth).slopes
        shares = Dense(np.broadcast_to(params[-2:] / scale, (len(index), 2)))
        return Linearised(values, [*slopes, Slope(by_scale, shares)])

    def location_scale(self, params: Array, rows: Scenario, what: Quantity | None) -> LocationScale:
        n, scale = len(rows.x), np.hypot(*params[-2:])
        shares = Dense(np.broadcast_to(params[-2:] / scale, (n, 2)))
        return LocationScale(
            Normal(),
            self.index(params, rows),
            np.full(n, scale),
            rows.left,
            rows.right,
            what is not None and what.which == "conditional",
            [self.index_gradient(params, rows, np.zeros(0)), shares],
            [1.0, 0.0],
            [0.0, 1.0],
        )


class WithinRule(PredictionRule):
    """The index without the group's effect."""

    def quantity(self, which: str | None, q: float | None) -> Quantity:
        asked = super().quantity(which or "linear", q)
        if asked.which != "linear":
            raise ValueError(f"which={which!r} is not identified. {ONLY_DIFFERENCES}")
        return asked

    def effect_quantity(self, which: str | None, q: float | None) -> Quantity:
        """A truncated sample does not show the share of rows that a limit holds back."""
        if self.truncated or which not in (None, "mean"):
            return self.quantity(which, q)
        return super().quantity("mean", q)

    def transformed(self, what: Quantity, function: BackTransform | None) -> Quantity:
        if function is not None:
            self.require_law("back_transform")
        return what

    def require_law(self, subject: str) -> None:
        raise ValueError(f"{subject} needs the outcome's level. {ONLY_DIFFERENCES}")

    def describe(self, what: Quantity) -> str:
        if what.which == "mean":
            return super().describe(what)
        return "the latent index, less the group's effect"

    def outcome(self, params: Array, rows: Scenario, what: Quantity, index: Array) -> Array:
        raise ValueError(ONLY_DIFFERENCES)
