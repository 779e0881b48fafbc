"""One likelihood for censored, truncated and interval data.

A row contributes the probability (or density) of the interval in which its outcome fell, over the
probability of the interval in which it could have fallen. The parameters are the coefficients, the
log of the degrees of freedom if those are estimated, and the coefficients of the log scale.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Array, blocks, filled, gram, pick
from .distributions import LOG_ROOT_2PI, Distribution, distribution, finite
from .newton import Derivatives
from .problem import Problem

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
    """Rows of one kind: exact, open below, open above or bounded."""

    rows: Array
    x: Array
    z: Array | None
    w: Array
    low: Array | None
    high: Array | None
    exact: bool
    sign: float  # -1 for the truncation term

    def terms(self, dist: Distribution, beta: Array, gamma: Array, unit: float) -> Terms:
        index = self.x @ beta
        log_scale = gamma[0] if self.z is None else self.z @ gamma - np.log(abs(unit))
        precision = np.exp(-log_scale)
        a = None if self.low is None else (self.low - index) * precision
        if self.exact:
            assert a is not None
            value, m, s, mm, ms, ss = _point(dist, a, log_scale)
        else:
            b = None if self.high is None else (self.high - index) * precision
            value, m, s, mm, ms, ss = _interval(dist, a, b)
        return value, m * precision, s, mm * precision**2, ms * precision, ss


class LogLikelihood:
    """The log-likelihood in standard units.

    Given ``anchor``, coefficients near the estimate, exact Gaussian rows are reduced once to a
    cross-product matrix. ``rows`` is then not available.
    """

    def __init__(
        self, problem: Problem, dist: str, df: float | None, anchor: Array | None = None
    ) -> None:
        self.dist, self.df, self.unit, self.n = dist, df, problem.unit, problem.n
        self.k = problem.x.shape[1]
        self.free_df = dist == "t" and df is None
        self.first_scale = self.k + self.free_df
        self.size = self.first_scale + (1 if problem.z is None else problem.z.shape[1])
        self.anchor = anchor if dist == "normal" and problem.z is None else None
        self.cross = np.zeros((self.k + 1, self.k + 1))
        self.n_exact = 0.0
        self.pieces: list[_Piece] = []
        for rows in blocks(problem.n):
            part = problem.take(rows)
            self._add(part, rows.start, *part.bounds(), 1.0)
            if any(problem.truncates):
                low = part.left if problem.truncates[0] else filled(-np.inf, part.n)
                high = part.right if problem.truncates[1] else filled(np.inf, part.n)
                self._add(part, rows.start, low, high, -1.0)

    def _add(self, part: Problem, first: int, low: Array, high: Array, sign: float) -> None:
        below, above, exact = np.isinf(low), np.isinf(high), low == high
        for mask, has_low, has_high in (
            (exact, True, False),
            (below & ~above, False, True),
            (above & ~below, True, False),
            (~(exact | below | above), True, True),
        ):
            rows = np.flatnonzero(mask)
            if not len(rows):
                continue
            x, w = pick(part.x, rows), pick(part.w, rows)
            if mask is exact and self.anchor is not None:
                resid = low[rows] - x @ self.anchor
                self.cross[:-1, :-1] += gram(x, w)
                self.cross[-1] += np.append((w * resid) @ x, (w * resid) @ resid)
                self.cross[:-1, -1] = self.cross[-1, :-1]
                self.n_exact += w.sum()
                continue
            ends = low[rows] if has_low else None, high[rows] if has_high else None
            z = pick(part.z, rows)
            self.pieces.append(_Piece(rows + first, x, z, w, *ends, mask is exact, sign))

    def _terms(self, piece: _Piece, point: Array, nudge: float = 0.0) -> Terms:
        df = float(np.exp(point[self.k] + nudge)) if self.free_df else self.df
        dist = distribution(self.dist, df)
        return piece.terms(dist, point[: self.k], point[self.first_scale :], self.unit)

    def _df_terms(self, piece: _Piece, point: Array, value: Array) -> tuple[Array, ...]:
        """Derivatives by d, dm, ds and dd, where d is the log of the degrees of freedom."""
        up, down = self._terms(piece, point, DF_STEP), self._terms(piece, point, -DF_STEP)
        first = [(up[i] - down[i]) / (2 * DF_STEP) for i in range(3)]
        return *first, (up[0] - 2 * value + down[0]) / DF_STEP**2

    def __call__(self, point: Array) -> Derivatives:
        total, gradient, hessian = self._reduced(point)
        k, b, g = self.k, slice(self.k), slice(self.first_scale, None)
        for piece in self.pieces:
            value, m, s, mm, ms, ss = self._terms(piece, point)
            x, w = piece.x, piece.sign * piece.w
            z = np.ones((len(x), 1)) if piece.z is None else piece.z
            total += w @ value
            gradient[b] += (w * m) @ x
            gradient[g] += (w * s) @ z
            hessian[b, b] += gram(x, w * mm)
            hessian[g, b] += (z.T * (w * ms)) @ x
            hessian[g, g] += gram(z, w * ss)
            if self.free_df:
                d, dm, ds, dd = self._df_terms(piece, point, value)
                gradient[k] += w @ d
                hessian[k, b] += (w * dm) @ x
                hessian[g, k] += (w * ds) @ z
                hessian[k, k] += w @ dd
        return float(total), gradient, np.tril(hessian) + np.tril(hessian, -1).T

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
        values, scores = np.zeros(self.n), np.zeros((self.n, self.size))
        for piece in self.pieces:
            value, m, s = self._terms(piece, point)[:3]
            parts = [piece.x * m[:, None]]
            if self.free_df:
                parts.append(self._df_terms(piece, point, value)[0][:, None])
            parts.append(s[:, None] if piece.z is None else piece.z * s[:, None])
            values[piece.rows] += piece.sign * value
            scores[piece.rows] += piece.sign * np.hstack(parts)
        return values, scores
