"""Spreads numbered jobs over joblib's workers, if there is enough work to repay their start."""

from __future__ import annotations

import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from functools import cache, partial
from importlib import reload
from importlib.util import find_spec, module_from_spec
from typing import TypeVar

from .._estimation.blocks import one_blas_thread, with_errstate

T = TypeVar("T")
Job = Callable[[int], T]

BATCH_SECONDS = 0.25  # long enough to hide the dispatch, short enough for Ctrl-C and the bar
# The work, in seconds on one core, that repays each kind of worker.
THREADS_PAY, RUNNING_PROCESSES_PAY, NEW_PROCESSES_PAY = 0.03, 0.5, 4.0


def run_jobs(job: Job[T], count: int, n_jobs: int | None, threads: bool) -> Iterator[list[T]]:
    """The results in order, some at a time.

    ``threads`` marks a job that releases the GIL; it uses every core by default.
    """
    import joblib
    from joblib.parallel import (
        LokyBackend,
        MultiprocessingBackend,
        ThreadingBackend,
        get_active_backend,
    )

    for number in range(min(count, 2)):  # the first may compile, so the second is timed
        started = time.perf_counter()
        first = job(number)
        each = time.perf_counter() - started + 1e-6
        yield [first]
    prefer = {"prefer": "threads"} if threads else {}
    backend, configured = get_active_backend(**prefer)[0], get_active_backend()[1]
    is_loky = isinstance(backend, LokyBackend)
    if n_jobs is None:
        n_jobs = configured or (-1 if threads and not backend.nesting_level else None)
    if n_jobs and not configured and (is_loky or isinstance(backend, ThreadingBackend)):
        pays = each * (count - 2) >= _least_work(is_loky)
        n_jobs = min(n_jobs, os.cpu_count() or 1) if pays else 1
    parallel = joblib.Parallel(
        n_jobs,
        batch_size=1,
        return_as="generator" if getattr(backend, "supports_return_generator", False) else "list",
        mmap_mode="c",  # numba would compile each kernel again for read-only arrays
        **prefer,
        **({"initializer": _initializer(os.getpid())} if is_loky else {}),
    )
    run = with_errstate(partial(_run, job, os.getpid()))
    if isinstance(backend, MultiprocessingBackend):  # its plain pickle takes no local function
        run = joblib.wrap_non_picklable_objects(run)
    workers = backend.effective_n_jobs(parallel.n_jobs)
    size = max(1, int(min(BATCH_SECONDS / each, count / (8 * workers))))
    batches = (range(start, min(start + size, count)) for start in range(2, count, size))
    yield from parallel(map(joblib.delayed(run), batches))


def _least_work(in_processes: bool) -> float:
    if not in_processes:
        return THREADS_PAY
    return RUNNING_PROCESSES_PAY if multiprocessing.active_children() else NEW_PROCESSES_PAY


def _run(job: Job[T], parent: int, numbers: range) -> list[T]:
    with nullcontext() if os.getpid() == parent else one_blas_thread():
        return [job(number) for number in numbers]


@cache  # joblib reuses its workers only for the same initializer
def _initializer(parent: int) -> Callable[[], None]:
    """What a new worker runs first. A local function is sent whole, and so imports no smtobit."""

    def end_with_parent() -> None:
        """Loky's workers would wait five minutes for more work."""
        import psutil

        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    def initialize() -> None:
        threading.Thread(target=end_with_parent, daemon=True).start()
        # Loky would take a later job's imports, such as numba or JAX, for a leak, and restart it.
        from joblib.externals.loky import process_executor

        process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
        # A refit needs no statsmodels, whose import would be most of a worker's start. So the
        # package's __init__ runs only if one of its names is asked for.
        spec = find_spec("smtobit")
        assert spec is not None
        package = module_from_spec(spec)

        def load(name: str) -> object:
            del package.__getattr__
            return getattr(reload(package), name)

        package.__getattr__ = load  # type: ignore[method-assign]
        sys.modules.setdefault("smtobit", package)

    return initialize
