"""How many columns a formula's terms make, and whether to keep them as codes."""

from __future__ import annotations

import ast
import math
import numbers
from collections.abc import Mapping, Sized
from itertools import pairwise
from typing import NamedTuple

from scipy import sparse

from .._estimation.arrays import Array
from .._estimation.coded import MANY, Coded, Entries, compress, count_plain, find_runs
from .._input.errors import DataError, Size, check_size, reserve, rows
from . import expressions as ex
from .rewriting import Workspace

BYTES = 32.0  # that a fit needs for each entry of a dense column
# The arguments that follow a basis's variable, in order, as far as they bear on its size.
_BASES = {"bs": ("df", "knots", "degree"), "poly": ("degree",)}
_BASES |= dict.fromkeys(("cr", "cs", "cc"), ("df", "knots"))


class Width(NamedTuple):
    """The most cells that one term's categories make, and whether they are kept as codes."""

    name: str
    size: int
    is_coded: bool
    n_basis: int = 1  # the columns of its splines and polynomials, which each cell has

    @classmethod
    def of(cls, name: str, codes: list[str], levels: Mapping[str, Sized]) -> Width:
        size = 1
        for code in codes:
            n_levels = len(levels.get(ex.category_source(code) or code, "1"))
            size *= n_levels
            if "poly" in ex.contrast(code).lower():
                hint = "Treat it as a number, with a few powers or a spline."
                check_size(Size.DEGREE, n_levels - 1, f"{code!r} has", hint)
        return cls(name, size, size > MANY and all(map(ex.makes_dummies, codes)))


def basis_size(node: ast.AST, space: Workspace) -> int:
    """The columns of the splines and polynomials in an expression, which must be within limits."""
    inner = [basis_size(child, space) for child in ast.iter_child_nodes(node)]
    function = ex.called(node).rpartition(".")[2]
    if function not in (*_BASES, "te") or not space.is_engines_own(node):
        return max(inner, default=1)
    assert isinstance(node, ast.Call)
    given = dict(zip(_BASES.get(function, ()), node.args[1:], strict=False))
    given |= {keyword.arg or "": keyword.value for keyword in node.keywords}

    def count(argument: str, default: int) -> int:
        value = space.evaluate(given[argument]) if argument in given else None
        if isinstance(value, numbers.Real):
            return int(min(value, 1e18))  # type: ignore[call-overload]
        return len(value) if isinstance(value, Sized) else default

    subject, degree = f"{ast.unparse(node)!r} has", count("degree", 1 if function == "poly" else 3)
    limit = Size.DEGREE if function == "poly" else Size.SPLINE_DEGREE
    check_size(limit, degree, subject, "A cubic spline with more knots is as flexible.")
    size = math.prod(inner) if function == "te" else count("df", count("knots", 0) + degree)
    check_size(Size.SPLINE_COLUMNS, size, subject, "Give it a smaller df, or fewer knots.")
    return size


def are_wide(widths: list[Width]) -> bool:
    return any(width.is_coded for width in widths)


def refuse_huge(widths: list[Width], n: int, n_at_hand: int = 0) -> None:
    name, size, *_ = max(widths, key=lambda width: width.size, default=("", 1))
    hint = (
        f"Drop {name!r} if it identifies rows, or merge its categories. For errors clustered by "
        'it, use cov_type="cluster". A likelihood model can absorb it, as in "y ~ x | firm".'
    )
    most = min(Size.CATEGORIES.most, n - 1)
    if size > max(most, 1):
        raise DataError(
            f"{name!r} has {size} categories for {rows(n)}; the limit is {most}. {hint}"
        )
    total = sum(width.size * width.n_basis for width in widths)
    hint = "Use fewer interactions, or absorb the largest factors."
    check_size(Size.COLUMNS, total, "The formula has up to", hint)
    reserve(BYTES * total**2, f"The covariance of {total:,} coefficients", hint)
    stored = sum(width.n_basis * (1 if width.is_coded else width.size) for width in widths)
    _reserve(n_at_hand, stored, hint if size > 1 else "Use fewer rows.")


def as_codes(matrix: sparse.csc_matrix) -> Array | Coded:
    """The matrix with its factors as codes, or dense if no run of its columns is a factor."""
    matrix.eliminate_zeros()
    n, spans = matrix.shape[0], (slice(*ends) for ends in pairwise(matrix.indptr))
    runs = find_runs((Entries(matrix.indices[span], matrix.data[span]) for span in spans), n)
    _reserve(n, count_plain(runs), "Use fewer rows, or fewer interactions.")
    coded = compress(runs, n)
    return coded if coded.factors else coded.plain


def _reserve(n: int, columns: int, hint: str) -> None:
    reserve(BYTES * n * columns, f"A design of {rows(n)} and {columns:,} columns", hint)
