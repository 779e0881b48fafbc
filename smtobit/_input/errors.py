"""The package's errors and warnings, and the checks of arguments and sizes that raise them."""

from __future__ import annotations

import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from enum import Enum
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import NamedTuple, SupportsFloat, SupportsIndex

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
# Where Linux tells of a container's memory.
OWN_CGROUPS, CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_collected: ContextVar[list[Warning] | None] = ContextVar("collected", default=None)

SMALL = 20  # rows. A smaller group may be one person, of whom remove_data leaves nothing
# A note quotes the data only in brackets, as in "(such as 'Ann')" and "2 of 'firm' (17, 40)".
_INSIDE = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^()'"]"""
_NESTED = rf"(?:{_INSIDE}|\((?:{_INSIDE}|\((?:{_INSIDE})*\))*\))*"
_EXAMPLES = re.compile(rf"(?:(\d of '[^']*') \(| \((?:such as|values) ){_NESTED}\)")


class DataError(ValueError):
    """The data cannot give a trustworthy answer. The message names the cause and the fix.

    Examples
    --------
    >>> try:
    ...     smt.tobit("hours ~ Age", smt.datasets.load("mroz"))
    ... except smt.DataError as error:
    ...     print(error)
    The data have no column 'Age'. Did you mean 'age'?
    """


class DataWarning(UserWarning):
    """Rows were dropped or recoded, or the data look wrong. A fit keeps it in its summary.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("ignore", smt.DataWarning)
    >>> model = smt.truncreg("hours ~ age", smt.datasets.load("mroz"))
    """


class IdentificationWarning(UserWarning):
    """The data do not determine some or all of the estimates.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", smt.IdentificationWarning)
    >>> res = smt.scls("hours ~ age + exper", smt.datasets.load("mroz")).fit()
    """


class Note(NamedTuple):
    """A line for the summary."""

    text: str
    category: type[Warning] | None = IdentificationWarning  # of the warning that it raises


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the user's own line, however deep the call."""
    if (collected := _collected.get()) is not None:
        collected.append(category(message))
        return
    level, frame = 2, sys._getframe(1)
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


class Size(Enum):
    """The most that a request may have, and of what."""

    REPLICATES = 1_000_000, "replicates"
    CLUSTERS = 100_000, "clusters"  # of a jackknife, which refits without each
    STARTS = 100_000, "starts"
    QUANTILES = 1_000, "quantiles"
    PAIRS = 1_000_000_000, "pairs of rows"
    COMPARISONS = 2**34, "comparisons of a row with a point"  # at a bit each, 2 GiB
    TERMS = 5_000, "terms"
    FACTORS = 10, "factors"  # of one interaction; patsy's coding takes exponential time
    COLUMNS = 20_000, "columns"
    CATEGORIES = 5_000, "categories"  # beyond this, the covariance matrix alone takes minutes
    SPLINE_COLUMNS = 1_000, "spline columns"
    SPLINE_DEGREE = 15, "degrees of a spline"  # FITPACK has no room beyond 19
    DEGREE = 100, "degrees"
    SCENARIOS = 2_000, "scenarios"
    EFFECTS = 10_000, "effects"  # their covariance matrix takes 0.8 GB
    CONTRASTS = 10_000, "contrasts"
    STRATA = 100_000, "strata"  # on Dask without clusters, each one's total comes to the client

    def __init__(self, most: int, noun: str) -> None:
        self.most, self.noun = most, noun


def check_size(size: Size, count: int, subject: str, hint: str) -> None:
    """Refuses a count past its limit. ``subject`` starts the message, as "The formula has"."""
    if count > size.most:
        # Python will not print an integer of thousands of digits.
        shown = f"{count:,}" if count < 10**18 else "over 10^18"
        raise DataError(f"{subject} {shown} {size.noun}, and the limit is {size.most:,}. {hint}")


def reserve(size: float, what: str, hint: str) -> None:
    """Raise unless this process may use ``size`` more bytes."""
    if size >= 2**26 and size > (limit := _available()):
        raise DataError(
            f"{what} needs about {size / 2**30:,.1f} GiB of memory, and the limit is "
            f"{limit / 2**30:,.1f} GiB. {hint}"
        )


def _available() -> int:
    """The machine's memory, or less if a container or ``ulimit -v`` leaves less room."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().total, *(limit - used.rss for limit in _cgroup_limits())]
    if psutil.LINUX and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        room.append(limit - used.vms)
    return max(min(room), 0)


def _cgroup_limits() -> Iterator[int]:
    """The limits of this process's control group and of those above it, in cgroup v2 and v1."""
    for line in OWN_CGROUPS.read_text().splitlines() if OWN_CGROUPS.exists() else ():
        _, controllers, group = line.split(":", 2)
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            # A container may see only its own folder, as the root. No limit is written "max".
            with suppress(OSError, ValueError):
                yield int((CGROUPS / controllers / folder / name).read_text())
