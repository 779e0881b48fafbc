"""Clusters and strata in partitions. A label becomes a hash, which is the same on every worker."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .._estimation.blocks import SumsBy
from .._estimation.units import Units
from .._input.columns import is_lazy_frame, plain_column
from .._input.errors import Size, check_size
from .._sample.chosen import Request
from .._sample.units import check_ways, refuse_lone_strata, units_by_stratum
from .._types import CovKwds
from .columns import LazyColumns, column_in, for_rows


@dataclass(frozen=True)
class Labels:
    """Where each way of clustering and the strata are: in a named column, or an assigned one."""

    ways: tuple[object, ...] = ()
    strata: object = None
    drawn: pd.Series | None = field(default=None, compare=False)  # units, by each stratum's hash

    @classmethod
    def read(cls, cov_kwds: CovKwds, columns: LazyColumns) -> tuple[LazyColumns, Labels]:
        groups, ways = cov_kwds.get("groups"), []
        given: list[object] = [] if groups is None else [groups]
        if is_lazy_frame(groups):
            given = [groups[name] for name in groups.columns]
        elif isinstance(groups, list | tuple) and len(groups) <= 3:
            given = list(groups)
        if groups is not None:
            check_ways(len(given), cov_kwds.get("strata") is not None)
        for way in given:
            columns, way = columns.with_argument(way, "groups")
            ways.append(way)
        columns, strata = columns.with_argument(cov_kwds.get("strata"), "strata")
        return columns, cls(tuple(ways), strata)

    def __bool__(self) -> bool:
        return bool(self.ways) or self.strata is not None

    def columns(self, frame: pd.DataFrame) -> tuple[list[pd.Series], pd.Series | None]:
        ways = [column_in(frame, way, "groups") for way in self.ways]
        return ways, None if self.strata is None else column_in(frame, self.strata, "strata")

    def absent(self, frame: pd.DataFrame) -> dict[str, Array]:
        ways, strata = self.columns(frame)
        absent = {"groups": np.any([way.isna() for way in ways], axis=0)} if ways else {}
        return absent if strata is None else absent | {"strata": np.asarray(strata.isna())}

    def units(self, frame: pd.DataFrame, places: Array) -> Units:
        ways, strata = self.columns(frame)
        codes = [hashed(way.iloc[places]) for way in ways]
        if strata is None:
            return Units(tuple(codes))
        stratum = hashed(strata.iloc[places])
        # Surveys often number their clusters anew in each stratum.
        drawn = None if self.drawn is None else self.drawn.reindex(stratum).to_numpy(float)
        return Units(tuple(together(stratum, way) for way in codes), stratum, drawn)


def hashed(labels: pd.Series) -> Array:
    """Each label's hash. Equal labels have one, whatever type each partition gives them."""
    codes, distinct = pd.factorize(labels)
    column = plain_column(pd.Series(np.asarray(distinct)))
    is_zoned = isinstance(column.dtype, pd.DatetimeTZDtype)
    values = (column.dt.tz_convert(None) if is_zoned else column).to_numpy()
    if pd.api.types.infer_dtype(values) == "date":
        values = values.astype("M8[s]")
    if values.dtype.kind in "mM":  # no one unit holds both nanoseconds and the year 9999
        seconds = values.astype(f"{values.dtype.kind}8[s]")
        rest = (values - seconds).astype("m8[ns]")
        hashes = together(seconds.view(np.int64), rest.view(np.int64))
    else:
        hashes = pd.util.hash_array(values).view(np.int64)
    if len(whole := _whole_numbers(values)):
        hashes[whole] = pd.util.hash_array(values[whole].astype(np.int64)).view(np.int64)
    return np.append(hashes, 0)[codes]


def _whole_numbers(values: Array) -> Array:
    """The places of those that are held as floats or as objects, and that fit in 64 bits."""
    if values.dtype.kind == "f":
        return np.flatnonzero((values == np.rint(values)) & (np.abs(values) < 2.0**63))
    if values.dtype != object or pd.api.types.infer_dtype(values) == "string":
        return np.zeros(0, int)
    kinds = int, float, np.integer, Decimal
    is_whole = (isinstance(v, kinds) and -(2**63) < v < 2**63 and not v % 1 for v in values)
    return np.flatnonzero(np.fromiter(is_whole, bool))


def together(first: Array, second: Array) -> Array:
    """A hash of each pair."""
    return pd.util.hash_array(first + 1).view(np.int64) ^ second


@dataclass(frozen=True)
class ByStratum:
    """Totals with a row for each stratum. A chunk may lack some strata."""

    totals: pd.Series | pd.DataFrame

    def __add__(self, other: ByStratum) -> ByStratum:
        return ByStratum(self.totals.add(other.totals, fill_value=0.0))


def count_units(columns: LazyColumns, labels: Labels, request: Request) -> pd.Series:
    """By each stratum's hash."""
    frames, table = columns.frames, partial(_table, labels, request.freq_weights)

    def counts(rows: pd.DataFrame) -> ByStratum:
        return ByStratum(units_by_stratum(rows, are_clusters=bool(labels.ways)))

    if labels.ways:  # a cluster may have rows in several partitions
        meta = pd.DataFrame({"stratum": 0, "unit": 0, "count": 0.0}, index=[])
        return frames.regrouped(table, meta, "stratum").add_up(counts, "Strata").totals
    found = frames.map(table).add_up(counts, "Strata").totals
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


def refuse_singletons(columns: LazyColumns, labels: Labels, hashes: Array) -> None:
    """Refuses these strata, which have one unit each, by the user's names for them."""

    def names(frame: pd.DataFrame) -> SumsBy[object, int]:
        strata = labels.columns(frame)[1]
        assert strata is not None
        return SumsBy.fromkeys(strata[np.isin(hashed(strata), hashes)].unique(), 0)  # type: ignore[return-value]

    if len(hashes):
        found = columns.frames.add_up(names, "Strata")
        refuse_lone_strata(list(found), "cluster" if labels.ways else "row")
