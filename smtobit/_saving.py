"""The format of saved results: a version, and a tree of built-in values.

Nothing in the tree names a module of this package or holds a numpy or pandas object, so a file
outlives changes to all three. Saved files call ``smtobit._saving.restore``, which must never move.
A change to the fields of a registered class needs a new ``VERSION`` and an entry in ``MIGRATIONS``.
"""

from __future__ import annotations

import dataclasses
import os
import pickle
import re
import shutil
import sys
import uuid
import warnings
from collections.abc import Callable, Iterable
from datetime import timedelta, timezone, tzinfo
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
import pandas as pd

VERSION = 2
# From each old version's tree to the next one's. Version 2 only added fields, with defaults.
MIGRATIONS: dict[int, Callable[[Any], Any]] = {1: lambda tree: tree}
UPGRADE = "Upgrade smtobit to the newer release that wrote it."

_CLASSES: dict[str, Any] = {}
_NAMES: dict[type, str] = {}
_Class = TypeVar("_Class", bound=type)
_Self = TypeVar("_Self")


def saved_as(name: str) -> Callable[[_Class], _Class]:
    """Give a lasting name to a dataclass, or to a class with ``_state`` and ``_from_state``."""

    def register(cls: _Class) -> _Class:
        _CLASSES[name], _NAMES[cls] = cls, name
        return cls

    return register


class Saved:
    """Pickles through the format."""

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (VERSION, _encode(self))

    def save(self, fname: Any) -> None:
        """Write to a path or an open file; ``smt.load`` reopens it.

        A save that fails leaves any earlier file at that path whole.
        """
        content = pickle.dumps(self, protocol=4)
        if hasattr(fname, "write"):
            fname.write(content)
            return
        path = Path(os.path.realpath(os.path.expanduser(fname)))
        if not path.parent.is_dir():
            raise FileNotFoundError(f"Cannot save {path.name}: there is no folder {path.parent}.")
        draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            with open(draft, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)


class Extensible(Saved):
    """Keeps the attributes that a user sets, when it is copied or saved."""

    _as_built: dict[str, object]

    def _mark_as_built(self) -> None:
        added = self._added() if "_as_built" in vars(self) else {}
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        self._as_built = {n: v for n, v in public.items() if n not in added or n in self._as_built}

    def _added(self) -> dict[str, object]:
        built = self._as_built
        return {
            name: value
            for name, value in vars(self).items()
            if not name.startswith("_")
            and (name not in built or (np.isscalar(value) and value is not built[name]))
        }

    def __copy__(self: _Self) -> _Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin


def restore(version: int, tree: Any) -> Any:
    if version > VERSION:
        raise ValueError(
            f"This file has format version {version}, and this smtobit reads up to version "
            f"{VERSION}. {UPGRADE}"
        )
    for old in range(version, VERSION):
        tree = MIGRATIONS[old](tree)
    return _decode(tree)


def load(fname: Any) -> Any:
    """Reopen results, a test result or a report that was saved or pickled.

    Opening a file runs code that is stored in it, so open only files from someone you trust.

    Parameters
    ----------
    fname : path or open binary file

    Examples
    --------
    >>> import io
    >>> res = smt.tobit("hours ~ age", smt.datasets.load("mroz")).fit()
    >>> file = io.BytesIO()
    >>> res.save(file, remove_data=True)
    >>> smt.load(io.BytesIO(file.getvalue())).nobs
    753
    """
    content = fname.read() if hasattr(fname, "read") else Path(fname).expanduser().read_bytes()
    try:
        if not content.startswith(b"\x80"):
            raise pickle.UnpicklingError("it is not a pickle")
        return pickle.loads(content)
    except (pickle.UnpicklingError, EOFError) as error:
        raise ValueError(f"{fname} is not a whole file of saved results: {error}.") from error


def _encode(value: Any) -> Any:
    """Every container becomes a tuple that starts with its kind."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        return value.item()
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    name = next((_NAMES[cls] for cls in type(value).__mro__ if cls in _NAMES), None)
    if name is not None:
        if dataclasses.is_dataclass(value):
            state = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        else:
            state = value._state()
        added = value._added() if isinstance(value, Extensible) else {}
        return "object", name, _encode(state), _encode_attributes(added)
    # A subclass, such as a Counter or a named tuple, has habits of its own to keep.
    if type(value) is dict:
        return "dict", [(_encode(key), _encode(item)) for key, item in value.items()]
    for kind in (list, tuple, set):
        if type(value) is kind:
            return kind.__name__, [_encode(item) for item in value]
    if isinstance(value, _Unavailable):
        return value.tree
    if isinstance(value, ModuleType):
        return "module", value.__name__
    return _encode_data(value) or _encode_foreign(value)


def _encode_attributes(added: dict[str, object]) -> list[tuple[str, object]]:
    encoded = []
    for name, value in added.items():
        try:
            encoded.append((name, _encode(value)))
        except (pickle.PicklingError, RecursionError):
            warnings.warn(f"The attribute {name!r} cannot be saved, and is left out.", stacklevel=2)
    return encoded


def _encode_data(value: Any) -> Any:
    if isinstance(value, pd.Timestamp | pd.Timedelta):
        return "element", _encode_column(pd.Series([value]))
    if isinstance(value, pd.Series):
        return "series", _encode(value.index), _encode(value.name), _encode_column(value)
    if isinstance(value, np.ndarray):
        if value.dtype.kind not in "biufmM":
            return "objects", value.shape, [_encode(item) for item in value.ravel().tolist()]
        stored = value[:1] if value.strides == (0,) else value
        return "array", value.dtype.str, stored.shape, value.shape, stored.tobytes()
    if isinstance(value, pd.DataFrame):
        columns = [_encode_column(value.iloc[:, j]) for j in range(value.shape[1])]
        return "frame", _encode(value.index), _encode(value.columns), columns
    if isinstance(value, pd.RangeIndex):
        return "range", value.start, value.stop, value.step, _encode(value.name)
    if isinstance(value, pd.Index):
        levels = [_encode_column(value.get_level_values(j)) for j in range(value.nlevels)]
        return "index", levels, _encode(list(value.names))
    if isinstance(value, pd.Interval):
        return "interval", _encode(value.left), _encode(value.right), value.closed
    return None


def _encode_column(column: Any) -> Any:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return "categorical", _encode(column.array.codes), _encode(dtype.categories), dtype.ordered
    if isinstance(dtype, pd.DatetimeTZDtype):
        return "zoned", _encode(np.asarray(column.array.tz_convert(None))), _zone_name(dtype.tz)
    if isinstance(dtype, np.dtype):
        return _encode(column.to_numpy())
    return _encode(np.where(pd.isna(column), np.array(None), column.to_numpy(dtype=object)))


def _zone_name(zone: tzinfo) -> object:
    """Its name if pandas finds it again by that, and otherwise the object."""
    if _find_zone(str(zone)) is None:
        return _encode_foreign(zone)
    return str(zone)


def _find_zone(text: str) -> tzinfo | None:
    """Format version 1 wrote each zone as it prints, which for dateutil's is no name."""
    if match := re.fullmatch(r"tzfile\('(?:.*zoneinfo[/\\]+)?(.*)'\)", text):
        text = "dateutil/" + match[1]
    elif match := re.fullmatch(r"(?:tzoffset\(.*, (-?\d+)|pytz.FixedOffset\((-?\d+))\)", text):
        return timezone(timedelta(seconds=int(match[1] or 0), minutes=int(match[2] or 0)))
    try:
        return pd.Timestamp(0, tz="UTC" if text == "tzutc()" else text).tzinfo
    except (KeyError, ValueError, OSError):
        return None


def _decode_zoned(utc: object, saved: object) -> pd.api.extensions.ExtensionArray:
    zone = _find_zone(saved) if isinstance(saved, str) else _decode(saved)
    if not isinstance(zone, tzinfo):
        warnings.warn("A saved time zone is unknown here, so its times are in UTC.", stacklevel=2)
        zone = timezone.utc
    return pd.DatetimeIndex(_decode(utc), tz="UTC").tz_convert(zone).array


def _encode_foreign(value: Any) -> Any:
    """A user's own function or object. It loads apart, so it cannot cost the whole file."""
    import cloudpickle

    label = getattr(value, "__name__", type(value).__name__)
    try:
        return "foreign", label, tuple(sys.version_info[:2]), cloudpickle.dumps(value, protocol=4)
    except Exception as error:
        raise pickle.PicklingError(
            f"{label!r} is part of the model and cannot be saved: {error}"
        ) from error


class _Unavailable:
    """Stands for a user's object that this process cannot load, and is saved again as it came."""

    def __init__(self, tree: tuple[Any, ...], reason: str) -> None:
        self.tree, self.reason = tree, reason

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        raise ValueError(f"{self.tree[1]!r} could not be loaded with these results: {self.reason}.")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self


def _decode_foreign(label: str, python: tuple[int, int], content: bytes) -> Any:
    reason = "its code was compiled by Python {}.{}".format(*python)
    if python == sys.version_info[:2] or b"cloudpickle" not in content:
        try:
            return pickle.loads(content)
        except Exception as error:
            reason = str(error)
    return _Unavailable(("foreign", label, python, content), reason)


def _decode_module(name: str) -> Any:
    try:
        __import__(name)
    except ImportError as error:
        return _Unavailable(("module", name), str(error))
    return sys.modules[name]


def _decode_object(name: str, state: Any, added: Iterable[tuple[str, object]] = ()) -> Any:
    if name not in _CLASSES:
        raise ValueError(f"This file holds a {name}, which this smtobit does not have. {UPGRADE}")
    cls, fields = _CLASSES[name], _decode(state)
    value = getattr(cls, "_from_state", cls)(**fields)
    vars(value).update({attribute: _decode(tree) for attribute, tree in added})
    return value


def _decode_array(
    dtype: str, stored: tuple[int, ...], shape: tuple[int, ...], content: bytes
) -> Any:
    array = np.frombuffer(content, dtype).reshape(stored).copy()
    return array if stored == shape else np.broadcast_to(array, shape)


def _decode_index(levels: list[Any], names: Any) -> pd.Index:
    arrays, names = [_decode(level) for level in levels], _decode(names)
    if len(arrays) > 1:
        return pd.MultiIndex.from_arrays(arrays, names=names)
    return pd.Index(arrays[0], name=names[0], tupleize_cols=False)


def _decode_frame(index: Any, labels: Any, columns: list[Any]) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(map(_decode, columns))), _decode(index))
    return frame.set_axis(_decode(labels), axis=1)


_DECODERS: dict[str, Callable[..., Any]] = {
    "object": _decode_object,
    "dict": lambda items: {_decode(key): _decode(item) for key, item in items},
    "list": lambda items: [_decode(item) for item in items],
    "tuple": lambda items: tuple(map(_decode, items)),
    "set": lambda items: set(map(_decode, items)),
    "module": _decode_module,
    "foreign": _decode_foreign,
    "array": _decode_array,
    "objects": lambda shape, items: np.fromiter(map(_decode, items), object).reshape(shape),
    "frame": _decode_frame,
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=_decode(name)),
    "index": _decode_index,
    "interval": lambda left, right, closed: pd.Interval(_decode(left), _decode(right), closed),
    "zoned": _decode_zoned,
    "element": lambda column: pd.Series(_decode(column)).iloc[0],
    "series": lambda index, name, column: pd.Series(
        _decode(column), _decode(index), name=_decode(name)
    ),
    "categorical": lambda codes, levels, ordered: pd.Categorical.from_codes(
        _decode(codes), _decode(levels), ordered
    ),
}


def _decode(tree: Any) -> Any:
    if not isinstance(tree, tuple):
        return tree
    if tree[0] not in _DECODERS:
        raise ValueError(f"This file holds a value of the unknown kind {tree[0]!r}. {UPGRADE}")
    return _DECODERS[tree[0]](*tree[1:])
