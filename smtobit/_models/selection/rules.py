"""Predictions from two indexes: the probability of selection, and the mean once selected."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri

from ..._effects.rule import Linearised, PredictionRule, Quantity, Slope
from ..._effects.scenario import Scenario
from ..._estimation.arrays import Array
from ..._estimation.coded import dummies
from ..._estimation.joined import join
from ..._estimation.likelihood import Distribution, Normal
from ..._estimation.matrix import Dense, Matrix
from ..._estimation.problem import SELECTION
from ..._estimation.selection import Binary, inverse_mills
from ..._sample.sample import SampleInfo
from ..likelihood import with_derivatives
from .standard import side_of


class Indexes(NamedTuple):
    main: Array
    selection: Array
    others: Array  # the parameters that follow the coefficients


class Part(NamedTuple):
    """A prediction, with its derivatives in the two indexes and in each other parameter."""

    values: Array
    slopes: Sequence[Array | float]


class TwoIndexRule(PredictionRule):
    def __init__(self, info: SampleInfo) -> None:
        # Its quantiles do not follow from a latent outcome's, any more than a truncated one's do.
        super().__init__(truncated=True)
        self.side = side_of(info)
        self.limit = info.left if self.side > 0 else info.right

    @abstractmethod
    def probability(self, at: Indexes, rows: Scenario) -> Part: ...

    @abstractmethod
    def conditional(self, at: Indexes, rows: Scenario) -> Part: ...

    def otherwise(self, rows: Scenario) -> Array | float:
        """The outcome of a row that is not selected."""
        return 0.0

    def limits(self, rows: Scenario) -> Array:
        return rows.left if self.side > 0 else rows.right

    def outcome(self, params: Array, rows: Scenario, what: Quantity, index: Array) -> Array:
        return self._part(self._indexes(params, rows, index), rows, what).values

    def linearised(
        self, params: Array, rows: Scenario, what: Quantity, cov_root: Array, smooth: bool = False
    ) -> Linearised:
        if what.which == "linear":
            return super().linearised(params, rows, what, cov_root, smooth)
        at = self._indexes(params, rows, self.index(params, rows))
        (values, slopes), (x, z) = self._part(at, rows, what), self._columns(rows, what)
        n = len(values)
        columns = [x, z, *[Dense(np.ones((n, 1)))] * len(at.others)]
        pairs = zip(slopes, columns, strict=True)
        found = [Slope(np.broadcast_to(slope, n), matrix) for slope, matrix in pairs]
        return Linearised(values, found, join([x, z]))

    def _columns(self, rows: Scenario, what: Quantity) -> tuple[Matrix, Matrix]:
        """With zeros for an equation that plays no part, since it may be unknown or arbitrary."""
        return zeros_like(rows.x) if what.which == "prob" else rows.x, _selection_columns(rows)

    def _indexes(self, params: Array, rows: Scenario, index: Array) -> Indexes:
        self._refuse_other_limits(rows)
        z, k = _selection_columns(rows), rows.x.n_columns
        return Indexes(index, z @ params[k : k + z.n_columns], params[k + z.n_columns :])

    def _part(self, at: Indexes, rows: Scenario, what: Quantity) -> Part:
        if what.which == "prob":
            return self.probability(at, rows)
        given = self.conditional(at, rows)
        if what.which == "conditional":
            return given
        chance, base = self.probability(at, rows), self.otherwise(rows)
        gain, pairs = given.values - base, zip(chance.slopes, given.slopes, strict=True)
        slopes = [of_chance * gain + chance.values * of_gain for of_chance, of_gain in pairs]
        return Part(base + chance.values * gain, slopes)

    def _refuse_other_limits(self, rows: Scenario) -> None:
        has_moved = not isinstance(self.limit, str) and (self.limits(rows) != self.limit).any()
        is_unlimited = np.isinf(self.limits(rows)).any()
        has_second = np.isfinite(rows.right if self.side > 0 else rows.left).any()
        if has_moved or is_unlimited or has_second:
            raise ValueError(
                "The selection equation was fitted for one limit, and does not say what would "
                "happen at another. Leave out left and right."
            )


def _selection_columns(rows: Scenario) -> Matrix:
    return rows.equations.get(SELECTION, rows.x)


def zeros_like(x: Matrix) -> Matrix:
    return dummies(np.full(len(x), x.n_columns), x.n_columns)


def _binary(law: Distribution, at: Indexes) -> Part:
    density = np.exp(law.logpdf(at.selection))
    return Part(law.cdf(at.selection), [0.0, density, *[0.0] * len(at.others)])


class HurdleRule(TwoIndexRule):
    def __init__(self, info: SampleInfo, amount: str, link: str) -> None:
        super().__init__(info)
        self.amount, self.law = amount, Binary(link).law

    def describe(self, what: Quantity) -> str:
        own = {
            "linear": "the amount's index" + ", in logs" * (self.amount != "truncated"),
            "conditional": "the mean beyond the limit",
            "prob": "the probability of being beyond the limit",
        }
        return own.get(what.which) or super().describe(what)

    def otherwise(self, rows: Scenario) -> Array:
        return self.limits(rows)

    def probability(self, at: Indexes, rows: Scenario) -> Part:
        return _binary(self.law, at)

    def conditional(self, at: Indexes, rows: Scenario) -> Part:
        sigma = at.others[0]
        if self.amount == "truncated":
            what = Quantity("conditional", None)
            found = with_derivatives(Normal(), at.main, sigma, rows, what, truncated=True)
            return Part(found.values, [found.by_index, 0.0, found.by_scale])
        spread = sigma if self.amount == "lognormal" else 0.0  # the gamma's index is its log mean
        amount = self.side * np.exp(at.main + spread**2 / 2)
        return Part(self.limits(rows) + amount, [amount, 0.0, spread * amount])

    def outcome(self, params: Array, rows: Scenario, what: Quantity, index: Array) -> Array:
        if what.q is None:
            return super().outcome(params, rows, what, index)
        at = self._indexes(params, rows, index)
        further = 1 - what.q if self.side > 0 else what.q  # the share of outcomes beyond it
        with np.errstate(divide="ignore", invalid="ignore"):
            level = np.maximum(1 - further / self.law.cdf(at.selection), 0.0)
            return self._quantile_of_amount(at, rows, level)

    def _quantile_of_amount(self, at: Indexes, rows: Scenario, level: Array) -> Array:
        """``level`` counts from the corner."""
        sigma, limit = at.others[0], self.limits(rows)
        if self.amount == "truncated":
            start = self.side * (limit - at.main) / sigma
            z = Normal().quantile_between(start, np.full(len(start), np.inf), level)
            amount = sigma * np.maximum(z - start, 0.0) * (level > 0)
        elif self.amount == "lognormal":
            amount = np.exp(at.main + sigma * ndtri(level))
        else:
            amount = np.exp(at.main) * sigma**2 * gammaincinv(sigma**-2, level)
        return limit + self.side * amount

    def linearised(
        self, params: Array, rows: Scenario, what: Quantity, cov_root: Array, smooth: bool = False
    ) -> Linearised:
        if what.q is not None:
            raise ValueError(
                "A hurdle's quantiles have no standard errors or effects, since they leave the "
                'corner too abruptly to have a slope. Use predict, or which="mean".'
            )
        return super().linearised(params, rows, what, cov_root, smooth)

    def _columns(self, rows: Scenario, what: Quantity) -> tuple[Matrix, Matrix]:
        x, z = super()._columns(rows, what)
        return x, zeros_like(z) if what.which == "conditional" else z


class SelectedRule(TwoIndexRule):
    """For an outcome that exists in every row, but is seen only in some."""

    def quantity(self, which: str | None, q: float | None) -> Quantity:
        if which == "quantile":
            raise ValueError(
                'The outcome is unseen in some rows, so it has no quantile. Use which="linear" '
                "for the centre of the latent outcome."
            )
        return super().quantity(which or "linear", q)

    def describe(self, what: Quantity) -> str:
        return {
            "linear": "the latent mean, whether selected or not",
            "mean": "the mean, with zero in the rows that are not selected",
            "conditional": "the mean in the selected rows",
            "prob": "the probability of selection",
        }[what.which]

    def bounds(self, rows: Scenario, what: Quantity) -> tuple[Array, Array]:
        """The limits are the selection's, and do not bound the outcome."""
        return super().bounds(rows, what if what.which == "prob" else Quantity("linear", None))


class HeckmanRule(SelectedRule):
    def probability(self, at: Indexes, rows: Scenario) -> Part:
        return _binary(Normal(), at)

    def conditional(self, at: Indexes, rows: Scenario) -> Part:
        (sigma, rho), (ratio, shrinkage) = at.others, inverse_mills(at.selection)
        slopes: list[Array | float] = [1.0, -rho * sigma * shrinkage, rho * ratio, sigma * ratio]
        return Part(at.main + rho * sigma * ratio, slopes)


class Type3Rule(SelectedRule):
    """The other parameters are the first step's sigma and the control's coefficient."""

    def __init__(self, info: SampleInfo, has_law: bool) -> None:
        super().__init__(info)
        self.has_law = has_law

    def quantity(self, which: str | None, q: float | None) -> Quantity:
        asked = super().quantity(which, q)
        if asked.which != "linear" and not self.has_law:
            raise ValueError(
                f"Symmetric trimming does not identify which={which!r}, since it leaves the "
                'errors\' distribution open. It gives which="linear", the latent mean. For the '
                'rest, use fit(method="twostep").'
            )
        return asked

    def _distance(self, at: Indexes, rows: Scenario) -> Array:
        """Of the selection's index from its limit, in units of its error."""
        return self.side * (at.selection - self.limits(rows)) / at.others[0]

    def probability(self, at: Indexes, rows: Scenario) -> Part:
        distance = self._distance(at, rows)
        density = np.exp(Normal().logpdf(distance)) / at.others[0]
        return Part(Normal().cdf(distance), [0.0, self.side * density, -distance * density, 0.0])

    def conditional(self, at: Indexes, rows: Scenario) -> Part:
        (sigma, control), distance = at.others, self._distance(at, rows)
        ratio, shrinkage = inverse_mills(distance)
        error = self.side * sigma * ratio  # the mean of the first step's, in a selected row
        by_sigma = control * self.side * (ratio + distance * shrinkage)
        return Part(at.main + control * error, [1.0, -control * shrinkage, by_sigma, error])
