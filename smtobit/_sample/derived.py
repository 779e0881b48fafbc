"""Columns that a formula made for the fitted rows, such as a lag or a rank, in other rows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .._formula.design import Design
from .._input.columns import as_frame
from .._input.errors import DataError, rows, warn
from .._input.frames import Frame
from .sample import Sample


def with_derived(data: Frame, design: Design, sample: Sample | None) -> Frame:
    """The data with those columns. Only fitted rows have values, unless the user supplies them."""
    for name, inputs in design.derived.items():
        if name in data.columns:
            continue
        cause = "depends on other rows" if inputs else "comes from outside the data"
        reason = f"{name!r} {cause}, so it is known only in the rows that were fitted"
        hint = f"Give the new rows a column named {name!r}, or make it a column and fit again."
        places = None if sample is None else _fitted_places(data, inputs, sample)
        if sample is None or sample.frame is None or places is None:
            raise DataError(f"{reason}. {hint}")
        if (places < 0).any():
            warn(f"{reason}, and {rows(np.sum(places < 0))} of these get NaN. {hint}")
        data = as_frame(data).copy(deep=False)
        data[name] = sample.frame[name].array.take(places, allow_fill=True)
    return data


def _fitted_places(data: Frame, inputs: list[str], sample: Sample) -> Array | None:
    """Where each row is in the sample, or -1; None if these are not the fitted rows."""
    assert sample.index is not None and sample.frame is not None
    if data.index.equals(sample.index):
        places = np.arange(len(data))
    elif len(data) == sample.n_given and data.index[sample.places].equals(sample.index):
        places = np.full(len(data), -1)
        places[sample.places] = np.arange(len(sample.places))
    elif sample.index.is_unique:
        places = sample.index.get_indexer(data.index)
    else:
        return None
    found = places >= 0
    is_whole = len(np.unique(places[found])) == len(sample.index)
    if not (is_whole or found.all()):
        return None
    # A few rows may bear the fitted rows' labels by chance, so all their values must agree too.
    for name in inputs if is_whole else sample.frame.columns:
        if name in data.columns and name in sample.frame.columns:
            ours = sample.frame[name].iloc[places[found]].astype(object).to_numpy()
            theirs = data[name].astype(object).to_numpy()[found]
            known = ~pd.isna(ours)
            if (pd.isna(theirs) == known).any() or (ours[known] != theirs[known]).any():
                return None
    return places
