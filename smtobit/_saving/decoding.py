"""From a tree back to values."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from datetime import timezone, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from .foreign import decode_foreign, decode_module, find_zone
from .registry import CLASSES, UPGRADE, Fields, Tree, upgraded


def decode(tree: Tree, version: int) -> Any:  # noqa: ANN401 - the tree says what the value is
    if isinstance(tree, list):
        return [decode(item, version) for item in tree]
    if not isinstance(tree, tuple):
        return tree
    kind, *parts = tree
    if kind == "object":
        return _object(version, *parts)
    if kind == "dict":
        return _dict(parts[0], version)
    if kind == "objects":
        return np.fromiter(decode(parts[1], version), object).reshape(parts[0])
    if kind in _LEAVES:
        return _LEAVES[kind](*parts)
    if kind not in _BRANCHES:
        raise ValueError(f"This file holds a value of the unknown kind {kind!r}. {UPGRADE}")
    return _BRANCHES[kind](*decode(parts, version))


def _object(version: int, name: str, state: Tree, added: Iterable[tuple[str, Tree]] = ()) -> object:
    if name not in CLASSES:
        raise ValueError(f"This file holds a {name}, which this smtobit does not have. {UPGRADE}")
    cls = CLASSES[name]
    value = getattr(cls, "_from_state", cls)(**upgraded(cls, decode(state, version), version))
    vars(value).update(_dict(added, version))
    return value


def _dict(items: Iterable[tuple[Tree, Tree]], version: int) -> Fields:
    return {decode(key, version): decode(item, version) for key, item in items}


def _array(
    dtype: str, stored: tuple[int, ...], shape: tuple[int, ...], content: bytes
) -> np.ndarray:
    array = np.frombuffer(content, dtype).reshape(stored).copy()
    return array if stored == shape else np.broadcast_to(array, shape)


def _frame(index: pd.Index, labels: pd.Index, columns: list[object]) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate(columns)), index).set_axis(labels, axis=1)


def _index(levels: list[object], names: list[object]) -> pd.Index:
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(levels, names=names)
    return pd.Index(levels[0], name=names[0], tupleize_cols=False)


def _zoned(utc: np.ndarray, saved: object) -> pd.api.extensions.ExtensionArray:
    zone = find_zone(saved) if isinstance(saved, str) else saved
    if not isinstance(zone, tzinfo):
        warnings.warn("A saved time zone is unknown here, so its times are in UTC.", stacklevel=2)
        zone = timezone.utc
    return pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).array


# What builds each kind of node from the rest of its tuple, as it stands or once that is decoded.
_LEAVES: dict[str, Callable[..., object]] = {
    "array": _array,
    "module": decode_module,
    "foreign": decode_foreign,
}
_BRANCHES: dict[str, Callable[..., object]] = {
    "list": list,
    "tuple": tuple,
    "set": set,
    "frame": _frame,
    "series": lambda index, name, column: pd.Series(column, index, name=name),
    "element": lambda column: pd.Series(column).iloc[0],
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "index": _index,
    "interval": pd.Interval,
    "categorical": pd.Categorical.from_codes,
    "periods": lambda ordinals, freq: pd.arrays.PeriodArray(ordinals, dtype=pd.PeriodDtype(freq)),
    "zoned": _zoned,
}
