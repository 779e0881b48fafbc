"""Cosslett's efficient semiparametric estimator."""

from .error_distribution import ErrorDistribution
from .models import SPML, spml
from .results import SPMLResults
from .specification import SPMLSpec

__all__ = ["SPML", "ErrorDistribution", "SPMLResults", "SPMLSpec", "spml"]
