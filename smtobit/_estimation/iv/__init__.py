"""Estimators for endogenous regressors, which a first stage's residuals control for."""

from .likelihood import JointLikelihood
from .quantile import ControlledQuantile
from .steps import FIRST, Endogenous, ReducedForm, SecondStep, endogenous_of
from .tobit import InstrumentedTobit

__all__ = [
    "FIRST",
    "ControlledQuantile",
    "Endogenous",
    "InstrumentedTobit",
    "JointLikelihood",
    "ReducedForm",
    "SecondStep",
    "endogenous_of",
]
