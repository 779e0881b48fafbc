"""Spreads numbered jobs over the cores, in the way that costs least to start."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from typing import TypeVar, cast

from .._estimation.blocks import one_blas_thread

T = TypeVar("T")
Job = Callable[[int], T]

BATCH_SECONDS = 0.25  # long enough to hide the dispatch, short enough for Ctrl-C and the bar
# The work, in seconds on one core, that repays starting each kind of worker.
THREADS_PAY, FORKS_PAY, FRESH_PROCESSES_PAY = 0.03, 0.5, 4.0

_inherited: Job[object]  # what a forked worker does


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
    is_free = configured is None and isinstance(backend, joblib.parallel.LokyBackend)
    work = each * (count - 2)
    forks = is_free and n_jobs is not None and work > FORKS_PAY and _can_fork()
    if is_free and not forks and work < (THREADS_PAY if threads else FRESH_PROCESSES_PAY):
        n_jobs = 1
    elif threads and configured is None and n_jobs is None and not backend.nesting_level:
        n_jobs = -1
    streams = getattr(backend, "supports_return_generator", False)
    parallel = joblib.Parallel(
        n_jobs,
        prefer="threads" if threads else None,
        batch_size=1,
        return_as="generator" if streams else "list",
    )
    workers = joblib.effective_n_jobs(parallel.n_jobs)
    size = max(1, int(min(BATCH_SECONDS / each, count / (8 * workers))))
    batches = [range(start, min(start + size, count)) for start in range(2, count, size)]
    if forks and workers > 1:
        yield from _in_forks(job, batches, workers)
    else:
        yield from parallel(joblib.delayed(_run)(job, batch, os.getpid()) for batch in batches)


def _run(job: Job[T], numbers: range, own_process: int) -> list[T]:
    with nullcontext() if os.getpid() == own_process else one_blas_thread():
        return [job(number) for number in numbers]


def _can_fork() -> bool:
    """A fork starts at once, but would inherit any lock that another thread holds."""
    is_alone = threading.active_count() == 1 and multiprocessing.parent_process() is None
    return sys.platform == "linux" and is_alone


def _in_forks(job: Job[T], batches: list[range], workers: int) -> Iterator[list[T]]:
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _inherit, (job,))
    try:
        with warnings.catch_warnings():
            # Python also counts the idle threads of compiled libraries, which no job uses.
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
            results = pool.map(_run_inherited, batches)
        yield from cast(Iterator[list[T]], results)
    finally:
        pool.shutdown(cancel_futures=True)


def _inherit(job: Job[object]) -> None:
    global _inherited
    _inherited = job
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C


def _run_inherited(numbers: range) -> list[object]:
    return [_inherited(number) for number in numbers]
