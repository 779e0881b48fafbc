"""Runs seeded replicates through joblib: one seed gives one answer, however they are spread."""

from __future__ import annotations

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from .._estimation.arrays import Array
from .._estimation.blocks import one_blas_thread
from .._sample.errors import check_count
from .._types import Seed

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


@dataclass(frozen=True)
class Simulation:
    """The arguments that every random procedure takes."""

    reps: int
    rng: Seed
    n_jobs: int | None

    def run(self, task: Task[T], label: str, threads: bool = False) -> list[T]:
        """``threads`` marks a task that releases the GIL; it uses every core by default."""
        from tqdm import tqdm

        check_count("reps", self.reps, 1)
        bar = tqdm(total=self.reps, desc=label, delay=2, leave=False, disable=not _is_watched())
        results: list[T] = []
        # More BLAS threads would oversubscribe the cores, and change the rounding with n_jobs.
        with bar, one_blas_thread():
            for batch in self._batches(task, threads):
                results += batch
                bar.update(len(batch))
        return results

    def run_together(
        self, task: Callable[[np.random.Generator, int], Array], n_rows: int, label: str
    ) -> Array:
        """For draws so cheap that Python would dominate: ``task(rng, size)`` makes several."""
        size = int(np.clip(CELLS // n_rows, 1, self.reps))
        in_batches = replace(self, reps=math.ceil(self.reps / size))
        batches = in_batches.run(lambda rng: task(rng, size), label, threads=True)
        return np.concatenate(batches)[: self.reps]

    def _batches(self, task: Task[T], threads: bool) -> Iterator[list[T]]:
        import joblib

        reps, n_jobs = self.reps, self.n_jobs
        seed, pid = int(np.random.default_rng(self.rng).integers(2**63)), os.getpid()
        for number in range(min(reps, 2)):  # the first may compile, so the second is timed
            started = time.perf_counter()
            first = _run_batch(task, seed, range(number, number + 1), pid)
            each = time.perf_counter() - started + 1e-6
            yield first
        backend, configured = joblib.parallel.get_active_backend()
        if threads and configured is None:
            if each * (reps - 2) < 0.03:
                n_jobs = 1  # done before joblib's pool would have started
            elif n_jobs is None and not backend.nesting_level:
                n_jobs = -1
        streams = getattr(backend, "supports_return_generator", False)
        parallel = joblib.Parallel(
            n_jobs,
            prefer="threads" if threads else None,
            batch_size=1,
            return_as="generator" if streams else "list",
        )
        workers = joblib.effective_n_jobs(parallel.n_jobs)
        size = max(1, int(min(BATCH_SECONDS / each, reps / (8 * workers))))
        ranges = (range(start, min(start + size, reps)) for start in range(2, reps, size))
        yield from parallel(joblib.delayed(_run_batch)(task, seed, part, pid) for part in ranges)


def simulated_pvalue(statistic: float, draws: Array) -> float:
    """Counts ties and the sample itself, so that a discrete statistic does not over-reject."""
    return float((1 + np.sum(draws >= statistic - 1e-10)) / (len(draws) + 1))


class SmallestPValue(NamedTuple):
    pvalue: float
    own: Array  # each statistic's own p-value
    draws: Array  # the smallest p-value of each draw


def smallest_pvalue(observed: Array, draws: Array) -> SmallestPValue:
    """One p-value for several statistics, which are the columns (Westfall and Young 1993)."""
    pooled = np.vstack([observed, draws])
    size = len(pooled)
    at_least = [size - np.searchsorted(np.sort(column), column - 1e-10) for column in pooled.T]
    ranks = np.column_stack(at_least)
    # Each statistic gives every rank to some draw. The other statistics break those ties.
    keys = ranks.min(axis=1) + ranks.mean(axis=1) / (size + 1)
    pvalues = ranks / size
    return SmallestPValue(
        simulated_pvalue(-keys[0], -keys[1:]), pvalues[0], pvalues[1:].min(axis=1)
    )
