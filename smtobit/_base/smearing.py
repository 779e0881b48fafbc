"""A fit's residuals, over which a mean in levels is smeared."""

from __future__ import annotations

from .._effects.residuals import FittedRows
from .._estimation.estimator import E
from .._estimation.histogram import ResidualHistogram
from .._inference.covariance import invert_bread
from .._inference.estimates import Estimates
from .._input.errors import DataError
from .._partitioned.residuals import PartitionedRows
from .partitioned import PartitionedSpec
from .specification import S


def residual_histogram(
    spec: S, estimates: Estimates[E], takes_passes: bool
) -> ResidualHistogram | None:
    """Without passes, a Dask frame's is of the rows that stand for it."""
    partitions, spec = spec.partitions, spec.on_pilot
    if spec.rows is None:
        return estimates.residuals
    if not estimates.has_errors or estimates.failure or not spec.rule.can_smear:
        return None
    solved = spec.solved_at(estimates)
    if solved.moments.failure or invert_bread(solved.moments) is None:
        return None
    fit = spec.rule, estimates, solved, spec.rows, spec.standard
    if partitions is None or partitions.sampler.takes_all:
        return FittedRows(*fit).histogram()
    if takes_passes and isinstance(spec, PartitionedSpec):
        return PartitionedRows(*fit, partitions=partitions, solver=spec.solver).histogram()
    return FittedRows(*fit, partitions.n / len(spec.rows.y)).histogram()


def cannot_smear(spec: S) -> DataError:
    reason = "the fit is no proper estimate with standard errors"
    if not spec.rule.can_smear:
        reason = "this model's residuals do not show its errors' distribution"
    elif spec.rows is None and spec.partitions is None:
        reason = "these results have neither their data nor their residuals"
    return DataError(f"smearing=True is not possible, since {reason}. Leave it out.")
