"""Predictions that stay lazy: a Dask Series, which is computed when the user asks for it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._effects.scenario import Scenario, read_scenario
from .._estimation.arrays import Array
from .._sample.sample import SampleInfo
from .columns import LazyColumns, for_rows
from .reading import Reader
from .sample import PartitionedSample
from .scheduler import lazy_column, meta_of

if TYPE_CHECKING:
    from dask.dataframe import DataFrame, Series

Predict = Callable[[Scenario], Array]


def _own_rows(
    reader: Reader,
    info: SampleInfo,
    given: Mapping[str, object],
    index_only: bool,
    frame: pd.DataFrame,
) -> Scenario | None:
    sample = next(reader.samples(info, frame), None)
    if sample is None:
        return None
    values = values_in(given, frame, sample.places)
    return read_scenario(info, sample, None, values, index_only=index_only)


def values_in(given: Mapping[str, object], frame: pd.DataFrame, places: Array) -> dict[str, object]:
    """The arguments, with its values at ``places`` for each one that stands for a column."""
    values = {name: for_rows(value, frame) for name, value in given.items()}
    values |= {name: frame[v] for name, v in values.items() if isinstance(v, str) and v in frame}
    return {name: v.array[places] if isinstance(v, pd.Series) else v for name, v in values.items()}


def _new_rows(
    info: SampleInfo,
    given: Mapping[str, object],
    transform: bool,
    index_only: bool,
    frame: pd.DataFrame,
) -> Scenario:
    values = {name: for_rows(value, frame) for name, value in given.items()}
    return read_scenario(
        info, None, frame, values, index_only=index_only, transform=transform, are_all=False
    )


def _predicted(
    read: Callable[[pd.DataFrame], Scenario | None], predict: Predict, frame: pd.DataFrame
) -> pd.Series:
    rows = read(frame) if len(frame) else None
    if rows is None:
        return pd.Series(np.zeros(0), frame.index[:0])
    return pd.Series(predict(rows), rows.index)


def predict_own(
    sample: PartitionedSample, predict: Predict, given: Mapping[str, object], index_only: bool
) -> Series:
    """Predictions for the rows that the fit used."""
    columns, arguments = sample.columns.with_arguments(given)
    read = partial(_own_rows, sample.reader, sample.info, arguments, index_only)
    return lazy_column(columns.needed(), partial(_predicted, read, predict))


def predict_new(
    data: DataFrame,
    info: SampleInfo,
    predict: Predict,
    given: Mapping[str, object],
    transform: bool,
    index_only: bool,
) -> Series:
    columns, arguments = LazyColumns(data).with_arguments(given)
    read = partial(_new_rows, info, arguments, transform, index_only)
    read(meta_of(columns.frame))  # so that a missing column is reported before any computing
    return lazy_column(columns.frame, partial(_predicted, read, predict))


def side_by_side(columns: Sequence[Series], labels: Sequence[object]) -> DataFrame:
    """Predictions for the same rows, as one frame."""

    def joined(*parts: pd.Series) -> pd.DataFrame:
        return pd.DataFrame(np.column_stack(parts), parts[0].index, labels)

    meta = joined(*(meta_of(column.to_frame()).iloc[:, 0] for column in columns))
    return columns[0].map_partitions(joined, *columns[1:], meta=meta)
