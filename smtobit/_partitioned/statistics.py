"""Statistics of a formula's expressions, over all the partitions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from .._estimation.arrays import Array, filled
from .._estimation.blocks import Span
from .._estimation.partitions import Partitions
from .._estimation.ranks import Series, Wanted, Weighted, exact_quantiles
from .._formula.design import Design
from .scheduler import DaskPartitions


@dataclass(frozen=True)
class Descriptives:
    """The statistics of some values that one pass gives. Those of several chunks add up."""

    n: int  # the values that are not NaN
    mean: float
    squares: float  # about that mean
    span: Span
    has_nan: bool = False
    are_numbers: bool = True

    @classmethod
    def of(cls, values: Array) -> Descriptives:
        known = values[~np.isnan(values)].astype(float, copy=False)
        with np.errstate(invalid="ignore"):  # an infinite value is reported with its column
            mean = float(known.mean()) if len(known) else 0.0
            squares = float(np.sum((known - mean) ** 2))
        return cls(len(known), mean, squares, Span.of(known), len(known) < len(values))

    def __add__(self, other: Descriptives) -> Descriptives:
        n, gap = self.n + other.n, other.mean - self.mean
        share = other.n / max(n, 1)
        return Descriptives(
            n,
            self.mean + gap * share,
            self.squares + other.squares + gap * gap * self.n * share,
            self.span + other.span,
            self.has_nan or other.has_nan,
            self.are_numbers and other.are_numbers,
        )

    def variance(self, ddof: float = 0) -> float:
        return self.squares / (self.n - ddof) if self.n > ddof else np.nan


def summarise(design: Design, code: str, inputs: pd.DataFrame) -> Descriptives:
    """Of an expression's values in one chunk."""
    found = design.value_of(code, inputs)
    values = np.asarray(found if isinstance(found, pd.Series | np.ndarray) else None)
    if values.shape != (len(inputs),) or values.dtype.kind not in "biuf":
        return replace(Descriptives.of(np.zeros(0)), are_numbers=False)
    return Descriptives.of(values)


@dataclass(frozen=True)
class Values:
    """One expression's values in all the partitions. Each method may take a pass."""

    inputs: DaskPartitions[pd.DataFrame]  # the formula's columns, in the rows that are used
    sample: pd.DataFrame  # some of those rows
    summaries: dict[str, Descriptives]  # of every expression so far
    design: Design
    code: str = ""

    @property
    def summary(self) -> Descriptives:
        if self.code not in self.summaries:
            of_chunk = partial(summarise, self.design, self.code)
            self.summaries[self.code] = self.inputs.add_up(of_chunk, "Means")
        return self.summaries[self.code]

    def look_at_other_rows(self) -> bool:
        """Whether they would differ with the partitions, as a trial on the sample shows."""
        alone = replace(self.design, terms=[[f"I({self.code})"]], rewritten={})
        return bool(alone.settle(self.sample)[0].rewritten)

    def in_sample(self) -> object:
        return self.design.value_of(self.code, self.sample)

    def means(self, columns: Callable[[Array], Array]) -> Array:
        """The mean of each column that ``columns`` makes from the values, where known."""
        design, code = self.design, self.code

        def sums(inputs: pd.DataFrame) -> Array:
            table = columns(_as_array(design.value_of(code, inputs)))
            table = table[~np.isnan(table).any(axis=1)]
            return np.append(table.sum(axis=0), len(table))

        *totals, n = self.inputs.add_up(sums, "Means")
        return np.array(totals) / n

    def quantiles(self, levels: Sequence[float]) -> Array:
        """Quantiles that lie between two of the values, as numpy's do."""
        known = partial(_known, self.design, self.code)
        parts = self.inputs.map(known)
        return _interpolated(parts, self.summary.n, levels, known(self.sample))

    def distinct_quantiles(self, levels: Sequence[float], low: float, high: float) -> Array:
        """Quantiles of the distinct values between two bounds."""
        known = partial(_known, self.design, self.code)

        def within(inputs: pd.DataFrame) -> Array:
            values = known(inputs)
            return np.unique(values[(values >= low) & (values <= high)] + 0.0)  # -0 is 0

        parts = distinct(self.inputs, within, float)
        n = parts.add_up(len, "Distinct values")
        return _interpolated(parts, n, levels, within(self.sample))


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
