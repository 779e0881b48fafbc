"""The outcome against its limits: rounding, rows beyond them, and limits that look wrong."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from .._estimation.arrays import Array, is_filled
from .errors import DataError, listed, rows, warn
from .sample import Sample, SampleInfo

SINGLE = 2.0**-22  # two units in the last place of a float32


def check_order(left: Array, right: Array) -> None:
    crossed = left >= right
    if crossed.any():
        i = int(np.argmax(crossed))
        raise DataError(
            f"left must be below right, but is not in {rows(crossed.sum())} (left={left[i]:g}, "
            f"right={right[i]:g}). Swap them; for no limit use None, or -inf and inf in a row."
        )


def snap(y: Array, limit: Array) -> Array:
    """The outcome, set to the limit where the two differ only by rounding."""
    if np.isinf(limit).all() or not limit.any():
        return y
    gap, size = np.abs(y - limit), np.where(np.isinf(limit), 0.0, np.abs(limit))
    near = np.flatnonzero((gap <= SINGLE * size) & (gap > 0))
    if not len(near):
        return y
    # A limit far from zero makes single precision coarse, so the data's own spread caps it.
    spread = np.median(np.abs(y - np.median(y))[gap > 0]) + np.median(gap[(gap > 0) & (size > 0)])
    close = gap[near] <= np.maximum(1e-15 * size[near], 1e-6 * spread)
    # Further out, only the censored pile itself counts: tied, and larger than any exact pile.
    _, place, ties = np.unique(y[near], return_inverse=True, return_counts=True)
    piled = ((ties[place] > 1) | (y[near] == y[near].astype(np.float32))) & (
        gap[near] <= 1e-3 * spread
    )
    if piled.sum() > np.count_nonzero(gap == 0):
        close |= piled
    y = y.copy()
    y[near[close]] = limit[near[close]]
    return y


def censor(y: Array, left: Array, right: Array, name: str) -> Array:
    below, above = y < left, y > right
    for side, beyond in (("below the left", below), ("above the right", above)):
        if beyond.any():
            warn(
                f"{name!r} is {side} limit in {rows(beyond.sum())}, which count as censored there "
                f"(values such as {listed(np.unique(y[beyond]), 3)}). If these are true values or "
                "codes for missing, change the limit or recode them."
            )
    return np.minimum(np.maximum(y, left), right) if (below | above).any() else y


def warn_about_noise(y: Array, left: Array, right: Array, name: str) -> None:
    """For a clump just inside a limit, with nothing near it. ``snap`` cannot mend one at zero."""
    for side, limit in (("left", left), ("right", right)):
        if is_filled(limit) and np.isinf(limit[0]):
            continue
        gaps = np.abs(y - limit)
        gaps = gaps[(gaps > 0) & (gaps < np.inf)]
        if np.count_nonzero(gaps < 1e-6 * gaps.max(initial=0.0)) < 3:
            continue
        gaps.sort()
        breaks = np.flatnonzero(
            (gaps[:-1] < 1e-6 * gaps[len(gaps) * 9 // 10]) & (gaps[1:] > 1e3 * gaps[:-1])
        )
        if len(breaks) and breaks[-1] >= 2:
            warn(
                f"{name!r} is within {gaps[breaks[-1]]:.2g} of the {side} limit in "
                f"{rows(breaks[-1] + 1)}, which count as uncensored. If that is rounding noise, "
                "round the outcome first."
            )


def warn_about_heap(y: Array, count: Array, name: str) -> None:
    """For a sample with only a right limit, whose lowest value looks like a left one."""
    pile = count @ (y == y.min())
    if pile < max(3, 0.05 * count.sum()):
        return
    sizes = np.bincount(np.unique(y, return_inverse=True)[1], count)
    if pile >= 3 * sizes[1:4].max(initial=0):
        warn(
            f"{name!r} piles up at {y.min():.10g} ({rows(pile)}), but with only right given there "
            f"is no left limit. Add left={y.min():.10g}, or left=None if they are true values."
        )


def blank_because_uncensored(y: Array, limit: Array) -> Array:
    """The uncensored rows that lack a left limit, if its being blank goes with the outcome."""
    from scipy.stats import hypergeom

    blank, known = np.isnan(limit), np.isfinite(limit)
    censored = known & (y <= limit + SINGLE * np.abs(limit))
    if not censored.any():
        return np.zeros(len(y), dtype=bool)
    clear = y > limit[known].max()  # uncensored, whichever of the limits it had
    chance = hypergeom.sf(np.sum(clear & blank) - 1, len(y), clear.sum(), blank.sum())
    if (censored == known).all():
        return blank
    return blank & (chance < 0.01) & (y > limit[known].min()) & ~np.isin(y, y[censored])


def check_censoring(
    y: Array, left: Array, right: Array, count: Array, k: int, name: str, truncated: bool
) -> None:
    uncensored, total = count @ ((y > left) & (y < right)), count.sum()
    if uncensored == 0:
        _refuse_all_censored(name, count)
    if uncensored <= k:
        raise DataError(
            f"{name!r} is uncensored in only {rows(uncensored)}, too few for {k} coefficients. "
            "Check left and right, or use fewer regressors."
        )
    if uncensored < total or truncated or (np.isinf(left) & np.isinf(right)).all():
        return
    warn(f"No row of {name!r} is censored, so the limit is probably wrong. {_hint(y, count)}")


def _hint(y: Array, count: Array) -> str:
    piles = {"left": y.min(), "right": y.max()}
    side = max(piles, key=lambda side: count @ (y == piles[side]))
    pile = count @ (y == piles[side])
    if pile >= max(3, 0.01 * count.sum()):
        return f"It piles up at {piles[side]:.10g} ({rows(pile)}): try {side}={piles[side]:.10g}."
    return f"It runs from {y.min():.10g} to {y.max():.10g}: set left or right to where it stops."


def check_corner(
    y: Array, left: Array, right: Array, count: Array, name: str, n_missing: int = 0
) -> None:
    """For the models that have an equation for being at the limit."""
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
        _refuse_all_censored(name, count)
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


def _refuse_all_censored(name: str, count: Array) -> None:
    raise DataError(
        f"{name!r} is censored in all {rows(count.sum())}, so it says nothing about the "
        "coefficients. Check left and right: with neither given, left is 0."
    )


def only_where_it_censors(y: Array, limit: Array) -> bool:
    return not is_filled(limit) and 0 < np.sum(y == limit) == np.isfinite(limit).sum()


def unknown_limits(sample: Sample) -> dict[str, int]:
    """The sides whose limit some uncensored rows lack, with the number of those rows."""
    return {
        side: int(np.isinf(limit).sum())
        for side, limit in (("left", sample.left), ("right", sample.right))
        # Format version 1 did not record the sides.
        if side in sample.info.unknown_limits or only_where_it_censors(sample.y, limit)
    }


def warn_if_limits_are_partial(sample: Sample, model: str) -> None:
    for side, count in unknown_limits(sample).items():
        warn(
            f"The {side} limit is unknown in {rows(count)} that it does not censor. {model} needs "
            "every row's limit, and is inconsistent without them. Supply them, or use Tobit or "
            "SPML."
        )


def warn_if_predictions_lack_limits(
    info: SampleInfo, sample: Sample | None, given: Collection[str]
) -> None:
    """``given`` names the limits that came with the request."""
    for side in info.unknown_limits if sample is None else unknown_limits(sample):
        if side not in given:
            warn(
                f"The fit's {side} limit is unknown in rows that it does not censor, so this "
                'treats them as having none. Give every row its limit, or use which="linear".'
            )


def check_intervals(low: Array, high: Array, names: list[str]) -> None:
    wrong = (low > high) | (low == np.inf) | (high == -np.inf)
    if wrong.any():
        raise DataError(
            f"{names[0]!r} is above {names[1]!r}, or infinite on the wrong side, in "
            f"{rows(wrong.sum())}. Give the lower bound first, with -inf and inf for open ends."
        )
    ends = np.concatenate([low, high])
    if np.isinf(low).all() or np.isinf(high).all() or np.ptp(ends[np.isfinite(ends)]) == 0:
        raise DataError(
            f"The intervals from {names[0]!r} to {names[1]!r} are all open on one side, or all end "
            "at one value, so they do not fix a scale. For a yes-or-no outcome, use Probit."
        )
