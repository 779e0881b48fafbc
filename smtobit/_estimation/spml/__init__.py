"""Cosslett's semiparametric maximum likelihood."""

from .estimator import ErrorTable, SemiparametricML
from .spells import Residuals

__all__ = ["ErrorTable", "Residuals", "SemiparametricML"]
