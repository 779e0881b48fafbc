"""From a tree back to values."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from datetime import timezone, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from .foreign import decode_foreign, decode_module
from .registry import CLASSES, UPGRADE, Tree, upgraded
from .zones import find_zone


class Decoder:
    """Each kind of node has a method, which takes the rest of its tuple."""

    def __init__(self, version: int) -> None:
        self.version = version

    def decode(self, tree: Tree) -> Any:  # noqa: ANN401 - the tree says what the value is
        if not isinstance(tree, tuple):
            return tree
        kind, *parts = tree
        read = getattr(self, f"_read_{kind}", None)
        if read is None:
            raise ValueError(f"This file holds a value of the unknown kind {kind!r}. {UPGRADE}")
        return read(*parts)

    _read_module = staticmethod(decode_module)
    _read_foreign = staticmethod(decode_foreign)

    def _read_object(
        self, name: str, state: Tree, added: Iterable[tuple[str, Tree]] = ()
    ) -> object:
        if name not in CLASSES:
            raise ValueError(
                f"This file holds a {name}, which this smtobit does not have. {UPGRADE}"
            )
        cls = CLASSES[name]
        value = getattr(cls, "_from_state", cls)(**upgraded(cls, self.decode(state), self.version))
        vars(value).update({attribute: self.decode(tree) for attribute, tree in added})
        return value

    def _read_dict(self, items: list[tuple[Tree, Tree]]) -> dict[object, object]:
        return {self.decode(key): self.decode(item) for key, item in items}

    def _read_list(self, items: list[Tree]) -> list[object]:
        return [self.decode(item) for item in items]

    def _read_tuple(self, items: list[Tree]) -> tuple[object, ...]:
        return tuple(self._read_list(items))

    def _read_set(self, items: list[Tree]) -> set[object]:
        return set(self._read_list(items))

    def _read_array(
        self, dtype: str, stored: tuple[int, ...], shape: tuple[int, ...], content: bytes
    ) -> np.ndarray:
        array = np.frombuffer(content, dtype).reshape(stored).copy()
        return array if stored == shape else np.broadcast_to(array, shape)

    def _read_objects(self, shape: tuple[int, ...], items: list[Tree]) -> np.ndarray:
        return np.fromiter(self._read_list(items), object).reshape(shape)

    def _read_frame(self, index: Tree, labels: Tree, columns: list[Tree]) -> pd.DataFrame:
        frame = pd.DataFrame(dict(enumerate(self._read_list(columns))), self.decode(index))
        return frame.set_axis(self.decode(labels), axis=1)

    def _read_series(self, index: Tree, name: Tree, column: Tree) -> pd.Series:
        return pd.Series(self.decode(column), self.decode(index), name=self.decode(name))

    def _read_element(self, column: Tree) -> object:
        return pd.Series(self.decode(column)).iloc[0]

    def _read_range(self, start: int, stop: int, step: int, name: Tree) -> pd.Index:
        return pd.RangeIndex(start, stop, step, name=self.decode(name))

    def _read_index(self, levels: list[Tree], names: Tree) -> pd.Index:
        arrays, names = self._read_list(levels), self.decode(names)
        if len(arrays) > 1:
            return pd.MultiIndex.from_arrays(arrays, names=names)
        return pd.Index(arrays[0], name=names[0], tupleize_cols=False)

    def _read_interval(self, left: Tree, right: Tree, closed: str) -> pd.Interval:
        return pd.Interval(self.decode(left), self.decode(right), closed)

    def _read_categorical(self, codes: Tree, levels: Tree, ordered: bool) -> pd.Categorical:
        return pd.Categorical.from_codes(self.decode(codes), self.decode(levels), ordered)

    def _read_periods(self, ordinals: Tree, frequency: Tree) -> pd.api.extensions.ExtensionArray:
        dtype = pd.PeriodDtype(self.decode(frequency))
        return pd.arrays.PeriodArray(self.decode(ordinals), dtype=dtype)

    def _read_zoned(self, utc: Tree, saved: Tree) -> pd.api.extensions.ExtensionArray:
        zone = find_zone(saved) if isinstance(saved, str) else self.decode(saved)
        if not isinstance(zone, tzinfo):
            warnings.warn(
                "A saved time zone is unknown here, so its times are in UTC.", stacklevel=2
            )
            zone = timezone.utc
        return pd.DatetimeIndex(self.decode(utc), tz="UTC").tz_convert(zone).array
