"""One group's mean, standard deviation and percentiles, by each of the three methods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .._estimation.arrays import Array, quantiles
from .._estimation.product_limit import ProductLimit, totals_from
from .._input.errors import reserve
from .lognormal import LognormalFit
from .skewed import SkewedMean
from .values import Statistic, Values, extrapolated


@dataclass(frozen=True)
class Moments:
    mean: Statistic = Statistic()
    std: Statistic = Statistic()
    std_err: float = np.nan
    lower: SkewedMean | LognormalFit | None = None  # gives the mean's lower limits
    upper: SkewedMean | LognormalFit | None = None


class KaplanMeier:
    """The product-limit estimate, on the values times ``sign``, which are right-censored."""

    def __init__(self, values: Values, sign: int) -> None:
        self.values, self.sign = values, sign
        start, end = (values.low, values.high) if sign > 0 else (-values.high, -values.low)
        # A row that is censored on the other side comes first, as an event at minus infinity.
        self.is_censored, self.is_first = np.isinf(end), np.isinf(start)
        self.times, ranks = np.unique(start, return_inverse=True)
        self.law = ProductLimit(ranks, None, values.w, ~self.is_censored)  # it would round values
        last = np.flatnonzero(self.law.events).max(initial=-1)
        self.is_last = self.is_censored & (ranks >= last)  # no event follows these

    def tails(self) -> list[tuple[Array, float]]:
        """The rows that lie below all measured values, with their share; then those above."""
        first = self.law.masses[0] if self.is_first.any() else 0.0
        last = self.law.survival[-1] if self.is_last.any() else 0.0
        return [(self.is_first, first), (self.is_last, last)][:: self.sign]

    def steps(self) -> tuple[Array, Array]:
        """The measured values in increasing order, and the distribution function at them."""
        is_step = (self.law.events > 0) & np.isfinite(self.times)
        masses = self.law.masses[is_step][:: self.sign]
        return self.sign * self.times[is_step][:: self.sign], self.tails()[0][1] + masses.cumsum()

    def percentiles(self, levels: Sequence[float]) -> list[Statistic]:
        """The least value at which the distribution function reaches each level."""
        (below, low_share), (above, high_share) = self.tails()
        (x, cdf), shown, w = self.steps(), self.values.shown, self.values.w

        def percentile(level: float) -> Statistic:
            if level <= low_share + 1e-10 and low_share:
                among = min(level / low_share, 1.0)
                return Statistic(quantiles(shown[below], w[below], [among])[0], "<")
            if (place := np.searchsorted(cdf, level - 1e-10)) < len(x):
                return Statistic(x[place])
            among = 1 - (1 - level) / high_share
            return Statistic(quantiles(shown[above], w[above], [among])[0], ">")

        return [percentile(level) for level in levels]

    def moments(self) -> Moments:
        values, (x, _) = self.values, self.steps()
        if len(x) < 2:
            return _bound_on_mean(values)
        is_low, is_high = (bool(share) for _, share in self.tails())
        usual, std = self._mean_within(x[0], x[-1])
        lower = usual
        if is_low:  # the interval allows for the hidden values' being as low as can be
            lower = self._mean_within(0.0, x[-1])[0] if usual.floor == 0 else SkewedMean(-np.inf)
        upper = SkewedMean(np.inf) if is_high else usual
        if is_low and is_high:
            return Moments(lower=lower, upper=upper)
        mean = Statistic(usual.mean, "<=" * is_low + ">=" * is_high)
        return Moments(
            mean, Statistic(std, ">=" * (is_low or is_high)), usual.std_err, lower, upper
        )

    def _mean_within(self, least: float, most: float) -> tuple[SkewedMean, float]:
        """The mean and the standard deviation, with any hidden tail at these ends."""
        law, values = self.law, self.values
        start, end = sorted([self.sign * least, self.sign * most])
        times = np.append(np.clip(self.times, start, end), end)
        masses = np.append(law.masses, law.survival[-1])
        mean = masses @ times
        areas, outlast = totals_from(law.survival * np.diff(times)), law.risk - law.events
        slopes = np.divide(areas, outlast, out=np.zeros(len(areas)), where=areas > 0)
        # The squares of these add up to Greenwood's variance.
        influence = np.cumsum(slopes * law.events / law.risk)[law.place]
        influence -= np.where(self.is_censored, 0.0, slopes[law.place])
        n_measured = float(values.count @ values.is_measured)
        estimate = SkewedMean.of(values, self.sign * mean, self.sign * influence, n_measured)
        return estimate, float(np.sqrt(masses @ (times - mean) ** 2))


def _bound_on_mean(values: Values) -> Moments:
    """All that can be said without two different measured values."""
    is_left, is_right = bool(values.is_left.any()), bool(values.is_right.any())
    if is_left and is_right:
        return Moments()
    mean = Statistic(np.average(values.shown, weights=values.w), "<" * is_left + ">" * is_right)
    return Moments(mean, Statistic(0.0 if values.count.sum() > 1 and not mean.mark else np.nan))


class OrderStatistics:
    """Helsel and Cohn's (1988) regression of the measured values' logs on their normal scores.

    Its line fills in the censored values. statsmodels' version has no weights, leaves out high
    limits, and puts in half the limit if over 80% are censored.
    """

    def __init__(self, values: Values, sign: int) -> None:
        reserve(200 * values.count.sum(), "Ranking each counted row", 'Use method="km".')
        is_censored = values.is_right if sign > 0 else values.is_left
        order = np.lexsort([values.weights, is_censored, sign * values.shown])
        order = order[np.argsort((values.is_measured | is_censored)[order], kind="stable")]
        order = np.repeat(order, values.count[order].astype(int))
        values = values.take(order)
        self.values = values = Values(values.low, values.high, np.ones(len(order)), values.weights)
        self.scores = sign * ndtri(_plotting_positions(KaplanMeier(values, sign)))
        seen = values.is_measured
        self.line = np.polyfit(
            self.scores[seen], np.log(values.low[seen]), 1, w=np.sqrt(values.weights[seen])
        )
        filled = np.exp(np.polyval(self.line, self.scores))
        self.filled = np.where(is_censored[order], filled, np.clip(filled, values.low, values.high))

    def percentiles(self, levels: Sequence[float]) -> list[Statistic]:
        """Interpolated, as numpy's are for equal weights."""
        order = np.argsort(self.filled)
        middles = np.cumsum(w := self.values.weights[order]) - w / 2
        places = middles[0] + np.multiply(levels, np.ptp(middles))
        return extrapolated(self.values, np.interp(places, middles, self.filled[order]))

    def moments(self) -> Moments:
        shares, n = self.values.weights / self.values.weights.sum(), len(self.filled)
        gaps = self.filled - (mean := shares @ self.filled)
        std = np.sqrt(shares @ gaps**2 / (1 - shares @ shares))
        limits = SkewedMean.of(self.values, mean, gaps / self.values.weights.sum(), n)
        return Moments(Statistic(mean), Statistic(std), limits.std_err, limits, limits)


def _plotting_positions(km: KaplanMeier) -> Array:
    """The chance that goes with each of the sorted rows.

    The measured values are spread evenly between the chances of the limits on either side of them,
    and the censored ones over all that lies beyond their limit.
    """
    place, w = km.law.place, km.values.weights
    limits = np.unique(place[km.is_censored])
    edges = np.concatenate([[0.0], 1 - km.law.survival[limits], [1.0]])
    band = np.searchsorted(limits, place)
    start, end = edges[band + km.is_censored], np.where(km.is_censored, 1.0, edges[band + 1])
    _, first, run, sizes = np.unique(2 * band + km.is_censored, True, True, True)
    totals, before = np.bincount(run, w), np.cumsum(w) - w
    within = before - before[first][run] + (w + (totals / sizes)[run]) / 2
    return start + (end - start) * within / (totals + totals / sizes)[run]


class Lognormal:
    """Maximum likelihood."""

    def __init__(self, values: Values, is_weighted: bool) -> None:
        self.values, self.fit = values, LognormalFit.of(values, is_weighted)

    def percentiles(self, levels: Sequence[float]) -> list[Statistic]:
        return extrapolated(self.values, np.exp(self.fit.mu + self.fit.sigma * ndtri(levels)))

    def moments(self) -> Moments:
        fit = self.fit
        with np.errstate(over="ignore"):
            mean = np.exp(fit.mu + fit.sigma**2 / 2)
            std = mean * np.sqrt(np.expm1(fit.sigma**2))
            return Moments(Statistic(mean), Statistic(std), mean * fit.relative_error, fit, fit)


def estimate(
    values: Values, method: str, is_weighted: bool
) -> KaplanMeier | OrderStatistics | Lognormal | None:
    """By the method or, if the values are too few for it, by Kaplan–Meier. None if by neither."""
    sign = values.direction()
    if method == "mle" and values.is_varied:
        return Lognormal(values, is_weighted)
    if sign is None:
        return None
    is_enough = method == "ros" and values.is_varied
    return OrderStatistics(values, sign) if is_enough else KaplanMeier(values, sign)
