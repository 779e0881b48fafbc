"""Four public data sets: ``affairs``, ``lee``, ``mroz`` and ``recid``."""

from importlib import resources as _resources
from typing import Any as _Any

import pandas as _pd

__all__ = ["describe", "load"]

_NAMES = ("affairs", "lee", "mroz", "recid")


def _file(name: str, suffix: str) -> _Any:
    if name not in _NAMES:
        raise ValueError(f"There is no data set {name!r}. Choose from {', '.join(_NAMES)}.")
    return _resources.files(__name__) / f"{name}.{suffix}"


def load(name: str) -> _pd.DataFrame:
    """A fresh copy of ``"affairs"``, ``"lee"``, ``"mroz"`` or ``"recid"``.

    Examples
    --------
    >>> smt.datasets.load("mroz").shape
    (753, 22)
    """
    with _file(name, "csv").open("rb") as file:
        return _pd.read_csv(file)


def describe(name: str) -> str:
    """A data set's source, and the meaning of its columns.

    Examples
    --------
    >>> print(smt.datasets.describe("mroz").splitlines()[0])
    Hours worked by 753 married women in 1975, censored at zero.
    """
    return _file(name, "txt").read_text(encoding="utf-8")
