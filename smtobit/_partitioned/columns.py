"""The columns of a Dask frame that a model reads, and its arguments about the rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from .._input.columns import Rows, is_lazy, is_number
from .._input.errors import DataError
from .._types import Default
from .scheduler import Chunk, DaskPartitions, meta_of

if TYPE_CHECKING:
    from dask.dataframe import DataFrame


@dataclass(frozen=True)
class Assigned:
    """Stands for an argument that was a Dask Series, and has become this column of the frame."""

    column: str


def for_rows(value: object, frame: pd.DataFrame) -> object:
    """An argument as a model in memory would take it, for one chunk."""
    return frame[value.column] if isinstance(value, Assigned) else value


def column_in(frame: pd.DataFrame, value: object, argument: str) -> pd.Series:
    """The values of an argument that was a Dask Series, or names a column or the index."""
    return Rows(len(frame), frame.index, frame).lookup(for_rows(value, frame), argument)


@dataclass(frozen=True)
class LazyColumns:
    frame: DataFrame
    names: tuple[str, ...] = ()  # those that are read

    @cached_property
    def chunks(self) -> DaskPartitions[Chunk]:
        return DaskPartitions.of(self.needed())

    @property
    def frames(self) -> DaskPartitions[pd.DataFrame]:
        """Each chunk's rows, for a pass that draws nothing at random."""
        return self.chunks.split(lambda chunk: [chunk.frame])

    def needed(self) -> DataFrame:
        # In the frame's own order, since Dask copies a partition several times over to change it.
        return self.frame[[name for name in self.frame.columns.unique() if name in self.names]]

    def with_names(self, names: Iterable[str]) -> LazyColumns:
        """Reads these columns too. The index's name is passed over, since it is always read."""
        own = (name for name in names if name in self.frame.columns)
        names = tuple(dict.fromkeys([*self.names, *own]))
        return self if names == self.names else replace(self, names=names)

    def with_argument(self, value: object, name: str) -> tuple[LazyColumns, object]:
        """The columns with the one that an argument needs, and what stands for that argument."""
        if value is None or isinstance(value, Default) or is_number(value):
            return self, value
        if isinstance(value, str):
            column_in(meta_of(self.frame), value, name)
            return self.with_names([value]), value
        if is_lazy(value) and getattr(value, "ndim", None) == 0:
            raise DataError(f"{name} is a number that Dask has yet to compute. Add .compute().")
        if not (is_lazy(value) and hasattr(value, "to_frame")):
            raise DataError(
                f"With a Dask frame, {name} is the name of a column or a Dask Series, and not a "
                f"{type(value).__name__}. Make it a column of the frame."
            )
        column = f"<{name} {len(self.names)}>"
        columns = replace(self, frame=self.frame.assign(**{column: value}))
        return columns.with_names([column]), Assigned(column)

    def with_arguments(self, given: Mapping[str, object]) -> tuple[LazyColumns, dict[str, object]]:
        columns, arguments = self, {}
        for name, value in given.items():
            columns, arguments[name] = columns.with_argument(value, name)
        return columns, arguments


def stacked(one: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """The rows of both. Partitions may differ in their categories, which unite as in Dask."""
    united = {}
    for name, dtype in one.dtypes.items():
        theirs = other[name].dtype
        are_categories = all(isinstance(d, pd.CategoricalDtype) for d in (dtype, theirs))
        if are_categories and not dtype.categories.equals(theirs.categories):
            levels = dtype.categories.append(theirs.categories).unique()
            if isinstance(levels, pd.IntervalIndex) and levels.is_overlapping:
                levels = levels.astype(object)  # pandas 2 cannot look up among such intervals
            united[name] = pd.CategoricalDtype(levels, dtype.ordered)
    if united:
        one, other = one.astype(united), other.astype(united)
    if not len(one) or not len(other):  # pandas versions differ on an empty frame's say in types
        return one if len(one) else other
    return pd.concat([one, other])
