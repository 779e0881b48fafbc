"""The estimators that are compared, what each assumes, and their fits on the user's sample."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._base.findings import FEW
from .._base.model import Model, model_of, specification_of
from .._base.results import Results, estimates_of, units_of
from .._base.specification import Specification
from .._models.likelihood import LikelihoodSpec, Tobit, TruncatedRegression
from .._models.quantile import CLAD, QuantileSpec
from .._models.spml import SPML, SPMLSpec
from .._models.trimmed import SCLS, STLS, TrimmedSpec
from .._sample.errors import DataError
from .._sample.limits import unknown_limits

AnyResults: TypeAlias = Results[Any, Any]  # of whichever family

NORMAL_ERRORS, CONSTANT_VARIANCE = "normal errors", "constant variance"
NORMAL_TAILS, GAUSSIAN = "normal tails", "normal and homoskedastic"
SYMMETRIC, INDEPENDENT, LINEAR = "symmetric errors", "independent errors", "linear median"
_NORMAL = (NORMAL_ERRORS, CONSTANT_VARIANCE, NORMAL_TAILS, GAUSSIAN)


@dataclass(frozen=True)
class Rival:
    model: type[Model[Any]]
    spec: type[Specification[Any]]
    main: tuple[str, ...]  # the assumptions that set it apart
    others: tuple[str, ...] = ()  # what those imply or need besides
    takes_mixed_limits: bool = False

    @property
    def name(self) -> str:
        return self.model.__name__


# From the most to the least precise, when its assumptions hold.
CENSORED = (
    Rival(Tobit, LikelihoodSpec, _NORMAL, (SYMMETRIC, INDEPENDENT, LINEAR)),
    Rival(SPML, SPMLSpec, (INDEPENDENT,), (LINEAR,)),
    Rival(SCLS, TrimmedSpec, (SYMMETRIC,), (LINEAR,)),
    Rival(CLAD, QuantileSpec, (LINEAR,)),
)
TRUNCATED = (
    Rival(TruncatedRegression, LikelihoodSpec, _NORMAL, (SYMMETRIC, INDEPENDENT)),
    Rival(SPML, SPMLSpec, (INDEPENDENT,), (LINEAR,)),
    Rival(STLS, TrimmedSpec, (SYMMETRIC,), takes_mixed_limits=True),
)


def fit_rival(rival: Rival, results: AnyResults) -> AnyResults:
    """With its default options, and the user's own clusters and strata."""
    own = specification_of(results.model)
    if len(set(own.info.truncates)) > 1 and not rival.takes_mixed_limits:
        raise DataError("It cannot take one truncating and one censoring limit.")
    if type(results.model) is rival.model and own.has_default_options:
        own.warn_about_sample()
        for note in estimates_of(results).notes:
            warnings.warn(note, stacklevel=1)
        return results
    spec = rival.spec(data=own.sample.main_only()).checked()
    spec.warn_about_sample()
    model, units = model_of(rival.model, spec), units_of(results)
    if units.are_lone_rows:
        return model.fit()
    groups = np.column_stack(units.ways) if units.are_groups else None
    cov_kwds = {"groups": groups, "strata": units.strata}
    return model.fit(cov_type=spec.covariance_for(units), cov_kwds=cov_kwds)


def is_reliable(fit: AnyResults) -> bool:
    estimates = estimates_of(fit)
    if estimates.trouble or not estimates.converged or not estimates.has_errors:
        return False
    if estimates.n_informative is None:
        return True
    return estimates.n_informative >= FEW * fit.nobs and has_every_limit(fit)


def has_every_limit(fit: AnyResults) -> bool:
    return not unknown_limits(specification_of(fit.model).sample)
