"""What a model says about the outcome at given rows, and how that moves with its parameters.

Predictions, effects and their errors all follow from ``predict`` and ``linearised``.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, get_args

import numpy as np

from .._estimation.arrays import Array
from .._estimation.joined import join
from .._estimation.matrix import Matrix
from .._sample.errors import DataError, check_choice, check_range
from .._types import Which
from .fixed import FixedEffects
from .scenario import Scenario

CLIPPED = "clipped"  # the index, cut off at the limits
_MEANINGS = {
    "linear": "the latent index",
    "mean": "the mean of the observed outcome",
    "conditional": "the mean between the limits",
    "prob": "the probability of lying between the limits",
}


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
    columns: Matrix


class Linearised(NamedTuple):
    """Predictions, and their Jacobian in the parameters, which starts with the index's."""

    values: Array
    slopes: list[Slope]
    indexes: Matrix | None = None  # the columns of every index in them, if not just the first

    @property
    def index_columns(self) -> Matrix:
        return self.slopes[0].columns if self.indexes is None else self.indexes

    def gradient(self, w: Array) -> Array:
        """Of the weighted sum."""
        return np.concatenate([(w * slope.factor) @ slope.columns for slope in self.slopes])

    def jacobian(self) -> Matrix:
        return join([slope.columns.scaled(slope.factor) for slope in self.slopes])


class PredictionRule(ABC):
    effects: FixedEffects | None = None  # of absorbed factors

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

    def describe(self, what: Quantity) -> str:
        return _MEANINGS.get(what.which) or f"quantile {what.q:g} of the observed outcome"

    def bounds(self, rows: Scenario, what: Quantity) -> tuple[Array, Array]:
        """The least and the most that the quantity can be."""
        n = len(rows.x)
        if what.which == "linear":
            return np.full(n, -np.inf), np.full(n, np.inf)
        return (np.zeros(n), np.ones(n)) if what.which == "prob" else (rows.left, rows.right)

    def index(self, params: Array, rows: Scenario) -> Array:
        index = rows.x @ params[: rows.x.n_columns] + rows.offset
        if rows.groups is None:
            return index
        if self.effects is None:
            raise DataError(
                "Absorbed effects are known only once fitted. Use the results' predict."
            )
        return index + self.effects.of(rows.groups)

    def index_gradient(self, params: Array, rows: Scenario, cov_root: Array) -> Matrix:
        return rows.x

    def predict(self, params: Array, rows: Scenario, what: Quantity) -> Array:
        index = self.index(params, rows)
        return index if what.which == "linear" else self.outcome(params, rows, what, index)

    @abstractmethod
    def outcome(self, params: Array, rows: Scenario, what: Quantity, index: Array) -> Array:
        """Any quantity but the index itself, if the rows had this index."""

    def linearised(
        self, params: Array, rows: Scenario, what: Quantity, cov_root: Array, smooth: bool = False
    ) -> Linearised:
        """With ``smooth``, a kink at the limit is spread over the index's own uncertainty."""
        x, index = self.index_gradient(params, rows, cov_root), self.index(params, rows)
        if what.which == "linear":
            return Linearised(index, [Slope(np.ones(len(x)), x)])
        step: Array | float
        if self.is_rough(what, smooth):
            step = np.sqrt(max(x.mean_square(cov_root), 0.0))
        else:
            step = 1e-2 * x.row_lengths(cov_root[: x.n_columns])
        step = np.where(step > 0, step, 1.0)
        below, values, above = (
            self.outcome(params, rows, what, index + move) for move in (-step, 0.0, step)
        )
        return Linearised(values, [Slope((above - below) / (2 * step), x)])

    def is_rough(self, what: Quantity, smooth: bool) -> bool:
        """Whether a slope is taken over a whole standard error, since a local one would mislead."""
        return smooth and what.has_kinks


class RuleDraws(Protocol):
    """Simulated uncertainty, for a rule that was itself estimated beside the parameters."""

    n_draws: int
    order: Array  # the sample's rows, in an order that their contents decide

    def changes(self, scenarios: Sequence[Scenario], what: Quantity) -> Iterator[Array]:
        """In each draw, the change in the predictions, with a row for each scenario.

        The squares of these add up to a variance.
        """

    def parameter_root(self) -> Array:
        """The root of the covariance that the draws give the parameters."""
