"""The package's errors and warnings."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterable
from itertools import islice
from typing import Any

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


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
    """Rows were dropped or recoded, or the limits look wrong.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", smt.DataWarning)
    ...     model = smt.truncreg("hours ~ age", smt.datasets.load("mroz"))
    """

    __module__ = "smtobit"


class IdentificationWarning(UserWarning):
    """The data do not determine some or all of the estimates.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", smt.IdentificationWarning)
    ...     res = smt.scls("hours ~ age + exper", smt.datasets.load("mroz")).fit()
    """

    __module__ = "smtobit"


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the user's own line, however deep the call."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def listed(values: Iterable[Any], most: int = 5) -> str:
    shown = [v.item() if hasattr(v, "item") else v for v in islice(values, most + 1)]
    return ", ".join(map(repr, shown[:most])) + (", ..." if len(shown) > most else "")


def rows(count: Any) -> str:
    return f"{count:.0f} row" + ("" if count == 1 else "s")


def check_choice(name: str, value: Any, choices: Iterable[Any]) -> None:
    options = list(choices)
    if not isinstance(value, str | None) or value not in options:
        raise ValueError(f"{name} must be one of {listed(options, 12)}, not {value!r}.")


def check_count(name: str, value: Any, least: int) -> None:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def check_range(name: str, value: Any, high: float = float("inf")) -> None:
    if not hasattr(value, "__float__") or getattr(value, "ndim", False) or not 0 < value < high:
        bounds = "a positive number" if high == float("inf") else f"between 0 and {high:g}"
        raise ValueError(f"{name} must be {bounds}, not {value!r}.")
