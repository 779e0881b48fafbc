"""One side of a formula: what it needs from the data, and the columns that it makes."""

from __future__ import annotations

import builtins
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .._saving import saved_as
from . import expressions as ex
from .columns import as_frame, get_column, is_text, plain_column, refuse_numbers_as_text, to_numbers
from .engines import Engine, new_engine
from .errors import DataError, listed, rows, warn
from .memory import reserve

MAX_COLUMNS = 2_000


@saved_as("Design")
@dataclass(frozen=True)
class Design:
    text: str
    engine_name: str
    terms: list[list[str]]  # the factors of each term
    roles: dict[str, set[str]]  # the data's columns, and how the formula uses them
    namespace: dict[str, Any]  # the caller's own functions and constants
    names: tuple[str, ...] = ()
    levels: dict[str, list[Any]] | None = None  # of each categorical expression
    learnt: dict[str, Any] | None = None

    @classmethod
    def read(cls, text: str, data: pd.DataFrame, scope: Mapping[str, Any]) -> Design:
        engine = new_engine()
        with _explained(text, data, {}):
            terms = engine.parse(text)
        roles, namespace, known = {}, {}, engine.builtins()
        for name, role in ex.name_roles(code for term in terms for code in term).items():
            value = scope.get(name, np if name == "np" else None)
            is_called = role <= {ex.OTHER, ex.NUMBER, ex.FILLED}
            if name in data.columns or (np.ndim(value) == 1 and len(value) == len(data)):
                roles[name] = role
            elif value is not None and (is_called or np.ndim(value) == 2):
                if name not in ("C", "I", "Q") or callable(value):
                    namespace[name] = value
            elif not (is_called and (name in known or hasattr(builtins, name))):
                get_column(data, name)
        return cls(text, engine.name, terms, roles, namespace)

    @cached_property
    def engine(self) -> Engine:
        engine = new_engine(self.engine_name)
        assert self.learnt is not None
        engine.thaw(self.learnt, self.namespace)
        return engine

    def incomplete(self, frame: pd.DataFrame) -> dict[str, Array]:
        """The missing values of each column, unless the formula itself deals with them."""
        names = (name for name, role in self.roles.items() if ex.FILLED not in role)
        return {name: np.asarray(pd.isna(frame[name].array)) for name in names}

    def evaluate(self, code: str, frame: Mapping[str, Any]) -> Any:
        scope = {**new_engine(self.engine_name).builtins(), **self.namespace, **frame}
        return eval(code, {**scope, "Q": scope.__getitem__})

    def outcomes(self, frame: pd.DataFrame) -> dict[str, Array]:
        """The terms of a left-hand side, as numbers."""
        values = {}
        with _explained(self.text, frame, self.roles):
            columns = {name: self._outcome_column(frame, name) for name in self.roles}
            for code in (code for term in self.terms for code in term):
                label = ex.quoted_name(ex.parse(code)) or code
                values[label] = to_numbers(self.evaluate(code, columns), label)
                if values[label].shape != (len(frame),):
                    raise DataError(f"The outcome {code!r} must have one value for each row.")
        return values

    def _outcome_column(self, frame: pd.DataFrame, name: str) -> pd.Series:
        if ex.OTHER in self.roles[name]:
            return frame[name]
        return pd.Series(to_numbers(frame[name], name), frame.index, copy=False)

    def learn(self, frame: pd.DataFrame) -> tuple[Design, Array]:
        """The design fitted to these rows, and its matrix."""
        engine = new_engine(self.engine_name)
        with _explained(self.text, frame, self.roles):
            frame = self._typed(frame)
            levels = self._levels(frame)
            self._refuse_huge(levels, len(frame))
            engine.parse(self.text)
            names = tuple(engine.learn(frame, self.namespace))
            design = replace(self, names=names, levels=levels, learnt=engine.freeze())
            design.__dict__["engine"] = engine
            for code, values in levels.items():
                _warn_near_duplicates(code, values)
            return design, engine.build(frame, self.namespace)

    def matrix(self, data: Any) -> Array:
        """The columns for new rows; NaN where an input is missing."""
        data = as_frame(data)
        frame = pd.DataFrame({n: get_column(data, n).array for n in self.roles}, range(len(data)))
        complete = ~np.any([np.zeros(len(frame), bool), *self.incomplete(frame).values()], axis=0)
        matrix = np.full((len(frame), len(self.names)), np.nan)
        if complete.any():
            with _explained(self.text, frame, self.roles):
                frame = self._typed(frame if complete.all() else frame[complete])
                self._refuse_unseen(frame)
                matrix[complete] = self.engine.build(frame, self.namespace)
        return matrix

    def is_category(self, name: str) -> bool:
        return any(ex.quoted_name(ex.parse(code)) == name for code in self.levels or ())

    def has_steps(self, name: str) -> bool:
        """Whether a column jumps as the variable moves, so that it has no derivative."""
        codes = (code for term in self.terms for code in term)
        return name in ex.name_roles(filter(ex.has_steps, codes))

    def _typed(self, frame: pd.DataFrame) -> pd.DataFrame:
        columns = {name: self._typed_column(frame[name], name) for name in self.roles}
        return pd.DataFrame(columns, frame.index, copy=False)

    def _typed_column(self, column: pd.Series, name: str) -> pd.Series:
        role, learning = self.roles[name], self.levels is None
        if ex.FILLED in role and column.isna().any():
            return column.astype(float) if column.dtype.kind in "iuf" else column
        column = plain_column(column)
        bare = ex.BARE in role and ex.CATEGORY not in role
        was_number = bare and not learning and not self.is_category(name)
        if was_number and column.dtype.kind != "f" and not role & {ex.OTHER}:
            return pd.Series(to_numbers(column, name), column.index)
        if bare and column.dtype.kind in "mM":
            raise DataError(
                f"{name!r} holds dates or times. Convert it to a number, or use C({name})."
            )
        if (ex.NUMBER in role or (bare and learning)) and is_text(column):
            refuse_numbers_as_text(column, name)
        if is_text(column) and learning and role <= {ex.BARE, ex.CATEGORY}:
            mixed = pd.api.types.infer_dtype(column).startswith("mixed")
            return (column.astype(str) if mixed else column).astype("category")
        if isinstance(column.dtype, pd.CategoricalDtype) and not learning:
            return plain_column(column.astype(object))
        # Whole numbers would overflow in silence in a power or a product.
        keeps_type = column.dtype.kind not in "ib" or role & {ex.CATEGORY, ex.OTHER}
        return column if keeps_type or (bare and column.dtype == bool) else column.astype(float)

    def _category_of(self, code: str, frame: pd.DataFrame) -> str | None:
        name = ex.quoted_name(ex.parse(code))
        if name in self.roles and frame[name].dtype.kind not in "iuf":
            return code
        return ex.category_source(code)

    def _levels(self, frame: pd.DataFrame) -> dict[str, list[Any]]:
        sources = (self._category_of(code, frame) for term in self.terms for code in term)
        return {
            code: pd.Categorical(self.evaluate(code, frame)).categories.tolist()
            for code in dict.fromkeys(filter(None, sources))
        }

    def _refuse_huge(self, levels: dict[str, list[Any]], n: int) -> None:
        def size(code: str) -> int:
            return len(levels.get(ex.category_source(code) or code, "x"))

        widest = max(self.terms, key=lambda term: math.prod(map(size, term)), default=[])
        width, name = math.prod(map(size, widest)), ":".join(widest)
        cure = (
            f"Drop {name!r} if it identifies rows, or merge its categories. For errors clustered "
            'by it, use cov_type="cluster".'
        )
        if width > 1 and width > min(MAX_COLUMNS, n - 1):
            raise DataError(
                f"{name!r} has {width} categories for {rows(n)}; the limit is "
                f"{min(MAX_COLUMNS, n - 1)}. {cure}"
            )
        what = f"A design of {rows(n)} and {width + len(self.terms) - 1:,} columns"
        reserve(
            32.0 * n * (width + len(self.terms)), what, cure if width > 1 else "Use fewer rows."
        )

    def _refuse_unseen(self, frame: pd.DataFrame) -> None:
        for code, known in (self.levels or {}).items():
            values = pd.Series(self.evaluate(code, frame))
            unseen = values[~values.isin(known)]
            if len(unseen):
                raise DataError(
                    f"{code!r} has categories that the fit never saw: {listed(unseen.unique())} "
                    f"({rows(len(unseen))}). Recode or drop them; it knows {listed(known, 8)}."
                )


def _warn_near_duplicates(code: str, levels: list[Any]) -> None:
    seen: dict[str, str] = {}
    for level in levels:
        if isinstance(level, str) and seen.setdefault(level.strip().casefold(), level) != level:
            warn(
                f"{code!r} has categories that differ only in case or padding, such as "
                f"{seen[level.strip().casefold()]!r} and {level!r}. Each gets its own coefficient; "
                "to merge them, use .str.strip().str.lower()."
            )
            return


@contextmanager
def _explained(text: str, frame: pd.DataFrame, roles: dict[str, set[str]]) -> Iterator[None]:
    """Turn whatever an engine or a user's function raises into a ``DataError``."""
    try:
        with np.errstate(all="ignore"):  # the values that result are reported by name
            yield
    except (DataError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, Warning) and type(error).__module__.startswith("smtobit"):
            raise
        for name in roles:
            if is_text(frame[name]) and ex.CATEGORY not in roles[name]:
                refuse_numbers_as_text(frame[name].dropna(), name)
        reason = (
            str(getattr(error, "message", error)).splitlines()[0] if str(error) else repr(error)
        )
        raise DataError(f"The formula {text!r} cannot be evaluated: {reason}") from error
