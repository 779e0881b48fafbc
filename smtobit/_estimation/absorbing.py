"""Factors whose coefficients are solved for apart from the others, and never take a column.

D stands for their dummies: one for every level of every factor, in turn.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from heapq import heapify, heappop, heappush
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from .arrays import Array, filled, pick
from .blocks import blocks
from .matrix import Matrix, as_matrix, column_sizes

RIDGE = 1e-13  # keeps rounding from running along a redundancy that no link shows
NOISE = 1e-14  # a residual that is this share of the rows' own size is rounding
SHIFT = 1e-10  # of a preconditioner's diagonal, which keeps it regular
FEW_STEPS, MOST_STEPS = 120, 10_000  # of conjugate gradients
NOT_DEFINITE = "D'WD is not positive definite, since some of the weights are negative."
CROWDED = 300  # neighbours of a node that is left out, such as a year
MOST_DEGREE = 100  # at which elimination stops, as it soon does in a well-mixed graph
FILL = 25  # times the matrix's entries: a remainder that is no larger when dense is taken too


class Link(NamedTuple):
    """Two factors' connected sets of levels. In each, a constant can move between the factors."""

    earlier: int
    later: int
    n_sets: int
    sets: tuple[Array, Array]  # of each one's levels, or -1 for a level without rows


@dataclass(frozen=True, eq=False)
class Absorbed:
    """The matrix D, held as each row's levels."""

    codes: tuple[Array, ...]  # for each factor, each row's level
    sizes: tuple[int, ...]  # the number of each factor's levels

    def __len__(self) -> int:
        return len(self.codes[0])

    @property
    def size(self) -> int:
        return sum(self.sizes)

    def take(self, rows: Array | slice) -> Absorbed:
        return Absorbed(tuple(pick(codes, rows) for codes in self.codes), self.sizes)

    def split(self, by_level: Array) -> list[Array]:
        """A view of each factor's own levels."""
        return np.split(by_level, np.cumsum(self.sizes[:-1]))

    def __matmul__(self, by_level: Array) -> Array:
        parts = zip(self.split(by_level), self.codes, strict=True)
        first, *others = (part.take(codes, axis=0) for part, codes in parts)
        for other in others:
            first += other
        return first

    def sums(self, w: Array) -> Array:
        """D'w."""
        return np.concatenate([np.bincount(c, w, size) for c, size in self._factors()])

    def totals(self, w: Array, x: Array | Matrix) -> Array:
        """D'WX."""
        return np.vstack([as_matrix(x).totals(c, w, size) for c, size in self._factors()])

    def dummies(self) -> sparse.csr_matrix:
        columns = np.column_stack(self.codes) + np.cumsum([0, *self.sizes[:-1]])
        starts = np.arange(0, columns.size + 1, len(self.codes))
        entries = np.ones(columns.size), columns.ravel(), starts
        return sparse.csr_matrix(entries, (len(self), self.size))

    def _factors(self) -> zip[tuple[Array, int]]:
        return zip(self.codes, self.sizes, strict=True)

    def table(self, i: int, j: int, w: Array) -> Array | sparse.csr_matrix:
        """The weight of the rows in each pair of two factors' levels."""
        shape = self.sizes[i], self.sizes[j]
        if shape[0] * shape[1] <= 2 * len(self):
            return np.bincount(self._cells(i, j), w, shape[0] * shape[1]).reshape(shape)
        if (i, j) not in self._patterns:
            pairs, of_row = np.unique(self._cells(i, j), return_inverse=True)
            rows, columns = np.divmod(pairs, shape[1])
            starts = np.append(0, np.cumsum(np.bincount(rows, minlength=shape[0])))
            self._patterns[i, j] = of_row.astype(np.int32), columns.astype(np.int32), starts
        of_row, columns, starts = self._patterns[i, j]
        return sparse.csr_matrix((np.bincount(of_row, w), columns, starts), shape)

    def _cells(self, i: int, j: int) -> Array:
        return self.codes[i].astype(np.intp) * self.sizes[j] + self.codes[j]

    @cached_property
    def _patterns(self) -> dict[tuple[int, int], tuple[Array, Array, Array]]:
        return {}

    @cached_property
    def is_present(self) -> Array:
        return self.sums(filled(1.0, len(self))) > 0

    @cached_property
    def elimination_order(self) -> Array:
        """It depends only on which levels the rows link, so it serves for any weights."""
        return LevelSystem(self, filled(1.0, len(self))).elimination_order()

    @property
    def widest_first(self) -> list[int]:
        return sorted(range(len(self.sizes)), key=lambda factor: -self.sizes[factor])

    def links(self, order: Sequence[int]) -> list[Link]:
        """Each later factor's link to the earlier one that makes the most of it redundant."""
        return [
            max((self._link(i, later) for i in order[:place]), key=lambda link: link.n_sets)
            for place, later in enumerate(order[1:], 1)
        ]

    def _link(self, i: int, j: int) -> Link:
        if (i, j) not in self._links:
            link = self._links[i, j] = self._find_link(i, j)
            self._links[j, i] = Link(j, i, link.n_sets, (link.sets[1], link.sets[0]))
        return self._links[i, j]

    @cached_property
    def _links(self) -> dict[tuple[int, int], Link]:
        return {}

    def _find_link(self, i: int, j: int) -> Link:
        from scipy.sparse.csgraph import connected_components

        size, present = self.sizes[i] + self.sizes[j], self.split(self.is_present)
        edges = sparse.csr_matrix(self.table(i, j, np.ones(len(self))))
        starts = np.pad(edges.indptr, (0, self.sizes[j]), "edge")
        graph = sparse.csr_matrix((edges.data, edges.indices + self.sizes[i], starts), (size, size))
        labels = connected_components(graph, directed=False)[1]
        labels[~np.append(present[i], present[j])] = -1
        first, second = np.split(labels, [self.sizes[i]])
        return Link(i, j, len(np.unique(first[first >= 0])), (first, second))

    @property
    def rank(self) -> int:
        """The number of free effects. With over two factors it may be a little too high."""
        return int(self.is_present.sum() - self.is_redundant.sum())

    @cached_property
    def is_redundant(self) -> Array:
        """The levels that are held at zero: one of each linked set, but none of the widest."""
        chosen = np.zeros(self.size, dtype=bool)
        for link in self.links(self.widest_first):
            self.split(chosen)[link.later][np.unique(link.sets[1], return_index=True)[1]] = True
        return chosen & self.is_present

    def residuals(self, x: Array | Matrix, w: Array) -> tuple[Array, Array]:
        """The residuals of weighted least squares on the dummies, and its coefficients."""
        x = as_matrix(x)
        totals, sizes = self.totals(w, x), column_sizes(x)
        coefficients = LevelSystem(self, w).solve(totals, 1e-13, sizes)
        rest = np.empty((len(x), x.n_columns))
        for rows in blocks(len(x)):
            np.subtract(x.take(rows).dense(), self.take(rows) @ coefficients, out=rest[rows])
        return rest, coefficients

    def runaways(self, side: Array) -> Array:
        """The sign of each level whose rows are all censored on that ``side``, and else zero.

        Without those rows, another factor's level may be left so too. Its sign counts for less,
        so that a row's signs add up to that of the level which set it aside.
        """
        signs, remains, size = np.zeros(self.size), np.ones(len(self)), 1.0
        while True:
            n_rows, balance = self.sums(remains), self.sums(remains * side)
            is_new = (n_rows > 0) & (np.abs(balance) == n_rows)
            if not is_new.any():
                return signs
            signs[is_new], size = size * np.sign(balance[is_new]), size / len(self.codes)
            remains = 1.0 * (self @ np.abs(signs) == 0)

    def separated(self, side: Array) -> tuple[Array, Array]:
        """A mask of the rows that the effects can drive beyond their limits.

        For those that no single level drives, it also gives each pair of levels with its side.
        """
        rows, pairs = self @ np.abs(self.runaways(side)) > 0, [np.zeros((0, 3), int)]
        starts = np.cumsum([0, *self.sizes])
        for i, j in combinations(self.widest_first, 2) if side[~rows].any() else ():
            own = np.flatnonzero(self._is_one_way(i, j, side, ~rows))
            levels = (starts[factor] + self.codes[factor][own] for factor in (i, j))
            pairs.append(np.column_stack([*levels, side[own].astype(int)]))
            rows[own] = True
        return rows, np.unique(np.vstack(pairs), axis=0)

    def _is_one_way(self, i: int, j: int, side: Array, remains: Array) -> Array:
        """Which censored rows join two sets of levels whose effects can drift apart.

        A row that is bounded below is an edge from its level of i to its level of j, and one that
        is bounded above is an edge back. Only the rows on a cycle hold their levels together.
        """
        from scipy.sparse.csgraph import connected_components

        forth, back = (
            sparse.csr_matrix(self.table(i, j, 1.0 * (remains & (side != open_side))))
            for open_side in (-1, 1)
        )
        graph = sparse.bmat([[None, forth], [back.T, None]], "csr")
        graph.eliminate_zeros()
        labels = connected_components(graph, connection="strong")[1]
        return remains & (labels[self.codes[i]] != labels[self.sizes[i] :][self.codes[j]])


class LevelSystem:
    """Solves D'WD a = b, for each column of b.

    The widest factor's block is diagonal, so it is eliminated. Conjugate gradients solve the Schur
    complement that is left for the other factors. They take a step for each link in a chain of
    levels, as when workers move only to nearby firms, so such parts are factorised.
    """

    def __init__(self, absorbed: Absorbed, w: Array, least: Array | float = 0.0) -> None:
        """A level's own weight is raised to the ``least``, which shortens its step."""
        self.absorbed, self.is_convex = absorbed, bool(w.min() >= 0)
        self.widest, *self.others = absorbed.widest_first
        diagonal = absorbed.sums(w) * (1 + RIDGE * (len(self.others) > 1))
        if (diagonal < 0).any():
            raise np.linalg.LinAlgError(NOT_DEFINITE)
        diagonal = np.maximum(diagonal, least)
        is_free = (diagonal > 0) & ~absorbed.is_redundant
        self.diagonal = diagonal[:, None]
        self.inverse = np.divide(1.0, diagonal, out=0 * diagonal, where=is_free)[:, None]
        # The places of the widest factor's levels, and of the other factors' in turn.
        places = absorbed.split(np.arange(absorbed.size))
        self.lead = slice(places[self.widest][0], places[self.widest][-1] + 1)
        self.rest = np.concatenate([np.zeros(0, int), *(places[j] for j in self.others)])
        self.tables = {}
        for i, j in combinations(absorbed.widest_first, 2):
            table = absorbed.table(i, j, w)
            self.tables[i, j], self.tables[j, i] = table, table.T

    def solve(
        self, b: Array, tolerance: float, sizes: Array | float, start: Array | None = None
    ) -> Array:
        """b is D'W times some columns. Their typical ``sizes`` say how much of it is rounding."""
        a = self.inverse * b
        if not self.others:
            return a
        rounding = (NOISE * sizes) ** 2 * self.diagonal.sum()
        goal = tolerance**2 * _dots(b, a) + rounding
        first = 0 * a[self.rest] if start is None else start[self.rest]
        resid = b[self.rest] - self._schur(first, a[self.lead])
        # Without rounding, there would be one step at most for each unknown.
        most = min(MOST_STEPS, 10 + 4 * len(self.rest))
        a[self.rest] = first + self._iterate(resid, goal, most, self.absorbed.elimination_order)[0]
        a[self.lead] -= self._to_lead(a[self.rest])
        return a

    def elimination_order(self) -> Array:
        """The places in ``rest`` to factorise: none if the diagonal is preconditioner enough."""
        if len(self.rest) > FEW_STEPS:
            b = self._schur(np.random.default_rng(0).normal(size=(len(self.rest), 1)))
            goal = 1e-12 * _dots(b, self.inverse[self.rest] * b) + NOISE**2 * self.diagonal.sum()
            if not self._iterate(b, goal, FEW_STEPS, np.zeros(0, int))[1]:
                return minimum_degree(self._schur_matrix())
        return np.zeros(0, int)

    def _iterate(self, resid: Array, goal: Array, most: int, order: Array) -> tuple[Array, bool]:
        """Conjugate gradients from zero, and whether every column has reached its goal.

        The preconditioner is the block of the levels in ``order``, and the diagonal elsewhere.
        """
        block = cache(lambda: self._factorised(order))
        inverse, is_active = self.inverse[self.rest], np.ones(len(goal), dtype=bool)
        a, direction, size = np.zeros(resid.shape), np.zeros(resid.shape), np.ones(len(goal))
        for _ in range(most):
            is_active &= _dots(resid, scaled := inverse * resid) > goal
            if not is_active.any():
                break
            if len(order):
                scaled[order] = block().solve(resid[order]) * (inverse[order] > 0)
            size, before = _dots(resid, scaled), size
            direction = scaled + np.divide(size, before, out=0 * size, where=is_active) * direction
            change = self._schur(direction)
            curvature = _dots(direction, change)
            if not self.is_convex and (curvature[is_active] <= 0).any():
                raise np.linalg.LinAlgError(NOT_DEFINITE)
            is_active &= curvature > 0  # or else only rounding is left
            length = np.divide(size, curvature, out=0 * size, where=is_active)
            a, resid = a + length * direction, resid - length * change
        return a, not is_active.any()

    def _by_factor(self, a: Array) -> dict[int, Array]:
        ends = np.cumsum([self.absorbed.sizes[j] for j in self.others])
        return dict(zip(self.others, np.split(a, ends[:-1]), strict=True))

    def _to_lead(self, a: Array) -> Array:
        """How far the widest factor's effects fall, if the others' are a."""
        parts = (self.tables[self.widest, j] @ own for j, own in self._by_factor(a).items())
        return self.inverse[self.lead] * reduce(np.add, parts)

    def _schur(self, a: Array, lead: Array | float = 0.0) -> Array:
        """The Schur complement times a, plus what these effects of the widest factor add."""
        product = self.diagonal[self.rest] * a
        effects = self._by_factor(a) | {self.widest: lead - self._to_lead(a)}
        for i, own in self._by_factor(product).items():
            for j in effects:
                if j != i:
                    own += self.tables[i, j] @ effects[j]
        return product

    def _factorised(self, order: Array) -> SuperLU:
        block = factorise(self._schur_matrix(), order)
        if not self.is_convex and (block.U.diagonal() < 0).any():
            raise np.linalg.LinAlgError(NOT_DEFINITE)
        return block

    def _schur_matrix(self) -> sparse.csr_matrix:
        """Nearly the Schur complement, but regular. A level that is not free stands alone."""
        tables = {pair: sparse.csr_matrix(table) for pair, table in self.tables.items()}
        links = sparse.hstack([tables[self.widest, j] for j in self.others], "csr")
        own = self._by_factor(self.diagonal[self.rest, 0] * (1 + SHIFT))
        blocks = [[tables[i, j] if i != j else sparse.diags(own[i]) for j in own] for i in own]
        inverse = self.inverse[self.lead, 0] * (np.diff(links.indptr) <= CROWDED)
        schur = sparse.bmat(blocks) - links.T @ (sparse.diags(inverse) @ links)
        is_free = self.inverse[self.rest, 0] > 0
        free = sparse.diags(1.0 * is_free)
        return sparse.csr_matrix(free @ schur @ free + sparse.diags(1.0 * ~is_free))


def _dots(one: Array, other: Array) -> Array:
    return np.einsum("ij,ij->j", one, other)


def minimum_degree(matrix: sparse.csr_matrix) -> Array:
    """The nodes of the matrix's graph that are cheap to eliminate, in order.

    SuperLU has this ordering too, but cannot stop early, and tells the fill only afterwards.
    """
    nodes = np.flatnonzero(np.diff(matrix.indptr) <= CROWDED)
    rows = matrix[nodes][:, nodes].tolil().rows
    left = {node: set(row) - {node} for node, row in enumerate(rows)}
    queue = [(len(others), node) for node, others in left.items()]
    order: list[int] = []
    heapify(queue)
    while len(left) ** 2 > FILL * matrix.nnz:
        degree, node = heappop(queue)
        if degree != len(left[node]):  # it has changed since it was queued
            heappush(queue, (len(left[node]), node))
            continue
        if degree > MOST_DEGREE:
            return nodes[order]
        order.append(node)
        for other in (others := left.pop(node)):
            left[other] |= others
            left[other] -= {node, other}
    return nodes[[*order, *left]]


def factorise(matrix: sparse.csr_matrix, order: Array) -> SuperLU:
    """The block of these nodes, eliminated in this order and without pivoting."""
    block = matrix[order][:, order].tocsc()
    return splu(block, "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
