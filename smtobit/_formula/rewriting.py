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
    return _Outside(space, rows).visit(_OwnFrame(space, rows).visit(node))


class _OwnFrame(ast.NodeTransformer):
    """Reads ``df.age`` and ``df["age"]`` as ``age``, if ``df`` is the data."""

    def __init__(self, space: Workspace, rows: Rows) -> None:
        self.space, self.rows = space, rows

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        is_method = hasattr(pd.DataFrame, node.attr)
        return self._column(node, None if is_method else node.attr)

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        return self._column(
            node, node.slice.value if isinstance(node.slice, ast.Constant) else None
        )

    def _column(self, node: ast.Attribute | ast.Subscript, label: object) -> ast.AST:
        name, data = ex.quoted_name(node.value), self.rows.data
        if name is None or name in self.space.columns or not isinstance(label, str):
            return self.generic_visit(node)
        frame = self.space.scope.get(name)
        if data is None or not isinstance(frame, pd.DataFrame) or label not in data.columns:
            return node
        if label not in frame.columns or not frame[label].equals(data[label]):
            return node
        self.space.columns[label] = data[label]
        return ex.parse(f"Q({label!r})")


class _Outside(ast.NodeTransformer):
    def __init__(self, space: Workspace, rows: Rows) -> None:
        self.space, self.rows = space, rows
        self.parents: list[ast.AST] = []

    def visit(self, node: ast.AST) -> ast.expr:
        replacement = self._replacement(node) if isinstance(node, ast.expr) else None
        if replacement is not None:
            return replacement
        self.parents.append(node)
        self.generic_visit(node)
        self.parents.pop()
        return node  # type: ignore[return-value]

    def _replacement(self, node: ast.expr) -> ast.expr | None:
        space, names = self.space, ex.names_in(node)
        if any(name in space.columns for name in names) or space.is_engines_own(node):
            return None
        if not any(self._is_table(space.scope.get(name)) for name in names):
            return None
        value, name = space.evaluate(node), ex.quoted_name(node)
        if self._is_per_row(node, value):
            label = name or ast.unparse(node)
            return space.column(label, self.rows.aligned(value, label), [])
        if name is None and isinstance(value, (*SCALARS, *TABLES, dict, list)):
            return space.constant(value)
        return None

    def _is_table(self, value: object) -> bool:
        return isinstance(value, TABLES) or self._has_length_of_data(value)

    def _has_length_of_data(self, value: object) -> bool:
        if isinstance(value, list | tuple | range):
            return len(value) == self.rows.n
        shape = None if is_lazy_table(value) else getattr(value, "shape", None)
        return isinstance(shape, tuple) and shape[:1] == (self.rows.n,)

    def _is_per_row(self, node: ast.expr, value: object) -> bool:
        """Whether it has a value for each row, and is no look-up table or option such as knots."""
        parent = self.parents[-1] if self.parents else None
        if isinstance(parent, ast.Subscript) and node is parent.value:
            return False
        if isinstance(parent, ast.Attribute) and parent.attr in _LOOK_UP:
            return False
        if isinstance(parent, ast.Call) and ex.called(parent).split(".")[-1] in _TAKE_A_TABLE:
            is_method = ex.called(parent).split(".")[0] not in ("np", "numpy", "pd", "pandas")
            if is_method or node not in parent.args[:1]:
                return False
        if isinstance(value, pd.Series | pd.DataFrame):
            is_option = isinstance(parent, ast.Call | ast.keyword) and len(value) != self.rows.n
            return not is_option or bool(self.space.index.isin(value.index).all())
        return self._has_length_of_data(value)
