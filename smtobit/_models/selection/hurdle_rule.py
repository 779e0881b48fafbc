"""A hurdle's predictions, under each law for its amount."""

from __future__ import annotations

import numpy as np
from scipy.special import gammainc, gammaincinv, log_ndtr, ndtri

from ..._effects.laws import quantile_between, transformed_mean
from ..._effects.rule import Linearised, Quantity
from ..._effects.scenario import Scenario
from ..._effects.smearing import LocationScale
from ..._effects.transforms import Transform, mean_of_quantiles
from ..._estimation.arrays import Array, filled
from ..._estimation.likelihood import Normal
from ..._estimation.matrix import Matrix
from ..._estimation.selection import Binary
from ..._sample.sample import Sample, SampleInfo
from ..._types import BackTransform
from ..likelihood import with_derivatives
from .rule import Indexes, TwoIndexRule, WithSlopes, binary_probability, zeros
from .standard import distances


class HurdleRule(TwoIndexRule):
    def __init__(self, info: SampleInfo, amount: str, link: str) -> None:
        super().__init__(info)
        self.amount, self.law = amount, Binary(link).law
        self.can_smear = amount != "gamma"

    def describe(self, what: Quantity) -> str:
        own = {
            "linear": "the amount's index" + ", in logs" * (self.amount != "truncated"),
            "conditional": "the mean beyond the limit",
            "prob": "the probability of being beyond the limit",
        }
        return own.get(what.which) or super().describe(what)

    def if_not_selected(self, rows: Scenario, transform: Transform | None) -> Array:
        return self.limits(rows) if transform is None else transform(self.limits(rows))

    def transformed(self, what: Quantity, function: BackTransform | None) -> Quantity:
        if function is not None and what.which == "linear":
            raise ValueError(
                "The amount's index is no value of the outcome, so back_transform does not apply. "
                'Use which="conditional".'
            )
        return super().transformed(what, function)

    def check_transform(self, index: Array, rows: Scenario, what: Quantity) -> None:
        if what.transform is not None and self.amount != "truncated":
            index = self.limits(rows) + self.side * np.exp(index)
        super().check_transform(index, rows, what)

    def transformed_mean(self, at: Indexes, rows: Scenario, what: Quantity) -> Array:
        transform = what.transform
        assert transform is not None
        if self.amount == "truncated":
            ends = rows.left, rows.right
            return transformed_mean(transform, Normal(), at.main, at.others[0], ends)
        return mean_of_quantiles(
            lambda p: transform(self._quantile_of_amount(at, rows, p)), at.main
        )

    def place_of_scale(self, rows: Scenario) -> int:
        return -1

    def is_in_levels(self, what: Quantity) -> bool:
        is_mean = what.which in ("mean", "conditional")
        return is_mean and (self.amount == "lognormal" or what.transform is not None)

    def amounts(self, at: Indexes, rows: Scenario, what: Quantity | None) -> LocationScale:
        n, slopes = len(at.main), ([1.0, 0.0, 0.0], [0.0, 0.0, 1.0])
        own = Normal(), at.main, filled(at.others[0], n)
        if self.amount == "truncated":
            return LocationScale(*own, rows.left, rows.right, True, (), *slopes)
        ends, corner = (filled(-np.inf, n), filled(np.inf, n)), (self.limits(rows), self.side)
        return LocationScale(*own, *ends, False, (), *slopes, corner)

    def observed(self, sample: Sample) -> tuple[Array, Array]:
        amounts = np.where(sample.uncensored(), distances(sample), np.nan)
        y = sample.y + 0 * amounts if self.amount == "truncated" else np.log(amounts)
        return y, y

    def share_below(self, params: Array, rows: Scenario, value: Array | float) -> Array:
        at = self._indexes(params, rows, self.index(params, rows))
        sigma, amount = at.others[0], np.maximum(self.side * (value - self.limits(rows)), 0.0)
        with np.errstate(divide="ignore"):
            if self.amount == "truncated":
                start = self.side * (at.main - self.limits(rows)) / sigma
                nearer = -np.expm1(log_ndtr(start - amount / sigma) - log_ndtr(start))
            elif self.amount == "lognormal":
                nearer = Normal().cdf((np.log(amount) - at.main) / sigma)
            else:
                nearer = gammainc(sigma**-2, amount / np.exp(at.main) / sigma**2)
        return self.law.cdf(at.selection) * (nearer if self.side > 0 else 1 - nearer)

    def probability(self, at: Indexes, rows: Scenario) -> WithSlopes:
        return binary_probability(self.law, at)

    def conditional(self, at: Indexes, rows: Scenario) -> WithSlopes:
        sigma = at.others[0]
        if self.amount == "truncated":
            what = Quantity("conditional", None)
            found = with_derivatives(Normal(), at.main, sigma, rows, what, truncated=True)
            return WithSlopes(found.values, [found.by_index, 0.0, found.by_scale])
        log_sd = sigma if self.amount == "lognormal" else 0.0  # the gamma's index is its log mean
        amount = self.side * np.exp(at.main + log_sd**2 / 2)
        return WithSlopes(self.limits(rows) + amount, [amount, 0.0, log_sd * amount])

    def outcome(self, params: Array, rows: Scenario, what: Quantity, index: Array) -> Array:
        if what.q is None:
            return super().outcome(params, rows, what, index)
        at = self._indexes(params, rows, index)
        further = 1 - what.q if self.side > 0 else what.q  # the share of outcomes beyond it
        with np.errstate(divide="ignore", invalid="ignore"):
            level = np.maximum(1 - further / self.law.cdf(at.selection), 0.0)
            return self._quantile_of_amount(at, rows, level)

    def _quantile_of_amount(self, at: Indexes, rows: Scenario, level: Array) -> Array:
        """The outcome that this share of the amounts lie nearer to the corner than."""
        sigma, limit = at.others[0], self.limits(rows)
        if self.amount == "truncated":
            ends = np.zeros(1), np.full(1, np.inf)
            index = self.side * (at.main - limit)
            amount = quantile_between(Normal(), index, sigma, ends, level) * (level > 0)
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
        return x, zeros(len(z), z.n_columns) if what.which == "conditional" else z
