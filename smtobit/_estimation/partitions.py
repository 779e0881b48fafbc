"""Rows that lie in partitions elsewhere, and what a solver of such rows must do.

A pass over the partitions is costly, and only small sums come back from it. So a solver starts from
a pilot: a sample that is at hand, in which each row counts for those that it stands for.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from .arrays import Array, filled
from .blocks import Sum, add_up
from .estimator import E, Moments, Solution
from .matrix import Matrix
from .problem import Problem
from .separation import Separation

Part = TypeVar("Part")
New = TypeVar("New")


class Partitions(ABC, Generic[Part]):
    """The functions travel to the rows, so they must not hold anything large."""

    @abstractmethod
    def split(self, function: Callable[[Part], Iterable[New]]) -> Partitions[New]:
        """Each part becomes any number of new ones. Nothing is computed yet."""

    @abstractmethod
    def add_up(self, function: Callable[[Part], Sum], task: str) -> Sum:
        """One pass over the rows. ``task`` names it for the progress bar."""

    def map(self, function: Callable[[Part], New]) -> Partitions[New]:
        return self.split(lambda part: [function(part)])


@dataclass(frozen=True)
class AtHand(Partitions[Part]):
    parts: list[Part]

    def split(self, function: Callable[[Part], Iterable[New]]) -> AtHand[New]:
        return AtHand([new for part in self.parts for new in function(part)])

    def add_up(self, function: Callable[[Part], Sum], task: str) -> Sum:
        return add_up(function, self.parts)


def separation_gains(direction: Array, part: Problem) -> Array:
    """How fast a separation's direction drives each row beyond its limit."""
    gains = part.sides() * (part.x @ direction)
    return np.where(np.abs(gains) > 1e-6, gains, 0.0)


def remainder_after(separation: Separation) -> Callable[[Problem], Iterator[Problem]]:
    """What removes from any part the rows and the directions that the separation sets aside."""
    direction = separation.direction
    spaces = {name: space.spanned for name, space in separation.spaces.items()}

    def remainder(part: Problem) -> Iterator[Problem]:
        rest = part.take(np.flatnonzero(separation_gains(direction, part) <= 0))
        equations = {name: x.in_basis(spaces[name]) for name, x in rest.equations.items()}
        if rest.n:
            yield replace(rest, equations=equations, constant=None)

    return remainder


def _everything(part: Problem) -> list[Problem]:
    return [part]


@dataclass(frozen=True)
class PartitionedProblem:
    """A problem's partitions and their pilot, before and after any separation."""

    whole_pilot: Problem
    whole: Partitions[Problem]
    n: int  # the rows in all the partitions
    pilot: Problem  # without any rows that a separation sets aside
    remainder: Callable[[Problem], Iterable[Problem]] = _everything

    @property
    def parts(self) -> Partitions[Problem]:
        """The rows that the pilot stands for."""
        return self.whole.split(self.remainder)

    def as_own_sample(self) -> Problem:
        """The pilot with each row counted once, so that a few rows cannot pass for many."""
        pilot = self.pilot
        return replace(pilot, w=pilot.w / pilot.w.mean(), count=filled(1.0, pilot.n))


@dataclass(frozen=True)
class PartitionedMoments:
    """The ``moments`` are of all the rows, but their own ``scores`` are only the pilot's."""

    moments: Moments
    scores: Callable[[Problem], Matrix]  # of the rows of any part

    @classmethod
    def of(
        cls, pilot: Problem, scores: Callable[[Problem], Matrix], moments: partial[Moments]
    ) -> PartitionedMoments:
        return cls(moments(scores=lambda rows: scores(pilot.take(rows))), scores)


class PartitionedSolver(ABC, Generic[E]):
    """An estimator's way to its solution in few passes."""

    def __init__(self, estimator: E, rows: PartitionedProblem) -> None:
        self.estimator, self.rows = estimator, rows

    @abstractmethod
    def fit(self, start: Array | None) -> Solution: ...

    @abstractmethod
    def moments(self, solution: Solution) -> PartitionedMoments: ...
