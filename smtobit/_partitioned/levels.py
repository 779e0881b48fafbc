"""One row for each level and each extreme, which is all that a formula learns of its columns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._effects.variables import FEW_VALUES
from .._estimation.arrays import Array
from .._formula import expressions as ex
from .._formula.design import Design
from .._input.errors import Size
from .columns import stacked
from .reading import Selected
from .terms import needs_learning


@dataclass(frozen=True)
class LevelRows:
    frame: pd.DataFrame  # the user's rows
    shown: pd.DataFrame  # in each, the value of every column and of every category
    most: dict[str, int]  # the distinct values of each that are wanted

    @classmethod
    def of(cls, rows: Selected, designs: Iterable[Design]) -> LevelRows:
        inputs = rows.inputs()
        shown = {repr(name): column.array for name, column in inputs.items()}
        most = {key: _most(column) for key, column in shown.items()}
        categoricals = inputs.select_dtypes("category")
        for design in designs:
            # An expression may name a level that these rows lack.
            keeping_levels = replace(design, dtypes=dict(categoricals.iloc[:0].items()))
            for code in design.codes:
                source = ex.category_source(code)
                if source is None and (ex.is_arithmetic(code) or ex.quoted_name(ex.parse(code))):
                    continue
                if (name := ex.quoted_name(ex.parse(source or code))) in design.roles:
                    most[repr(name)] = Size.CATEGORIES.most + 1
                elif not needs_learning(design, code):
                    values = keeping_levels.value_of(source or code, inputs)
                    if getattr(values, "shape", None) == (len(inputs),):
                        shown[code] = pd.Series(values).array
                        most[code] = Size.CATEGORIES.most + 1 if source else _most(shown[code])
        table = pd.DataFrame(shown, range(len(inputs)), copy=False)
        places = _needed(table, most)
        assert isinstance(rows.source.rows.data, pd.DataFrame)
        return cls(rows.source.rows.data.iloc[rows.chosen.places[places]], table.iloc[places], most)

    def __add__(self, other: LevelRows) -> LevelRows:
        frame, shown = stacked(self.frame, other.frame), stacked(self.shown, other.shown)
        most = {key: max(self.most.get(key, 0), other.most.get(key, 0)) for key in shown}
        places = _needed(shown, most)
        return LevelRows(frame.iloc[places], shown.iloc[places], most)


def _most(values: pd.Series) -> int:
    """Enough distinct values to tell if a number has few, or if a category has too many."""
    return FEW_VALUES + 2 if values.dtype.kind in "iufmM" else Size.CATEGORIES.most + 1


def _needed(shown: pd.DataFrame, most: dict[str, int]) -> Array:
    """The first row, the first with each value, and a number's lowest, highest and first blank."""
    places = [np.zeros(1, int)]
    for key, column in shown.items():
        # A continuous column has enough values in its first rows, which spares hashing the rest.
        first = np.flatnonzero(~column.iloc[: 20 * most[key]].duplicated())
        if len(first) < most[key]:
            first = np.flatnonzero(~column.duplicated())
        places.append(first[: most[key]])
        is_blank = np.asarray(column.isna())
        if column.dtype.kind in "iufmM" and not is_blank.all():
            places.append(np.array([column.argmin(), column.argmax(), is_blank.argmax()]))
    return np.unique(np.concatenate(places))
