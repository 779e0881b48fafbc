"""Draws that treat each independent unit as a whole, within its stratum."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._estimation.arrays import Array
from .._estimation.canonical import cluster_order
from .._estimation.problem import Problem
from .._estimation.units import first_rows

BALANCED = 10  # in a stratum of fewer units, balancing the signs would leave too few patterns
NO_UNITS = (
    "Replicate weights do not show the sampling units, so this cannot resample them. Use a test "
    'that draws nothing, such as method="newey" or "quadratic", or fit with groups and strata.'
)


@dataclass(frozen=True)
class UnitSampler:
    """Units are numbered by stratum and contents, so no label or order of rows changes a draw."""

    unit: Array  # of each row
    count: Array  # the observations that each unit stands for; one for a cluster
    strata: tuple[slice, ...]  # the units of each; empty if the sample is not stratified
    corrections: tuple[float, ...] = ()  # of each stratum, for a finite population

    @classmethod
    def of(cls, problem: Problem, is_in_order: bool = False) -> UnitSampler:
        """``is_in_order`` says that the rows already are in the order of their draws."""
        units = problem.units.renumbered()
        if units.replicates is not None:
            raise ValueError(NO_UNITS)
        if len(units.ways) > 1:
            raise ValueError(
                'Resampling takes one kind of cluster. For two, use cov_type="cluster", and the '
                'tests that draw nothing, such as method="newey" or "quadratic".'
            )
        if units.are_groups:
            unit = cluster_order(problem, units.ways[0])
            count = np.ones(unit.max() + 1)
        elif problem.subjects is not None:
            unit = cluster_order(problem, np.unique(problem.subjects, return_inverse=True)[1])
            count = problem.count[first_rows(unit)]
        elif is_in_order:
            unit, count = np.arange(problem.n), problem.count
        else:
            unit, count = np.argsort(problem.order), problem.count[problem.order]
        if units.strata is None:
            return cls(unit, count, ())
        stratum = np.empty(len(count), dtype=int)
        stratum[unit] = by_row = cluster_order(problem, units.strata)
        if units.drawn is not None:  # a unit that has no row here is drawn like any other
            unused = (units.drawn[first_rows(by_row)] - np.bincount(stratum, count)).astype(int)
            stratum = np.append(stratum, np.repeat(np.arange(len(unused)), unused))
            count = np.append(count, np.ones(unused.sum()))
        order = np.argsort(stratum, kind="stable")
        ends = np.cumsum(np.bincount(stratum))
        strata = tuple(map(slice, np.append(0, ends[:-1]), ends))
        corrections = units.corrections()[units.strata[first_rows(by_row)]]
        return cls(np.argsort(order)[unit], count[order], strata, tuple(corrections))

    @property
    def n_units(self) -> int:
        return len(self.count)

    def times_drawn(self, rng: np.random.Generator) -> Array:
        """How often each row counts in a bootstrap sample, for each time that it counts now.

        A stratum of G units draws G − 1 and scales them up (Rao and Wu 1988). Drawing G would
        halve the variance where strata have two units. A finite population shrinks the changes.
        """
        size, total = self.n_units, int(self.count.sum())
        if self.strata:
            parts = zip(self.strata, self.corrections, strict=True)
            drawn = np.concatenate([_all_but_one(rng, self.count[part], c) for part, c in parts])
        elif size == total:
            drawn = np.bincount(rng.integers(size, size=size), minlength=size)
        else:
            drawn = rng.multinomial(total, self.count / total)
        return (drawn / self.count)[self.unit]

    def times_without(self, gone: int, stratum: slice) -> Array:
        """The same, if one unit is left out and the rest of its stratum is scaled up instead."""
        size, times = stratum.stop - stratum.start, np.ones(self.n_units)
        times[stratum], times[gone] = size / (size - 1), 0.0
        return times[self.unit]

    def keeps(self, rng: np.random.Generator, size: int) -> Array:
        """For ``size`` draws, whether each row keeps its sign. A unit's rows flip together.

        Half of a large stratum flips, so its mean cancels as it does in a stratified variance. In
        a small one the units flip independently, which can only overstate the variance.
        """
        keeps = rng.integers(2, size=(size, self.n_units), dtype=bool)
        for part in self._large_strata:
            halves = np.arange(part.stop - part.start) % 2 == keeps[:, [part.start]]
            keeps[:, part] = rng.permuted(halves, axis=1)
        return keeps if self._is_in_order else keeps.take(self.unit, axis=1)

    @cached_property
    def _large_strata(self) -> list[slice]:
        return [part for part in self.strata if part.stop - part.start >= BALANCED]

    @cached_property
    def _is_in_order(self) -> bool:
        return np.array_equal(self.unit, np.arange(self.n_units))

    def take(self, rows: Array) -> UnitSampler:
        """The same draws of the same units, for some of the rows."""
        return replace(self, unit=self.unit[rows])


def _all_but_one(rng: np.random.Generator, count: Array, correction: float) -> Array:
    total = int(count.sum())
    if total == 1:  # the fit set the stratum's other units aside
        return count
    drawn = rng.multinomial(total - 1, count / total) * total / (total - 1)
    return drawn + (1 - np.sqrt(correction)) * (count - drawn)


def draw_order(problem: Problem) -> Array:
    """Each observation's row, in an order that its contents and its unit's decide."""
    places = problem.repeats()
    if not problem.units.are_groups and problem.units.strata is None:
        return places
    # Equal rows of different units are not interchangeable.
    listed = problem.expanded(places)
    units = listed.units.renumbered()
    groupings = [*units.ways] if units.strata is None else [*units.ways, units.strata]
    return places[np.lexsort([cluster_order(listed, codes) for codes in groupings])]


def in_draw_order(problem: Problem) -> Problem:
    """The problem with a row for each observation, in that order."""
    return problem.expanded(draw_order(problem))
