"""Runs seeded replicates through joblib: one seed gives one answer, however they are spread."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, TypeVar

import numpy as np

from .._estimation.arrays import Array, one_blas_thread
from .._sample.errors import check_count

T = TypeVar("T")
Task = Callable[[np.random.Generator], T]

CELLS = 25_000  # rows times draws in one vectorised step
BATCH_SECONDS = 0.25  # long enough to hide the dispatch, short enough for Ctrl-C and the bar


def _run_batch(task: Task[T], seed: int, numbers: range, own_process: int | None) -> list[T]:

    here = os.getpid() == own_process
    with nullcontext() if here else one_blas_thread():
        return [task(np.random.default_rng([seed, number])) for number in numbers]


def _is_watched() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    kernel = getattr(shell, "kernel", None)
    if kernel is not None:  # a notebook that is run in a batch takes no input
        return bool(getattr(kernel, "_allow_stdin", False))
    return bool(getattr(sys.stderr, "isatty", lambda: False)())


def replicate(
    task: Task[T], reps: int, rng: Any, n_jobs: int | None, label: str, threads: bool = False
) -> list[T]:
    """``threads`` marks a task that releases the GIL; it uses every core unless told otherwise."""

    import joblib
    from tqdm import tqdm

    check_count("reps", reps, 1)
    seed, pid = int(np.random.default_rng(rng).integers(2**63)), os.getpid()
    backend, configured = joblib.parallel.get_active_backend()
    if threads and n_jobs is None and configured is None and not backend.nesting_level:
        n_jobs = -1
    bar = tqdm(total=reps, desc=label, delay=2, leave=False, disable=not _is_watched())
    # More BLAS threads would oversubscribe the cores, and change the rounding with n_jobs.
    with bar, one_blas_thread():
        results: list[T] = []
        for number in range(min(reps, 2)):  # the first may compile, so the second is timed
            started = time.perf_counter()
            results += _run_batch(task, seed, range(number, number + 1), pid)
            each = time.perf_counter() - started + 1e-6
            bar.update()
        if threads and each * (reps - len(results)) < 0.03 and configured is None:
            n_jobs = 1  # done before joblib's pool would have started
        streams = getattr(backend, "supports_return_generator", False)
        parallel = joblib.Parallel(
            n_jobs,
            prefer="threads" if threads else None,
            batch_size=1,
            return_as="generator" if streams else "list",
        )
        workers = joblib.effective_n_jobs(parallel.n_jobs)
        size = max(1, int(min(BATCH_SECONDS / each, reps / (8 * workers))))
        batches = (range(first, min(first + size, reps)) for first in range(2, reps, size))
        for batch in parallel(joblib.delayed(_run_batch)(task, seed, b, pid) for b in batches):
            results += batch
            bar.update(len(batch))
    return results


def replicate_together(
    task: Callable[[np.random.Generator, int], Array],
    n_rows: int,
    reps: int,
    rng: Any,
    n_jobs: int | None,
    label: str,
) -> Array:
    """For draws so cheap that Python would dominate: ``task(rng, size)`` makes several at once."""
    size = int(np.clip(CELLS // n_rows, 1, reps))
    batches = replicate(lambda rng: task(rng, size), -(-reps // size), rng, n_jobs, label, True)
    return np.concatenate(batches)[:reps]


def simulated_pvalue(statistic: float, draws: Any) -> float:
    """Counts ties and the sample itself, so that a discrete statistic does not over-reject."""
    return float((1 + np.sum(np.asarray(draws) >= statistic - 1e-10)) / (len(draws) + 1))
