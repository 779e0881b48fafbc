"""Whitening for regressors with outliers, such as a code of 9999999.

Plain whitening would take its units from such a value, and leave the other rows only rounding. So
the typical rows set the units, and each outlier stays large in one coordinate alone. An information
matrix is then well conditioned once its diagonal is scaled, whether or not the outlier bears on it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from .absorbing import Absorbed
from .arrays import Array, median, pick
from .coded import Coded, Entries, find_runs
from .matrix import Dense, Matrix, Rotated, column_sizes
from .whitening import Whitened, constant_column

FAR = 100.0  # typical deviations: an outlier lies further out, and so does its column on average
GLANCE = 64  # rows that rule out most columns, so that few need their medians


class Scores(NamedTuple):
    """A column's deviations from its median."""

    values: Array
    unit: float  # the median deviation, in which they are measured


def whiten_with_outliers(
    whiten: Callable[[Matrix, Array], Whitened],
    x: Matrix,
    w: Array,
    sizes: Array,
    observed: Array | None,
    binding: Array | bool,
    absorbed: Absorbed | None = None,
) -> Whitened:
    """``sizes`` are the columns' root mean squares, and ``observed`` masks the uncensored rows.

    The result is orthonormal in the typical rows, and in those outliers that are ``binding``: sure
    to bear on the fit, as an uncensored row is in a Tobit. The others may lie any distance out.
    """
    typical = np.arange(len(x)) if observed is None else np.flatnonzero(observed)
    if isinstance(x, Coded) and _has_outlying_slopes(x, w, typical):
        x = Dense(x.dense())
    coded = x if isinstance(x, Coded) else Coded((), x.dense(), np.arange(x.n_columns))
    scores = outlying_columns(coded.plain, w, sizes[coded.places], typical)
    if not scores:
        return whiten(x, w)
    # If none is binding, a level takes up only an outlier that all its rows share.
    rows = np.flatnonzero(np.broadcast_to(binding if np.any(binding) else True, len(x)))
    coded, scores, shift, by_level = _shifted_by_level(coded, scores, rows, absorbed)
    distances = np.max([np.abs(values) for values, _ in scores.values()], axis=0)
    is_far = distances > FAR
    damped = w / np.where(is_far, distances, 1.0) ** 2
    # Once before the elimination, so that any collinear columns are named as the user knows them.
    whiten(_as_stored(coded), damped)
    plain, change = _eliminated(coded.plain, scores)
    forward = np.eye(x.n_columns)
    forward[np.ix_(coded.places, coded.places)] = change
    white = whiten(_as_stored(replace(coded, plain=plain)), damped).of_original(forward)
    if white.partialled is not None:
        white = replace(white, partialled=white.partialled + by_level)
    white = replace(white.of_original(shift), has_outliers=True)
    if not (is_far & binding).any():
        return white
    return _rescaled(white, np.where(binding, w, damped))


def outlying_columns(plain: Array, w: Array, sizes: Array, typical: Array) -> dict[int, Scores]:
    """By place, the columns that have outliers when the ``typical`` positions set the standard."""
    found = {j: _robust_scores(plain[:, j], w, typical) for j in _suspects(plain, sizes, typical)}
    return {j: scores for j, scores in found.items() if scores is not None}


def unscaled_columns(white: Matrix) -> Array:
    """A mask of the whitened columns that hold outliers which were not binding."""
    return column_sizes(white) > FAR / 10


def unscaled_rows(white: Matrix) -> Array:
    """A mask of those outliers' rows."""
    rows = np.zeros(len(white), dtype=bool)
    for j in np.flatnonzero(unscaled_columns(white)).tolist():
        rows |= np.abs(white.column(j)) > FAR / 2
    return rows


def rough_medians(plain: Array, typical: Array) -> tuple[Array, Array]:
    """Each column's ``median_and_deviation``, from a few of the ``typical`` rows."""
    rows = np.sort(plain[typical[:: len(typical) // GLANCE + 1]], axis=0)
    centres = rows[len(rows) // 2]
    deviations = np.sort(np.abs(rows - centres), axis=0)
    middle = (np.sum(deviations == 0, axis=0) + len(rows) - 1) // 2
    return centres, deviations[middle, np.arange(len(centres))]


def median_and_deviation(column: Array, w: Array, typical: Array) -> tuple[float, float]:
    """Rows at the median do not count in the median deviation, so that a dummy's is one."""
    centre = median(column[typical], pick(w, typical))
    deviations = np.abs(column - centre)
    varies = deviations > 1e-13 * abs(centre)
    rows = typical[varies[typical]] if varies[typical].any() else np.flatnonzero(varies)
    return centre, median(deviations[rows], pick(w, rows)) if len(rows) else np.inf


def _suspects(plain: Array, sizes: Array, typical: Array) -> list[int]:
    """The columns that may have outliers, by a tenth of the threshold on a few rows."""
    if not len(typical):
        return []
    centres, spreads = rough_medians(plain, typical)
    excess = np.abs(sizes**2 - centres**2) - 1e-12 * sizes**2
    return np.flatnonzero(excess > (FAR / 10 * spreads) ** 2).tolist()


def _robust_scores(column: Array, w: Array, typical: Array) -> Scores | None:
    """None without outliers."""
    centre, unit = median_and_deviation(column, w, typical)
    deviations = column - centre
    is_ordinary = np.sqrt(np.average(deviations**2, weights=w)) < FAR * unit
    return None if is_ordinary else Scores(deviations / unit, unit)


def _has_outlying_slopes(x: Coded, w: Array, typical: Array) -> bool:
    """Whether a variable that multiplies dummies has outliers, which codes cannot keep apart."""
    slopes = (factor.values for factor in x.factors if not factor.are_dummies)
    return any(_robust_scores(values, w, typical) is not None for values in slopes)


def _as_stored(x: Coded) -> Matrix:
    return x if x.factors else Dense(x.plain)


def _shifted_by_level(
    x: Coded, outlying: dict[int, Scores], rows: Array, absorbed: Absorbed | None
) -> tuple[Coded, dict[int, Scores], Array, Array]:
    """Takes an outlier off its whole level, if all of the level's ``rows`` are outliers.

    The level's own effect then takes it up, so that it does not bind the slope. The new columns
    are the old ones times the third result, less the absorbed effects that are the fourth.
    """
    plain, outlying, change = x.plain.astype(float), dict(outlying), np.eye(x.n_columns)
    by_level = np.zeros((0 if absorbed is None else absorbed.size, x.n_columns))
    intercept = constant_column(plain)
    for j, (values, unit) in outlying.items():
        place = x.places[j]
        for codes, places in _sets_of_dummies(x):
            shifts = _nearest_outliers(values[rows], codes[rows], len(places) + 1)
            if intercept is None:
                shifts[-1] = 0.0  # of the base level
            else:
                change[x.places[intercept], place] -= unit * shifts[-1] / plain[0, intercept]
            change[places, place] -= unit * (shifts[:-1] - shifts[-1])
            values = values - shifts[codes]
        if absorbed is not None:
            for codes, own in zip(absorbed.codes, absorbed.split(by_level), strict=True):
                shifts = _nearest_outliers(values[rows], codes[rows], len(own))
                own[:, place], values = unit * shifts, values - shifts[codes]
        plain[:, j] -= unit * (outlying[j].values - values)
        outlying[j] = Scores(values, unit)
    return replace(x, plain=plain), outlying, change, by_level


def _sets_of_dummies(x: Coded) -> Iterator[tuple[Array, Array]]:
    """Each row's level, with the base last, and the places of the others' dummies."""
    for factor in x.factors:
        if factor.are_dummies:
            yield factor.codes, np.r_[factor.span]
    plain = [j for j, v in enumerate(x.plain.T) if ((v == 0) | (v == 1)).all() and not v.all()]
    entries = (Entries(ones := np.flatnonzero(x.plain[:, j]), np.ones(len(ones))) for j in plain)
    start = 0
    for size in map(len, find_runs(entries, len(x))):
        own, start = plain[start : start + size], start + size
        yield size + x.plain[:, own].astype(int) @ np.arange(-size, 0), x.places[own]


def _nearest_outliers(scores: Array, codes: Array, size: int) -> Array:
    """For each level, the score that is nearest zero if even that is far, and otherwise zero."""
    least, nearest = np.full(size, np.inf), np.zeros(size)
    np.minimum.at(least, codes, np.abs(scores))
    rows = (np.abs(scores) == least[codes]) & (least[codes] > FAR)
    nearest[codes[rows]] = scores[rows]
    return nearest


def _eliminated(plain: Array, outlying: dict[int, Scores]) -> tuple[Array, Array]:
    """``plain @ change``, and that matrix, by Gaussian elimination with outliers as the pivots.

    A row that is far out in both x and x² then is so in one column. The furthest come last, so
    that triangular whitening mixes them into no other.
    """
    plain, change = plain.astype(float), np.eye(plain.shape[1])
    pivots: list[int] = []
    scores = {j: values for j, (values, _) in outlying.items()}
    while scores:
        j = max(scores, key=lambda j: np.abs(scores[j]).max())
        pivot = scores.pop(j)
        row = np.argmax(np.abs(pivot))
        pivots.insert(0, j)
        for other, values in scores.items():
            if abs(values[row]) > FAR:
                share = values[row] / pivot[row]
                amount = share * outlying[other].unit / outlying[j].unit
                scores[other] = _difference(values, share * pivot)
                plain[:, other] = _difference(plain[:, other], amount * plain[:, j])
                change[:, other] -= amount * change[:, j]
    order = [*(j for j in range(len(change)) if j not in outlying), *pivots]
    return plain[:, order], change[:, order]


def _difference(one: Array, other: Array) -> Array:
    """Zero where only rounding is left, which would pass for another outlier."""
    difference = one - other
    return np.where(np.abs(difference) > 1e-15 * np.abs(one), difference, 0.0)


def _rescaled(white: Whitened, w: Array) -> Whitened:
    """Orthonormal under these weights. Outliers' columns go first, so they keep their digits."""
    cross = white.x.gram(w) / w.sum()
    order = np.argsort(-np.maximum(np.diag(cross), FAR), kind="stable")
    r = np.linalg.cholesky(cross[np.ix_(order, order)]).T
    basis = solve_triangular(r, np.eye(len(r)), check_finite=False)[np.argsort(order)]
    back, x = r[:, np.argsort(order)], white.x
    if isinstance(x, Rotated):
        x = Rotated(x.inner, x.basis @ basis, back @ x.back)
    else:
        x = Rotated(x, basis, back) if x.has_factors else Dense(x @ basis)
    constant = None if white.constant is None else back @ white.constant
    forward, backward = white.forward @ basis, back @ white.backward
    return replace(white, x=x, forward=forward, backward=backward, constant=constant)
