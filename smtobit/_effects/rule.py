"""What a model says about the outcome at given rows, and how that moves with its parameters.

Predictions, effects and their errors all follow from ``predict`` and ``slopes``.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol, get_args

import numpy as np

from .._estimation.arrays import Array
from .._sample.errors import check_choice, check_range
from .._types import Which
from .scenario import Scenario

CLIPPED = "clipped"  # the index, cut off at the limits


@dataclass(frozen=True)
class Quantity:
    which: str
    q: float | None

    @property
    def has_kinks(self) -> bool:
        return self.which in (CLIPPED, "quantile")


class Slope(NamedTuple):
    """Some columns of a Jacobian in the parameters: each row is ``factor`` times ``columns``."""

    factor: Array
    columns: Array


class PredictionRule(ABC):
    def __init__(self, truncated: bool) -> None:
        self.truncated = truncated

    def quantity(self, which: str | None, q: float | None) -> Quantity:
        """What the user's arguments ask for, if the model identifies it."""
        check_choice("which", which, (None, *get_args(Which)))
        if q is not None:
            check_range("q", q, 1)
            if which != "quantile":
                raise ValueError('q applies only to which="quantile".')
        return Quantity(which or "mean", 0.5 if q is None and which == "quantile" else q)

    def effect_quantity(self, which: str | None, q: float | None) -> Quantity:
        return self.quantity(which, q)

    def index(self, params: Array, rows: Scenario) -> Array:
        return rows.x @ params[: rows.x.shape[1]] + rows.offset

    def index_gradient(self, params: Array, rows: Scenario, cov_root: Array) -> Array:
        return rows.x

    def predict(self, params: Array, rows: Scenario, what: Quantity) -> Array:
        index = self.index(params, rows)
        return index if what.which == "linear" else self.outcome(params, rows, what, index)

    @abstractmethod
    def outcome(self, params: Array, rows: Scenario, what: Quantity, index: Array) -> Array:
        """Any quantity but the index itself, if the rows had this index."""

    def slopes(
        self, params: Array, rows: Scenario, what: Quantity, cov_root: Array, smooth: bool = False
    ) -> list[Slope]:
        """The Jacobian in the parameters, starting with the index's.

        With ``smooth``, a kink at the limit is spread over the index's own uncertainty.
        """
        x = self.index_gradient(params, rows, cov_root)
        if what.which == "linear":
            return [Slope(np.ones(len(x)), x)]
        error = np.linalg.norm(x @ cov_root[: x.shape[1]], axis=1)
        step = self.index_step(params, rows, error)
        if self.is_rough(what, smooth) and not np.isnan(error).all():
            step = np.where(np.isnan(error), np.nan, np.sqrt(np.nanmean(error**2)))
        step = np.where(step > 0, step, 1.0)
        index = self.index(params, rows)
        above, below = (self.outcome(params, rows, what, index + move) for move in (step, -step))
        return [Slope((above - below) / (2 * step), x)]

    def index_step(self, params: Array, rows: Scenario, error: Array) -> Array:
        """A small change in each row's index, given its standard error."""
        return 1e-2 * error

    def is_rough(self, what: Quantity, smooth: bool) -> bool:
        """Whether a slope is taken over a whole standard error, since a local one would mislead."""
        return smooth and what.has_kinks


class RuleDraws(Protocol):
    """Simulated uncertainty, for a rule that was itself estimated beside the parameters."""

    n_draws: int
    order: Array  # the sample's rows, in an order that their contents decide

    def changes(self, quantity: Callable[[PredictionRule, Array], Array]) -> Iterator[Array]:
        """The change in a quantity in each draw; their squares sum to its variance."""

    def calibration(self, jacobian: Array, cov_root: Array) -> Array:
        """For each quantity, its delta-method error over the draws' estimate of that same error."""
