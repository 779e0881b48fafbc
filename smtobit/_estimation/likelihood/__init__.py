"""Maximum likelihood for censored, truncated and interval outcomes."""

from .bias import BiasCorrected, CorrectedSolution, as_maximum
from .distributions import Distribution, Normal, StudentT, distribution
from .estimator import MAX_DF, PERFECT_FIT, MaximumLikelihood, null_problem
from .loglike import SCALE, ShortGroups, log_scales, score_bias, short_groups
from .partitioned import PartitionedLikelihood
from .side_by_side import Errors, refit_together
from .starts import first_starts

__all__ = [
    "MAX_DF",
    "PERFECT_FIT",
    "SCALE",
    "BiasCorrected",
    "CorrectedSolution",
    "Distribution",
    "Errors",
    "MaximumLikelihood",
    "Normal",
    "PartitionedLikelihood",
    "ShortGroups",
    "StudentT",
    "as_maximum",
    "distribution",
    "first_starts",
    "log_scales",
    "null_problem",
    "refit_together",
    "score_bias",
    "short_groups",
]
