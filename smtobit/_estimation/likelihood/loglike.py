"""One likelihood for censored, truncated and interval data.

A row contributes the probability (or density) of the interval in which its outcome fell, over the
probability of the interval in which it could have fallen. The parameters are the coefficients, the
log of the degrees of freedom if those are estimated, and the coefficients of the log scale.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, blocks, filled, finite, gram, in_parallel, pick
from ..newton import Derivatives
from ..problem import Problem
from .distributions import LOG_ROOT_2PI, Distribution, StudentT, distribution

# A row's log-likelihood, and its derivatives by m, s, mm, ms, ss: the index and the log scale.
Terms = tuple[Array, Array, Array, Array, Array, Array]

DF_STEP = 1e-3  # the t distribution function has no closed derivative in its degrees of freedom


def _point(dist: Distribution, z: Array, log_scale: Array) -> Terms:
    first, second = dist.slopes(z)
    mixed = second * z + first
    return dist.logpdf(z) - log_scale, -first, -first * z - 1, second, mixed, mixed * z


def _edge(dist: Distribution, z: Array, ratio: Array) -> tuple[Array, ...]:
    """One end's share of the derivatives of P, over P; ``ratio`` is ±f(z) / P."""
    bend = ratio * dist.slopes(z)[0]
    mixed = bend * z + ratio
    return -ratio, -ratio * z, bend, mixed, mixed * z


def _interval(dist: Distribution, a: Array | None, b: Array | None) -> Terms:
    if a is not None and b is not None:
        log_p = dist.log_between(a, b)
        low = _edge(dist, finite(a), -np.exp(dist.logpdf(a) - log_p))
        high = _edge(dist, finite(b), np.exp(dist.logpdf(b) - log_p))
        m, s, mm, ms, ss = (one + other for one, other in zip(low, high, strict=True))
    else:
        sign, z = (1.0, b) if a is None else (-1.0, a)
        assert z is not None
        log_p = dist.logcdf(sign * z)
        m, s, mm, ms, ss = _edge(dist, z, sign * dist.reversed_hazard(sign * z, log_p))
    return log_p, m, s, mm - m * m, ms - m * s, ss - s * s


@dataclass(frozen=True)
class _Piece:
    """A block's rows of one kind: exact, open below, open above or bounded."""

    block: slice
    rows: Array
    low: Array | None
    high: Array | None
    exact: bool
    sign: float  # -1 for the truncation term

    def terms(self, dist: Distribution, index: Array, log_scale: Array) -> Terms:
        precision = np.exp(-log_scale)
        a = None if self.low is None else (self.low - index) * precision
        if self.exact:
            assert a is not None
            value, m, s, mm, ms, ss = _point(dist, a, log_scale)
        else:
            b = None if self.high is None else (self.high - index) * precision
            value, m, s, mm, ms, ss = _interval(dist, a, b)
        return value, m * precision, s, mm * precision**2, ms * precision, ss


def _pieces(block: slice, low: Array, high: Array, sign: float) -> list[_Piece]:
    below, above, exact = np.isinf(low), np.isinf(high), low == high
    kinds = (
        (exact, low, None),
        (below & ~above, None, high),
        (above & ~below, low, None),
        (~(exact | below | above), low, high),
    )
    return [
        _Piece(block, rows, pick(first, rows), pick(last, rows), mask is exact, sign)
        for mask, first, last in kinds
        if len(rows := np.flatnonzero(mask))
    ]


class LogLikelihood:
    """The log-likelihood in standard units.

    Given ``anchor``, coefficients near the estimate, exact Gaussian rows are reduced once to a
    cross-product matrix. ``rows`` is then not available.
    """

    def __init__(
        self, problem: Problem, dist: str, df: float | None, anchor: Array | None = None
    ) -> None:
        self.problem, self.dist, self.df = problem, dist, df
        self.k = problem.x.shape[1]
        self.free_df = dist == "t" and df is None
        self.first_scale = self.k + self.free_df
        self.size = self.first_scale + (1 if problem.z is None else problem.z.shape[1])
        self.anchor = anchor if dist == "normal" and problem.z is None else None
        parts = in_parallel(self._sort, blocks(problem.n), problem.n)
        self.pieces = [piece for pieces, _, _ in parts for piece in pieces]
        self.cross = np.sum([part[1] for part in parts], axis=0)
        self.n_exact = sum(part[2] for part in parts)

    def _sort(self, block: slice) -> tuple[list[_Piece], Array, float]:
        """A block's pieces, and the cross-product and weight of the rows that were reduced."""
        part, cross = self.problem.take(block), np.zeros((self.k + 1, self.k + 1))
        pieces = _pieces(block, *part.bounds(), 1.0)
        if any(part.truncates):
            low = part.left if part.truncates[0] else filled(-np.inf, part.n)
            high = part.right if part.truncates[1] else filled(np.inf, part.n)
            pieces += _pieces(block, low, high, -1.0)
        if self.anchor is None or not pieces or not pieces[0].exact:
            return pieces, cross, 0.0
        x, _, w = self._columns(pieces[0])
        resid = pieces[0].low - x @ self.anchor
        cross[:-1, :-1] = gram(x, w)
        cross[-1] = cross[:, -1] = np.append((w * resid) @ x, (w * resid) @ resid)
        return pieces[1:], cross, w.sum()

    def _columns(self, piece: _Piece) -> tuple[Array, Array, Array]:
        """x, z and the weights; gathered anew in each pass, which spares a copy of the design."""
        problem, rows = self.problem, piece.rows
        z = np.ones((len(rows), 1)) if problem.z is None else problem.z[piece.block][rows]
        return pick(problem.x[piece.block], rows), z, pick(problem.w[piece.block], rows)

    def _terms(self, piece: _Piece, x: Array, z: Array, point: Array) -> tuple[Terms, list[Array]]:
        """The terms, and any by d, dm, ds and dd, where d is the log of the degrees of freedom."""
        index, log_scale = x @ point[: self.k], point[-1]
        if self.problem.z is not None:
            log_scale = z @ point[self.first_scale :] - np.log(abs(self.problem.unit))
        if not self.free_df:
            return piece.terms(distribution(self.dist, self.df), index, log_scale), []
        down, terms, up = (
            piece.terms(StudentT(np.exp(point[self.k] + nudge)), index, log_scale)
            for nudge in (-DF_STEP, 0.0, DF_STEP)
        )
        first = [(up[i] - down[i]) / (2 * DF_STEP) for i in range(3)]
        return terms, [*first, (up[0] - 2 * terms[0] + down[0]) / DF_STEP**2]

    def __call__(self, point: Array) -> Derivatives:
        parts = in_parallel(lambda piece: self._summed(piece, point), self.pieces, self.problem.n)
        total, gradient, lower = map(sum, zip(self._reduced(point), *parts, strict=True))
        return float(total), np.asarray(gradient), np.tril(lower) + np.tril(lower, -1).T

    def _summed(self, piece: _Piece, point: Array) -> Derivatives:
        """With only the lower triangle of the Hessian."""
        gradient, hessian = np.zeros(self.size), np.zeros((self.size, self.size))
        k, b, g = self.k, slice(self.k), slice(self.first_scale, None)
        x, z, w = self._columns(piece)
        (value, m, s, mm, ms, ss), by_df = self._terms(piece, x, z, point)
        w = piece.sign * w
        gradient[b], gradient[g] = (w * m) @ x, (w * s) @ z
        hessian[b, b], hessian[g, g] = gram(x, w * mm), gram(z, w * ss)
        hessian[g, b] = (z.T * (w * ms)) @ x
        if by_df:
            d, dm, ds, dd = by_df
            gradient[k], hessian[k, k] = w @ d, w @ dd
            hessian[k, b], hessian[g, k] = (w * dm) @ x, (w * ds) @ z
        return float(w @ value), gradient, hessian

    def _reduced(self, point: Array) -> Derivatives:
        gradient, hessian = np.zeros(self.size), np.zeros((self.size, self.size))
        if self.anchor is None:
            return 0.0, gradient, hessian
        precision = np.exp(-2 * point[-1])
        mix = np.append(self.anchor - point[:-1], 1.0)
        moment = self.cross @ mix * precision
        squares = max(mix @ moment, 0.0)
        gradient[:] = *moment[:-1], squares - self.n_exact
        hessian[:-1, :-1] = -precision * self.cross[:-1, :-1]
        hessian[-1] = *(-2 * moment[:-1]), -2 * squares
        return -squares / 2 - self.n_exact * (point[-1] + LOG_ROOT_2PI), gradient, hessian

    def rows(self, point: Array) -> tuple[Array, Array]:
        """Each row's unweighted log-likelihood and score."""
        values, scores = np.zeros(self.problem.n), np.zeros((self.problem.n, self.size))
        for piece in self.pieces:
            x, z, _ = self._columns(piece)
            (value, m, s, *_), by_df = self._terms(piece, x, z, point)
            parts = np.column_stack([x * m[:, None], *by_df[:1], z * s[:, None]])
            values[piece.block][piece.rows] += piece.sign * value
            scores[piece.block][piece.rows] += piece.sign * parts
        return values, scores
