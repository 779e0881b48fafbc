"""Categories that are probably not what the user takes them for."""

from __future__ import annotations

import numbers
import unicodedata

import pandas as pd

from .errors import listed


def alike(code: str, levels: list[object]) -> list[str]:
    """A warning, if two of the levels look the same."""
    seen: dict[str, str] = {}
    for level in levels:
        if isinstance(level, str) and seen.setdefault(_plain(level), level) != level:
            return [
                f"{code!r} has categories that differ only in case or padding, accents or "
                f"punctuation (such as {seen[_plain(level)]!a} and {level!a}). Each gets its own "
                'coefficient; to merge them, start with .str.normalize("NFKC").str.strip().'
            ]
    return []


def _plain(text: str) -> str:
    """Without what the eye passes over. Signs stay, as in "A+" and "A-", and so does "1.5"."""
    letters = unicodedata.normalize("NFKD", text.replace("’", "'")).casefold()
    # Only Latin accents go: in other scripts such marks make different letters.
    seen = (c for c in letters if not "\u0300" <= c <= "\u036f" and unicodedata.category(c) != "Cf")
    spaced = " ".join("".join(seen).split())
    return spaced.strip(" .,;:'\"") if any(c.isalpha() for c in spaced) else spaced


def sorted_levels(levels: list[object]) -> list[object]:
    """In their own order or, if they have none, in that of their text."""
    try:
        return sorted(levels)  # type: ignore[type-var]
    except TypeError:
        return sorted(levels, key=str)


def with_one_spelling(column: pd.Series) -> pd.Series:
    """A long file may be read with a label as 1 in some rows and "1" in others. Both become "1"."""
    if column.dtype != object or pd.api.types.infer_dtype(column) != "mixed-integer":
        return column
    texts = {value for value in column if isinstance(value, str)}
    return column.map(lambda value: str(value) if str(value) in texts else value)


def value_labels(column: pd.Series, name: str) -> str | None:
    """A message, if these are numbers of which Stata or SPSS labelled only some."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return None
    levels = column.dtype.categories
    labels = [level for level in levels if isinstance(level, str)]
    if not labels or not any(isinstance(level, numbers.Real) for level in levels):
        return None
    return (
        f"{name!r} is categorical, with value labels in place of some numbers: {listed(labels)}. "
        "For the numbers, read the file with convert_categoricals=False."
    )
