"""The package's errors and warnings."""

from __future__ import annotations

import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import SupportsFloat, SupportsIndex

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_collected: ContextVar[list[Warning] | None] = ContextVar("collected", default=None)

SMALL = 20  # rows. A smaller group may be one person, of whom remove_data leaves nothing
# A note quotes the data only in brackets, as in "(such as 'Ann')" and "2 of 'firm' (17, 40)".
_INSIDE = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^()'"]"""
_NESTED = rf"(?:{_INSIDE}|\((?:{_INSIDE}|\((?:{_INSIDE})*\))*\))*"
_EXAMPLES = re.compile(rf"(?:(\d of '[^']*') \(| \((?:such as|values) ){_NESTED}\)")


class DataError(ValueError):
    """The data cannot give a trustworthy answer. The message names the cause and the cure.

    Examples
    --------
    >>> try:
    ...     smt.tobit("hours ~ Age", smt.datasets.load("mroz"))
    ... except smt.DataError as error:
    ...     print(error)
    The data have no column 'Age'. Did you mean 'age'?
    """

    __module__ = "smtobit"


class DataWarning(UserWarning):
    """Rows were dropped or recoded, or the data look wrong. A fit keeps it in its summary.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("ignore", smt.DataWarning)
    >>> model = smt.truncreg("hours ~ age", smt.datasets.load("mroz"))
    """

    __module__ = "smtobit"


class IdentificationWarning(UserWarning):
    """The data do not determine some or all of the estimates.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", smt.IdentificationWarning)
    >>> res = smt.scls("hours ~ age + exper", smt.datasets.load("mroz")).fit()
    """

    __module__ = "smtobit"


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the user's own line, however deep the call."""
    if (collected := _collected.get()) is not None:
        collected.append(category(message))
        return
    level, frame = 2, sys._getframe(1)  # noqa: SLF001 - Python's documented way to a caller
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[Warning]]:
    """Gives a list that takes what ``warn`` would show, in this thread alone."""
    collected: list[Warning] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def listed(values: Iterable[object], most: int = 5) -> str:
    shown = [v.item() if hasattr(v, "item") else v for v in islice(values, most + 1)]
    return ", ".join(map(repr, shown[:most])) + (", ..." if len(shown) > most else "")


def without_examples(note: str) -> str:
    """The note without the labels and values that it quotes from the data."""
    return _EXAMPLES.sub(lambda match: match[1] or "", note)


def rows(count: SupportsFloat) -> str:
    return f"{float(count):.0f} row" + ("" if float(count) == 1 else "s")


def check_choice(name: str, value: object, choices: Iterable[object]) -> None:
    options = list(choices)
    if not isinstance(value, str | None) or value not in options:
        raise ValueError(f"{name} must be one of {listed(options, 12)}, not {value!r}.")


def check_flag(name: str, value: object) -> None:
    if value not in (True, False):
        raise ValueError(f"{name} must be True or False, not {value!r}.")


def check_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, SupportsIndex) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def check_range(name: str, value: object, high: float = float("inf")) -> None:
    is_array = getattr(value, "ndim", 0) > 0
    if is_array or not isinstance(value, SupportsFloat) or not 0 < float(value) < high:
        bounds = "a positive number" if high == float("inf") else f"between 0 and {high:g}"
        raise ValueError(f"{name} must be {bounds}, not {value!r}.")
