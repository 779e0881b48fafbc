"""Keeps a user's text from being read as markup, mathematics or a spreadsheet's formula."""

from __future__ import annotations

import csv
import html
import io
import re
from collections.abc import Iterable

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
# At the start of a row, a bracket or a star would be taken as an option of the line break.
_SPECIAL_TO_LATEX = re.compile(r"[\\~^<>|&%$#_{}]|^[\[*]")
_FORMULA = re.compile(r"[=+@]|-(?!(inf|[0-9]+\.?[0-9]*(e[+-]?[0-9]+)?)\Z)")


def to_latex(text: str) -> str:
    line = " ".join(text.splitlines()).strip()
    return _SPECIAL_TO_LATEX.sub(lambda match: _LATEX.get(match[0], "\\" + match[0]), line)


def to_html(text: str) -> str:
    # A notebook would read two dollar signs as mathematics.
    return html.escape(text).replace("$", "<span>$</span>")


def to_matplotlib(text: str) -> str:
    return text.replace("$", r"\$")


def to_csv(rows: Iterable[Iterable[str]], delimiter: str = ",") -> str:
    """A cell that a spreadsheet would run gets an apostrophe before it. A number never does."""
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
    for row in rows:
        cells = ("\n".join(cell.splitlines()).strip() for cell in row)
        writer.writerow("'" + cell if _FORMULA.match(cell) else cell for cell in cells)
    return file.getvalue().removesuffix("\n")
