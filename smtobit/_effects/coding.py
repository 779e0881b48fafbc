"""Which of a formula's columns stands for a variable, or for one of its levels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from .._formula import expressions as ex
from .._formula.design import Design


class Coding:
    def __init__(self, designs: Sequence[Design]) -> None:
        self._columns = {column for design in designs for column in design.names}
        self._terms: dict[str, list[str]] = {}  # those that are just a variable, quoted or in C()
        for term in (term for design in designs for term in design.terms if len(term) == 1):
            if name := ex.quoted_name(ex.parse(ex.category_source(term[0]) or term[0])):
                self._terms.setdefault(name, []).append(term[0])

    def _spellings(self, name: str) -> Iterator[str]:
        for term in self._terms.get(name, ()):
            yield from (term, term.replace(f"Q({name!r})", f"`{name}`"))  # as formulaic quotes

    def column(self, name: str) -> str:
        return next((term for term in self._spellings(name) if term in self._columns), name)

    def dummies(self, name: str, levels: Sequence[object]) -> dict[object, str]:
        """The column of each level but the base; none under any other coding."""
        for term in self._spellings(name):
            if term in self._columns and len(levels) == 2:  # formulaic takes a boolean as a number
                return {levels[1]: term}
            found = {
                level: column
                for level in levels
                for column in (f"{term}[T.{level}]", f"{term}[T.{level!r}]")
                if column in self._columns
            }
            if len(found) == len(levels) - 1:
                return found
        return {}
