"""Tables and notes as text, HTML, LaTeX or CSV, with every name kept as text."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Sequence

from statsmodels.iolib import summary2
from statsmodels.iolib.summary import Summary

from .code import WIDTH, Code
from .escaping import to_csv, to_html, to_latex
from .tables import Table, lines_of


def _latex_paragraph(part: str | Code) -> str:
    if isinstance(part, Code):
        return "\n".join([r"\begin{verbatim}", part.lines(), r"\end{verbatim}"])
    return to_latex(part) + "\n"


def _shared_widths(table: Table, tables: list[Table]) -> list[int]:
    """Tables with the same columns line up."""
    alike = [t for t in tables if t.header and table.header and t.header[1:] == table.header[1:]]
    return [max(sizes) for sizes in zip(*(t.widths() for t in alike or [table]), strict=True)]


class Page(Summary):
    """A statsmodels ``Summary`` that escapes what it prints."""

    _lead: Sequence[str | Code] = ()

    def __init__(
        self, title: str, tables: list[Table], notes: Sequence[str], lead: Sequence[str | Code] = ()
    ) -> None:
        """The paragraphs of the ``lead`` come before the tables."""
        super().__init__()
        self._title, self._lead = title, lead
        self.tables = [table.editable() for table in tables]
        self.extra_txt = "\n".join(notes) or None

    @property
    def _tables(self) -> list[Table]:
        return [Table.read(table) for table in self.tables if len(table)]

    @property
    def _notes(self) -> list[str]:
        return (self.extra_txt or "").splitlines()

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """Add lines of text. The fit's own notes stay, since they qualify its numbers."""
        lines = [etext] if isinstance(etext, str) else etext
        self.extra_txt = "\n".join([*self._notes, *lines])

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        tables = self._tables
        all_widths = [_shared_widths(table, tables) for table in tables]
        width = max([WIDTH, *(sum(widths) + 2 * len(widths) - 2 for widths in all_widths)])
        lines = [self._title.center(width).rstrip(), "=" * width]
        for part in self._lead:
            lines.append(
                part.lines(width) if isinstance(part, Code) else textwrap.fill(part, width)
            )
        if self._lead:
            lines.append("=" * width)
        for table, widths in zip(tables, all_widths, strict=True):
            share, rest = divmod(width - sum(widths), max(len(widths) - 1, 1))
            for row in table.every_row():
                for line in lines_of(row):
                    cells = [
                        cell.ljust(size) if side == "l" else cell.rjust(size)
                        for cell, size, side in zip(line, widths, table.align, strict=True)
                    ]
                    lines.append((" " * share).join([cells[0] + " " * rest, *cells[1:]]).rstrip())
                if row is table.header:
                    lines.append("-" * width)
            lines.append("=" * width)
        return "\n".join(lines + [textwrap.fill(note, width) for note in self._notes])

    def as_html(self) -> str:
        parts = [f"<h4>{to_html(self._title)}</h4>"] if self._lead else []
        for part in self._lead:
            parts.append(
                f"<pre>{html.escape(part.lines())}</pre>"
                if isinstance(part, Code)
                else f"<p>{to_html(part)}</p>"
            )
        for table in self._tables:
            parts.append(table.as_html(None if parts else self._title))
        return "\n".join(parts + [f"<p>{to_html(note)}</p>" for note in self._notes])

    def as_latex(self) -> str:
        parts = [r"\begin{center}", rf"\textbf{{{to_latex(self._title)}}}", ""]
        if self._lead:
            parts += [r"\end{center}", *map(_latex_paragraph, self._lead), r"\begin{center}"]
        parts += [table.as_latex() + "\n" for table in self._tables]
        return "\n".join([*parts, r"\end{center}", *map(_latex_paragraph, self._notes)])

    def as_csv(self) -> str:
        lead = [part.text if isinstance(part, Code) else part for part in self._lead]
        above, below = ([[line] for line in part] for part in ([self._title, *lead], self._notes))
        return to_csv(above + [row for table in self._tables for row in table.every_row()] + below)

    def _repr_html_(self) -> str:
        return self.as_html()

    def _repr_latex_(self) -> str:
        return self.as_latex()


class FramePage(summary2.Summary):
    """statsmodels' other summary, whose tables are DataFrames. It too escapes what it prints."""

    @property
    def _tables(self) -> list[Table]:
        pairs = zip(self.tables, self.settings, strict=False)
        return [Table.of_frame(frame, **settings) for frame, settings in pairs]

    def as_html(self) -> str:
        return Page(self.title or "", self._tables, self.extra_txt).as_html()

    def as_latex(self, label: str = "") -> str:
        parts = [r"\begin{table}", rf"\caption{{{to_latex(self.title or '')}}}"]
        parts += [rf"\label{{{label}}}", r"\begin{center}"]
        parts += [table.as_latex() + "\n" for table in self._tables]
        notes = map(_latex_paragraph, self.extra_txt)
        return "\n".join([*parts, r"\end{center}", *notes, r"\end{table}"])
