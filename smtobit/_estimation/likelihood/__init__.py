"""Maximum likelihood for censored, truncated and interval outcomes."""

from .distributions import Distribution, Normal, StudentT, distribution
from .estimator import MAX_DF, PERFECT_FIT, MaximumLikelihood
from .loglike import SCALE, log_scales
from .side_by_side import Errors, refit_together
from .starts import first_starts

__all__ = [
    "MAX_DF",
    "SCALE",
    "PERFECT_FIT",
    "Distribution",
    "Errors",
    "MaximumLikelihood",
    "Normal",
    "StudentT",
    "distribution",
    "first_starts",
    "log_scales",
    "refit_together",
]
