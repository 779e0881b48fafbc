"""Formulas that other programs read one way, and ours would silently read another."""

from __future__ import annotations

import ast
import re

import numpy as np
import pandas as pd

from . import expressions as ex
from .errors import DataError

BAR = (
    "The formula {text!r} has a bar that cannot be read. There are no random effects here. To "
    'absorb fixed ones in the main formula write "y ~ x | group", for a dummy for each group '
    "write + C(group), and for 'or' write I(a | b)."
)
COMMA = '{text!r} has a comma. Join terms with +, and give two bounds as "low + high ~ x".'


def check_syntax(text: str, codes: list[str], data: pd.DataFrame) -> None:
    for code in codes:
        node = ex.parse(code)
        if _is_operation(node, ast.BitOr) and not has_only_booleans(node, data):
            raise DataError(BAR.format(text=text))
        for part in ast.walk(node):
            if _is_operation(part, ast.BitXor) and isinstance(part.right, ast.Constant):  # type: ignore[attr-defined]
                raise DataError(f"In {code!r}, ^ is not a power. Write I(x**2) for a square.")
    power = re.search(r"([\w.]+)\s*(\*\*|\^)\s*(\d+)", without_brackets(text))
    if power and power[1] != "_":
        raise DataError(
            f"In a formula, {power[0]!r} is the same as {power[1]!r} alone. For the power, write "
            f"I({power[1]}**{power[3]})."
        )


def refuse_unknown_function(name: str, codes: list[str]) -> None:
    if any(ex.called(node) == name for code in codes for node in ast.walk(ex.parse(code))):
        in_numpy = f"np.{name}" if hasattr(np, name) else None
        known = {"ln": "np.log", "factor": "C"}.get(name, in_numpy)
        cure = f"Write {known}(...)." if known else "Define or import it, or pass it in eval_env."
        if name == "poly":  # R's and formulaic's. numpy's is another thing
            cure = "Write its powers, as in x + I(x**2)."
        raise DataError(f"The formula calls {name!r}, which is not a known function. {cure}")


def _is_operation(node: ast.AST, kind: type[ast.operator]) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, kind)


def has_only_booleans(node: ast.expr, data: pd.DataFrame) -> bool:
    if isinstance(node, ast.BinOp):
        return has_only_booleans(node.left, data) and has_only_booleans(node.right, data)
    name = ex.quoted_name(node)
    if name in data.columns:
        return pd.api.types.is_bool_dtype(data[name])
    return isinstance(node, ast.Compare) or ex.called(node).endswith((".isin", ".between"))


def without_brackets(text: str, keep_places: bool = False) -> str:
    """The text with "_" in place of whatever is in quotes or brackets, or of each character."""

    def blank(match: re.Match[str]) -> str:
        return "_" * (len(match[0]) if keep_places else 1)

    text, changed = re.sub(r"'[^']*'|\"[^\"]*\"|`[^`]*`", blank, text), 1
    while changed:
        text, changed = re.subn(r"[\w.]*[(\[{][^()\[\]{}]*[)\]}]", blank, text)
    return text
