"""The Tobit, and truncated and interval regression."""

from .conditional_moments import Condition, ConstantVariance, Normality, moment_tests
from .cragg import check_corner
from .derivatives import with_derivatives
from .lags import about_lags, lagged_outcomes
from .models import IntervalRegression, Tobit, TruncatedRegression, intreg, tobit, truncreg
from .results import LikelihoodResults
from .rule import ParametricRule
from .specification import LikelihoodSpec, NullFit
from .tails import heavy_tails

__all__ = [
    "about_lags",
    "lagged_outcomes",
    "Condition",
    "ConstantVariance",
    "Normality",
    "moment_tests",
    "IntervalRegression",
    "LikelihoodResults",
    "LikelihoodSpec",
    "NullFit",
    "ParametricRule",
    "Tobit",
    "TruncatedRegression",
    "heavy_tails",
    "check_corner",
    "intreg",
    "tobit",
    "truncreg",
    "with_derivatives",
]
