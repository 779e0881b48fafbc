"""Refuses a request that cannot fit in memory, before any of it is allocated."""

from __future__ import annotations

import os
import sys

from .._estimation.arrays import Array
from .._estimation.matrix import Matrix
from .errors import DataError


def _available() -> float:
    if sys.platform == "win32":
        return float("inf")
    import resource

    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return physical
    try:
        with open("/proc/self/statm") as status:
            limit -= int(status.read().split()[0]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        pass
    return min(physical, limit)


def reserve(size: float, what: str, cure: str, ceiling: float = float("inf")) -> None:
    """Raise unless ``size`` bytes are within the ceiling and what this process may use."""
    if size < 2**26:
        return
    limit = min(ceiling, _available())
    if size > limit:
        raise DataError(
            f"{what} needs about {size / 2**30:,.1f} GiB of memory, and the limit is "
            f"{limit / 2**30:,.1f} GiB. {cure}"
        )


def written_out(x: Matrix) -> Array:
    """Every entry of a design, if they fit."""
    if x.has_factors:
        what = f"Writing out {len(x):,} rows of {x.n_columns:,} columns"
        reserve(16.0 * len(x) * x.n_columns, what, "Use fewer rows or categories.")
    return x.dense()
