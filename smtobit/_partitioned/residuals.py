"""The histogram of the residuals of a Dask frame, which takes five passes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from .._effects.residuals import FittedRows, Residuals
from .._effects.rule import PredictionRule
from .._estimation.arrays import ALL, Array
from .._estimation.blocks import Sum
from .._estimation.estimator import Estimator, Moments, Solution
from .._estimation.joined import join
from .._estimation.matrix import Matrix
from .._estimation.partitions import (
    PartitionedMoments,
    PartitionedProblem,
    PartitionedSolver,
    Partitions,
    remainder_after,
    separation_gains,
)
from .._estimation.problem import Problem
from .._inference.covariance import checked_inverse
from .._sample.sample import Sample
from .sample import PartitionedSample
from .standard import standardiser
from .variance import covariance_over

COLUMNS = "<totalled>"  # beside a part's equations, the columns whose totals' variance is wanted


@dataclass(frozen=True, kw_only=True)
class PartitionedRows(FittedRows):
    """Its ``sample`` is the pilot, which gives only the standard units."""

    partitions: PartitionedSample
    solver: Callable[[Estimator, PartitionedProblem], PartitionedSolver[Estimator]]

    @cached_property
    def _parts(self) -> Partitions[Residuals]:
        solved = self.solved
        counts = solved.estimator.parameter_counts(solved.whole)
        standardise = standardiser(self.sample, self.standard, counts)
        read = partial(_residuals, self.rule, self.estimates.point, standardise)
        if (separation := solved.separation) is not None:
            read = partial(
                read, direction=separation.direction, remainder=remainder_after(separation)
            )
        return self.partitions.parts.split(read)

    def add_up(self, function: Callable[[Residuals], Sum]) -> Sum:
        return self._parts.add_up(function, "Residuals")

    def inverse_bread(self) -> Array:
        solved = self.solved
        bread = self.add_up(partial(_bread, solved.estimator, solved.solution))
        return checked_inverse(replace(solved.moments, bread=bread))

    def variance(self, terms: Callable[[Residuals], Array]) -> Array:
        """It is the plain sandwich of these columns, with no bread."""
        solved, pilot = self.solved, self.solved.problem
        with_columns = partial(_with_columns, solved.estimator, solved.solution, terms)
        rows = PartitionedProblem(pilot, self._parts.map(with_columns), self.partitions.n, pilot)
        columns = _columns(with_columns(self.residuals))
        found = PartitionedMoments(Moments(np.eye(columns.n_columns), columns.take), _columns)
        kind = "CR1" if self.partitions.reader.labels else "HC0"
        solver = self.solver(solved.estimator, rows)
        root = covariance_over(self.partitions, solver, solved.solution, found, kind).root
        assert root is not None
        return root @ root.T


def _residuals(
    rule: PredictionRule,
    params: Array,
    standardise: Callable[[Sample], Problem],
    sample: Sample,
    direction: Array | None = None,
    remainder: Callable[[Problem], Iterable[Problem]] = lambda part: [part],
) -> Iterator[Residuals]:
    """The ``direction`` and the ``remainder`` are those of any separation."""
    whole = standardise(sample)
    gains = np.zeros(whole.n) if direction is None else separation_gains(direction, whole)
    for problem in remainder(whole):
        yield Residuals(rule, params, sample, np.flatnonzero(gains <= 0), problem)


def _bread(estimator: Estimator, solution: Solution, part: Residuals) -> Array:
    return estimator.moments(part.problem, solution).bread


def _with_columns(
    estimator: Estimator, solution: Solution, terms: Callable[[Residuals], Array], part: Residuals
) -> Problem:
    columns = join([estimator.moments(part.problem, solution).scores(ALL), terms(part)])
    return replace(part.problem, equations={**part.problem.equations, COLUMNS: columns})


def _columns(part: Problem) -> Matrix:
    return part.equations[COLUMNS]
