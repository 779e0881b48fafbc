"""Honoré's estimator for a panel with fixed effects. Random ones are a case of the mixed models."""

from .honore import NEAR_EDGE, TrimmedPairs
from .pairs import Pairs

__all__ = ["NEAR_EDGE", "Pairs", "TrimmedPairs"]
