"""Powell's symmetrically trimmed least squares."""

from .estimator import WINDOW, Trimmed, corrected_for_leverage
from .losses import Loss, Squared
from .objective import TrimmedObjective
from .partitioned import PartitionedSCLS
from .trimming import mirrored_outcomes, trim

__all__ = [
    "WINDOW",
    "Loss",
    "PartitionedSCLS",
    "Squared",
    "Trimmed",
    "TrimmedObjective",
    "corrected_for_leverage",
    "mirrored_outcomes",
    "trim",
]
