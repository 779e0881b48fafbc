"""The Tobit and censored quantile regression, with endogenous regressors."""

from .models import CQIV, IVTobit, cqiv, ivtobit
from .rows import FirstEquation, Instruments

__all__ = ["CQIV", "FirstEquation", "IVTobit", "Instruments", "cqiv", "ivtobit"]
