"""What it takes to rewrite a formula's expressions, so that each is a function of its own row.

An engine evaluates an expression anew on whatever rows it is given. So a part that looks at other
rows, or at an object outside the data, is replaced: by a constant, a recipe, or a column.
"""

from __future__ import annotations

import ast
import datetime
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._input.columns import Rows, is_lazy_table
from . import expressions as ex
from .recipes import Stack

Column: TypeAlias = pd.Series | np.ndarray
TABLES = (pd.Series, pd.DataFrame, pd.Index, pd.api.extensions.ExtensionArray, np.ndarray)
SCALARS = (numbers.Number, str, np.generic, datetime.date, datetime.timedelta, pd.Period)
FAILED = object()  # in place of a value; the engine will meet the same error, and report it
_LOOK_UP = {"loc", "iloc", "at", "get", "reindex", "take"}
_TAKE_A_TABLE = {"map", "isin", "replace", "in1d", "interp", "searchsorted", "digitize", "cut"}


@dataclass
class Workspace:
    """The names that expressions can see, and what rewriting has added to them."""

    columns: dict[str, pd.Series]
    scope: dict[str, object]
    index: pd.Index
    constants: dict[str, object] = field(default_factory=dict)
    derived: dict[str, list[str]] = field(default_factory=dict)  # new columns, with their inputs

    def evaluate(self, node: ast.expr, columns: Mapping[str, object] | None = None) -> object:
        names = {**self.scope, **self.constants, **(self.columns if columns is None else columns)}
        try:
            with np.errstate(all="ignore"):
                return eval(ast.unparse(node), {**names, "Q": names.__getitem__})
        except Exception:
            return FAILED

    def has_rows(self, value: object) -> bool:
        return isinstance(value, TABLES) and value.shape[:1] == (len(self.index),)

    def is_engines_own(self, node: ast.AST) -> bool:
        """Whether it calls C, I or a transform that remembers the fit by itself."""
        called = ex.called(node)
        function = self.evaluate(node.func) if isinstance(node, ast.Call) else None
        marks = "__patsy_stateful_transform__", "__is_stateful_transform__"
        return called in ("C", "I") or any(hasattr(function, mark) for mark in marks)

    def constant(self, value: object) -> ast.expr:
        number = len(self.constants)
        while (name := f"_fixed{number}") in self.scope or name in self.constants:
            number += 1
        self.constants[name] = value
        return ast.Name(name, ast.Load())

    def call(self, recipe: object, arguments: list[ast.expr]) -> ast.expr:
        return ast.Call(self.constant(recipe), arguments, [])

    def column(self, name: str, values: Column | pd.DataFrame, inputs: list[str]) -> ast.expr:
        """Keep the values with the data, so that they follow the rows."""
        if values.ndim == 1:
            self.columns[name] = pd.Series(getattr(values, "array", values), self.index, copy=True)
            self.derived[name] = inputs
            return ex.reference(name)
        table = pd.DataFrame(values)
        labels = list(table.columns) if isinstance(values, pd.DataFrame) else None
        parts = [self.column(f"{name}[{label}]", part, inputs) for label, part in table.items()]
        return self.call(Stack(labels), parts)


def callers_objects(names: Iterable[str], scope: Mapping[str, object]) -> dict[str, object]:
    """numpy needs no import, and only a function may take the place of C, I or Q."""
    found = {name: scope.get(name, np if name == "np" else None) for name in names}
    return {
        name: value
        for name, value in found.items()
        if value is not None and (name not in ("C", "I", "Q") or callable(value))
    }


def bring_in(node: ast.expr, space: Workspace, rows: Rows) -> ast.expr:
    """Values for each row become columns, aligned by index; the rest become constants."""
    node = ex.substituted(node, partial(_own_column, space, rows))
    return ex.substituted(node, partial(_outside_value, space, rows))


def _own_column(
    space: Workspace, rows: Rows, node: ast.expr, parent: ast.AST | None
) -> ast.expr | None:
    """Reads ``df.age`` and ``df["age"]`` as ``age``, if ``df`` is the data."""
    label: object
    if isinstance(node, ast.Attribute) and not hasattr(pd.DataFrame, node.attr):
        label = node.attr
    elif isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Constant):
        label = node.slice.value
    else:
        return None
    name, data = ex.quoted_name(node.value), rows.data
    if name is None or name in space.columns or not isinstance(label, str):
        return None
    frame = space.scope.get(name)
    if data is None or not isinstance(frame, pd.DataFrame) or label not in data.columns:
        return None
    if label not in frame.columns or not frame[label].equals(data[label]):
        return None
    space.columns[label] = data[label]
    return ex.parse(f"Q({label!r})")


def _outside_value(
    space: Workspace, rows: Rows, node: ast.expr, parent: ast.AST | None
) -> ast.expr | None:
    """The column or the constant for a part that reads a table of the caller's, and no column."""
    names = ex.names_in(node)
    if any(name in space.columns for name in names) or space.is_engines_own(node):
        return None
    objects = map(space.scope.get, names)
    if not any(isinstance(one, TABLES) or _has_length(one, rows.n) for one in objects):
        return None
    value, name = space.evaluate(node), ex.quoted_name(node)
    if not _is_looked_up(node, parent) and _is_per_row(value, parent, space.index):
        label = name or ast.unparse(node)
        return space.column(label, rows.aligned(value, label), [])
    if name is None and isinstance(value, (*SCALARS, *TABLES, dict, list)):
        return space.constant(value)
    return None


def _has_length(value: object, n: int) -> bool:
    if isinstance(value, list | tuple | range):
        return len(value) == n
    shape = None if is_lazy_table(value) else getattr(value, "shape", None)
    return isinstance(shape, tuple) and shape[:1] == (n,)


def _is_looked_up(node: ast.expr, parent: ast.AST | None) -> bool:
    """Whether the expression around it uses it as a table to look values up in."""
    if isinstance(parent, ast.Subscript):
        return node is parent.value
    if isinstance(parent, ast.Attribute):
        return parent.attr in _LOOK_UP
    if not isinstance(parent, ast.Call) or ex.called(parent).split(".")[-1] not in _TAKE_A_TABLE:
        return False
    is_method = ex.called(parent).split(".")[0] not in ("np", "numpy", "pd", "pandas")
    return is_method or node not in parent.args[:1]


def _is_per_row(value: object, parent: ast.AST | None, index: pd.Index) -> bool:
    """Whether it has a value for each row, and is no option such as knots."""
    if not isinstance(value, pd.Series | pd.DataFrame):
        return _has_length(value, len(index))
    is_option = isinstance(parent, ast.Call | ast.keyword) and len(value) != len(index)
    return not is_option or bool(index.isin(value.index).all())
