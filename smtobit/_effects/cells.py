"""The scenarios that ``at`` and ``over`` ask for: each has some rows, and some values held."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .._input.columns import Rows, plain_column
from .._input.errors import DataError, Size, check_choice, check_size, listed, rows
from .._input.frames import as_column
from .._sample.sample import Sample
from .._types import At, Over


@dataclass(frozen=True)
class Cell:
    at: At  # with one value for each variable
    rows: Array | None  # None for them all
    key: tuple[object, ...]


@dataclass(frozen=True)
class Cells:
    cells: list[Cell]
    names: list[str]  # of a key's parts: the groups, and the variables that take several values
    common: str  # what the scenarios share, in words
    notes: list[str]

    @classmethod
    def read(cls, at: At, over: Over, sample: Sample, data: pd.DataFrame | None) -> Cells:
        """``data`` has the sample's rows, with any columns that the model does not use."""
        labels = _labels(over, sample, data)
        return cls.of(at, labels, int(labels.isna().any(axis=1).sum()))

    @classmethod
    def of(cls, at: At, labels: pd.DataFrame, n_missing: int) -> Cells:
        """``n_missing`` rows lack a label."""
        fixed, varying = _split(at)
        groups: dict[tuple[object, ...], Array | None] = {(): None}
        notes = []
        if len(labels.columns):
            groups = dict(groups_of(labels))
            if n_missing:
                notes.append(f"{listed(labels)} is missing in {rows(n_missing)}, in no group here.")
        size = len(groups) * prod(map(len, varying.values()))
        if not size:
            raise DataError("at and over make 0 scenarios. Give each of them at least one value.")
        hint = "Give fewer values, or group a continuous variable with pandas.qcut."
        check_size(Size.SCENARIOS, size, "at and over make", hint)
        cells = []
        for (key, places), values in product(groups.items(), product(*varying.values())):
            held = fixed | dict(zip(varying, values, strict=True))
            cells.append(Cell(at if isinstance(at, str) else held, places, key + values))
        common = at if isinstance(at, str) else ", ".join(f"{n} = {v}" for n, v in fixed.items())
        return cls(cells, [*labels.columns, *varying], common or "overall", notes)


def _split(at: At) -> tuple[dict[str, object], dict[str, Collection[object]]]:
    """The variables that have one value, and those that have a list."""
    if not isinstance(at, Mapping):
        check_choice("at", at, ("overall", "mean", "median"))
        return {}, {}
    varying = {
        name: values if isinstance(values, Collection) else list(values)
        for name, values in at.items()
        if isinstance(values, Iterable) and pd.api.types.is_list_like(values)
    }
    return {name: value for name, value in at.items() if name not in varying}, varying


def ways_of(over: Over, n: int) -> list[Over]:
    """A list holds several ways of grouping, unless it has a label for each row."""
    if isinstance(over, list | tuple) and len(over) < n:
        return list(over)
    return [] if over is None else [over]


def _labels(over: Over, sample: Sample, data: pd.DataFrame | None) -> pd.DataFrame:
    own = Rows(len(sample.y), sample.index, data)
    columns: dict[str, pd.Series] = {}
    for way in ways_of(over, own.n):
        name = way if isinstance(way, str) else str(getattr(way, "name", None) or "over")
        while name in columns:
            name += "_"
        way = as_column(way)
        if not isinstance(way, str | pd.Series) and np.asarray(way).size == sample.n_given:
            way = pd.Series(way).iloc[sample.places].array
        columns[name] = pd.Series(own.lookup(way, "over")).reset_index(drop=True)
    return pd.DataFrame(columns, range(own.n))


def groups_of(labels: pd.DataFrame) -> list[tuple[tuple[object, ...], Array]]:
    """Each group's labels and the places of its rows, in the order of the labels' levels."""
    known = np.flatnonzero(labels.notna().all(axis=1))
    ways = [pd.Categorical(plain_column(column.iloc[known])) for _, column in labels.items()]
    codes = np.ravel_multi_index([w.codes for w in ways], [len(w.categories) or 1 for w in ways])
    order = np.argsort(codes, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(known) else []
    return [(tuple(way[part[0]] for way in ways), known[part]) for part in parts]
