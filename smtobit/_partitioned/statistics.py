"""Statistics of a formula's expressions, over all the partitions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from .._estimation.arrays import Array, filled
from .._estimation.blocks import Spread, Sums, SumsBy
from .._estimation.partitions import Partitions
from .._estimation.ranks import Series, Wanted, Weighted, exact_quantiles
from .._formula.design import Design
from .scheduler import DaskPartitions


@dataclass(frozen=True)
class Measures(Sums):
    """What one pass finds of an expression's values."""

    spread: Spread  # where it is not NaN
    n_nan: int
    n_others: int  # chunks in which it is no column of numbers

    @classmethod
    def of(cls, design: Design, code: str, inputs: pd.DataFrame) -> Measures:
        found = design.value_of(code, inputs)
        values = np.asarray(found if isinstance(found, pd.Series | np.ndarray) else None)
        if values.shape != (len(inputs),) or values.dtype.kind not in "biuf":
            return cls(Spread.of(np.zeros(0)), 0, 1)
        is_nan = np.isnan(values)
        with np.errstate(invalid="ignore"):  # an infinite value is reported with its column
            return cls(Spread.of(values[~is_nan].astype(float)), int(is_nan.sum()), 0)


@dataclass(frozen=True)
class Statistics:
    inputs: DaskPartitions[pd.DataFrame]  # the formula's columns, in the rows that are used
    sample: pd.DataFrame  # some of those rows
    measured: SumsBy[str, Measures]  # by expression
    fixed: dict[str, float] = field(default_factory=dict)  # calls such as x.mean(), as written


@dataclass(frozen=True)
class Values:
    """One expression's values in all the partitions. Each method may take a pass."""

    statistics: Statistics
    design: Design
    code: str

    def _measures(self) -> Measures:
        measured, inputs = self.statistics.measured, self.statistics.inputs
        if self.code not in measured:
            measured[self.code] = inputs.add_up(
                partial(Measures.of, self.design, self.code), "Means"
            )
        return measured[self.code]

    def spread(self) -> Spread:
        return self._measures().spread

    def has_nan(self) -> bool:
        return self._measures().n_nan > 0

    def are_numbers(self) -> bool:
        return not self._measures().n_others

    def look_at_other_rows(self) -> bool:
        """Whether they would differ with the partitions, as a trial on the sample shows."""
        alone = replace(self.design, terms=[[f"I({self.code})"]], rewritten={})
        return bool(alone.settle(self.statistics.sample)[0].rewritten)

    def in_sample(self) -> object:
        return self.design.value_of(self.code, self.statistics.sample)

    def means(self, columns: Callable[[Array], Array]) -> Array:
        """The mean of each column that ``columns`` makes from the values, where known."""
        design, code = self.design, self.code

        def sums(inputs: pd.DataFrame) -> Array:
            table = columns(_as_array(design.value_of(code, inputs)))
            table = table[~np.isnan(table).any(axis=1)]
            return np.append(table.sum(axis=0), len(table))

        *totals, n = self.statistics.inputs.add_up(sums, "Means")
        return np.array(totals) / n

    def quantiles(self, levels: Sequence[float]) -> Array:
        """Quantiles that lie between two of the values, as numpy's do."""
        known = partial(_known, self.design, self.code)
        parts = self.statistics.inputs.map(known)
        return _interpolated(parts, self.spread().n, levels, known(self.statistics.sample))

    def distinct_quantiles(self, levels: Sequence[float], low: float, high: float) -> Array:
        """Quantiles of the distinct values between two bounds."""
        known = partial(_known, self.design, self.code)

        def within(inputs: pd.DataFrame) -> Array:
            values = known(inputs)
            return np.unique(values[(values >= low) & (values <= high)] + 0.0)  # -0 is 0

        parts = distinct(self.statistics.inputs, within, float)
        n = parts.add_up(len, "Distinct values")
        return _interpolated(parts, n, levels, within(self.statistics.sample))


def distinct(
    inputs: DaskPartitions[pd.DataFrame], values: Callable[[pd.DataFrame], Array], dtype: type
) -> Partitions[Array]:
    """Each distinct value once. They stay on the workers, since there may be one for each row."""
    meta = pd.DataFrame({"value": np.zeros(0, dtype)})
    tables = inputs.regrouped(lambda frame: pd.DataFrame({"value": values(frame)}), meta, "value")
    return tables.map(lambda table: np.unique(table["value"]))


def _as_array(values: object) -> Array:
    """formulaic gives a spline's columns as a dict."""
    columns = getattr(values, "__wrapped__", values)
    if isinstance(columns, dict):
        return np.column_stack(list(columns.values()))
    return np.asarray(columns, float)


def _known(design: Design, code: str, inputs: pd.DataFrame) -> Array:
    values = _as_array(design.value_of(code, inputs))
    return values[~np.isnan(values)]


def _unweighted(values: Array) -> Series:
    return {"": Weighted(values, filled(1.0, len(values)))}


def _interpolated(
    parts: Partitions[Array], n: int, levels: Sequence[float], sample: Array
) -> Array:
    places = np.multiply(levels, n - 1)
    ranks = np.unique([np.floor(places), np.ceil(places)])
    if not len(ranks) or not n:
        return np.full(len(levels), np.nan)
    wanted = [Wanted("", (rank + 0.5) / n) for rank in ranks]
    found = exact_quantiles(parts.map(_unweighted), wanted, _unweighted(sample))
    return np.interp(places, ranks, [found[one] for one in wanted])
