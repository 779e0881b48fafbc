"""Mixed models: a censored or interval outcome with normal random effects."""

from .design import Grouping, RandomDesign
from .estimator import RandomEffects

__all__ = ["Grouping", "RandomDesign", "RandomEffects"]
