"""A checked sample, and the facts about it that outlive its rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .._saving import saved_as
from .design import Design

PER_ROW = ""  # in place of a column's name: the values came as an array


@saved_as("Layout")
@dataclass(frozen=True)
class Layout:
    outcome: str
    names: tuple[str, ...]
    intercept: int | None  # the constant column
    scale_names: tuple[str, ...]
    formula: str | None
    design: Design | None
    scale_design: Design | None
    left: float | str  # a number, a column's name, or PER_ROW
    right: float | str
    offset: float | str
    truncates: tuple[bool, bool]
    labelled: bool  # results are pandas objects
    has_freq_weights: bool
    has_weights: bool
    nobs: int
    n_left: int
    n_right: int
    n_interval: int
    dropped: dict[str, int]  # rows, by reason
    unknown_limits: tuple[str, ...] = ()  # the sides whose limit some uncensored rows lack


@saved_as("Sample")
@dataclass(frozen=True)
class Sample:
    layout: Layout
    y: Array  # the lower bound, for interval data
    upper: Array | None
    x: Array
    z: Array | None
    left: Array
    right: Array
    offset: Array
    count: Array
    weights: Array
    index: pd.Index | None
    frame: pd.DataFrame | None  # the columns that the formula uses
    places: Array  # where the rows are in the user's data
    n_given: int

    def endog(self) -> Array:
        """The outcome, or its two bounds as columns."""
        if self.upper is None:
            return self.y
        whole = self.y.base
        if whole is not None and whole is self.upper.base and whole.shape == (len(self.y), 2):
            return np.broadcast_to(whole, whole.shape)  # read-only, and no copy
        return np.column_stack([self.y, self.upper])
