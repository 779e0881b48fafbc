"""The one loop over blocks of rows.

An objective and its derivatives are sums over blocks, so nothing the size of the design is made on
the way, and the blocks can go to several threads.
"""

from __future__ import annotations

import operator
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, reduce
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
from typing_extensions import Self

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

BLOCK = 32_768  # rows a pass handles at once, so that temporaries stay in cache
_BLAS_LOCK = threading.Lock()


class Summable(Protocol):
    def __add__(self, other: Self, /) -> Self: ...


Part = TypeVar("Part")
Result = TypeVar("Result")
Sum = TypeVar("Sum", bound=Summable)


def blocks(n: int) -> list[slice]:
    return [slice(start, start + BLOCK) for start in range(0, n, BLOCK)]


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
