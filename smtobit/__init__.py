"""Censored and truncated regression for statsmodels."""

from . import datasets
from ._models.clad import CLAD
from ._models.formulas import clad, intreg, scls, spml, stls, tobit, truncreg
from ._models.likelihood import IntervalRegression, Tobit, TruncatedRegression
from ._models.spml import SPML
from ._models.trimmed import SCLS, STLS
from ._report import diagnose
from ._sample.errors import DataError, DataWarning, IdentificationWarning
from ._sample.parsing import parse_censored
from ._saving import load

__version__ = "0.1.0"

__all__ = [
    "CLAD",
    "SCLS",
    "SPML",
    "STLS",
    "DataError",
    "DataWarning",
    "IdentificationWarning",
    "IntervalRegression",
    "Tobit",
    "TruncatedRegression",
    "clad",
    "datasets",
    "diagnose",
    "intreg",
    "load",
    "parse_censored",
    "scls",
    "spml",
    "stls",
    "tobit",
    "truncreg",
]
