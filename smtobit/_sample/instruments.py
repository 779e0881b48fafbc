"""Endogenous regressors and their instruments, as in ``y ~ x + [w ~ z]`` or as arrays."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import permutations

from . import expressions as ex
from .design import Design
from .engines import new_engine
from .errors import DataError
from .syntax import without_brackets

FORM = '"y ~ x + [w ~ z]"'


def find_brackets(side: str) -> list[slice]:
    """Where the right-hand side has square brackets with a tilde inside."""
    blanked = without_brackets(side, keep_places=True)
    runs = (slice(*run.span()) for run in re.finditer("_+", blanked))
    return [run for run in runs if side[run].startswith("[") and "~" in side[run]]


@dataclass(frozen=True)
class Bracket:
    """The right-hand side of a formula that has instruments."""

    before: str
    endogenous: str
    instruments: str
    after: str

    @classmethod
    def read(cls, side: str) -> Bracket:
        found = find_brackets(side)
        if len(found) != 1:
            raise DataError(
                f"Put every endogenous regressor and instrument in one pair of brackets, as in "
                f'{FORM} or "y ~ x + [w1 + w2 ~ z1 + z2]".'
            )
        (span,) = found
        bracket = cls(side[: span.start], *ex.split_formula(side[span][1:-1]), side[span.stop :])
        starts_term = re.search(r"(^|\+)\s*$", bracket.before)
        ends_term = re.match(r"\s*($|[-+|])", bracket.after)
        if not (starts_term and ends_term and bracket.endogenous and bracket.instruments):
            raise DataError(
                f"The brackets must be a term of their own, with regressors before their tilde and "
                f"instruments after it, as in {FORM}. Write any interaction inside them."
            )
        return bracket

    @property
    def structural(self) -> str:
        return f"{self.before}{self.endogenous}{self.after}"

    @property
    def first_stage(self) -> str:
        return f"{self.before}{self.instruments}{self.after}"

    def endogenous_columns(self, main: Design, first: Design) -> tuple[str, ...]:
        terms = [term for term in new_engine(main.engine_name).parse(self.endogenous) if term]
        if not terms:
            raise DataError(f"The brackets have no endogenous regressor. Write them as in {FORM}.")
        exogenous = [term for term in main.terms if {*term} in map(set, first.terms)]
        for term in terms:
            if {*term} in map(set, exogenous):
                raise DataError(
                    f"{':'.join(term)!r} is endogenous, so it cannot also be an instrument or "
                    "stand outside the brackets. Write it once."
                )
        # An engine may write an interaction's factors in another order.
        spellings = {":".join(order) for term in terms for order in permutations(term)}
        columns = main.engine.term_columns()
        places = sorted(place for name in spellings & {*columns} for place in columns[name])
        return tuple(main.names[place] for place in places)


def made_from_endogenous(main: Design, first: Design) -> list[str]:
    """A warning for each exogenous term that is a function of an endogenous one."""

    def variables(term: list[str]) -> set[str]:
        return {name for code in term for name in ex.names_in(ex.parse(code))} & {*main.roles}

    exogenous = [term for term in main.terms if {*term} in map(set, first.terms)]
    return [
        f"{':'.join(term)!r} is taken as exogenous, though it is made from the endogenous "
        f"{':'.join(endogenous)!r}. Move it into the brackets, with an instrument for it."
        for endogenous in main.terms
        if endogenous not in exogenous and variables(endogenous)
        for term in exogenous
        # A lag of an endogenous variable may be exogenous, but its square is not.
        if variables(endogenous) <= variables([code for code in term if ex.is_arithmetic(code)])
    ]
