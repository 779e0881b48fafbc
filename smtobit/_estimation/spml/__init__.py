"""Cosslett's semiparametric maximum likelihood."""

from .estimator import SemiparametricML

__all__ = ["SemiparametricML"]
