"""The outcome against its limits: rounding, rows beyond them, and limits that look wrong."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from .._estimation.arrays import Array, filled, is_filled
from .._estimation.sums import Piles, Span
from .columns import flag_for_limit
from .errors import DataError, listed, rows
from .sample import Sample, SampleInfo
from .tally import AT_HAND, Tally

SINGLE = 2.0**-22  # two units in the last place of a float32


@dataclass(frozen=True)
class _FirstLimits:
    """One row's limits, as an example for a message. A sum keeps the earlier row's."""

    left: float
    right: float

    def __add__(self, other: _FirstLimits) -> _FirstLimits:
        return self


def check_order(left: Array, right: Array, tally: Tally = AT_HAND) -> None:
    crossed = left >= right
    if count := tally.count("crossed", crossed):
        first = _FirstLimits(np.nan, np.nan)
        if crossed.any():
            first = _FirstLimits(left[crossed][0], right[crossed][0])
        first = tally.total("first crossed", first)
        raise DataError(
            f"left must be below right, but is not in {rows(count)} (left={first.left:g}, "
            f"right={first.right:g}). Swap them; for no limit use None, or -inf and inf in a row."
        )


def snap(y: Array, limit: Array, side: str, tally: Tally) -> Array:
    """The outcome, set to the limit where the two differ only by rounding."""
    if is_filled(limit) and (np.isinf(limit[0]) or limit[0] == 0):
        return y
    with np.errstate(invalid="ignore"):
        gap, size = np.abs(y - limit), np.where(np.isinf(limit), 0.0, np.abs(limit))
    near = np.flatnonzero((gap <= SINGLE * size) & (gap > 0))
    n_exact = tally.evidence(f"at the {side}", int(np.count_nonzero(gap == 0)))
    if not tally.evidence(f"near the {side}", len(near)):
        return y

    def own_spread() -> float:
        is_apart = (gap > 0) & (size > 0)
        if not is_apart.any():
            return 0.0
        return float(np.median(np.abs(y - np.median(y))[gap > 0]) + np.median(gap[is_apart]))

    # A limit far from zero makes single precision coarse, so the data's own spread caps it.
    spread = tally.typical(f"spread at the {side}", own_spread)
    close = gap[near] <= np.maximum(1e-15 * size[near], 1e-6 * spread)
    # Further out, only the censored pile itself counts: tied, and larger than any exact pile.
    piles = tally.evidence(f"piles near the {side}", Piles.of(y[near]))
    is_tied = np.isin(y[near], np.array(piles.values)[np.array(piles.sizes) > 1])
    piled = (is_tied | (y[near] == y[near].astype(np.float32))) & (gap[near] <= 1e-3 * spread)
    if tally.evidence(f"piled near the {side}", int(piled.sum())) > n_exact:
        close |= piled
    y = y.copy()
    y[near[close]] = limit[near[close]]
    return y


def censor(y: Array, left: Array, right: Array, name: str, tally: Tally) -> Array:
    below, above = y < left, y > right
    for side, beyond in (("below the left", below), ("above the right", above)):
        if tally.checks and (count := tally.count(side, beyond)):
            lowest = tally.total(f"values {side}", Piles.lowest(y[beyond], 4))
            tally.warn(
                f"{name!r} is {side} limit in {rows(count)}, which count as censored there "
                f"(values such as {listed(lowest.values, 3)}). If these are true values or "
                "codes for missing, change the limit or recode them."
            )
    return np.minimum(np.maximum(y, left), right) if (below | above).any() else y


def snap_noise(y: Array, limit: Array, side: str, name: str, tally: Tally) -> Array:
    """The outcome with a lone clump beside its limit set to it. ``snap`` misses one at zero."""
    if is_filled(limit) and np.isinf(limit[0]):
        return y
    reach = tally.typical(f"noise at the {side}", lambda: _reach_of_noise(np.abs(y - limit)))
    is_noise = (np.abs(y - limit) <= reach) & (y != limit) if reach else np.zeros(0, bool)
    if count := tally.count(f"noisy at the {side}", is_noise):
        tally.note(
            f"{name!r} differs from the {side} limit only by rounding noise in {rows(count)}, "
            "which count as equal to it."
        )
    return np.where(is_noise, limit, y) if is_noise.any() else y


def _reach_of_noise(gaps: Array) -> float:
    """A bound on a clump of tiny gaps, if the next gap is a thousand times larger; or else 0."""
    gaps = gaps[(gaps > 0) & (gaps < np.inf)]
    least_wide = 1e-3 * gaps.max(initial=0.0)
    small = np.sort(gaps[gaps < least_wide])
    ends_clump = np.append(small[1:], least_wide) > 1e3 * small
    ends_clump[:2] = False
    if ends_clump.any():
        ends_clump &= small < 1e-6 * np.quantile(gaps, 0.9)
    return 30 * float(small[ends_clump].max(initial=0.0))  # halfway to the next, in logs


def refuse_flags(y: Array, limit: Array, side: str, given: object, tally: Tally) -> None:
    """Refuses limits of 0 and 1 if outcomes lie beyond them, and none stops at the 1."""
    if is_filled(limit):
        return
    counts = [
        tally.count(f"{side} limit {what}", mask)
        for what, mask in {
            "is 0": limit == 0,
            "is 1": limit == 1,
            "is passed": y < limit if side == "left" else y > limit,
            "is no flag": (limit != 0) & ((limit != 1) | (y == 1)),
        }.items()
    ]
    if all(counts[:3]) and not counts[3] and tally.speaks_for_all:
        raise flag_for_limit(side, given, "0 or 1 like a flag, and outcomes lie beyond it")


def common_limit(y: Array, limit: Array, side: str, tally: Tally) -> float | None:
    """The one left limit that the rows have, if all those that lack it lie above it.

    Every outcome is then just what that limit would have made it, whatever the row's own was.
    """
    lacks = limit == -np.inf
    given = tally.evidence(f"{side} limits given", Span.of(limit[~lacks]))
    others = tally.evidence(f"without a {side} limit", Span.of(y[lacks]))
    return given.low if given.low == given.high < others.low < np.inf else None


def blank_because_uncensored(y: Array, limit: Array, side: str, tally: Tally) -> Array:
    """The uncensored rows that lack a left limit, if its being blank goes with the outcome."""
    from scipy.stats import hypergeom

    def count(what: str, mask: Array) -> int:
        return tally.evidence(f"{side} limit: {what}", int(np.count_nonzero(mask)))

    blank, known = np.isnan(limit), np.isfinite(limit)
    censored = known & (y <= limit + SINGLE * np.abs(limit))
    span = tally.evidence(f"{side} limit: span", Span.of(limit[known]))
    piles = tally.evidence(f"{side} limit: piles", Piles.of(y[censored]))
    clear = y > span.high  # uncensored, whichever of the limits it had
    n_blank, n_clear = count("blank", blank), count("clear", clear)
    n_both = count("both", clear & blank)
    n, n_known = n_blank + count("given", ~blank), count("known", known)
    n_censored = count("censored", censored)
    if not n_censored:
        return np.zeros(len(y), dtype=bool)
    if n_censored == n_known:
        return blank
    # Fisher's exact test of whether the clearly uncensored rows are blank more often.
    chance = hypergeom.sf(n_both - 1, n, n_clear, n_blank)
    return blank & (chance < 0.01) & (y > span.low) & ~np.isin(y, piles.values)


def check_censoring(
    y: Array, limits: tuple[Array, Array], count: Array, info: SampleInfo, name: str, tally: Tally
) -> None:
    uncensored, k = info.nobs - info.n_left - info.n_right, len(info.names)
    if uncensored == 0 and tally.speaks_for_all:
        _refuse_all_censored(name, info.nobs)
    if uncensored <= k and tally.speaks_for_all:
        raise DataError(
            f"{name!r} is uncensored in only {rows(uncensored)}, too few for {k} coefficients. "
            "Check left and right, or use fewer regressors."
        )
    if uncensored < info.nobs or info.truncated:
        return
    hint = _hint(y, count, tally)
    if tally.count("limited", np.isfinite(limits[0]) | np.isfinite(limits[1])):
        tally.warn(f"No row of {name!r} is censored, so the limit is probably wrong. {hint}")


def _hint(y: Array, count: Array, tally: Tally = AT_HAND) -> str:
    low = tally.total("lowest", Piles.lowest(y, 1, count))
    high = tally.total("highest", Piles.lowest(-y, 1, count))
    ends = {"left": low.values[0], "right": -high.values[0]}
    side, pile = ("left", low.sizes[0]) if low.sizes >= high.sizes else ("right", high.sizes[0])
    if pile >= max(3, 0.01 * tally.total("nobs", count.sum())):
        return f"It piles up at {ends[side]:.10g} ({rows(pile)}): try {side}={ends[side]:.10g}."
    return (
        f"Set left or right to where it stops (values from {ends['left']:.10g} to "
        f"{ends['right']:.10g}), or use a truncated model if the rows beyond were left out."
    )


def check_corner(
    y: Array, left: Array, right: Array, count: Array, name: str, n_missing: int = 0
) -> None:
    """A model with an equation for being at the limit needs one limit, and rows on and off it."""
    sides = [limit for limit in (left, right) if np.isfinite(limit).any()]
    if len(sides) != 1:
        raise DataError(
            f"A hurdle or selection model takes one limit of {name!r}, either left or right, since "
            "it has one equation for being there."
        )
    if np.isinf(sides[0]).any():
        raise DataError(
            f"The limit of {name!r} is unknown or infinite in {rows(np.isinf(sides[0]).sum())}. "
            "A hurdle or selection model needs it in every row: fill it in, or drop them."
        )
    at_limit = y == sides[0]
    if at_limit.all():
        _refuse_all_censored(name, count.sum())
    if at_limit.any():
        return
    values, hint = np.unique(y), _hint(y, count)
    if len(values) == 1:
        hint = "The data must also hold the rows that are not selected."
    elif len(values) == 2:
        hint = f"It is {values[0]:g} or {values[1]:g}: recode it, with 1 for selected and else 0."
    if n_missing:
        hint += f" Check too the {rows(n_missing)} that were dropped for missing values."
    raise DataError(
        f"No row of {name!r} is at its limit, so the selection equation has nothing to explain. "
        f"{hint}"
    )


def _refuse_all_censored(name: str, nobs: float) -> None:
    raise DataError(
        f"{name!r} is censored in all {rows(nobs)}, so it says nothing about the "
        "coefficients. Check left and right: with neither given, left is 0."
    )


def only_where_it_censors(y: Array, limit: Array, key: str, tally: Tally = AT_HAND) -> bool:
    """Whether the limit is finite only in the rows that lie at it, so that the others lack it."""
    if is_filled(limit):
        return False
    n_censored = tally.evidence(f"{key}: at it", int(np.sum(y == limit)))
    n_limited = tally.evidence(f"{key}: with it", int(np.isfinite(limit).sum()))
    n_others = tally.evidence(f"{key}: without it", int(np.isinf(limit).sum()))
    return 0 < n_censored == n_limited and n_others > 0


def unknown_limits(sample: Sample) -> dict[str, int]:
    """The sides whose limit some uncensored rows lack, with the number of those rows."""
    return {
        side: int(np.isinf(limit).sum())
        for side, limit in (("left", sample.left), ("right", sample.right))
        # Format version 1 did not record the sides.
        if side in sample.info.unknown_limits or only_where_it_censors(sample.y, limit, side)
    }


def require_every_limit(info: SampleInfo, sample: Sample | None, subject: str) -> None:
    """For an estimator or a test that is inconsistent if the limits depend on the outcome."""
    for side in info.unknown_limits if sample is None else unknown_limits(sample):
        raise lacks_limits(subject, side, getattr(info, side))


def lacks_limits(subject: str, side: str, given: object) -> DataError:
    limits = f'data["{given}"]' if isinstance(given, str) and given else side
    strictest, remote = ("max", "below") if side == "left" else ("min", "above")
    return DataError(
        f"{subject} needs every row's limit, and the {side} limit is unknown in rows that it "
        f"does not censor. Fill those in, or give every row the strictest limit with {side}="
        f"{limits}.{strictest}(), or fit a censored tobit or spml, which need only the censored "
        f"rows' limits. If the other rows truly have none, give them one far {remote} the outcomes."
    )


def require_limits_to_predict(
    info: SampleInfo, sample: Sample | None, given: Collection[str]
) -> None:
    """``given`` names the limits that came with the request."""
    for side in info.unknown_limits if sample is None else unknown_limits(sample):
        if side not in given:
            raise DataError(
                f"The observed outcome depends on each row's {side} limit, which is unknown in "
                "rows that it does not censor. Fit with every row's limit. Or give predict, "
                f"get_margins or get_margeff {side}=None for the outcome without that limit, "
                f'{side}= a number or each row\'s own, or which="linear" for the index.'
            )


def at_strictest_limits(sample: Sample) -> Sample:
    """The sample with each limit that some rows lack set, in all, to the strictest that censors.

    That is what the outcomes would have been under this limit, whatever the rows' own were.
    """
    for side in unknown_limits(sample):
        bites = sample.y[sample.y == getattr(sample, side)]
        limit = filled(bites.max() if side == "left" else bites.min(), len(sample.y))
        sample = replace(sample, left=limit) if side == "left" else replace(sample, right=limit)
        sample = replace(sample, y=np.clip(sample.y, sample.left, sample.right))
        if not sample.uncensored().any():
            raise DataError(
                f"The {side} limit is unknown in rows that it does not censor, and the strictest "
                "one would censor every row. Fit with every row's limit, or look at resid_quantile."
            )
    return sample


def check_intervals(low: Array, high: Array, names: list[str], tally: Tally) -> None:
    if wrong := tally.count("reversed", (low > high) | (low == np.inf) | (high == -np.inf)):
        raise DataError(
            f"{names[0]!r} is above {names[1]!r}, or infinite on the wrong side, in "
            f"{rows(wrong)}. Give the lower bound first, with -inf and inf for open ends."
        )
    lows = tally.total("lower bounds", Span.of(low[np.isfinite(low)]))
    highs = tally.total("upper bounds", Span.of(high[np.isfinite(high)]))
    ends = lows + highs
    lacks_scale = np.isinf(lows.low) or np.isinf(highs.low) or ends.low == ends.high
    if lacks_scale and tally.speaks_for_all:
        raise DataError(
            f"The intervals from {names[0]!r} to {names[1]!r} are all open on one side, or all end "
            "at one value, so they do not fix a scale. For a yes-or-no outcome, use Probit."
        )
