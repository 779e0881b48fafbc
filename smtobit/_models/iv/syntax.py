"""The brackets in ``y ~ x + [w ~ z]``, in which z instruments w."""

from __future__ import annotations

from dataclasses import replace

from ..._formula.syntax import (
    INTERCEPTS,
    SPECIAL_TERMS,
    Formula,
    is_enclosed,
    joined,
    operands,
    split,
)
from ..._input.errors import DataError

BRACKETS = '"y ~ x + [w ~ z]"'
ONE_PAIR = (
    f"Put every endogenous regressor and instrument in one pair of brackets, as in {BRACKETS} or "
    '"y ~ x + [w1 + w2 ~ z1 + z2]".'
)


def split_stages(text: str) -> tuple[str, str, str]:
    """The structural formula, its endogenous terms, and the first stage's regressors."""
    if isinstance(text, str) and len(split(text, "~")) > 2:
        raise DataError(_why_misplaced(text, ""))
    formula = Formula.parse(text)
    if not any(_is_bracket(part) for _, part in operands(formula.regressors)):
        raise DataError(ONE_PAIR)
    regressors, endogenous, first_stage = _both_stages(formula.regressors)
    return str(replace(formula, regressors=regressors)), endogenous, first_stage


def _is_bracket(text: str) -> bool:
    return is_enclosed(text, "[") and len(split(text[1:-1], "~")) > 1


def _both_stages(side: str) -> tuple[str, str, str]:
    """The regressors, the endogenous ones among them, and the first stage's."""
    if sum(_is_bracket(part) for _, part in operands(side)) > 1:
        raise DataError(ONE_PAIR)
    outside, lists = split(side, "+", "-"), []
    for place, (sign, part) in enumerate(outside):
        if sign != "-" and _is_bracket(part):
            lists = [text for _, text in split(outside.pop(place)[1][1:-1], "~")]
            break
    if len(lists) != 2 or not all(lists):
        raise DataError(
            "The brackets must be a term of their own, with regressors before their tilde and "
            f"instruments after it, as in {BRACKETS}. Write any interaction inside them."
        )
    endogenous, instruments = map(_without_intercept, lists)
    if not endogenous or not instruments:
        lacking = "instrument" if endogenous else "endogenous regressor"
        raise DataError(f"The brackets have no {lacking}. Write them as in {BRACKETS}.")
    # What is subtracted outside the brackets is not taken from inside them, nor the reverse.
    minus = (i for i, (sign, part) in enumerate(outside) if sign == "-" and part not in INTERCEPTS)
    place = max(place, 1 + max(minus, default=-1))

    def with_terms(terms: str) -> str:
        enclosed = terms if len(split(terms, "-")) == 1 else f"({terms})"
        return joined([*outside[:place], ("+", enclosed), *outside[place:]])

    return with_terms(endogenous), endogenous, with_terms(instruments)


def _without_intercept(terms: str) -> str:
    """A list in the brackets has no say in the model's intercept."""
    return joined(
        [
            (sign, f"({_without_intercept(part[1:-1])})" if is_enclosed(part) else part)
            for sign, part in split(terms, "+", "-")
            if part and part not in INTERCEPTS
        ]
    )


def _why_misplaced(text: str, subject: str) -> str | None:
    """The error for instruments that are written wrongly, or where ``subject`` takes none."""
    if len(split(text, "~")) > 2:
        return f"{text!r} has several tildes. Instruments are written {BRACKETS}."
    if any(_is_bracket(part) for _, part in operands(text)):
        return f"{subject} takes no instruments. Use ivtobit or cqiv, in their main formula."
    return None


# Any formula with a tilde after a bracket or another tilde is checked, whatever its model.
SPECIAL_TERMS[r"(?s)[~[].*~"] = _why_misplaced
