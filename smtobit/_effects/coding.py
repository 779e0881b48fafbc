"""Which of a formula's columns stands for a variable, or for one of its levels."""

from __future__ import annotations

from collections.abc import Container, Sequence

from .._formula import expressions as ex
from .._formula.design import Design


def spellings(designs: Sequence[Design]) -> dict[str, list[str]]:
    """For each variable, the terms that are just that variable, quoted or in C()."""
    found: dict[str, list[str]] = {}
    for code in (term[0] for design in designs for term in design.terms if len(term) == 1):
        if name := ex.quoted_name(ex.parse(ex.category_source(code) or code)):
            in_formulaic = code.replace(f"Q({name!r})", f"`{name}`")
            found.setdefault(name, []).extend([code, in_formulaic])
    return found


def dummies_of(
    terms: Sequence[str], levels: Sequence[object], columns: Container[str]
) -> dict[object, str]:
    """The column of each level but the base; none under any other coding."""
    for term in terms:
        if term in columns and len(levels) == 2:  # formulaic takes a boolean as a number
            return {levels[1]: term}
        found = {
            level: column
            for level in levels
            for column in (f"{term}[T.{level}]", f"{term}[T.{level!r}]")
            if column in columns
        }
        if len(found) == len(levels) - 1:
            return found
    return {}
