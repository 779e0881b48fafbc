"""What may not load in another process: a user's own functions and objects, and time zones."""

from __future__ import annotations

import pickle
import re
import sys
from datetime import timedelta, timezone, tzinfo
from typing import NoReturn

import pandas as pd
from typing_extensions import Self

from .registry import Tree


def encode_foreign(value: object) -> Tree:
    """A user's own function or object. It loads apart, so it cannot cost the whole file."""
    import cloudpickle

    label = getattr(value, "__name__", type(value).__name__)
    try:
        return "foreign", label, tuple(sys.version_info[:2]), cloudpickle.dumps(value, protocol=4)
    except Exception as error:
        raise pickle.PicklingError(
            f"{label!r} is part of the model and cannot be saved: {error}"
        ) from error


class Unavailable:
    """Stands for a user's object that this process cannot load, and is saved again as it came."""

    def __init__(self, tree: Tree, reason: str) -> None:
        self.tree, self.reason = tree, reason

    def __call__(self, *args: object, **kwargs: object) -> NoReturn:
        raise ValueError(f"{self.tree[1]!r} could not be loaded with these results: {self.reason}.")

    def __getattr__(self, name: str) -> Self:
        if name.startswith("_"):
            raise AttributeError(name)
        return self


def decode_foreign(label: str, python: tuple[int, int], content: bytes) -> object:
    reason = "its code was compiled by Python {}.{}".format(*python)
    if python == sys.version_info[:2] or b"cloudpickle" not in content:
        try:
            return pickle.loads(content)
        except Exception as error:
            reason = str(error)
    return Unavailable(("foreign", label, python, content), reason)


def decode_module(name: str) -> object:
    try:
        __import__(name)
    except ImportError as error:
        return Unavailable(("module", name), str(error))
    return sys.modules[name]


def find_zone(text: str) -> tzinfo | None:
    """The zone that prints as this text, which for dateutil's and pytz's is no name."""
    if match := re.fullmatch(r"tzfile\('(?:.*zoneinfo[/\\]+)?(.*)'\)", text):
        text = "dateutil/" + match[1]
    elif match := re.fullmatch(r"(?:tzoffset\(.*, (-?\d+)|pytz.FixedOffset\((-?\d+))\)", text):
        return timezone(timedelta(seconds=int(match[1] or 0), minutes=int(match[2] or 0)))
    try:
        return pd.Timestamp(0, tz="UTC" if text == "tzutc()" else text).tzinfo
    except (KeyError, ValueError, OSError):
        return None
