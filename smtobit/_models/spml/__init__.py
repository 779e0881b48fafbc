"""Cosslett's efficient semiparametric estimator."""

from .models import SPML, spml
from .ranks import RankTests, constant_spread
from .results import SPMLResults, TabulatedResults
from .rule import TabulatedRule
from .specification import SPMLSpec, TabulatedSpec

__all__ = [
    "SPML",
    "RankTests",
    "SPMLResults",
    "SPMLSpec",
    "TabulatedResults",
    "TabulatedRule",
    "TabulatedSpec",
    "constant_spread",
    "spml",
]
