"""A checked sample, and the facts about it that outlive its rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._estimation.absorbing import Absorbed
from .._estimation.arrays import Array
from .._estimation.coded import Coded, Factor
from .._estimation.matrix import Matrix, as_matrix
from .._estimation.problem import MAIN, Bounds
from .._estimation.units import LONE_ROWS, Units
from .._saving import saved_as
from .absorbed import Grouping
from .design import Design
from .memory import written_out

PER_ROW = ""  # in place of a column's name: the values came as an array


saved_as("Units")(Units)
saved_as("Absorbed")(Absorbed)
saved_as("Factor")(Factor)
saved_as("Coded")(Coded)


@saved_as("Equation")
@dataclass(frozen=True)
class Equation:
    names: tuple[str, ...]  # of its columns
    design: Design | None = None  # which makes them, if they come from a formula


@saved_as("Layout")
@dataclass(frozen=True)
class SampleInfo:
    """All that is known about a sample without its rows."""

    outcome: str
    equations: dict[str, Equation]  # by name, with the main one first
    intercept: int | None  # the main equation's constant column
    formula: str | None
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
    interval: bool = False  # the outcome is a pair of bounds
    groupings: tuple[Grouping, ...] = ()  # the absorbed factors
    n_absorbed: int = 0  # their free effects

    @property
    def names(self) -> tuple[str, ...]:
        return self.equations[MAIN].names

    @property
    def design(self) -> Design | None:
        return self.equations[MAIN].design

    @property
    def truncated(self) -> bool:
        return any(self.truncates)

    def prefixed_names(self, equation: str) -> list[str]:
        """As the parameters of any equation but the main one are named."""
        return [f"{equation}.{name}" for name in self.equations[equation].names]


@saved_as("Sample")
@dataclass(frozen=True)
class Sample:
    info: SampleInfo
    y: Array  # the lower bound, for interval data
    upper: Array | None
    equations: dict[str, Array | Coded]  # the regressors of each
    left: Array
    right: Array
    offset: Array
    count: Array
    weights: Array
    index: pd.Index | None
    frame: pd.DataFrame | None  # the columns that the formula uses
    places: Array  # where the rows are in the user's data
    n_given: int
    units: Units = LONE_ROWS
    absorbed: Absorbed | None = None

    def regressors(self, equation: str = MAIN) -> Matrix:
        return as_matrix(self.equations[equation])

    def matrices(self) -> dict[str, Matrix]:
        return {name: as_matrix(x) for name, x in self.equations.items()}

    @property
    def x(self) -> Array:
        """With every dummy written out, which may take much memory."""
        return written_out(self.regressors())

    def bounds(self) -> Bounds:
        return Bounds.of(self.y, self.upper, self.left, self.right)

    def main_only(self) -> Sample:
        info = replace(self.info, equations={MAIN: self.info.equations[MAIN]})
        return replace(self, info=info, equations={MAIN: self.equations[MAIN]})

    def endog(self) -> Array:
        """The outcome, or its two bounds as columns."""
        if self.upper is None:
            return self.y
        whole = self.y.base
        if whole is not None and whole is self.upper.base and whole.shape == (len(self.y), 2):
            return np.broadcast_to(whole, whole.shape)  # read-only, and no copy
        return np.column_stack([self.y, self.upper])
