"""A checked sample, and the facts about it that outlive its rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from .._estimation.absorbing import Absorbed
from .._estimation.arrays import Array, pick
from .._estimation.coded import Coded, Factor
from .._estimation.matrix import Matrix, Repeated, as_matrix
from .._estimation.problem import MAIN, Bounds
from .._estimation.units import LONE_ROWS, Units
from .._saving import saved_as
from .absorbed import Grouping
from .design import Design
from .memory import written_out
from .panel import MEAN, Groups, Panel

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
    selection: str | None = None  # the outcome that the limits apply to, if not the main one
    panel: Panel | None = None
    first: Equation | None = None  # the first stage, which no prediction needs
    weight_unit: float = 1.0  # Σw² / Σw. In this unit, weights add up to Kish's effective number
    notes: tuple[str, ...] = ()  # for the summary: each warning about the rows, and what they chose

    @property
    def names(self) -> tuple[str, ...]:
        return self.equations[MAIN].names

    @property
    def design(self) -> Design | None:
        return self.equations[MAIN].design

    @property
    def truncated(self) -> bool:
        return any(self.truncates)

    @property
    def group_means(self) -> pd.DataFrame | None:
        return None if self.panel is None else self.panel.means

    def prefixed_names(self, equation: str) -> list[str]:
        """The parameters' names, for any equation but the main one."""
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
    # Under selection, y is the selection's outcome, and this is the main one. It is NaN in the rows
    # that a selection equation leaves out, where the main regressors and offset may be NaN too.
    seen: Array | None = None
    groups: Groups | None = None  # of a panel
    instruments: Array | Coded | None = None  # the first stage's regressors

    def regressors(self, equation: str = MAIN) -> Matrix:
        return as_matrix(self.equations[equation])

    def matrices(self) -> dict[str, Matrix]:
        return {name: as_matrix(x) for name, x in self.equations.items()}

    def group_means(self) -> dict[str, Matrix]:
        """Mundlak's means as one more equation, if there are any. No variable moves it."""
        if self.groups is None or self.info.group_means is None:
            return {}
        table = sparse.csr_matrix(self.info.group_means.to_numpy())
        return {MEAN: Repeated(table, self.groups.codes)}

    @property
    def x(self) -> Array:
        """The main regressors with every dummy written out, which may take much memory."""
        return written_out(self.regressors())

    def shares(self) -> Array:
        """The rows' weights, which add up to one."""
        return self.count * self.weights / (self.count @ self.weights)

    def uncensored(self) -> Array:
        """The rows between their limits, which under selection are the selected ones."""
        return (self.y > self.left) & (self.y < self.right)

    def bounds(self) -> Bounds:
        return Bounds.of(self.y, self.upper, self.left, self.right)

    def take(self, rows: Array) -> Sample:
        """Some of the rows. Its ``info`` still tells of them all."""

        def part(x: Array | Coded) -> Array | Coded:
            return x.take(rows) if isinstance(x, Coded) else pick(x, rows)

        return replace(
            self,
            y=pick(self.y, rows),
            upper=pick(self.upper, rows),
            equations={name: part(x) for name, x in self.equations.items()},
            left=pick(self.left, rows),
            right=pick(self.right, rows),
            offset=pick(self.offset, rows),
            count=pick(self.count, rows),
            weights=pick(self.weights, rows),
            index=None if self.index is None else self.index[rows],
            frame=None if self.frame is None else self.frame.iloc[rows],
            places=self.places[rows],
            units=self.units.take(rows),
            absorbed=None if self.absorbed is None else self.absorbed.take(rows),
            seen=pick(self.seen, rows),
            groups=None if self.groups is None else self.groups.take(rows),
            instruments=None if self.instruments is None else part(self.instruments),
        )

    def main_only(self) -> Sample:
        info = replace(self.info, equations={MAIN: self.info.equations[MAIN]})
        return replace(self, info=info, equations={MAIN: self.equations[MAIN]})

    def endog(self) -> Array:
        """The outcome, or its two bounds as columns."""
        if self.upper is None:
            return self.y if self.seen is None else self.seen
        whole = self.y.base
        if whole is not None and whole is self.upper.base and whole.shape == (len(self.y), 2):
            return np.broadcast_to(whole, whole.shape)  # read-only, and no copy
        return np.column_stack([self.y, self.upper])
