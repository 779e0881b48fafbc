"""The rows at which a model is evaluated: the sample's own, or new ones with their limits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from .._estimation.absorbing import Absorbed
from .._estimation.arrays import Array, filled, pick
from .._estimation.matrix import Matrix, as_matrix
from .._estimation.problem import MAIN
from .._formula.design import Design
from .._input.columns import Rows, as_frame, as_table, get_column
from .._input.errors import DataError, listed, warn
from .._input.frames import Frame
from .._input.names import places_of
from .._sample.derived import with_derived
from .._sample.limits import check_order
from .._sample.sample import PER_ROW, Equation, Sample, SampleInfo, written_out
from .._sample.sources import Named, Regressors, faulty_columns, read_matrix
from .._types import RowOptions

_ROW_VALUES = ("left", "right", "offset")


@dataclass(frozen=True)
class Scenario:
    equations: Mapping[str, Matrix]  # for the index alone, the main one is enough
    left: Array
    right: Array
    offset: Array
    index: pd.Index | None = None
    groups: sparse.csr_matrix | None = None  # each row's share in each absorbed level
    index_error: float | None = None  # the index's typical standard error, if over more rows
    is_typical: bool = False  # its one row has the categories at their shares
    sides: Array | None = None  # the sign of each row's index if that is infinite, and else zero

    @classmethod
    def of(cls, sample: Sample) -> Scenario:
        groups = None if sample.absorbed is None else sample.absorbed.dummies()
        per_row = sample.left, sample.right, sample.offset
        return cls(sample.matrices() | sample.held_columns(), *per_row, sample.index, groups)

    @property
    def x(self) -> Matrix:
        return self.equations[MAIN]

    def take(self, rows: Array) -> Scenario:
        equations = {name: x.take(rows) for name, x in self.equations.items()}
        left, right, offset = (pick(v, rows) for v in (self.left, self.right, self.offset))
        groups = None if self.groups is None else self.groups[rows]
        return Scenario(equations, left, right, offset, None, groups)


@dataclass(frozen=True)
class ScenarioReader:
    info: SampleInfo
    sample: Sample | None
    given: Mapping[str, object]  # limits, an offset or an equation's regressors; else the fit's
    transform: bool  # false if the data already hold the formula's columns
    are_all: bool = True  # false if the rows are one partition of a Dask frame

    @property
    def _by_formula(self) -> bool:
        return self.transform and self.info.design is not None

    def read(self, data: object, index_only: bool) -> Scenario:
        """The rows in ``data``, or without it the sample's own."""
        self._check_keywords()
        is_row = isinstance(data, pd.Series) and len(self.info.names) > 1
        if data is not None and self._by_formula:
            designs = (e.design for e in self.info.equations.values() if e.design is not None)
            data = as_table(data, {name for design in designs for name in design.roles})
        elif is_row or hasattr(data, "columns"):
            data = as_frame(data)
        are_own = data is None
        equations, rows = self._own_rows() if are_own else self._new_rows(data)
        for name in self.info.equations:
            if not index_only and (name not in equations or name in self.given):
                equations[name] = self._other_equation(name, data, rows)
        equations |= self._held_columns(equations[MAIN], rows, are_own)
        left, right = filled(-np.inf, rows.n), filled(np.inf, rows.n)
        if not index_only:
            left = self._per_row("left", left, rows, are_own)
            right = self._per_row("right", right, rows, are_own)
            check_order(left, right)
        offset = self._per_row("offset", filled(0.0, rows.n), rows, are_own)
        if not self.info.groupings:
            return Scenario(equations, left, right, offset, rows.index)
        absorbed = self._absorbed(rows, are_own)
        is_known = np.all([codes >= 0 for codes in absorbed.codes], axis=0)
        known = replace(absorbed, codes=tuple(np.maximum(codes, 0) for codes in absorbed.codes))
        offset = np.where(is_known, offset, np.nan)  # a row without a known level predicts NaN
        return Scenario(equations, left, right, offset, rows.index, known.dummies())

    def _held_columns(self, x: Matrix, rows: Rows, are_own: bool) -> dict[str, Matrix]:
        own = self.info.own
        if own is None or not own.takes_groups:
            return {}
        if are_own and self.sample is not None and "groups" not in self.given:
            return self.sample.held_columns()
        columns = pd.DataFrame(written_out(x), columns=self.info.names)
        return own.new_held_columns(columns, rows, self.given.get("groups"), self.are_all)

    def _absorbed(self, rows: Rows, are_own: bool) -> Absorbed:
        groupings = self.info.groupings
        if are_own and self.sample is not None and self.sample.absorbed is not None:
            return self.sample.absorbed
        if rows.data is None:
            raise DataError(
                f"The fit absorbed {listed(g.name for g in groupings)}, which a bare matrix lacks. "
                "Give the results' predict a DataFrame with those columns."
            )
        return Absorbed(tuple(g.codes(rows.data) for g in groupings), tuple(map(len, groupings)))

    def _check_keywords(self) -> None:
        for name in self.given:
            if name in _ROW_VALUES or name in self.info.equations:
                continue
            if name == "groups":
                if self.info.own is not None and self.info.own.takes_groups:
                    continue
                raise ValueError(
                    "groups= applies only to predictions that depend on a row's group."
                )
            if name not in RowOptions.__annotations__:
                raise TypeError(f"got an unexpected keyword argument {name!r}")
            raise ValueError(f"{name}= applies only to a model that has regressors for its {name}.")

    def _own_rows(self) -> tuple[dict[str, Matrix], Rows]:
        sample = self.sample
        if sample is None:
            raise DataError("The data were removed from these results. Pass the rows to predict.")
        return sample.matrices(), Rows(len(sample.y), sample.index, sample.frame)

    def _new_rows(self, data: object) -> tuple[dict[str, Matrix], Rows]:
        x = _matrix(data, self.info.equations[MAIN], self._by_formula, "exog", self.sample)
        index = data.index if isinstance(data, Frame | pd.Series) else None
        return {MAIN: x}, Rows(len(x), index, data if isinstance(data, Frame) else None)

    def _other_equation(self, name: str, data: object, rows: Rows) -> Matrix:
        if not self._by_formula and name not in self.given:
            raise DataError(f"The model has regressors for its {name}. Pass theirs as {name}=.")
        values = self.given.get(name, data)
        if name in self.given and hasattr(values, "columns"):
            values = as_frame(values)
        if isinstance(values, pd.DataFrame | pd.Series) and rows.n > 1:
            values = rows.aligned(values, name)
        return _matrix(values, self.info.equations[name], self._by_formula, name, self.sample)

    def _per_row(self, name: str, neutral: Array, rows: Rows, are_own: bool) -> Array:
        value = self.given.get(name)
        # The sample keeps the fit's own limits, but not the columns that they came from.
        is_the_fits = are_own and isinstance(value, str) and value == getattr(self.info, name)
        if is_the_fits or (are_own and name not in self.given):
            return getattr(self.sample, name)
        if name not in self.given:
            value = getattr(self.info, name)
            if isinstance(value, str) and (value == PER_ROW or rows.data is None):
                raise DataError(
                    f"The fit had its own {name} in each row. Pass these rows' as {name}=."
                )
        return neutral if value is None else rows.numbers(value, name, np.arange(rows.n))


def _matrix(
    data: object, equation: Equation, by_formula: bool, argument: str, sample: Sample | None
) -> Matrix:
    design, names = equation.design, equation.names
    spec = None if isinstance(data, pd.DataFrame) else getattr(data, "design_info", None)
    if design is not None and by_formula:
        values = design.matrix(with_derived(as_table(data, design.roles), design, sample))
        return _finite(Named(values, names))
    if spec is not None:  # from patsy, as marginaleffects makes it
        data = np.asarray(data)[:, places_of(names, spec.column_names, argument)]
        if design is not None and spec is not design.engine.spec and argument == "exog":
            _warn_if_learnt_anew(data, design, sample)
    elif isinstance(data, pd.DataFrame):
        data = _by_label(data.rename(columns=str), names)
    elif np.asarray(data).ndim == 1 and len(names) > 1:
        data = np.asarray(data)[None]
    matrix = read_matrix(data, argument)
    has_spare_ones = len(matrix.names) == len(names) + 1 and (matrix.values[:, 0] == 1).all()
    if has_spare_ones and design is not None and design.drops_intercept:
        matrix = Named(matrix.values[:, 1:], names)  # it was made anew from the formula's text
    if len(matrix.names) != len(names):
        raise DataError(
            f"{argument} has {len(matrix.names)} columns, and the fit had {len(names)}."
        )
    return _finite(matrix)


def _finite(matrix: Regressors) -> Matrix:
    for name, column in faulty_columns(matrix):
        if np.isinf(column).any():
            raise DataError(f"{name!r} is infinite in {np.isinf(column).sum()} rows. Recode them.")
    return as_matrix(matrix.values)


def _by_label(frame: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
    """A frame of the right width that has none of the names goes by position."""
    if frame.shape[1] == len(names) and not set(frame.columns) & set(names):
        return frame
    return pd.DataFrame({name: get_column(frame, name).array for name in names})


def _warn_if_learnt_anew(x: Array, design: Design, sample: Sample | None) -> None:
    """A matrix that patsy made from the formula's text has centred the new rows on themselves."""
    factors = design.remembered()
    columns = [j for j, name in enumerate(design.names) if any(f in name for f in factors)]
    if not columns or x.shape[1] != len(design.names):
        return
    fitted = sample.x if sample is not None and len(sample.y) == len(x) else None
    if fitted is None or not np.allclose(x[:, columns], fitted[:, columns]):
        warn(
            f"This matrix was made anew from the formula, so {listed(factors)} may not mean what "
            "it did in the fit. Use the results' predict or get_margeff, or make it a column."
        )
