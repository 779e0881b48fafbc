"""Values that carry the names of parameters or columns, put in the fit's order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .errors import DataError, listed


def places_of(names: Sequence[str], labels: Sequence[object], argument: str) -> list[int]:
    """Where each name is. Other labels go by position, unless a shared one is out of place."""
    given = [str(label) for label in labels]
    if sorted(given) == sorted(names):
        return [given.index(name) for name in names]
    pairs = zip(given, names, strict=False)
    if len(given) == len(names) and any(ours != label in names for label, ours in pairs):
        raise DataError(
            f"{argument} is labelled {listed(given, 30)}, and the fit has {listed(names, 30)}. "
            "Give it the same labels, or pass an array in the fit's order."
        )
    return list(range(len(given)))


def by_name(values: object, names: Sequence[str], argument: str, square: bool = False) -> Array:
    """As floats. A Series or a dict goes by its labels, and a frame by its columns."""
    if isinstance(values, Mapping):
        values = pd.Series(values)
    if isinstance(values, pd.DataFrame):
        values = values.iloc[:, places_of(names, values.columns, argument)]
    if isinstance(values, pd.Series) or (square and isinstance(values, pd.DataFrame)):
        values = values.iloc[places_of(names, values.index, argument)]
    return np.asarray(values, dtype=float)


def read_params(params: object, names: Sequence[str], argument: str) -> Array:
    values = by_name(params, names, argument)
    if values.shape != (len(names),) or not np.isfinite(values).all():
        raise ValueError(f"{argument} must be a finite number for each of {listed(names, 30)}.")
    return values
