"""Passes over a Dask frame, on whichever scheduler the user has. Dask is imported only here."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar, cast

import pandas as pd

from .._estimation.blocks import Sum, Sums, one_blas_thread, total_of
from .._estimation.partitions import New, Part, Partitions
from .._inference.progress import Advance, progress
from .._input.errors import DataError

if TYPE_CHECKING:
    from dask.dataframe import DataFrame, Series
    from dask.delayed import Delayed

CHUNK = 250_000  # rows that are read at once. Fewer take less memory, but each chunk costs 10 ms
FAN_IN = 8  # sums that one task adds

Result = TypeVar("Result")


class Chunk(NamedTuple):
    """Up to ``CHUNK`` rows of one partition."""

    frame: pd.DataFrame
    seed: tuple[int, int]
    share: float  # of all the rows, if the partitions are of one size


@dataclass(frozen=True)
class _Counted(Sums, Generic[Sum]):
    """A sum, and the number of rows that were read for it."""

    total: Sum | None
    n_rows: int


class _Job(Generic[Result]):
    """A function that Dask sends to each worker once, without hashing all that it holds."""

    def __init__(self, function: Callable[..., Result]) -> None:
        self.function, self.token = function, uuid.uuid4().hex

    def __call__(self, *arguments: object) -> Result:
        return self.function(*arguments)

    def __dask_tokenize__(self) -> str:
        return self.token


def _run(job: _Job[Result], partition: pd.DataFrame, number: int) -> Result:
    return job(partition, number)


def _chunks(n_partitions: int, partition: pd.DataFrame, number: int) -> Iterator[Chunk]:
    """Chunks of even size. An empty partition gives one, since its types bear on the whole's."""
    n = len(partition)
    size = math.ceil(n / math.ceil(n / CHUNK)) if n else 1
    for start in range(0, max(n, 1), size):
        frame = partition.iloc[start : start + size]
        yield Chunk(frame, (number, start), len(frame) / max(n, 1) / n_partitions)


def _whole(partition: pd.DataFrame, number: int) -> list[pd.DataFrame]:
    return [partition] if len(partition) else []


def _added(*parts: _Counted[Sum]) -> _Counted[Sum] | None:
    return total_of(parts)


def _is_done(found: _Counted[Sum]) -> bool:
    """Tells the progress bar that a partition is finished, and leaves its sum on the worker."""
    return True


@dataclass(frozen=True)
class DaskPartitions(Partitions[Part]):
    partitions: Sequence[Delayed]
    read: Callable[[pd.DataFrame, int], Iterable[Part]]  # from a partition and its number
    # How many rows each pass so far has read; None for a pass over the rows before ``regrouped``.
    history: list[int | None] = field(default_factory=list)

    @staticmethod
    def of(frame: DataFrame) -> DaskPartitions[Chunk]:
        partitions = list(frame.to_delayed())
        return DaskPartitions(partitions, partial(_chunks, len(partitions)))

    def split(self, function: Callable[[Part], Iterable[New]]) -> DaskPartitions[New]:
        read = self.read

        def new_parts(partition: pd.DataFrame, number: int) -> Iterator[New]:
            for part in read(partition, number):
                yield from function(part)

        return DaskPartitions(self.partitions, new_parts, self.history)

    def add_up(self, function: Callable[[Part], Sum], task: str) -> Sum:
        """The terms are added in a fixed order, so no scheduler changes the rounding."""
        import dask

        read, history = self.read, self.history

        def of_partition(partition: pd.DataFrame, number: int) -> _Counted[Sum]:
            total = total_of(map(function, read(partition, number)))
            return _Counted(total, len(partition))

        sums = leaves = self._tasks(of_partition)
        while len(sums) > 1:
            starts = range(0, len(sums), FAN_IN)
            sums = [dask.delayed(_added)(*sums[start : start + FAN_IN]) for start in starts]
        with progress(f"Pass {len(history) + 1}: {task}", len(leaves)) as advance:
            found = cast(_Counted[Sum], _compute(sums[0], leaves, advance))
        if history and history[-1] not in (None, found.n_rows):
            raise DataError(
                f"The Dask frame had {history[-1]} rows in one pass, and {found.n_rows} in the "
                "next. It is read anew in each, so its files and its filters must not change."
            )
        history.append(found.n_rows)
        assert found.total is not None
        return found.total

    def regrouped(
        self, function: Callable[[Part], pd.DataFrame], meta: pd.DataFrame, key: str
    ) -> DaskPartitions[pd.DataFrame]:
        """The tables' rows, with those of one ``key`` in one partition. No client sees them."""
        import dask.dataframe as dd

        read = self.read

        def table(partition: pd.DataFrame, number: int) -> pd.DataFrame:
            return pd.concat([meta, *map(function, read(partition, number))], ignore_index=True)

        tables = dd.from_delayed(self._tasks(table), meta, verify_meta=False)
        history: list[int | None] = [None] * len(self.history)
        return DaskPartitions(list(tables.shuffle(key).to_delayed()), _whole, history)

    def _tasks(self, function: Callable[[pd.DataFrame, int], Result]) -> list[Delayed]:
        import dask

        job, run = dask.delayed(_Job(function), pure=False), dask.delayed(_run, pure=False)
        return [run(job, partition, number) for number, partition in enumerate(self.partitions)]


def _compute(total: Delayed, leaves: list[Delayed], advance: Advance) -> object:
    import dask
    from dask.callbacks import Callback

    client = getattr(dask.base.get_scheduler(), "__self__", None)
    if client is None or not hasattr(client, "scheduler_info"):
        keys = {leaf.key for leaf in leaves}
        with Callback(posttask=lambda key, *_: advance(key in keys)), one_blas_thread():
            return total.compute(optimize_graph=False)

    from distributed import as_completed

    signals = [dask.delayed(_is_done)(leaf) for leaf in leaves]
    result, *signals = client.compute([total, *signals], optimize_graph=False)
    try:
        for signal in as_completed(signals, loop=client.loop):
            if signal.status != "finished":
                break
            signal.release()  # or the loss of a worker would have it made again
            advance(1)
        return result.result()
    finally:
        for future in (result, *signals):
            future.release()


def lazy_column(frame: DataFrame, function: Callable[[pd.DataFrame], pd.Series]) -> Series:
    """A Dask Series of the numbers that ``function`` gives for some of each partition's rows."""
    meta = pd.Series([], meta_of(frame).index, dtype=float)
    return frame.map_partitions(_Job(function), meta=meta, enforce_metadata=False)


def meta_of(frame: DataFrame) -> pd.DataFrame:
    """The frame's columns and types, without rows."""
    from dask.dataframe.utils import make_meta

    return make_meta(frame)
