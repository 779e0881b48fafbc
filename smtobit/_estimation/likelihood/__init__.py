"""Maximum likelihood for censored, truncated and interval outcomes."""

from .distributions import Distribution, Normal, StudentT, distribution
from .estimator import MAX_DF, MaximumLikelihood
from .loglike import SCALE, ByRow, log_scales
from .starts import first_starts

__all__ = [
    "MAX_DF",
    "SCALE",
    "ByRow",
    "Distribution",
    "MaximumLikelihood",
    "Normal",
    "StudentT",
    "distribution",
    "first_starts",
    "log_scales",
]
