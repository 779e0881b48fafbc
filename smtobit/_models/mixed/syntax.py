"""lme4's random terms, such as ``(1 + t | id)``, ``(t || id)`` and ``(1 | centre/id)``."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ..._formula.absorbed import read_groupings
from ..._formula.syntax import SPECIAL_TERMS, Formula, is_enclosed, joined, operands, split
from ..._input.errors import DataError

EXAMPLE = '"y ~ t + (1 + t | id)"'


class RandomTerm(NamedTuple):
    effects: str  # one side of a formula
    columns: tuple[str, ...]  # whose combinations of labels are the groups
    correlated: bool = True


def cut_random_terms(text: str) -> tuple[str, list[RandomTerm]]:
    """The formula without its random terms, and those."""
    formula, fixed, terms = Formula.parse(text), [], []
    for sign, part in split(formula.regressors, "+", "-"):
        if sign != "-" and _is_random(part):
            terms += _read_term(part)
        elif part:
            fixed.append((sign, part))
    regressors = joined(fixed) or "1"
    if any(_is_random(part) for _, part in operands(regressors)):
        raise DataError(
            f"Each random term must be added by itself, as in {EXAMPLE}. Write any interaction "
            "inside its brackets, and for 'or' write I(a | b)."
        )
    return str(replace(formula, regressors=regressors)), terms


def _is_random(text: str) -> bool:
    return is_enclosed(text) and len(split(text[1:-1], "|")) > 1


def _read_term(text: str) -> list[RandomTerm]:
    """``a/b`` stands for the two groupings ``a`` and ``a:b``."""
    effects, *between, groups = (part for _, part in split(text[1:-1], "|"))
    if between not in ([], [""]) or not groups or effects.replace(" ", "") in ("", "0", "-1"):
        raise DataError(
            f"{text!r} cannot be read. A random term has its effects, one bar or two, and then its "
            f"groups, as in {EXAMPLE}."
        )
    terms, columns = [], tuple[str, ...]()
    for _, part in split(groups, "/"):
        try:
            (grouping,) = read_groupings([part[1:-1] if is_enclosed(part) else part])
        except DataError:
            raise DataError(
                f"In {text!r}, the groups must be a column, as in (1 | id), or columns joined by / "
                "or a colon. Give crossed groupings a term each, as in (1 | a) + (1 | b), and make "
                "any other grouping a column of the data."
            ) from None
        columns = tuple(dict.fromkeys(columns + grouping.columns))
        terms.append(RandomTerm(effects, columns, not between))
    return terms


def _why_misplaced(text: str, subject: str) -> str | None:
    term = next((part for _, part in operands(text) if _is_random(part)), None)
    return term and (
        f"{subject} cannot take the random term {term!r}. Write it in the main formula of metobit, "
        'or of meintreg for intervals. To absorb fixed effects write "y ~ x | group", and for '
        "'or' write I(a | b)."
    )


SPECIAL_TERMS[r"(?s)\(.*\|"] = _why_misplaced
