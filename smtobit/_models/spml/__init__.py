"""Cosslett's efficient semiparametric estimator."""

from .error_distribution import ErrorDistribution
from .models import SPML, spml
from .ranks import RankTests
from .results import SPMLResults
from .specification import SPMLSpec

__all__ = ["SPML", "ErrorDistribution", "RankTests", "SPMLResults", "SPMLSpec", "spml"]
