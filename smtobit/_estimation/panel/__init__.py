"""Panels: the Tobit with normal random effects, and Honoré's estimator for fixed ones."""

from .honore import NEAR_EDGE, TrimmedPairs
from .pairs import Pairs
from .quadrature import row_terms
from .random_effects import RandomEffects

__all__ = ["NEAR_EDGE", "Pairs", "RandomEffects", "TrimmedPairs", "row_terms"]
