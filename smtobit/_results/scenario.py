"""The rows at which a model is evaluated: the sample's own, or new ones with their limits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._estimation.arrays import Array, filled, pick
from .._sample.columns import Rows, as_frame, get_column
from .._sample.derived import with_derived
from .._sample.design import Design
from .._sample.errors import DataError, listed, warn
from .._sample.limits import check_order
from .._sample.names import places_of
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
    if "scale" in given and not layout.scale_names:
        raise ValueError("scale= applies only to a model that has regressors for its scale.")
    by_formula = transform and layout.design is not None
    if data is None:
        if sample is None:
            raise DataError("The data were removed from these results. Pass the rows to predict.")
        x, z, rows = sample.x, sample.z, Rows(len(sample.x), sample.index, sample.frame)
    else:
        is_row = isinstance(data, pd.Series) and len(layout.names) > 1
        if by_formula or is_row or hasattr(data, "columns"):
            data = as_frame(data)
        x, z = _matrix(data, layout.design, by_formula, layout.names, "exog", sample), None
        index = data.index if isinstance(data, pd.DataFrame | pd.Series) else None
        rows = Rows(len(x), index, data if isinstance(data, pd.DataFrame) else None)
    if layout.scale_names and not index_only and (z is None or "scale" in given):
        if not by_formula and "scale" not in given:
            raise DataError("The model has regressors for its scale. Pass theirs as scale=.")
        scale = given.get("scale", data)
        if hasattr(scale, "columns"):
            scale = as_frame(scale)
        if isinstance(scale, pd.DataFrame | pd.Series) and rows.n > 1:
            scale = rows.aligned(scale, "scale")
        z = _matrix(scale, layout.scale_design, by_formula, layout.scale_names, "scale", sample)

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


def _matrix(
    data: Any,
    design: Design | None,
    by_formula: bool,
    names: tuple[str, ...],
    argument: str,
    sample: Sample | None,
) -> Array:
    if design is not None and by_formula:
        data = with_derived(as_frame(data), design, sample)
        data = pd.DataFrame(design.matrix(data), columns=design.names, copy=False)
    elif getattr(data, "design_info", None) is not None and not isinstance(data, pd.DataFrame):
        spec = data.design_info  # from patsy, as marginaleffects makes it
        data = np.asarray(data)[:, places_of(names, spec.column_names, argument)]
        if design is not None and spec is not design.engine.spec and argument == "exog":
            _warn_if_learnt_anew(data, design, sample)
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


def _warn_if_learnt_anew(x: Array, design: Design, sample: Sample | None) -> None:
    """A matrix that patsy made from the formula's text has centred the new rows on themselves."""
    factors = design.remembered()
    columns = [j for j, name in enumerate(design.names) if any(f in name for f in factors)]
    if not columns or x.shape[1] != len(design.names):
        return
    if (
        sample is None
        or len(x) != len(sample.x)
        or not np.allclose(x[:, columns], sample.x[:, columns])
    ):
        warn(
            f"This matrix was made anew from the formula, so {listed(factors)} may not mean what "
            "it did in the fit. Use the results' predict or get_margeff, or make it a column."
        )
