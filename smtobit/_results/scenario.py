"""The rows at which a model is evaluated: the sample's own, or new ones with their limits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._estimation.arrays import Array, filled, pick
from .._sample.columns import Rows, as_frame, get_column
from .._sample.design import Design
from .._sample.errors import DataError
from .._sample.limits import check_order
from .._sample.sample import PER_ROW, Layout, Sample
from .._sample.sources import as_matrix, faulty_columns


@dataclass(frozen=True)
class Scenario:
    x: Array
    z: Array | None
    left: Array
    right: Array
    offset: Array
    index: pd.Index | None = None

    @classmethod
    def of(cls, sample: Sample) -> Scenario:
        return cls(sample.x, sample.z, sample.left, sample.right, sample.offset, sample.index)

    def take(self, rows: Array) -> Scenario:
        return Scenario(
            *(pick(v, rows) for v in (self.x, self.z, self.left, self.right, self.offset))
        )


def read_scenario(
    layout: Layout,
    sample: Sample | None,
    data: Any,
    given: dict[str, Any],
    transform: bool,
    index_only: bool,
) -> Scenario:
    """``given`` may hold left, right, offset and scale; the rest are as in the fit."""
    unknown = set(given) - {"left", "right", "offset", "scale"}
    if unknown:
        raise TypeError(f"got an unexpected keyword argument {unknown.pop()!r}")
    if data is None:
        if sample is None:
            raise DataError("The data were removed from these results. Pass the rows to predict.")
        x, z, rows = sample.x, sample.z, Rows(len(sample.x), sample.index, sample.frame)
    else:
        by_formula = transform and layout.design is not None
        if by_formula or (isinstance(data, pd.Series) and len(layout.names) > 1):
            data = as_frame(data)
        x = _matrix(data, layout.design if by_formula else None, layout.names, "exog")
        frame = data if isinstance(data, pd.DataFrame) else None
        rows, z = (
            Rows(len(x), data.index if isinstance(data, pd.DataFrame | pd.Series) else None, frame),
            None,
        )
        if layout.scale_names and not index_only:
            if not by_formula and "scale" not in given:
                raise DataError("The model has regressors for its scale. Pass theirs as scale=.")
            design = layout.scale_design if by_formula else None
            z = _matrix(given.get("scale", data), design, layout.scale_names, "scale")

    def per_row(name: str, neutral: float) -> Array:
        value = given.get(name, getattr(layout, name))
        if value is None or (index_only and name != "offset"):
            return filled(neutral, rows.n)
        if data is None and name not in given:
            return getattr(sample, name)
        if name not in given and isinstance(value, str) and (value == PER_ROW or rows.data is None):
            raise DataError(f"The fit had its own {name} in each row. Pass these rows' as {name}=.")
        return rows.numbers(value, name, np.arange(rows.n))

    left, right = per_row("left", -np.inf), per_row("right", np.inf)
    check_order(left, right)
    return Scenario(x, z, left, right, per_row("offset", 0.0), rows.index)


def _matrix(data: Any, design: Design | None, names: tuple[str, ...], argument: str) -> Array:
    if design is not None:
        data = pd.DataFrame(design.matrix(data), columns=design.names, copy=False)
    elif isinstance(data, pd.DataFrame):
        data = data.rename(columns=str)
        if set(data.columns) & set(names) or data.shape[1] != len(names):
            data = pd.DataFrame({name: get_column(data, name).array for name in names})
    elif np.ndim(data) == 1 and len(names) > 1:
        data = np.asarray(data)[None]
    matrix = as_matrix(data, argument)
    if len(matrix.names) != len(names):
        raise DataError(
            f"{argument} has {len(matrix.names)} columns, and the fit had {len(names)}."
        )
    for name, column in faulty_columns(matrix):
        if np.isinf(column).any():
            raise DataError(f"{name!r} is infinite in {np.isinf(column).sum()} rows. Recode them.")
    return matrix.values
