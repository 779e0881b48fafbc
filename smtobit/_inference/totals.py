"""The variance of a weighted sum over rows, under any sampling design.

Every sandwich and every test of moments takes its variance from here.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._estimation.arrays import Array, gram, sums_by
from .._estimation.matrix import Matrix, as_matrix
from .._estimation.problem import Problem
from .._estimation.units import Units, cells


class UnitTotals(NamedTuple):
    """Each independent unit's weighted sum, scaled so that their squares add up to a variance."""

    values: Array
    times: Array  # the units that each stands for: a frequency, or one for a cluster

    def variance(self) -> Array:
        return gram(self.values, self.times)


def unit_totals(problem: Problem, units: Units, by_row: Array | Matrix) -> UnitTotals:
    """Less their stratum's mean, and times √(G / (G − 1)) for a stratum or sample of G units.

    ``units`` are renumbered, and have one way at most.
    """
    strata, by_row = units.strata, as_matrix(by_row)
    if units.are_groups:
        codes = units.ways[0]
        values = by_row.totals(codes, problem.w, codes.max() + 1)
        count = np.ones(len(values))
        if strata is not None:
            strata = strata[np.unique(codes, return_index=True)[1]]
    else:
        values, count = by_row.scaled(problem.w / problem.count).dense(), problem.count
    if strata is None:
        return UnitTotals(values * np.sqrt(count.sum() / (count.sum() - 1)), count)
    sizes = np.bincount(strata, count)
    # Rows that a fit sets aside can leave one unit in a stratum. The others then score zero, for
    # which the formula comes to the square of that unit's own total.
    means = sums_by(strata, count, values, len(sizes)) * ((sizes > 1) / sizes)[:, None]
    scales = np.sqrt(sizes / np.maximum(sizes - 1, 1))
    return UnitTotals((values - means[strata]) * scales[strata, None], count)


def variance_of_total(problem: Problem, units: Units, by_row: Array | Matrix) -> Array:
    """Two ways of clustering follow Cameron, Gelbach and Miller (2011), and may be indefinite."""
    if len(units.ways) < 2:
        return unit_totals(problem, units, by_row).variance()
    first, second, both = (
        unit_totals(problem, Units((codes,)), by_row).variance()
        for codes in (*units.ways, cells(*units.ways))
    )
    return first + second - both
