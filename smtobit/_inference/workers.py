"""Spreads numbered jobs over joblib's workers, if there is enough work to repay their start."""

from __future__ import annotations

import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from functools import partial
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

    for number in range(min(count, 2)):  # the first may compile, so the second is timed
        started = time.perf_counter()
        first = job(number)
        each = time.perf_counter() - started + 1e-6
        yield [first]
    backend, configured = joblib.parallel.get_active_backend()
    is_loky = isinstance(backend, joblib.parallel.LokyBackend)
    if configured is None and threads and n_jobs is None and not backend.nesting_level:
        n_jobs = -1
    if configured is None and is_loky and each * (count - 2) < _work_that_pays(threads):
        n_jobs = 1
    if n_jobs is not None:
        n_jobs = min(n_jobs, os.cpu_count() or 1)
    options = {"initializer": _end_with, "initargs": (os.getpid(),)} if is_loky else {}
    parallel = joblib.Parallel(
        n_jobs,
        prefer="threads" if threads else None,
        batch_size=1,
        return_as="generator" if getattr(backend, "supports_return_generator", False) else "list",
        mmap_mode="c",  # numba would compile each kernel again for read-only arrays
        **options,
    )
    run = with_errstate(partial(_run, job, os.getpid()))
    if isinstance(backend, joblib.parallel.MultiprocessingBackend):  # it uses plain pickle
        run = joblib.wrap_non_picklable_objects(run)
    workers = joblib.effective_n_jobs(parallel.n_jobs)
    size = max(1, int(min(BATCH_SECONDS / each, count / (8 * workers))))
    batches = (range(start, min(start + size, count)) for start in range(2, count, size))
    yield from parallel(map(joblib.delayed(run), batches))


def _work_that_pays(threads: bool) -> float:
    if threads:
        return THREADS_PAY
    return RUNNING_PROCESSES_PAY if multiprocessing.active_children() else NEW_PROCESSES_PAY


def _run(job: Job[T], parent: int, numbers: range) -> list[T]:
    with nullcontext() if os.getpid() == parent else one_blas_thread():
        return [job(number) for number in numbers]


def _end_with(parent: int) -> None:
    """Ends this worker when its parent ends. Loky's would wait five minutes for more work."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
