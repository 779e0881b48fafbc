"""For the modules named ``*_kernel``. Import those only where needed: numba is slow to load."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import ParamSpec, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable

P = ParamSpec("P")
R = TypeVar("R")

# Only these two relaxations: the limits are often infinite.
_RELAXED = {"reassoc", "contract"}
_jit = partial(numba.njit, nogil=True, error_model="numpy", fastmath=_RELAXED)
_part = partial(register_jitable, no_cfunc_wrapper=True, error_model="numpy", fastmath=_RELAXED)


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """For a routine that Python calls."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        # numpy would warn where compiled code overflows or divides by zero.
        return np.errstate(all="ignore")(function)
    try:
        return _jit(cache=True)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return _jit()(function)


def compiled_part(function: Callable[P, R]) -> Callable[P, R]:
    """For one that only compiled routines call. With no entry from Python it compiles sooner."""
    return _part()(function)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """For a thin layer over a long routine, which would otherwise be optimised once more."""
    return _jit(inline="always")(function)


def compiled_leaf(function: Callable[P, R]) -> Callable[P, R]:
    """For a part that makes no array. It then counts no references, which a hot loop would feel."""
    return _part(_nrt=False)(function)
