"""From values to a tree, in which every container is a tuple that starts with its kind."""

from __future__ import annotations

import dataclasses
import pickle
import warnings
from datetime import tzinfo
from types import ModuleType

import numpy as np
import pandas as pd

from .foreign import Unavailable, encode_foreign, find_zone
from .registry import Tree, saved_name


def encode(value: object) -> Tree:
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        return value.item()
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    if (name := saved_name(value)) is not None:
        return _encode_object(name, value)
    # A subclass, such as a Counter or a named tuple, has habits of its own to keep.
    if type(value) is dict:
        return "dict", [(encode(key), encode(item)) for key, item in value.items()]
    if type(value) is list or type(value) is tuple or type(value) is set:
        return type(value).__name__, [encode(item) for item in value]
    if isinstance(value, Unavailable):
        return value.tree
    if isinstance(value, ModuleType):
        return "module", value.__name__
    return _encode_data(value) or encode_foreign(value)


def _encode_object(name: str, value: object) -> Tree:
    if dataclasses.is_dataclass(value):
        fields = (field for field in dataclasses.fields(value) if field.metadata.get("saved", True))
        state = {field.name: getattr(value, field.name) for field in fields}
        return "object", name, encode(state), []
    # Models and results; the two methods are private only so that users do not see them.
    state, added = (getattr(value, method)() for method in ("_state", "_added"))
    return "object", name, encode(state), _encode_attributes(added)


def _encode_attributes(added: dict[str, object]) -> list[tuple[str, object]]:
    encoded = []
    for name, value in added.items():
        try:
            encoded.append((name, encode(value)))
        except (pickle.PicklingError, RecursionError):
            warnings.warn(f"The attribute {name!r} cannot be saved, and is left out.", stacklevel=2)
    return encoded


def _encode_data(value: object) -> Tree:
    if isinstance(value, pd.Timestamp | pd.Timedelta):
        return "element", _encode_column(pd.Series([value]))
    if isinstance(value, pd.Series):
        return "series", encode(value.index), encode(value.name), _encode_column(value)
    if isinstance(value, np.ndarray):
        if value.dtype.kind not in "biufmM":
            return "objects", value.shape, [encode(item) for item in value.ravel().tolist()]
        stored = value[:1] if value.strides == (0,) else value
        return "array", value.dtype.str, stored.shape, value.shape, stored.tobytes()
    if isinstance(value, pd.DataFrame):
        columns = [_encode_column(value.iloc[:, j]) for j in range(value.shape[1])]
        return "frame", encode(value.index), encode(value.columns), columns
    if isinstance(value, pd.RangeIndex):
        return "range", value.start, value.stop, value.step, encode(value.name)
    if isinstance(value, pd.Index):
        levels = [_encode_column(value.get_level_values(j)) for j in range(value.nlevels)]
        return "index", levels, encode(list(value.names))
    if isinstance(value, pd.Interval):
        return "interval", encode(value.left), encode(value.right), value.closed
    return None


def _encode_column(column: pd.Series | pd.Index) -> Tree:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return "categorical", encode(column.array.codes), encode(dtype.categories), dtype.ordered
    if isinstance(dtype, pd.DatetimeTZDtype):
        return "zoned", encode(np.asarray(column.array.tz_convert(None))), _zone_name(dtype.tz)
    if isinstance(dtype, pd.PeriodDtype):  # pandas renames frequencies, but keeps their classes
        return "periods", encode(column.array.asi8), encode_foreign(dtype.freq)
    if isinstance(dtype, np.dtype):
        return encode(column.to_numpy())
    return encode(np.where(pd.isna(column), np.array(None), column.to_numpy(dtype=object)))


def _zone_name(zone: tzinfo) -> object:
    """Its name if pandas finds it again by that, and otherwise the object."""
    found = find_zone(str(zone))
    # A fixed offset may bear the name of a zone that has summer time, as "CET" does.
    if found is None or found.utcoffset(None) != zone.utcoffset(None):
        return encode_foreign(zone)
    return str(zone)
