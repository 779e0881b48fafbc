"""The pairs of rows within each group, a block at a time, and Honoré's loss on them.

A pair's difference is its first row's residual less its second's, in which the group's effect
cancels. The limits let it go further one way than the other. Both residuals are therefore trimmed
to the range that they share, which makes the difference symmetric about zero again (Honoré 1992;
Alan, Honoré, Hu and Leth-Petersen 2014).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import blocks
from ..arrays import Array, is_filled
from ..problem import ROUNDING, Bounds, Problem

KEPT = 1_000_000  # pairs that are kept between passes; more are listed anew in each


def _clip(differences: Array, bounds: Bounds) -> Array:
    return np.minimum(np.maximum(differences, bounds.low), bounds.high)


def _is_inside(differences: Array, bounds: Bounds, margin: float = ROUNDING) -> Array:
    """With a ``margin`` to spare, since a minimum may lie on an edge."""
    return (differences > bounds.low + margin) & (differences < bounds.high - margin)


class PairTerms(NamedTuple):
    """Each pair's loss, and half its derivatives in the difference."""

    loss: Array
    first: Array
    second: Array


class PairBlock(NamedTuple):
    """The pairs whose first rows are a run. Rows are counted from the start of ``span``."""

    span: slice  # the run, and the rest of its last group
    starts: Array  # of each row's pairs, in the lists below
    first: Array
    second: Array
    w: Array
    near: Bounds  # within which neither residual is trimmed
    far: Bounds | None  # beyond which both are, if censoring on both sides allows that
    truncated: bool
    margin: float  # by which a difference must be inside ``near`` to have curvature

    def differences(self, resid: Array) -> Array:
        resid = resid[self.span]
        return resid[self.first] - resid[self.second]

    def terms(self, differences: Array) -> PairTerms:
        kept, is_inside = (
            _clip(differences, self.near),
            _is_inside(differences, self.near, self.margin),
        )
        if self.truncated:
            return PairTerms(kept**2, differences * is_inside, is_inside)
        loss = kept * (2 * differences - kept)
        if self.far is None:
            return PairTerms(loss, kept, is_inside)
        beyond = differences - _clip(
            differences, self.far
        )  # from here the shared range closes again
        lost = _clip(beyond, self.near)
        is_closing = _is_inside(beyond, self.near) & (abs(beyond) > ROUNDING)
        loss -= lost * (2 * beyond - lost)
        return PairTerms(loss, kept - lost, 1.0 * is_inside - is_closing)

    def add_to_rows(self, totals: Array, by_pair: Array, sign: float) -> None:
        """Adds each pair's value to its first row, and ``sign`` times it to its second."""
        size = self.span.stop - self.span.start
        totals[self.span] += np.bincount(self.first, by_pair, size)
        totals[self.span] += sign * np.bincount(self.second, by_pair, size)


class Pairs:
    """Every pair of rows within a group, in blocks.

    A pair in a group of T rows has the weight 1 / T. Without limits, the loss is then the sum of
    squares within groups.
    """

    def __init__(self, problem: Problem) -> None:
        assert problem.subjects is not None
        sizes = np.bincount(problem.subjects)
        self._order, self.sizes = np.argsort(problem.subjects, kind="stable"), sizes[sizes > 0]
        self.rows = rows = problem.take(self._order)
        self.x = rows.x.dense()
        self._w = rows.w / np.repeat(self.sizes, self.sizes)
        self._ends = np.repeat(np.cumsum(self.sizes), self.sizes)
        self._n_later = self._ends - np.arange(rows.n) - 1
        self._below, self._above = rows.y - rows.left, rows.right - rows.y
        self._has_two_sides = bool(np.isfinite(rows.left).any() and np.isfinite(rows.right).any())
        self.is_truncated = any(problem.truncates)
        self.is_convex = not (self.is_truncated or self._has_two_sides)
        # An outlier that holds a slope near zero does so from within rounding of an edge.
        self._margin = -ROUNDING if problem.has_outliers and not self.is_truncated else ROUNDING
        self._runs = blocks.cuts(self._n_later, blocks.BLOCK)
        self._kept = list(map(self._block, self._runs)) if len(self) <= KEPT else None

    def __len__(self) -> int:
        return int(self._n_later.sum())

    def __iter__(self) -> Iterator[PairBlock]:
        return map(self._block, self._runs) if self._kept is None else iter(self._kept)

    def _block(self, run: slice) -> PairBlock:
        span, n_later = slice(run.start, self._ends[run.stop - 1]), self._n_later[run]
        starts = np.append(0, np.cumsum(n_later))
        first = np.repeat(np.arange(len(n_later)), n_later)
        second = first + 1 + np.arange(len(first)) - starts[first]
        # The difference can rise until the first row's residual, lowered by it, would meet its own
        # lower limit, or the second's, raised by it, its own upper one.
        below, above = self._below[span], self._above[span]
        near, far = Bounds(-below[second], below[first]), None
        if np.isfinite(above).any():
            other = Bounds(-above[first], above[second])
            if not self.is_truncated:
                far = Bounds(np.minimum(near.low, other.low), np.maximum(near.high, other.high))
            near = Bounds(np.maximum(near.low, other.low), np.minimum(near.high, other.high))
        w = self._w[span][first]
        return PairBlock(span, starts, first, second, w, near, far, self.is_truncated, self._margin)

    def resid(self, theta: Array) -> Array:
        return self.rows.y - self.x @ theta

    def within(self) -> Array:
        """The outcomes less their groups' means, with each difference trimmed as in the loss.

        That keeps one huge offset or limit from setting the starts and the step lengths.
        """
        rows, sizes = self.rows, self.sizes
        if is_filled(rows.left) and is_filled(rows.right):  # no difference is then trimmed
            means = np.add.reduceat(rows.y, np.cumsum(sizes) - sizes) / sizes
            return rows.y - np.repeat(means, sizes)
        totals = np.zeros(rows.n)
        for block in self:
            block.add_to_rows(totals, _clip(block.differences(rows.y), block.near), -1.0)
        return totals / np.repeat(sizes, sizes)

    def uninformative_rows(self, theta: Array) -> Array:
        """A mask of the problem's rows whose pairs all have a constant loss near theta."""
        resid, activity = self.resid(theta), np.zeros(self.rows.n)
        for block in self:
            terms = block.terms(block.differences(resid))
            block.add_to_rows(activity, np.abs(terms.first) + np.abs(terms.second), 1.0)
        return activity[np.argsort(self._order)] == 0


class PairSums:
    """Sums over pairs, of which the curvature costs k for each pair and not k²."""

    def __init__(self, x: Array) -> None:
        self.x, self.loss = x, 0.0
        self.by_residual = np.zeros(len(x))  # half the loss's derivative in each row's residual
        self.own = np.zeros(len(x))  # each row's total c
        self._partners = np.zeros(x.shape)  # and the total of c x₂, over the pairs that it leads

    def add_curvature(self, block: PairBlock, c: Array) -> None:
        """Adds c (x₁ − x₂)(x₁ − x₂)' for each pair."""
        block.add_to_rows(self.own, c, 1.0)
        x, n_first = self.x[block.span], len(block.starts) - 1
        links = sparse.csr_matrix((c, block.second, block.starts), (n_first, len(x)))
        self._partners[block.span][:n_first] = links @ x

    def curvature(self) -> Array:
        half = self.x.T @ (self.x * (self.own / 2)[:, None] - self._partners)
        return half + half.T
