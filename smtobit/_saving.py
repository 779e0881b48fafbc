"""The format of saved results: a version, and a tree of built-in values.

Nothing in the tree names a module of this package or holds a numpy or pandas object, so a file
outlives changes to all three. Saved files call ``smtobit._saving.restore``, which must never move.
A change to the fields of a registered class needs a new ``VERSION`` and an entry in ``MIGRATIONS``.
"""

from __future__ import annotations

import dataclasses
import os
import pickle
import shutil
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
import pandas as pd

VERSION = 1
MIGRATIONS: dict[int, Callable[[Any], Any]] = {}  # from each old version's tree to the next one's

_CLASSES: dict[str, Any] = {}
_NAMES: dict[type, str] = {}
_Class = TypeVar("_Class", bound=type)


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
        path = Path(os.path.realpath(fname))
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


def restore(version: int, tree: Any) -> Any:
    if version > VERSION:
        raise ValueError(
            f"This file has format version {version}, and this smtobit reads up to version "
            f"{VERSION}. Upgrade smtobit to the newer release that wrote it."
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
    content = fname.read() if hasattr(fname, "read") else Path(fname).read_bytes()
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
        return "object", name, _encode(state)
    if isinstance(value, dict):
        return "dict", [(_encode(key), _encode(item)) for key, item in value.items()]
    for kind in (list, tuple, set):
        if isinstance(value, kind):
            return kind.__name__, [_encode(item) for item in value]
    if isinstance(value, _Unavailable):
        return value.tree
    if isinstance(value, ModuleType):
        return "module", value.__name__
    return _encode_data(value) or _encode_foreign(value)


def _encode_data(value: Any) -> Any:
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
        return "zoned", _encode(np.asarray(column.array.tz_convert(None))), str(dtype.tz)
    if isinstance(dtype, np.dtype):
        return _encode(column.to_numpy())
    return _encode(np.where(pd.isna(column), np.array(None), column.to_numpy(dtype=object)))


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


def _decode_object(name: str, state: Any) -> Any:
    cls, fields = _CLASSES[name], _decode(state)
    return getattr(cls, "_from_state", cls)(**fields)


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
    "zoned": lambda utc, zone: pd.DatetimeIndex(_decode(utc), tz="UTC").tz_convert(zone).array,
    "categorical": lambda codes, levels, ordered: pd.Categorical.from_codes(
        _decode(codes), _decode(levels), ordered
    ),
}


def _decode(tree: Any) -> Any:
    return _DECODERS[tree[0]](*tree[1:]) if isinstance(tree, tuple) else tree
