"""The Tobit and censored quantile regression, with endogenous regressors."""

from .formulas import cqiv, ivtobit
from .models import CQIV, IVTobit
from .rows import FirstEquation, Instruments

__all__ = ["CQIV", "FirstEquation", "IVTobit", "Instruments", "cqiv", "ivtobit"]
