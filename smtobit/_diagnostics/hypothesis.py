"""A linear hypothesis about the parameters, as the tests of restrictions take it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._estimation.arrays import QuadraticForm
from .._estimation.estimator import E
from .._inference.constraints import Restrictions, independent, read_constraints
from .._inference.estimates import Estimates
from .._sample.errors import DataError, listed
from .._sample.sample import SampleInfo
from .._sample.standard import Standardised
from .conditions import require_independent_rows
from .result import TestResult, chi_squared

METHOD_NAMES = {"lr": "Likelihood-ratio", "wald": "Wald", "score": "Score", "ratio": "Ratio"}


@dataclass(frozen=True)
class Hypothesis:
    null: str  # as a sentence
    given: Restrictions  # on the user's parameters
    standard: Restrictions  # on theta, with orthonormal rows

    @classmethod
    def read(cls, constraints: object, names: Sequence[str], standard: Standardised) -> Hypothesis:
        given = read_constraints(constraints, names)
        on_theta = independent(given.r @ standard.forward, given.target - given.r @ standard.shift)
        return cls(given.describe(names), given, on_theta)

    def wald_result(self, form: QuadraticForm, cov_type: str, nobs: int) -> TestResult:
        name = f"Wald test of restrictions, with the {cov_type} covariance"
        return chi_squared(name, self.null, form.statistic, form.rank, nobs)


def require_restricted_fit(info: SampleInfo, estimates: Estimates[E], method: str) -> None:
    """For the methods that fit the model again under the restrictions."""
    require_independent_rows(info, estimates, f"method={method!r}", 'Use method="wald".')
    if estimates.undetermined.any():
        names = listed(np.array(estimates.names)[estimates.undetermined])
        raise DataError(f"The fit does not determine {names}. Remove the cause, or use wald_test.")
