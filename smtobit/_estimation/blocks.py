"""Sums over blocks of rows: the one loop that makes them, and the statistics that add up.

An objective and its derivatives are such sums, so nothing the size of the design is made on the
way, and the blocks can go to several threads or lie in the partitions of a Dask frame.
"""

from __future__ import annotations

import operator
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from functools import cache, reduce
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
from typing_extensions import Self

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

BLOCK = 32_768  # rows a pass handles at once, so that temporaries stay in cache
MOST_PILES = 1_000  # distinct values that a sum of ``Piles`` keeps by default
_BLAS_LOCK = threading.Lock()


class Summable(Protocol):
    def __add__(self, other: Self, /) -> Self: ...


Key = TypeVar("Key")
Part = TypeVar("Part")
Result = TypeVar("Result")
Sum = TypeVar("Sum", bound=Summable)


def blocks(n: int) -> list[slice]:
    return [slice(start, start + BLOCK) for start in range(0, n, BLOCK)]


def cuts(costs: np.ndarray, budget: int) -> list[slice]:
    """Runs of items, each of which costs about the budget, or has one item that costs more."""
    run = (np.cumsum(costs) - costs) // budget
    starts = np.flatnonzero(np.diff(run, prepend=-1)).tolist()
    return list(map(slice, starts, [*starts[1:], len(costs)]))


def for_each(
    function: Callable[[Part], Result], parts: Iterable[Part], n_rows: int = 0
) -> list[Result]:
    """Given the ``n_rows`` in all the parts, a long pass uses the cores that BLAS may use."""
    if n_rows < 4 * BLOCK:
        return [function(part) for part in parts]
    cores = _blas_threads()
    with one_blas_thread(), ThreadPoolExecutor(cores) as pool:
        return list(pool.map(with_errstate(function), parts))


def with_errstate(function: Callable[[Part], Result]) -> Callable[[Part], Result]:
    """For another thread, which would not treat floating-point errors as this one does."""
    settings, call = np.geterr(), np.geterrcall()

    def run(part: Part) -> Result:
        with np.errstate(call=call, **settings):  # type: ignore[arg-type]
            return function(part)

    return run


def add_up(function: Callable[[Part], Sum], parts: Iterable[Part], n_rows: int = 0) -> Sum:
    """The terms are added in order, so the number of threads does not change the rounding."""
    return reduce(operator.add, for_each(function, parts, n_rows))


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A context for work that has threads of its own, which BLAS's would only get in the way of."""
    # The setting may be the whole process's. If another fit has already lowered it, a second limit
    # would take one thread for the original, and might restore that last.
    limit = ExitStack()
    with _BLAS_LOCK:
        if _blas_threads() > 1:
            limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _BLAS_LOCK:
            limit.close()


def _blas_threads() -> int:
    pools = _thread_pools().select(user_api="blas").info()
    return max((pool["num_threads"] for pool in pools), default=1)


@cache
def _thread_pools() -> ThreadpoolController:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def plus(one: Sum | None, other: Sum | None) -> Sum | None:
    """None stands for no rows."""
    if one is None or other is None:
        return other if one is None else one
    return one + other


def total_of(terms: Iterable[Sum | None]) -> Sum | None:
    total = None
    for term in terms:
        total = plus(total, term)
    return total


@dataclass(frozen=True)
class Sums:
    """A subclass adds up field by field."""

    def __add__(self, other: Self) -> Self:
        names = (field.name for field in fields(self))
        return type(self)(*(plus(getattr(self, name), getattr(other, name)) for name in names))


class SumsBy(dict[Key, Sum]):
    """Adds up key by key, and keeps the keys in the order in which they first came."""

    def __add__(self, other: SumsBy[Key, Sum]) -> SumsBy[Key, Sum]:
        total = SumsBy(self)
        for key, value in other.items():
            total[key] = total[key] + value if key in total else value
        return total


@dataclass(frozen=True)
class Span:
    """The lowest value and the highest."""

    low: float
    high: float

    @classmethod
    def of(cls, values: np.ndarray) -> Span:
        return cls(float(values.min(initial=np.inf)), float(values.max(initial=-np.inf)))

    def __add__(self, other: Span) -> Span:
        return Span(min(self.low, other.low), max(self.high, other.high))


@dataclass(frozen=True)
class Piles:
    """The lowest distinct values, with the number of rows at each."""

    values: tuple[float, ...]
    sizes: tuple[float, ...]
    most: int = MOST_PILES

    @classmethod
    def of(cls, values: np.ndarray) -> Piles:
        distinct, sizes = np.unique(values, return_counts=True)
        return cls(tuple(distinct.tolist()), tuple(sizes.tolist()))

    @classmethod
    def lowest(cls, values: np.ndarray, most: int, count: np.ndarray | None = None) -> Piles:
        """Only the ``most`` lowest piles, which takes no sorting."""
        piles: dict[float, float] = {}
        floor = -np.inf
        while len(piles) < most:
            floor = float(values.min(where=values > floor, initial=np.inf))
            if floor == np.inf:
                break
            is_there = values == floor
            piles[floor] = float(is_there.sum() if count is None else count @ is_there)
        return cls(tuple(piles), tuple(piles.values()), most)

    def __add__(self, other: Piles) -> Piles:
        values, place = np.unique(self.values + other.values, return_inverse=True)
        sizes = np.bincount(place, self.sizes + other.sizes)
        kept = slice(self.most)
        return Piles(tuple(values[kept].tolist()), tuple(sizes[kept].tolist()), self.most)


@dataclass(frozen=True)
class Bins:
    """The weight, the lowest value and the highest in each bin that has any, in order."""

    keys: np.ndarray
    weights: np.ndarray
    lows: np.ndarray
    highs: np.ndarray

    @classmethod
    def of(cls, keys: np.ndarray, weights: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> Bins:
        """Merges the entries that share a key."""
        order = np.argsort(keys, kind="stable")
        distinct, first = np.unique(keys[order], return_index=True)
        return cls(
            distinct,
            np.add.reduceat(weights[order], first),
            np.minimum.reduceat(lows[order], first),
            np.maximum.reduceat(highs[order], first),
        )

    def __add__(self, other: Bins) -> Bins:
        return Bins.of(
            np.append(self.keys, other.keys),
            np.append(self.weights, other.weights),
            np.append(self.lows, other.lows),
            np.append(self.highs, other.highs),
        )
