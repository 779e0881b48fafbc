"""Censored median and quantile regression."""

from .models import CLAD, clad
from .results import QuantileResults
from .specification import QuantileSpec

__all__ = ["CLAD", "QuantileResults", "QuantileSpec", "clad"]
