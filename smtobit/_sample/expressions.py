"""What the Python expressions in a formula do with each name."""

from __future__ import annotations

import ast
import re
from collections import defaultdict
from collections.abc import Iterable

from .errors import DataError

BARE, CATEGORY, NUMBER, OTHER, FILLED = "bare", "category", "number", "other", "filled"

_NUMERIC_CALLS = {"I", "center", "standardize", "scale", "bs", "cr", "cc", "te", "poly", "log"}
_STEP_CALLS = {"C", "round", "floor", "ceil", "sign", "cut", "qcut", "digitize", "isin", "between"}
_HANDLES_MISSING = re.compile(r"\b(isna|isnull|notna|notnull|fillna|isnan|nan_to_num)\b")


def split_formula(formula: str) -> tuple[str, str]:
    if isinstance(formula, str):
        for token in re.finditer(r"'[^']*'|\"[^\"]*\"|`[^`]*`|~", formula):
            if token[0] == "~":
                return formula[: token.start()].strip(), formula[token.end() :].strip()
    raise DataError(f'A formula is text with a tilde, such as "y ~ x1 + x2", not {formula!r}.')


def quoted_name(node: ast.AST) -> str | None:
    """The name in ``x`` or ``Q("x")``."""
    if isinstance(node, ast.Name):
        return node.id
    if _called(node) == "Q" and isinstance(node, ast.Call) and len(node.args) == 1:
        return str(getattr(node.args[0], "value", None))
    return None


def _called(node: ast.AST) -> str:
    return ast.unparse(node.func) if isinstance(node, ast.Call) else ""


def parse(code: str) -> ast.expr:
    try:
        return ast.parse(code.strip(), mode="eval").body
    except SyntaxError:
        raise DataError(
            f"The formula cannot be read at {code!r}. Write a name that has spaces or symbols "
            'as Q("the name").'
        ) from None


def category_source(code: str) -> str | None:
    """The expression inside ``C(...)``."""
    node = parse(code)
    if _called(node) == "C" and isinstance(node, ast.Call) and node.args:
        return ast.unparse(node.args[0])
    return None


def has_steps(code: str) -> bool:
    return any(
        isinstance(node, ast.Compare | ast.FloorDiv | ast.Mod)
        or _called(node).rpartition(".")[2] in _STEP_CALLS
        for node in ast.walk(parse(code))
    )


def name_roles(codes: Iterable[str]) -> dict[str, set[str]]:
    """Each name in order of appearance, with the ways in which it is used."""
    roles: dict[str, set[str]] = defaultdict(set)

    def visit(node: ast.AST, role: str, extra: set[str]) -> None:
        name, called = quoted_name(node), _called(node)
        if name is not None:
            roles[name] |= {role} | extra
            return
        bitwise = isinstance(getattr(node, "op", None), ast.BitAnd | ast.BitOr | ast.Invert)
        arithmetic = isinstance(node, ast.BinOp | ast.UnaryOp) and not bitwise
        numeric = arithmetic or called in _NUMERIC_CALLS or called.startswith(("np.", "numpy."))
        inner = NUMBER if numeric and role in (BARE, NUMBER) else OTHER
        for child in ast.iter_child_nodes(node):
            first = called == "C" and role == BARE and child in getattr(node, "args", [])[:1]
            visit(child, CATEGORY if first else inner, extra)

    for code in codes:
        tree = parse(code)
        visit(tree, BARE, {FILLED} if _HANDLES_MISSING.search(code) else set())
        for node in ast.walk(tree):  # the variables of a lambda or a comprehension
            if isinstance(node, ast.arg) or isinstance(getattr(node, "ctx", None), ast.Store):
                roles.pop(getattr(node, "arg", None) or getattr(node, "id", ""), None)
    return dict(roles)
