"""What the Python expressions in a formula do with each name."""

from __future__ import annotations

import ast
import keyword
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import TypeVar

from .._input.errors import DataError

Node = TypeVar("Node", bound=ast.AST)

# The roles that a name can have.
BARE = "bare"  # a factor by itself, so its type decides
CATEGORY = "category"  # C(x)
NUMBER = "number"  # in arithmetic, or in a function of numbers
OTHER = "other"  # in any other expression
FILLED = "filled"  # besides: the expression deals with missing values itself

_NUMERIC_CALLS = {"I", "center", "standardize", "scale", "bs", "cr", "cc", "te", "poly", "log"}
_SMOOTH_CALLS = _NUMERIC_CALLS | {"Q", "np.log", "np.log1p", "np.exp", "np.sqrt"}
_STEP_CALLS = {"C", "round", "floor", "ceil", "sign", "cut", "qcut", "digitize", "isin", "between"}
_HANDLES_MISSING = re.compile(r"\b(isna|isnull|notna|notnull|fillna|isnan|nan_to_num)\b")


def quoted_name(node: ast.AST) -> str | None:
    """The name in ``x`` or ``Q("x")``."""
    if isinstance(node, ast.Name):
        return node.id
    if called(node) == "Q" and isinstance(node, ast.Call) and len(node.args) == 1:
        return str(getattr(node.args[0], "value", None))
    return None


def called(node: ast.AST) -> str:
    return ast.unparse(node.func) if isinstance(node, ast.Call) else ""


def parse(code: str) -> ast.expr:
    try:
        return ast.parse(code.strip(), mode="eval").body
    except SyntaxError:
        raise DataError(
            f"The formula cannot be read at {code!r}. Write a name that has spaces or symbols "
            'as Q("the name").'
        ) from None


def reference(name: str) -> ast.expr:
    """The expression that reads this column."""
    return parse(name if name.isidentifier() and not keyword.iskeyword(name) else f"Q({name!r})")


def substituted(
    node: Node,
    replacement: Callable[[ast.expr, ast.AST | None], ast.expr | None],
    parent: ast.AST | None = None,
) -> Node | ast.expr:
    """Changes the tree from the top down. ``replacement`` takes each part and its parent."""
    if isinstance(node, ast.expr) and (new := replacement(node, parent)) is not None:
        return new

    def within(child: object) -> object:
        if isinstance(child, list):
            return list(map(within, child))
        return substituted(child, replacement, node) if isinstance(child, ast.AST) else child

    for name, child in ast.iter_fields(node):
        setattr(node, name, within(child))
    return node


def names_in(node: ast.expr) -> list[str]:
    """The names that it reads, in order of appearance."""
    roles: dict[str, set[str]] = defaultdict(set)
    _add_roles(node, roles, set())
    return list(roles)


def counts_rows(node: ast.expr) -> bool:
    """Whether it is the length of a column, which must follow the rows that it is given."""
    inner = node.value if isinstance(node, ast.Subscript) else node
    return called(node) == "len" or getattr(inner, "attr", "") in ("shape", "size")


def grouping_keys(node: ast.expr) -> list[ast.expr]:
    """What a ``groupby`` in the expression groups by."""
    for part in ast.walk(node):
        if isinstance(part, ast.Call) and called(part).endswith(".groupby"):
            for keys in [*part.args[:1], *(k.value for k in part.keywords if k.arg == "by")]:
                return list(keys.elts) if isinstance(keys, ast.List) else [keys]
    return []


def category_source(code: str) -> str | None:
    """The expression inside ``C(...)``."""
    node = parse(code)
    if called(node) == "C" and isinstance(node, ast.Call) and node.args:
        return ast.unparse(node.args[0])
    return None


def has_options(code: str) -> bool:
    """Whether it is ``C(...)`` with a base, levels or contrasts of the user's own."""
    node = parse(code)
    if not isinstance(node, ast.Call) or called(node) != "C":
        return False
    return len(node.args) + len(node.keywords) > 1


def contrast(code: str) -> str:
    """The code of the contrasts that ``C(...)`` is given, if any."""
    node = parse(code)
    if not isinstance(node, ast.Call) or called(node) != "C":
        return ""
    named = (k.value for k in node.keywords if k.arg in ("contrast", "contrasts"))
    return next(map(ast.unparse, (*node.args[1:2], *named)), "")


def makes_dummies(code: str) -> bool:
    """Whether a category has the usual coding, and not contrasts such as Helmert's."""
    return "treatment" in (contrast(code) or "treatment").lower()


def has_steps(code: str) -> bool:
    """Whether it plainly jumps, as a comparison, a rounding or a category does."""
    return any(
        isinstance(node, ast.Compare | ast.FloorDiv | ast.Mod)
        or called(node).rpartition(".")[2] in _STEP_CALLS
        for node in ast.walk(parse(code))
    )


def is_arithmetic(code: str) -> bool:
    """Whether it is plainly a smooth function of numbers in its own row."""
    for node in ast.walk(parse(code)):
        if isinstance(node, ast.Call) and called(node) not in _SMOOTH_CALLS:
            return False
        if isinstance(node, ast.Attribute) and ast.unparse(node) not in _SMOOTH_CALLS:
            return False
        if isinstance(node, ast.Subscript | ast.Compare | ast.comprehension | ast.MatMult):
            return False
    return True


def name_roles(codes: Iterable[str]) -> dict[str, set[str]]:
    """Each name in order of appearance, with the ways in which it is used."""
    roles: dict[str, set[str]] = defaultdict(set)
    for code in codes:
        _add_roles(parse(code), roles, {FILLED} if _HANDLES_MISSING.search(code) else set())
    return dict(roles)


def _add_roles(tree: ast.expr, roles: dict[str, set[str]], extra: set[str]) -> None:
    own = {  # the variables of a lambda or a comprehension
        getattr(node, "arg", None) or getattr(node, "id", "")
        for node in ast.walk(tree)
        if isinstance(node, ast.arg) or isinstance(getattr(node, "ctx", None), ast.Store)
    }

    def visit(node: ast.AST, role: str) -> None:
        name, function = quoted_name(node), called(node)
        if name is not None:
            if name not in own:
                roles[name] |= {role} | extra
            return
        bitwise = isinstance(getattr(node, "op", None), ast.BitAnd | ast.BitOr | ast.Invert)
        arithmetic = isinstance(node, ast.BinOp | ast.UnaryOp) and not bitwise
        numeric = arithmetic or function in _NUMERIC_CALLS or function.startswith(("np.", "numpy."))
        inner = NUMBER if numeric and role in (BARE, NUMBER) else OTHER
        for child in ast.iter_child_nodes(node):
            first = function == "C" and role == BARE and child in getattr(node, "args", [])[:1]
            visit(child, CATEGORY if first else inner)

    visit(tree, BARE)
