"""Frames of other libraries, and dicts, whose columns become pandas' only as they are used."""

from __future__ import annotations

from collections.abc import Container, Hashable, Mapping
from contextlib import suppress
from typing import TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from .errors import DataError


class Table:
    """Columns by name, with as much of a DataFrame's interface as it takes to read them."""

    def __init__(self, columns: Mapping[Hashable, object], index: pd.Index) -> None:
        self.columns, self.index = pd.Index(list(columns), tupleize_cols=False), index
        self._given = columns
        self._converted: dict[Hashable, pd.Series] = {}

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, name: Hashable) -> pd.Series:
        if name not in self._converted:
            values = as_column(self._given[name])
            self._converted[name] = pd.Series(values, self.index, name=name)
        return self._converted[name]

    def to_pandas(self) -> pd.DataFrame:
        """Every entry that can be a column."""
        columns = {}
        for name in self.columns:
            with suppress(TypeError, ValueError):
                columns[name] = self[name]
        return pd.DataFrame(columns, self.index)


Frame: TypeAlias = pd.DataFrame | Table


def from_other_library(data: object) -> Frame:
    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()  # once, since a query may order its rows anew each time
    if isinstance(frame, nw.DataFrame) and not frame.implementation.is_pandas_like():
        return Table({name: frame[name].to_native() for name in frame.columns}, _index(frame))
    converted = frame.to_pandas() if hasattr(frame, "to_pandas") else None
    if not isinstance(converted, pd.DataFrame):
        kind = type(data).__name__
        raise DataError(f"data must be a DataFrame or a dict of columns, not {kind}.")
    return converted


def _index(frame: nw.DataFrame) -> pd.Index:
    """An Arrow table that was made from pandas keeps its index, by which a Series is aligned."""
    if not frame.implementation.is_pyarrow():
        return pd.RangeIndex(len(frame))
    table = frame.to_native()
    levels = (table.schema.pandas_metadata or {}).get("index_columns", [])
    return table.select([name for name in frame.columns if name in levels]).to_pandas().index


def from_dict(data: Mapping[Hashable, object], used: Container[Hashable] | None) -> pd.DataFrame:
    """The ``used`` entries say what the rows are. A single value holds in every row."""
    lists = {name: as_column(v) for name, v in data.items() if pd.api.types.is_list_like(v)}
    needed = {name: v for name, v in lists.items() if used is None or name in used} or lists
    try:
        index = pd.DataFrame(needed).index if needed else pd.RangeIndex(1)
    except (TypeError, ValueError) as error:
        raise DataError(f"Each of the data's columns needs one value a row: {error}") from None
    return Table({**data, **lists}, index).to_pandas()


def as_column(values: object) -> object:
    """Another library's column as an array that pandas takes, and anything else as it is."""
    if type(values).__module__.startswith("pyarrow") and hasattr(values, "to_pandas"):
        return values.to_pandas(integer_object_nulls=True, date_as_object=False).array
    column = nw.from_native(values, series_only=True, pass_through=True)
    if not isinstance(column, nw.Series) or column.implementation.is_pandas():
        return values
    dtype = column.dtype  # polars' own to_pandas would need pyarrow
    if isinstance(dtype, nw.Datetime) and dtype.time_zone:
        utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.DatetimeIndex(utc, tz="UTC").tz_convert(dtype.time_zone).array
    if isinstance(dtype, nw.Enum):
        return pd.Categorical(column.to_numpy(), dtype.categories, ordered=True)
    if dtype == nw.Categorical:
        return pd.Categorical(column.to_numpy())
    if dtype.is_nested() or dtype in (nw.Int128, nw.UInt128, nw.Unknown):
        return np.fromiter(column.to_list(), object)
    if dtype.is_integer() and column.null_count():  # floats would merge long identifiers
        return pd.arrays.IntegerArray(column.fill_null(0).to_numpy(), column.is_null().to_numpy())
    return column.to_numpy()
