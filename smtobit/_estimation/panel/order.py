"""A panel's rows, laid out group by group."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..problem import Problem


def by_group(problem: Problem) -> tuple[Array, Array]:
    """The rows in the order of their groups' codes, and the sizes of those groups."""
    assert problem.subjects is not None
    sizes = np.bincount(problem.subjects)
    return np.argsort(problem.subjects, kind="stable"), sizes[sizes > 0]


def cuts(costs: Array, budget: int) -> list[slice]:
    """Runs of items, each of which costs about the budget, or has one item that costs more."""
    run = (np.cumsum(costs) - costs) // budget
    starts = np.flatnonzero(np.diff(run, prepend=-1)).tolist()
    return list(map(slice, starts, [*starts[1:], len(costs)]))
