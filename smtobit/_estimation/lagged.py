"""Recognises a column that holds its group's earlier outcomes, from its values alone."""

from __future__ import annotations

import numpy as np

from .arrays import Array

TRIED_ROWS = 5_000  # the groups that hold about this many decide
ENOUGH = 10  # coincidences that cannot be chance


def tried_rows(codes: Array) -> Array:
    """The rows of the first groups, group by group."""
    last = np.searchsorted(np.cumsum(np.bincount(codes)), TRIED_ROWS)
    tried = np.flatnonzero(codes <= max(last, ENOUGH))
    return tried[np.argsort(codes[tried], kind="stable")]


def initial_shares(
    outcomes: list[Array], groups: Array, tried: Array, column: Array
) -> Array | None:
    """If the column is a lag, each row's share in its group's value before the sample.

    ``outcomes`` are one outcome in different forms, such as before and after a log. A lag is found
    in any order of the rows, even in other units or as log(1 + y). Any other function of it is
    found if they are in order of time.
    """
    codes, own = groups[tried], column[tried]
    if np.count_nonzero((own[1:] != own[:-1]) & (codes[1:] == codes[:-1])) < ENOUGH / 2:
        return None
    for y in outcomes:
        if _has_values_of(own, y[tried], codes):
            return _unmatched_shares(column, y, groups)
    y, lifted = outcomes[0][tried], own - own.min()
    for form in (np.positive, np.log1p):
        ratio = _common_ratio(lifted, form(y - y.min()), codes)
        if ratio and _has_values_of(lifted, ratio * form(y - y.min()), codes):
            every = form(np.maximum(outcomes[0] - y.min(), 0))
            return _unmatched_shares(column - own.min(), ratio * every, groups)
    for step in (1, 2, 3):
        is_pair = codes[step:] == codes[:-step]
        if is_function(own[step:][is_pair], y[:-step][is_pair]):
            return in_first_rows(groups)
        if is_function(own[:-step][is_pair], y[step:][is_pair]):  # the latest row is first
            return in_first_rows(groups[::-1])[::-1]
    return None


def _unmatched_shares(column: Array, y: Array, codes: Array) -> Array:
    """A group's first lag is none of its outcomes. After a gap there is another such."""
    shares = _unmatched(column, y, codes)
    # Or else the first lag equals the last outcome, which is likeliest at a limit.
    _, values, counts = np.unique(column, return_inverse=True, return_counts=True)
    commonest = np.zeros(codes.max() + 1)
    np.maximum.at(commonest, codes, counts[values])
    shares += (np.bincount(codes, shares) == 0)[codes] * (counts[values] == commonest[codes])
    return shares / np.bincount(codes, shares)[codes]


def in_first_rows(codes: Array) -> Array:
    """One in each group's first row, and zero in the others."""
    return np.bincount(np.unique(codes, return_index=True)[1], minlength=len(codes)).astype(float)


def _rounded(values: Array) -> Array:
    """Files often have single precision."""
    with np.errstate(over="ignore"):
        return values.astype(np.float32)


def _common_ratio(column: Array, y: Array, codes: Array) -> float:
    """A ratio of their highest values that many groups share, or zero. The codes are sorted."""
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    own, theirs = (np.maximum.reduceat(values, starts) for values in (column, y))
    ratios = own[own * theirs > 0] / theirs[own * theirs > 0]
    _, first, counts = np.unique(_rounded(ratios), return_index=True, return_counts=True)
    return float(ratios[first[counts.argmax()]]) if counts.max(initial=0) >= ENOUGH else 0.0


def _unmatched(column: Array, y: Array, codes: Array) -> Array:
    """For each row, the share of its group's equal values that no outcome of the group matches."""
    values = np.unique(_rounded(np.append(column, y)), return_inverse=True)[1].reshape(2, -1)
    keys = values + codes.astype(np.int64) * (values.max() + 1)
    own, theirs = np.unique(keys.ravel(), return_inverse=True)[1].reshape(2, -1)
    n_own, n_theirs = (np.bincount(key, minlength=2 * len(y))[own] for key in (own, theirs))
    return np.maximum(1 - n_theirs / n_own, 0.0)


def _has_values_of(column: Array, y: Array, codes: Array) -> bool:
    """Whether a group's values are its other rows' outcomes, far more often than by chance."""
    column, y = _rounded(column), _rounded(y)
    values, first, counts = np.unique(y, return_index=True, return_counts=True)
    places = np.minimum(np.searchsorted(values, column), len(values) - 1)
    if np.mean(values[places] == column) < 0.1:
        return False
    # An outcome that occurs only once is no coincidence.
    is_rare = (values[places] == column) & (counts[places] == 1) & (column != y)
    n_found = len(np.unique(places[is_rare & (codes[first[places]] == codes)]))
    if n_found >= max(ENOUGH, np.count_nonzero(counts == 1) / 4):
        return True
    # Where all the values are common, each group must lack only one.
    of_other_groups = np.roll(y[np.lexsort((y, codes))], len(y) // 2)
    own, by_chance = (
        np.maximum(np.bincount(codes, _unmatched(column, one, codes)) - 1, 0).sum()
        for one in (y, of_other_groups)
    )
    return bool(by_chance >= 2 * ENOUGH and own < by_chance / 10)


def is_function(values: Array, of: Array) -> bool:
    """Whether the values rise with the others, or fall with them, without exception."""
    order = np.argsort(of)
    values, steps = values[order], np.diff(values[order])
    if len(values) < 4 * ENOUGH or steps[np.diff(of[order]) == 0].any():
        return False
    is_varied = np.count_nonzero(values != np.median(values)) >= ENOUGH / 2
    return bool(is_varied and ((steps >= 0).all() or (steps <= 0).all()))
