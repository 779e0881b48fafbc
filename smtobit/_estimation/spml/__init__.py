"""Cosslett's semiparametric maximum likelihood."""

from .estimator import ErrorTable, SemiparametricML

__all__ = ["ErrorTable", "SemiparametricML"]
