"""What a laboratory's text says of one result: its number, its unit and its qualifiers."""

from __future__ import annotations

import html
import math
import numbers
import re
from collections.abc import Mapping, Set
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

from .columns import NONDETECT

# A result may have several of these, so each is a bit.
BELOW, UNDETECTED, UNQUANTIFIED, TRACE, ABOVE, DETECTED, ESTIMATED, REJECTED, ABSENT, UNKNOWN = (
    1 << bit for bit in range(10)
)
NONDETECTS = BELOW | UNDETECTED | UNQUANTIFIED

_UNDER = r"(?:<=?|below|less than)? ?"
_WORDS = {
    r"|n/?a|nan|none|null": 0,
    rf"<=?|=<|lt|less than|b?rl|{_UNDER}(?:[ml]?rl|lor|rdl|reporting limit)": BELOW,
    rf"{_UNDER}(?:b?l?loq|b[lq][lq]|[mpe]?ql|quanti(?:fic|t)ation limit)": UNQUANTIFIED,
    rf"{NONDETECT}|u|uj|ju|undetected|non ?detect(?:ed)?|bmdl|bd"
    rf"|{_UNDER}(?:lod|[mi]?dl|detection(?: limit)?)": UNDETECTED,
    r"dnq|tr|trace|detected,? not quantified": TRACE,
    r">=?|=>|gt|greater than|tntc|alq|> ?uloq": ABOVE,
    r"=|detect(?:ed)?": DETECTED,
    r"j[+-]?|e|est\.?|estimated|~|d": ESTIMATED,
    r"r|ur|rejected|ns|not (?:sampled|analy[sz]ed)": REJECTED,
}
TRUTHS = {"true": BELOW, "1": BELOW, "false": DETECTED, "0": DETECTED}  # as flags
_SIGNS = str.maketrans(
    dict.fromkeys("≤≦⩽", "<=")
    | dict.fromkeys("≥≧⩾", ">=")
    | dict.fromkeys("＜﹤˂‹", "<")
    | dict.fromkeys("＞﹥˃›", ">")
    | dict.fromkeys("\u200b\ufeff", "")
    | {"−": "-", "．": ".", "’": "'", "μ": "u"}
)
_UNIT = re.compile(r"(?:[a-z]+ ?/ ?(?:100 ?)?(?:[mdu]?l|[km]?g|m[3³])|pp[mbt]|ntu|%)(?![a-z])")


class Reading(NamedTuple):
    number: float = math.nan
    kind: int = 0
    unit: str = ""


def plain(cell: object) -> str:
    """In lower case, and without padding or the quotes that keep a spreadsheet from reading it."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = "" if pd.isna(cell) else html.unescape(str(cell)).casefold().translate(_SIGNS)
    return " ".join(text.split()).removeprefix('="').strip("'\" ")


class Reader:
    """Reads cells and flags. ``codes`` are the user's own, each with a text to read instead."""

    def __init__(self, decimal: str, thousands: str | None, codes: Mapping[object, object]) -> None:
        self.decimal, self.codes = decimal, {plain(code): text for code, text in codes.items()}
        point, self.marks = re.escape(decimal), f"[ '{re.escape(thousands or '')}]"
        whole = rf"[1-9]\d{{0,2}}(?:{self.marks}\d{{3}})+(?!\d)|\d+"
        self.number = re.compile(rf"[+-]?(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:e[+-]?\d+)?")

    def cell(self, cell: object, coded: Set[str]) -> Reading:
        """``coded`` are those of the codes that may stand for a whole cell."""
        if coded and plain(cell) in coded:
            cell = self.codes[plain(cell)]
            if cell is None:
                return Reading(kind=ABSENT)
        if isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool):
            return Reading(float(cell))
        text = plain(cell)
        if not (found := self.number.search(text)):
            return Reading(kind=self._phrase(text))
        number = float(re.sub(self.marks, "", found[0]).replace(self.decimal, "."))
        if found[0] == text:
            return Reading(number)
        before, after = text[: found.start()], text[found.end() :]
        unit = _UNIT.search(after)
        after = after.replace(unit[0], " ", 1) if unit else after
        kind = self.qualifiers(before) | self.qualifiers(after)
        # "0.5<" may mean either side, "(0.5)" a negative number, and "ND-0.5" is a range.
        is_unclear = re.fullmatch(r"\W*[<>]\W*", after) or before.strip() in ("(", "[")
        if is_unclear or re.search(r"[a-z] ?-$", before + found[0][0]):
            kind = UNKNOWN
        return Reading(number, kind, unit[0].replace(" ", "") if unit else "")

    def flag(self, flag: object) -> int:
        text = plain(flag)
        return TRUTHS[text] if text in TRUTHS and text not in self.codes else self.qualifiers(text)

    def qualifiers(self, text: str) -> int:
        """The kind of a text that goes with a number. There, a bare "DL" may mean a dilution."""
        is_unclear = text.strip(" ()") in {"dl", "rl"} - self.codes.keys()
        return UNKNOWN if is_unclear else self._phrase(text)

    def _phrase(self, text: str) -> int:
        """The kind of a phrase, or of several codes such as "U, D"."""
        text = re.sub(r"[()\[\]@]", " ", text).strip()
        if (kind := self._word(text)) != UNKNOWN or re.match(r"[.,]|.*[.,]$", text):
            return kind
        return sum({self._word(word) for word in re.findall(r"[<>]=?|[^\s,;<>]+", text)}) or UNKNOWN

    def _word(self, word: str) -> int:
        if word and word in self.codes:
            if self.codes[word] is None:
                return ABSENT
            word = plain(self.codes[word])
        return next((kind for words, kind in _WORDS.items() if re.fullmatch(words, word)), UNKNOWN)
