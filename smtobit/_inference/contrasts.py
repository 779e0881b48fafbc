"""Tests and intervals of single restrictions: Wald's, or a model's own in their place."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .._estimation.arrays import Array
from .._input.errors import check_range
from .._saving import saved_as


class OwnTest(Protocol):
    """It takes the place of one restriction's Wald test."""

    def pvalue(self, target: float, wald_statistic: float, wald_pvalue: float) -> float: ...

    def interval(self, alpha: float, wald_interval: Callable[[float], Array]) -> Array: ...


OwnTests = Mapping[int, OwnTest]  # by the restrictions' rows


@saved_as("ScoreBound")
@dataclass(frozen=True)
class ScoreBound:
    """The one-sided score test of a parameter that the data bound on one side only."""

    values: Array  # of the parameter, from where it fits as well as anywhere to where it cannot be
    statistics: Array  # against each value, which never fall

    def times(self, multiple: float) -> ScoreBound:
        return replace(self, values=multiple * self.values)

    def pvalue(self, target: float, wald_statistic: float, wald_pvalue: float) -> float:
        side = np.sign(self.values[-1] - self.values[0])
        return float(ndtr(-np.interp(side * target, side * self.values, self.statistics)))

    def interval(self, alpha: float, wald_interval: Callable[[float], Array]) -> Array:
        far = np.sign(self.values[-1] - self.values[0]) * np.inf
        return np.sort([-far, np.interp(-ndtri(alpha), self.statistics, self.values, right=far)])


def on_one_parameter(r: Array, place: int) -> list[int]:
    """The rows of the restrictions that are on this parameter alone."""
    return np.flatnonzero((r[:, place] != 0) & (np.count_nonzero(r, axis=1) == 1)).tolist()


def pvalues_with(tests: OwnTests, target: Array, statistics: Array, wald_pvalues: Array) -> Array:
    pvalues = wald_pvalues.copy()
    for row, test in tests.items():
        pvalues[row] = test.pvalue(target[row], statistics[row], wald_pvalues[row])
    return pvalues


def intervals_with(tests: OwnTests, alpha: float, wald: Callable[[float], Array]) -> Array:
    def own(row: int) -> Array:
        return tests[row].interval(alpha, lambda level: wald(level)[row])

    ends = wald(alpha)
    for row in tests:
        ends[row] = own(row)
    return ends


def critical_value(alpha: float, df: float | None = None) -> float:
    """The two-sided critical value of Student's t, or without ``df`` of the normal."""
    check_range("alpha", alpha, 1)
    return float(-ndtri(alpha / 2) if df is None else -stdtrit(df, alpha / 2))


def two_sided_pvalues(statistics: Array, df: Array | float | None) -> Array:
    tail = -np.abs(statistics)
    return 2 * (ndtr(tail) if df is None else stdtr(df, tail))
