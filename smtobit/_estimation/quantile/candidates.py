"""The lowest minimum of many rows: a sample proposes minima, and all the rows choose among them.

Under heavy censoring, minima that rest on different rows can be almost level, so the sample's best
need not be the best.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..canonical import distinct_rows
from ..estimator import Solution
from ..partitions import PartitionedSearch
from ..problem import Problem
from ..search import IDENTIFIED, Minimum, Search
from .objective import LARGE, NearestMinimum, check_loss
from .passes import PartitionedObjective

PATIENCE = 24  # of the search on the sample
SAMPLE_ROWS = 200_000  # on which each candidate is refined
KINDS, OTHERS = 12, 24  # the most candidates of each sort
DESCENTS = 4  # the most of them that all the rows follow down
APART = 0.1  # the share of the informative rows by which two candidates must differ
MOST_HOPS = 4  # from the best minimum to a lower one nearby


class Candidates(NamedTuple):
    kinds: list[Array]  # which rest on different rows
    others: list[Array]  # with ties in the outcome, one of these may be the lowest as it stands


def propose(
    rows: Problem, q: float, maxiter: int, search: Callable[[Problem], Search]
) -> Candidates:
    """``search`` takes ``distinct_rows``."""
    rows = rows.subsample(SAMPLE_ROWS)
    first = search(distinct_rows(rows.subsample(LARGE)))
    minima = _identified(first, [first.best.minimum, *sorted(first.minima, key=_height)])
    nearest = NearestMinimum(rows, q, maxiter)
    refined = [nearest.descend(theta)[0] for theta in _unlike(first.problem, minima)]
    kinds = _unlike(first.problem, _identified(first, sorted(refined, key=_height)))
    return Candidates(kinds, minima[:OTHERS])


def lowest_of(
    objective: PartitionedObjective,
    candidates: Candidates,
    min_informative: float | None,
    known: Array | None = None,
) -> Solution:
    """``known`` is a minimum of all the rows that another search has found."""
    starts = candidates.kinds + candidates.others
    values = objective.parts.add_up(partial(_values, objective.q, starts), "CLAD")
    search = PartitionedSearch(objective, min_informative, objective.support)
    first = np.argmin(values)
    search.run([starts[first]], 1, 0)
    # A sample's noise cost the first this much, and may hide as much of another's depth.
    noise = 3 * (values[first] - search.minima[0].value)
    for place in np.argsort(values[: len(candidates.kinds)])[:DESCENTS]:
        may_be_lower = values[place] - noise < search.best.minimum.value
        if place != first and (may_be_lower or search.grade != IDENTIFIED):
            search.run([starts[place]], 1, 0)
    if known is not None:
        search.run([known], 1, 0)
    objective.sweeps = False  # a hop is too short to change a level's basin
    for _ in range(MOST_HOPS):
        best = search.best
        start = objective.lower_nearby(best.minimum.theta) if best.minimum.converged else None
        if start is not None:
            search.run([start], 1, 0)
        if search.best is best:
            break
    constant, unit = objective.at(search.best.minimum.theta).constant, objective.problem.y_scale
    return search.solution(lambda found: max(found.value + constant, 0.0) * abs(unit), 1)


def _values(q: float, thetas: list[Array], part: Problem) -> Array:
    return np.array([check_loss(part, part.index(theta), q) for theta in thetas])


def _height(minimum: Minimum) -> float:
    return minimum.value


def _identified(search: Search, minima: list[Minimum]) -> list[Array]:
    """The distinct ones that have enough informative rows, or else the first."""
    kept: list[Array] = []
    for theta in (minimum.theta for minimum in minima):
        is_new = all(np.abs(theta - other).max() > 1e-6 for other in kept)
        if is_new and search.support(theta).n_informative >= search.min_informative:
            kept.append(theta)
    return kept or [minima[0].theta]


def _unlike(problem: Problem, minima: list[Array]) -> list[Array]:
    """The first of each kind."""
    kept: list[Array] = []
    masks: list[Array] = []
    for theta in minima:
        mask = problem.informative(problem.index(theta))
        if len(kept) < KINDS and all(np.sum(mask != other) > APART * mask.sum() for other in masks):
            kept.append(theta)
            masks.append(mask)
    return kept
