"""Rows that margins and effects are averaged over, in place of the fitted ones."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._estimation.absorbing import Absorbed
from .._estimation.arrays import Array, filled
from .._estimation.coded import Coded
from .._input.columns import Rows, as_frame, as_table
from .._input.errors import DataError, rows, warn
from .._sample.derived import with_derived
from .._sample.sample import Sample
from .scenario import Scenario
from .variables import Variables


@dataclass(frozen=True)
class OtherRows:
    variables: Variables
    frame: pd.DataFrame | None  # the same rows with all their columns, for ``over``
    note: str

    @classmethod
    def read(
        cls,
        fitted: Sample,
        data: object,
        scenario: Scenario,
        is_known: Array,
        weights: Mapping[str, object],
    ) -> OtherRows:
        """``scenario`` has every row of ``data``. ``is_known`` marks those with a prediction."""
        frame, n = _frame(fitted, data), len(is_known)
        w, given = np.ones(n), Rows(n, scenario.index, frame)
        for name, values in weights.items():
            if isinstance(values, str) and not given.has(values):
                raise DataError(
                    f"data has no column {values!r} of {name}. Pass its own as {name}=, or None."
                )
            w = w * given.numbers(values, name, np.arange(n))
            if (w < 0).any() or np.isinf(w).any():
                raise DataError(f"{name} is negative or infinite in some rows of data.")
        places, n_lacking = np.flatnonzero(is_known & (w > 0)), np.sum(~is_known | np.isnan(w))
        if not len(places):
            raise DataError(
                "No row of data has a prediction and a weight. Check for missing values."
            )
        note = f"Averaged over {rows(len(places))} of data{', with weights' * bool(weights)}."
        if n_lacking:
            left_out = f"Left out of data: {rows(n_lacking)} with a missing value or no prediction."
            warn(left_out)
            note += f" {left_out}"
        variables = Variables(fitted).on(_sample(fitted, scenario, frame, w).take(places))
        others = (name for name in scenario.equations if name not in fitted.equations)
        variables.held_columns = {name: scenario.equations[name].take(places) for name in others}
        variables.are_fitted = False
        return cls(variables, None if frame is None else frame.iloc[places], note)


def _frame(fitted: Sample, data: object) -> pd.DataFrame | None:
    """The data with any columns that the formula made; None for a bare matrix."""
    designs = [e.design for e in fitted.info.equations.values() if e.design is not None]
    if not designs:
        return as_frame(data) if hasattr(data, "columns") else None
    table = as_table(data, {name for design in designs for name in design.roles})
    for design in designs:
        table = with_derived(table, design, fitted)
    return as_frame(table)


def _sample(fitted: Sample, scenario: Scenario, frame: pd.DataFrame | None, w: Array) -> Sample:
    """These rows as a sample that has no outcome."""
    info, n, absorbed = fitted.info, len(w), None
    if info.groupings:
        codes = tuple(np.maximum(grouping.codes(frame), 0) for grouping in info.groupings)
        absorbed = Absorbed(codes, tuple(map(len, info.groupings)))
    matrices = {name: scenario.equations[name] for name in info.equations}
    return Sample(
        info,
        y=filled(np.nan, n),
        upper=None,
        equations={k: x if isinstance(x, Coded) else x.dense() for k, x in matrices.items()},
        left=scenario.left,
        right=scenario.right,
        offset=scenario.offset,
        count=filled(1.0, n),
        weights=w,
        index=scenario.index,
        frame=None if fitted.frame is None else frame,
        places=np.arange(n),
        n_given=n,
        absorbed=absorbed,
    )
