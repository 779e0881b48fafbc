"""A change of basis that makes the columns orthonormal, so that no solver meets their scales."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from .arrays import Array, gram
from .blocks import add_up, blocks, for_each
from .matrix import Dense, Matrix

COLLINEAR = 1e-12  # a column that the others give to this relative error is their combination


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
