"""Tables of text, and how numbers are written in them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile, zip_longest
from numbers import Real

import numpy as np
import pandas as pd
from statsmodels.iolib.table import Cell, SimpleTable

from .escaping import to_csv, to_html, to_latex

_SIDES = {"l": "left", "c": "center", "r": "right"}


@dataclass(frozen=True)
class Table:
    rows: list[list[str]]
    align: str  # "l", "c" or "r" for each column
    header: list[str] | None = None

    def editable(self) -> EscapedTable:
        simple = EscapedTable(self.rows, self.header)
        simple.alignment = self.align
        return simple

    @classmethod
    def read(cls, simple: SimpleTable, with_title: bool = True) -> Table:
        """One of statsmodels' tables, as the user may have made or edited it."""

        def text(cell: Cell) -> str:
            return cell.data if isinstance(cell.data, str) else cell.format(0, "txt").strip()

        rows = [[text(cell) for cell in row] for row in simple]
        n_lines = len(list(takewhile(lambda row: row.datatype == "header", simple)))
        if has_header := n_lines > 0:  # statsmodels makes a row of each of its lines
            cells = zip(*rows[:n_lines], strict=False)
            rows[:n_lines] = [["\n".join(lines).rstrip("\n") for lines in cells]]
        if simple.title and with_title:
            rows.insert(has_header, [simple.title])
        width = max(map(len, rows), default=1)
        rows = [row + [""] * (width - len(row)) for row in rows]
        align = getattr(simple, "alignment", "l").ljust(width, "r")[:width]
        return cls(rows[1:], align, rows[0]) if has_header else cls(rows, align)

    @classmethod
    def of_frame(
        cls, frame: pd.DataFrame, index: bool, header: bool, float_format: str, align: str
    ) -> Table:
        """One of the frames in statsmodels' ``summary2``, with its settings."""

        def text(value: object) -> str:
            return float_format % value if isinstance(value, Real) else str(value)

        rows = [[str(name)] * index + [*map(text, row)] for name, *row in frame.itertuples()]
        labels = [""] * index + [*map(str, frame.columns)]
        return cls(rows, "l" * index + align[0] * frame.shape[1], labels if header else None)

    def in_blocks(self, blocks: Mapping[str, slice]) -> list[Table]:
        """A table for each run of rows, with its heading over the first column."""
        assert self.header is not None
        return [
            Table(self.rows[rows], self.align, [heading, *self.header[1:]])
            for heading, rows in blocks.items()
            if self.rows[rows]
        ]

    def every_row(self) -> list[list[str]]:
        return [self.header, *self.rows] if self.header else self.rows

    def widths(self) -> list[int]:
        lines = [line for row in self.every_row() for line in lines_of(row)]
        return [max(map(len, column)) for column in zip(*lines, strict=True)]

    def as_html(self, caption: str | None = None) -> str:
        lines = ['<table class="simpletable">']
        if caption:
            lines.append(f"<caption>{to_html(caption)}</caption>")
        for row in self.every_row():
            tag = "th" if row is self.header else "td"
            cells = (
                f'<{tag} style="text-align:{_SIDES[side]}">{to_html(cell)}</{tag}>'
                for cell, side in zip(row, self.align, strict=True)
            )
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex(self) -> str:
        lines = [rf"\begin{{tabular}}{{{self.align}}}", r"\hline"]
        for row in self.every_row():
            ending = r" \\ \hline" if row is self.header else r" \\"
            lines.append(" & ".join(map(to_latex, row)) + ending)
        return "\n".join([*lines, r"\hline", r"\end{tabular}"])


class EscapedTable(SimpleTable):
    """One of statsmodels' tables, which is written out as ours are."""

    @classmethod
    def of(cls, simple: SimpleTable) -> EscapedTable:
        simple.__class__ = cls
        return simple

    def as_csv(self, colsep: str = ",") -> str:
        title = [[self.title]] if self.title else []
        return to_csv(title + Table.read(self, with_title=False).every_row(), colsep)

    def as_html(self) -> str:
        return Table.read(self, with_title=False).as_html(self.title)

    def as_latex_tabular(self, center: bool = True) -> str:
        tabular = Table.read(self, with_title=False).as_latex()
        return f"\\begin{{center}}\n{tabular}\n\\end{{center}}" if center else tabular


def lines_of(row: list[str]) -> list[tuple[str, ...]]:
    """The lines of text that a row takes up, since a cell may have several."""
    return list(zip_longest(*(cell.split("\n") for cell in row), fillvalue=""))


def number(value: float) -> str:
    if value == 0 or not np.isfinite(value) or 1e-3 <= abs(value) < 1e7:
        return f"{value:.4f}"
    return f"{value:.3e}"


def brief(value: float) -> str:
    """The value to three significant digits, or with all those before the point."""
    if np.isnan(value):
        return "-"
    if value == 0 or not 1e-4 <= abs(value) < 1e7:
        return f"{value:.3g}"
    exponent = int(f"{value:.2e}".partition("e")[2])
    return f"{value:.{max(2 - exponent, 0)}f}"


def estimates_table(
    names: Sequence[str],
    estimate: Iterable[float],
    columns: Sequence[Iterable[float]],
    title: str,
    alpha: float,
    use_t: bool = False,
) -> Table:
    """``columns`` are the standard errors, z, p and the two ends of the interval."""
    rows = [
        [
            name,
            number(b),
            number(se),
            *_test_cells(z, p),
            number(low),
            number(high),
        ]
        for name, b, se, z, p, low, high in zip(names, estimate, *columns, strict=True)
    ]
    return Table(rows, "lrrrrrr", ["", title, "std err", *inference_labels(alpha, use_t)])


def _test_cells(z: float, p: float) -> list[str]:
    """Blank if the statistic gives no test, as at the end of a parameter's range."""
    if np.isnan(p) and np.isfinite(z):
        return ["", ""]
    return [f"{z:.3f}" if abs(z) < 1e6 else number(z), f"{p:.3f}"]


def inference_labels(alpha: float, use_t: bool) -> list[str]:
    letter = "t" if use_t else "z"
    return [letter, f"P>|{letter}|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]


def side_by_side(
    params: pd.DataFrame, bse: pd.DataFrame, shown: Callable[[float], str] = number, title: str = ""
) -> Table:
    rows = []
    for name, values, errors in zip(params.index, params.to_numpy(), bse.to_numpy(), strict=True):
        rows.append([name, *("-" if np.isnan(value) else shown(value) + " " for value in values)])
        rows.append(["", *("" if np.isnan(error) else f"({shown(error)})" for error in errors)])
    return Table(rows, "l" + "r" * params.shape[1], [title, *params.columns])
