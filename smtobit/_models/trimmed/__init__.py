"""Powell's symmetrically censored and truncated least squares, and the tests of symmetry."""

from .formulas import scls, stls
from .gaps import GivenLine
from .hausman import against_gaussian
from .models import SCLS, STLS
from .results import TrimmedResults
from .specification import TrimmedSpec
from .symmetry_results import SymmetryResults

__all__ = [
    "SCLS",
    "STLS",
    "GivenLine",
    "SymmetryResults",
    "TrimmedResults",
    "TrimmedSpec",
    "against_gaussian",
    "scls",
    "stls",
]
