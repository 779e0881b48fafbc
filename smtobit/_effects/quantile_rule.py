"""Predictions of a model that identifies one quantile of the errors, and nothing else of them."""

from __future__ import annotations

import numpy as np

from .._estimation.arrays import Array
from .rule import CLIPPED, PredictionRule, Quantity
from .scenario import Scenario


class QuantileRule(PredictionRule):
    has_distribution = False

    def __init__(self, model: str, truncated: bool, q: float) -> None:
        super().__init__(truncated)
        self.model, self.q = model, q

    def quantity(self, which: str | None, q: float | None) -> Quantity:
        asked = super().quantity(which, q)
        if which == "linear":
            return asked
        is_own_quantile = which == "quantile" and not self.truncated and q in (None, self.q)
        if which is None or is_own_quantile:
            return Quantity(CLIPPED, self.q)
        known = "" if self.truncated else f' and which="quantile" with q={self.q:g}'
        wanted = f"which={which!r}" + (f" with q={q:g}" if q else "")
        raise ValueError(
            f"{self.model} does not identify {wanted}, since it leaves the errors' distribution "
            f'open. It gives which="linear"{known}. For the rest, use a likelihood model or SPML.'
        )

    def effect_quantity(self, which: str | None, q: float | None) -> Quantity:
        """In a truncated sample the clipped index is no quantile of anything."""
        return self.quantity("linear" if which is None and self.truncated else which, q)

    def require_law(self, subject: str) -> None:
        raise ValueError(
            f"{subject} needs the errors' distribution, which {self.model} leaves open. Use a "
            "likelihood model or SPML."
        )

    def outcome(self, params: Array, rows: Scenario, what: Quantity, index: Array) -> Array:
        return np.clip(index, rows.left, rows.right)
