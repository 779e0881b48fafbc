"""Refuses a request that cannot fit in memory, before any of it is allocated."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from .._estimation.arrays import Array
from .._estimation.matrix import Matrix
from .errors import DataError

OWN_CGROUPS, CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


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


def reserve(size: float, what: str, cure: str) -> None:
    """Raise unless this process may use ``size`` more bytes."""
    if size >= 2**26 and size > (limit := _available()):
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
