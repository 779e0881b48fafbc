"""Powell's symmetrically trimmed least squares."""

from .estimator import Trimmed
from .losses import Loss

__all__ = ["Loss", "Trimmed"]
