"""Small numerical tools that the estimators share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeAlias, TypeVar

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
T = TypeVar("T")

BLOCK = 32_768  # rows a pass handles at once, so that temporaries stay in cache
ALL = slice(None)


def blocks(n: int) -> Iterator[slice]:
    return (slice(start, start + BLOCK) for start in range(0, n, BLOCK))


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread() -> Any:
    """A context for work that has threads of its own, which BLAS's would only get in the way of."""
    return _thread_pools().limit(limits=1, user_api="blas")


def in_parallel(function: Callable[[Any], T], parts: Iterable[Any], n_rows: int) -> list[T]:
    """Map over the blocks of a pass; on threads if the pass is long and the cores are free."""
    if n_rows < 4 * BLOCK:
        return list(map(function, parts))
    cores = max(
        (pool["num_threads"] for pool in _thread_pools().select(user_api="blas").info()), default=1
    )
    settings = np.geterr()

    def run(part: Any) -> T:
        with np.errstate(**settings):
            return function(part)

    with one_blas_thread(), ThreadPoolExecutor(cores) as pool:
        return list(pool.map(run, parts))


def filled(value: float, n: int) -> Array:
    """A constant vector that takes no memory."""
    return np.broadcast_to(np.float64(value), n)


def is_filled(values: Array) -> bool:
    return values.ndim == 1 and values.strides == (0,) and len(values) > 0


def pick(values: Any, rows: Array | slice) -> Any:
    """Rows of an optional array, by position; a constant vector stays free."""
    if values is None:
        return None
    if isinstance(rows, slice):
        return values[rows]
    return filled(values[0], len(rows)) if is_filled(values) else values.take(rows, axis=0)


def gram(x: Array, w: Array) -> Array:
    """X'WX without a weighted copy of X."""
    if is_filled(w):
        return w[0] * (x.T @ x)
    total = np.zeros((x.shape[1], x.shape[1]))
    for rows in blocks(len(x)):
        total += (x[rows].T * w[rows]) @ x[rows]
    return total


def split_space(matrix: Array, size: float | None = None) -> tuple[Array, Array]:
    """Orthonormal bases of the range and the null space of a Gram matrix of whitened rows."""
    values, vectors = np.linalg.eigh(matrix)
    null = values <= 1e-11 * (values.max(initial=0.0) if size is None else size)
    return vectors[:, ~null], vectors[:, null]


def complement(basis: Array) -> Array:
    """An orthonormal basis of what is orthogonal to the given independent columns."""
    return np.linalg.qr(basis, mode="complete")[0][:, basis.shape[1] :]


def least_squares(x: Array, y: Array, w: Array) -> Array:
    """Weighted least squares on whitened columns; of least norm if they lack full rank."""
    return np.linalg.lstsq(gram(x, w), (w * y) @ x, rcond=1e-11)[0]


def quantile(values: Array, w: Array, p: Any) -> Any:
    """Weighted quantiles that agree with those of repeated rows."""
    if is_filled(w):
        ranks = np.ceil(np.multiply(p, len(values) * (1 - 1e-12))).astype(int) - 1
        return np.partition(values, ranks)[ranks]
    order = np.argsort(values)
    mass = np.cumsum(w[order])
    return values[order[np.searchsorted(mass, np.multiply(p, mass[-1] * (1 - 1e-12)))]]


def root(matrix: Array) -> Array:
    """L with LL' equal to a symmetric matrix, less any negative eigenvalues."""
    size = np.sqrt(np.abs(np.diag(matrix)))
    size[size == 0] = 1.0
    values, vectors = np.linalg.eigh(matrix / np.outer(size, size))
    return size[:, None] * vectors * np.sqrt(np.maximum(values, 0.0))


def quadratic_form(gap: Array, cov_root: Array) -> tuple[float, int]:
    """gap'(LL')⁻gap and the rank of L, whatever the units of the rows."""
    size = np.linalg.norm(cov_root, axis=1)
    size[size == 0] = 1.0
    solution, _, rank, _ = np.linalg.lstsq(cov_root / size[:, None], gap / size, rcond=1e-11)
    return float(solution @ solution), int(rank)


def finite(z: Array) -> Array:
    """z with zero for ±inf, for terms whose other factor vanishes there."""
    return np.where(np.isinf(z), 0.0, z)
