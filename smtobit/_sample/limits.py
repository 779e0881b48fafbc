"""The outcome against its limits: rounding, rows beyond them, and limits that look wrong."""

from __future__ import annotations

import numpy as np

from .._estimation.arrays import Array
from .errors import DataError, listed, rows, warn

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
    for side, beyond in (("below the left", y < left), ("above the right", y > right)):
        if beyond.any():
            warn(
                f"{name!r} is {side} limit in {rows(beyond.sum())}, which count as censored there "
                f"(values such as {listed(np.unique(y[beyond]), 3)}). If these are true values or "
                "codes for missing, change the limit or recode them."
            )
    return np.minimum(np.maximum(y, left), right)


def check_censoring(
    y: Array, left: Array, right: Array, count: Array, k: int, name: str, truncated: bool
) -> None:
    uncensored, total = count @ ((y > left) & (y < right)), count.sum()
    if uncensored == 0:
        raise DataError(
            f"{name!r} is censored in all {rows(total)}, so it says nothing about the "
            "coefficients. Check left and right: with neither given, left is 0."
        )
    if uncensored <= k:
        raise DataError(
            f"{name!r} is uncensored in only {rows(uncensored)}, too few for {k} coefficients. "
            "Check left and right, or use fewer regressors."
        )
    if uncensored < total or truncated or (np.isinf(left) & np.isinf(right)).all():
        return
    hint = f"It runs from {y.min():.10g} to {y.max():.10g}: set left or right to where it stops."
    piles = {"left": y.min(), "right": y.max()}
    side = max(piles, key=lambda side: count @ (y == piles[side]))
    pile = count @ (y == piles[side])
    if pile >= max(3, 0.01 * total):
        hint = f"It piles up at {piles[side]:.10g} ({rows(pile)}): try {side}={piles[side]:.10g}."
    warn(f"No row of {name!r} is censored, so the limit is probably wrong. {hint}")


def partial_limits(y: Array, left: Array, right: Array) -> dict[str, int]:
    """The sides whose limit is finite only where it censors, with the number of such rows."""
    sides = {"left": left, "right": right}.items()
    counts = {side: int(np.count_nonzero(y == limit)) for side, limit in sides}
    return {
        side: counts[side] for side, limit in sides if 0 < counts[side] == np.isfinite(limit).sum()
    }


def warn_if_limits_are_partial(y: Array, left: Array, right: Array, model: str) -> None:
    for side, count in partial_limits(y, left, right).items():
        warn(
            f"{side} is finite only in the {rows(count)} that it censors. {model} needs every "
            "row's limit, and is inconsistent without them. Supply the limits of the uncensored "
            "rows, or use Tobit or SPML."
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
