"""A change of basis that makes the columns orthonormal, so that no solver meets their scales."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from .absorbing import Absorbed
from .arrays import Array, gram, median, pick
from .blocks import add_up, blocks, for_each
from .coded import Coded, Entries, find_runs
from .matrix import Dense, Matrix, Rotated, column_sizes

COLLINEAR = 1e-12  # a column that the others give to this relative error is their combination
FAR = 100.0  # typical deviations: an outlier lies further out, and so does its column on average
SCREENED = 64  # rows that rule out most columns, so that few need their medians


class CollinearError(ValueError):
    def __init__(self, null: Array) -> None:
        super().__init__(null)
        self.null = null  # each row combines the scaled columns to zero
        self.columns = np.flatnonzero(np.abs(null).max(axis=0) > 1e-6).tolist()


@dataclass(frozen=True)
class Whitened:
    x: Matrix  # the original columns times ``forward``
    forward: Array
    backward: Array  # the inverse of ``forward``
    constant: Array | None  # coefficients on ``x`` that give 1 in every row
    partialled: Array | None = None  # by level, what absorbed factors took from each column first
    has_outliers: bool = False  # so that ``x`` is orthonormal in the rows that set its units alone

    def of_original(self, change: Array) -> Whitened:
        """If the columns that were whitened are the original ones times ``change``."""
        back = np.linalg.inv(change)
        return replace(
            self,
            forward=change @ self.forward,
            backward=self.backward @ back,
            partialled=None if self.partialled is None else self.partialled @ back,
        )


def constant_column(x: Array) -> int | None:
    head = x[:64]
    for j in np.flatnonzero((head == head[0]).all(axis=0) & (head[0] != 0)):
        if (x[:, j] == x[0, j]).all():
            return int(j)
    return None


def whiten(x: Array, w: Array, in_place: bool = False) -> Whitened:
    """Columns that are orthonormal under the weights' shares, or a ``CollinearError``.

    With an intercept the others are centred first, which keeps their digits. ``in_place``
    overwrites x, whose columns must then be centred already.
    """
    n, k = x.shape
    total = w.sum()
    intercept = None if in_place else constant_column(x)
    centre, uncentre = np.zeros(k), np.eye(k)
    if intercept is not None:
        centre = add_up(lambda rows: np.array(w[rows]) @ x[rows], blocks(n), n) / total
        centre[intercept] = 0.0
        uncentre[intercept] += centre / x[0, intercept]
    white = x if in_place else np.empty((n, k))

    def centred_gram(rows: slice) -> Array:
        return gram(np.subtract(x[rows], centre, out=white[rows]), w[rows])

    cross = add_up(centred_gram, blocks(n), n) / total
    size = np.sqrt(np.diag(cross))
    raw_size = np.hypot(size, centre)
    # Cholesky squares the condition number, so it serves only well-separated columns.
    all_vary = (size > 1e-6 * raw_size).all()
    if all_vary and np.linalg.eigvalsh(cross / np.outer(size, size))[0] > 1e-6:
        r = np.linalg.cholesky(cross).T
    else:
        r = _triangle(white, w / total)
        refuse_collinear(r @ uncentre / np.where(raw_size > 0, raw_size, 1.0))
    inverse = solve_triangular(r, np.eye(k), check_finite=False)
    for_each(lambda rows: np.copyto(white[rows], white[rows] @ inverse), blocks(n), n)
    if intercept is not None:
        constant = r[:, intercept] / x[0, intercept]
    else:
        constant = np.ascontiguousarray(w) @ white / total
    spans_constant = intercept is not None or abs(constant @ constant - 1) < 1e-10
    forward = (2 * np.eye(k) - uncentre) @ inverse  # the first factor is the inverse of uncentre
    return Whitened(Dense(white), forward, r @ uncentre, constant if spans_constant else None)


def _triangle(x: Array, w: Array) -> Array:
    """R of the QR decomposition, a block at a time."""
    r: Array = np.zeros((x.shape[1], x.shape[1]))
    for rows in blocks(len(x)):
        stacked = np.vstack([r, x[rows] * np.sqrt(w[rows])[:, None]])
        r = np.asarray(np.linalg.qr(stacked, mode="r"))
    return r * np.where(np.diag(r) < 0, -1.0, 1.0)[:, None]


def refuse_collinear(scaled: Array) -> None:
    _, values, vectors = np.linalg.svd(scaled)
    null = vectors[values < COLLINEAR]
    if len(null):
        raise CollinearError(null)


class Scores(NamedTuple):
    """A column's deviations from its median."""

    values: Array
    deviation: float  # the median one, in which they are measured


def whiten_with_outliers(
    whiten: Callable[[Matrix, Array], Whitened],
    x: Matrix,
    w: Array,
    sizes: Array,
    observed: Array | None,
    influential: Array | bool,
    absorbed: Absorbed | None = None,
) -> Whitened:
    """``sizes`` are the columns' root mean squares, and ``observed`` masks the uncensored rows.

    The result is orthonormal in the typical rows, and in those outliers that are ``influential``:
    sure to bear on the fit, as an uncensored row is in a Tobit. The others may lie any way out.
    """
    typical = np.arange(len(x)) if observed is None else np.flatnonzero(observed)
    if isinstance(x, Coded) and _has_outlying_slopes(x, w, typical):
        x = Dense(x.dense())
    coded = x if isinstance(x, Coded) else Coded((), x.dense(), np.arange(x.n_columns))
    scores = outlying_columns(coded.plain, w, sizes[coded.places], typical)
    if not scores:
        return whiten(x, w)
    # If none is influential, a level takes up only an outlier that all its rows share.
    rows = np.flatnonzero(np.broadcast_to(influential if np.any(influential) else True, len(x)))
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
    if not (is_far & influential).any():
        return white
    return _rescaled(white, np.where(influential, w, damped))


def outlying_columns(plain: Array, w: Array, sizes: Array, typical: Array) -> dict[int, Scores]:
    """By place, the columns that have outliers when the ``typical`` positions set the standard."""
    found = {j: _robust_scores(plain[:, j], w, typical) for j in _suspects(plain, sizes, typical)}
    return {j: scores for j, scores in found.items() if scores is not None}


def unscaled_columns(white: Matrix) -> Array:
    """A mask of the whitened columns that hold outliers which were not influential."""
    return column_sizes(white) > FAR / 10


def unscaled_rows(white: Matrix) -> Array:
    """A mask of those outliers' rows."""
    rows = np.zeros(len(white), dtype=bool)
    for j in np.flatnonzero(unscaled_columns(white)).tolist():
        rows |= np.abs(white.column(j)) > FAR / 2
    return rows


def sample_medians(plain: Array, typical: Array) -> tuple[Array, Array]:
    """Each column's ``median_and_deviation``, from a few of the ``typical`` rows."""
    rows = np.sort(plain[typical[:: len(typical) // SCREENED + 1]], axis=0)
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
    centres, deviations = sample_medians(plain, typical)
    excess = np.abs(sizes**2 - centres**2) - 1e-12 * sizes**2
    return np.flatnonzero(excess > (FAR / 10 * deviations) ** 2).tolist()


def _robust_scores(column: Array, w: Array, typical: Array) -> Scores | None:
    """None without outliers."""
    centre, deviation = median_and_deviation(column, w, typical)
    deviations = column - centre
    is_ordinary = np.sqrt(np.average(deviations**2, weights=w)) < FAR * deviation
    return None if is_ordinary else Scores(deviations / deviation, deviation)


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
    for j, (values, deviation) in outlying.items():
        place = x.places[j]
        for codes, places in _sets_of_dummies(x):
            shifts = _nearest_outliers(values[rows], codes[rows], len(places) + 1)
            if intercept is None:
                shifts[-1] = 0.0  # of the base level
            else:
                change[x.places[intercept], place] -= deviation * shifts[-1] / plain[0, intercept]
            change[places, place] -= deviation * (shifts[:-1] - shifts[-1])
            values = values - shifts[codes]
        if absorbed is not None:
            for codes, own in zip(absorbed.codes, absorbed.split(by_level), strict=True):
                shifts = _nearest_outliers(values[rows], codes[rows], len(own))
                own[:, place], values = deviation * shifts, values - shifts[codes]
        plain[:, j] -= deviation * (outlying[j].values - values)
        outlying[j] = Scores(values, deviation)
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
                amount = share * outlying[other].deviation / outlying[j].deviation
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
