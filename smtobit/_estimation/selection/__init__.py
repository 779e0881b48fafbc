"""Estimators with a second equation, for whether the outcome is seen or leaves its corner."""

from .binary import Binary
from .estimator import TwoEquations
from .heckman import HeckmanML, HeckmanSolution
from .heckman_choice import Fallback, HeckmanChoice
from .hurdle import NO_MAXIMUM, TwoPart
from .separation import SelectionSeparation
from .steps import SELECTION, Selection, first_step, selected, with_selection
from .symmetric import SymmetricTrimming, kept_pairs
from .two_step import (
    HeckmanTwoStep,
    TobitResidual,
    first_residuals,
    higher_cumulants,
    inverse_mills,
    partialled,
)

__all__ = [
    "NO_MAXIMUM",
    "SELECTION",
    "Binary",
    "Fallback",
    "HeckmanChoice",
    "HeckmanML",
    "HeckmanSolution",
    "HeckmanTwoStep",
    "Selection",
    "SelectionSeparation",
    "SymmetricTrimming",
    "TobitResidual",
    "TwoEquations",
    "TwoPart",
    "first_residuals",
    "first_step",
    "higher_cumulants",
    "inverse_mills",
    "kept_pairs",
    "partialled",
    "selected",
    "with_selection",
]
