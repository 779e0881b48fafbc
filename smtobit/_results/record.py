"""Everything that a fit found, in the user's own units. It holds nothing of length n."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._estimation.arrays import Array
from .._estimation.clad import CensoredQuantile
from .._estimation.mle import MaximumLikelihood
from .._estimation.problem import Estimator
from .._estimation.spml import SemiparametricML
from .._estimation.trimmed import Trimmed
from .._saving import saved_as

saved_as("MaximumLikelihood")(MaximumLikelihood)
saved_as("Trimmed")(Trimmed)
saved_as("CensoredQuantile")(CensoredQuantile)
saved_as("SemiparametricML")(SemiparametricML)


@saved_as("Fit")
@dataclass(frozen=True)
class Fit:
    estimator: Estimator
    names: tuple[str, ...]
    point: Array  # finite even where a parameter is reported as NaN
    hidden: Array  # parameters that are reported as NaN
    undetermined: Array  # parameters without a standard error
    slopes: Array  # which parameters the joint test covers
    cov_root: Array  # LL' is the covariance; half the digits of the matrix itself are not lost
    cov_type: str
    cov_details: dict[str, Any]
    draws: Array | None
    value: float
    converged: bool
    n_iter: int
    n_informative: int | None
    settings: dict[str, Any]
    trouble: str | None  # why this is no proper estimate
    notes: tuple[str, ...]
