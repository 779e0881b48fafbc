"""The sampling units that were drawn in each stratum, whether or not their rows are used."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .._estimation.blocks import SumsBy
from .._input.errors import Size, check_size
from .._sample.chosen import Request
from .._sample.units import refuse_lone_strata, units_by_stratum
from .columns import LazyColumns, for_rows
from .labels import Labels, hashed


@dataclass(frozen=True)
class _Counts:
    by_stratum: pd.Series

    def __add__(self, other: _Counts) -> _Counts:
        return _Counts(self.by_stratum.add(other.by_stratum, fill_value=0.0))


def count_units(columns: LazyColumns, labels: Labels, request: Request) -> pd.Series:
    """By each stratum's hash."""
    frames, table = columns.frames, partial(_table, labels, request.freq_weights)

    def counts(rows: pd.DataFrame) -> _Counts:
        return _Counts(units_by_stratum(rows, are_clusters=bool(labels.ways)))

    if labels.ways:  # a cluster may have rows in several partitions
        meta = pd.DataFrame({"stratum": 0, "unit": 0, "count": 0.0}, index=[])
        return frames.regrouped(table, meta, "stratum").add_up(counts, "Strata").by_stratum
    found = frames.map(table).add_up(counts, "Strata").by_stratum
    hint = "On a Dask frame, more need groups too: give a column that numbers the rows."
    check_size(Size.STRATA, len(found), "The design has", hint)
    return found


def _table(labels: Labels, freq_weights: object, frame: pd.DataFrame) -> pd.DataFrame:
    places = np.flatnonzero(~np.any(list(labels.absent(frame).values()), axis=0))
    units, count = labels.units(frame, places), for_rows(freq_weights, frame)
    count = frame[count] if isinstance(count, str) else 1.0 if count is None else count
    count = pd.to_numeric(pd.Series(count, frame.index), errors="coerce").fillna(1.0)
    table = {"stratum": units.strata, "count": count.to_numpy(float)[places]}
    if not units.ways:
        return pd.DataFrame(table)
    return pd.DataFrame(table | {"unit": units.ways[0]}).drop_duplicates()


def refuse_lone(columns: LazyColumns, labels: Labels, hashes: Array) -> None:
    """Refuses these strata, which have one unit each, by the user's names for them."""

    def names(frame: pd.DataFrame) -> SumsBy[object, int]:
        strata = labels.columns(frame)[1]
        assert strata is not None
        return SumsBy.fromkeys(strata[np.isin(hashed(strata), hashes)].unique(), 0)  # type: ignore[return-value]

    if len(hashes):
        found = columns.frames.add_up(names, "Strata")
        refuse_lone_strata(list(found), "cluster" if labels.ways else "row")
