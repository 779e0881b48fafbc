"""The independent units into which a sample's rows fall, and the strata they were drawn from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Array, pick
from .matrix import Matrix

# The scales add up to 1 for half-samples, 4 for successive differences, and the degrees of freedom
# for a jackknife.
JACKKNIFE = 12.0


@dataclass(frozen=True)
class ReplicateWeights:
    """A survey's design as reweighted samples: a variance is Σ scalesᵣ (θᵣ − θ)²."""

    ratios: Array  # to the full sample's weights, in a row for each replicate
    scales: Array
    df: int
    rows: Array | None = None  # the columns of ``ratios`` that are meant, which spares a copy

    def __len__(self) -> int:
        return len(self.scales)

    def __iter__(self) -> Iterator[Array]:
        return (own if self.rows is None else own[self.rows] for own in self.ratios)

    def table(self) -> Array:
        return self.ratios if self.rows is None else self.ratios[:, self.rows]

    def take(self, rows: Array | slice) -> ReplicateWeights:
        if self.rows is None and isinstance(rows, slice):
            return replace(self, ratios=self.ratios[:, rows])
        return replace(self, rows=np.asarray(rows) if self.rows is None else self.rows[rows])

    @property
    def are_close(self) -> bool:
        """Whether each moves an estimate by a small part of its error, as a jackknife's does."""
        return bool(self.scales.sum() > JACKKNIFE)

    def changes(self, w: Array, by_row: Matrix) -> Array:
        """How each replicate changes the weighted total, times the root of its scale."""
        return np.sqrt(self.scales)[:, None] * [(w * (own - 1)) @ by_row for own in self]


@dataclass(frozen=True)
class Units:
    """Each way of clustering has a code for each row. With none, each observation is a unit."""

    ways: tuple[Array, ...] = ()
    strata: Array | None = None  # a code for each row; no cluster lies in two strata
    # For each row, the units that were drawn in its stratum. Some may have no row that is used.
    drawn: Array | None = None
    sampled: Array | None = None  # for each row, the share of its stratum's units that were drawn
    replicates: ReplicateWeights | None = None  # in place of all the above

    @property
    def are_groups(self) -> bool:
        return bool(self.ways)

    @property
    def are_rows(self) -> bool:
        """Whether there are neither clusters nor strata, nor replicates that stand for them."""
        return not self.ways and self.strata is None and self.replicates is None

    @property
    def can_be_drawn(self) -> bool:
        """Whether it is known which one unit each row is in, as resampling needs."""
        return len(self.ways) < 2 and self.replicates is None

    def take(self, rows: Array | slice) -> Units:
        if self.are_rows:
            return self
        if self.replicates is not None:
            return Units(replicates=self.replicates.take(rows))
        ways = tuple(way[rows] for way in self.ways)
        return Units(
            ways, pick(self.strata, rows), pick(self.drawn, rows), pick(self.sampled, rows)
        )

    def renumbered(self) -> Units:
        """With codes that run from zero without gaps, as after some rows are left out."""
        strata = None if self.strata is None else _from_zero(self.strata)
        return replace(self, ways=tuple(_from_zero(way) for way in self.ways), strata=strata)

    def counts(self) -> tuple[int, ...]:
        """The number of clusters in each way, once they are renumbered."""
        return tuple(int(way.max()) + 1 for way in self.ways)

    @property
    def n_strata(self) -> int:
        """Zero if the sample is not stratified. The codes must have been renumbered."""
        return 0 if self.strata is None else int(self.strata.max()) + 1

    def stratum_sizes(self, count: Array) -> Array:
        """The units that were drawn in each stratum. The codes must have been renumbered."""
        assert self.strata is not None
        if self.drawn is not None:
            return self.drawn[first_rows(self.strata)]
        if self.ways:
            return np.bincount(self.strata[first_rows(self.ways[0])])
        return np.bincount(self.strata, count)

    def corrections(self) -> Array:
        """Each stratum's finite-population correction. The codes must have been renumbered."""
        assert self.strata is not None
        if self.sampled is None:
            return np.ones(self.n_strata)
        return 1 - self.sampled[first_rows(self.strata)]

    def degrees_of_freedom(self, count: Array) -> int:
        """Of a variance between these units, once they are renumbered."""
        if self.replicates is not None:
            return self.replicates.df
        return design_df(min(self.counts(), default=count.sum()), self.n_strata)


def cells(first: Array, second: Array) -> Array:
    """Codes for the rows that two sets of codes both put together."""
    return _from_zero(first * (second.max(initial=0) + 1) + second)


def first_rows(codes: Array) -> Array:
    """The first row that has each code, in the order of the codes. They may have gaps."""
    first = np.full(codes.max() + 1, -1)
    first[codes[::-1]] = np.arange(len(codes))[::-1]  # of repeated writes, numpy keeps the last
    return first[first >= 0]


def design_df(n_units: float, n_strata: int) -> int:
    """The degrees of freedom of a variance between the units that have rows, within strata.

    A subpopulation may have a single unit in most strata. Those still show its variance, so half of
    the units is the least.
    """
    return max(int(n_units) - max(n_strata, 1), int(n_units) // 2)


def _from_zero(codes: Array) -> Array:
    if len(codes) and codes.min() >= 0 and codes.max() < len(codes):  # no need to sort
        return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]
    return np.unique(codes, return_inverse=True)[1]


INDEPENDENT_ROWS = Units()
