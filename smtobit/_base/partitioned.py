"""The steps of a fit on a Dask frame.

Every number comes from passes over all the rows. The pilot gives the units and the start, and
stands in for the rows where a finding only advises.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._estimation.estimator import E
from .._estimation.partitions import PartitionedProblem, Remainder
from .._estimation.problem import Problem
from .._estimation.separation import Separation
from .._estimation.solving import SolvedProblem
from .._estimation.sums import Sums
from .._inference.estimates import Estimates
from .._inference.request import CovarianceRequest
from .._partitioned.sample import PartitionedSample
from .._partitioned.standard import InUnits
from .._sample.columns import needs_all_rows
from .._sample.sample import Sample
from .fitting import FitOptions, fit_specification, reviewed, start_of
from .outlying import best_fit, outliers_of
from .review import Finding
from .specification import Specification


@dataclass(frozen=True)
class _Driven(Sums):
    """The rows that a direction drives beyond their limits, and those that it draws back."""

    n: int
    nobs: float
    n_back: int

    @classmethod
    def of(cls, remainder: Remainder, part: Problem) -> _Driven:
        gains = remainder.gains(part)
        return cls(int(np.sum(gains > 0)), float(part.count @ (gains > 0)), int(np.sum(gains < 0)))


def refuse_resampling(request: CovarianceRequest) -> None:
    if request.kind in ("bootstrap", "jackknife"):
        raise needs_all_rows(f'cov_type="{request.kind}"', 'Use "robust" or "cluster"')


def estimate_over(
    spec: Specification[E], estimator: E, request: CovarianceRequest, options: FitOptions
) -> tuple[Specification[E], Estimates[E]]:
    """The specification with what the fit settled, and the estimates."""
    sample, on_pilot = spec.data, spec.on_pilot
    assert isinstance(sample, PartitionedSample)
    if sample.draw.takes_all:
        fitted, estimates = fit_specification(on_pilot, estimator, request, options)
        return replace(fitted.to_save(), data=sample), estimates
    estimator = estimator.for_covariance(request.kind)
    notes: tuple[Finding, ...] = ()
    if outliers_of(on_pilot := on_pilot.as_given):  # the pilot tells whether they set the units
        fit = best_fit(on_pilot, estimator)
        on_pilot, notes = fit.spec, fit.notes
    standard = on_pilot.standard
    pilot = standard.problem
    in_units = InUnits.of(sample.pilot, standard, estimator.parameter_counts(pilot))
    rows = PartitionedProblem(pilot, sample.parts.map(in_units), sample.n, pilot)
    start, separation = start_of(on_pilot, options), estimator.separation(pilot)
    if separation is not None:
        remainder = Remainder.of(separation)
        driven = rows.whole.add_up(partial(_Driven.of, remainder), "Separation")
        if driven.n_back:  # so there is a finite estimate after all
            separation = None
        else:
            rows = replace(rows, n=rows.n - driven.n, pilot=separation.reduced, remainder=remainder)
            on_pilot = on_pilot.changed(data=_recounted(sample.pilot, separation, driven.nobs))
    solver = spec.solver(estimator, rows)
    theta = None if start is None or separation is not None else standard.theta(start)
    solved = SolvedProblem(estimator, pilot, separation, solver.fit(theta))
    covariance = partial(spec.covariance_over, solver)
    estimates = reviewed(on_pilot, solved, request, options, covariance, notes)
    return replace(on_pilot.after(solved).after_passes(solver), data=sample), estimates


def _recounted(pilot: Sample, separation: Separation, nobs: float) -> Sample:
    """The pilot with its separated rows counting ``nobs`` in all, as the warning must say."""
    factor = nobs / (pilot.count @ separation.rows)
    return replace(pilot, count=np.where(separation.rows, factor * pilot.count, pilot.count))
