"""What it takes to rewrite a formula's expressions, so that each is a function of its own row.

An engine evaluates an expression anew on whatever rows it is given. So a part that looks at other
rows, or at an object outside the data, is replaced: by a constant, a recipe, or a column.
"""

from __future__ import annotations

import ast
import datetime
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from . import expressions as ex
from .recipes import Stack

Column: TypeAlias = pd.Series | np.ndarray
TABLES = (pd.Series, pd.DataFrame, pd.Index, pd.api.extensions.ExtensionArray, np.ndarray)
SCALARS = (numbers.Number, str, np.generic, datetime.date, datetime.timedelta, pd.Period)
FAILED = object()  # in place of a value; the engine will meet the same error, and report it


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
