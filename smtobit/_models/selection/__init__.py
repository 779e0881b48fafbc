"""The hurdle, Heckman's selection model and the type 3 Tobit."""

from .formulas import heckman, hurdle, tobit3
from .models import Heckman, Hurdle, Type3Tobit
from .rows import SelectedBy, SelectedOutcome
from .specifications import Amount, HurdleSpec

__all__ = [
    "Amount",
    "Heckman",
    "Hurdle",
    "HurdleSpec",
    "SelectedBy",
    "SelectedOutcome",
    "Type3Tobit",
    "heckman",
    "hurdle",
    "tobit3",
]
