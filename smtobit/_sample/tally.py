"""What the checks on a sample count, when its rows may lie in several partitions.

The checks are written once. In memory each count is simply their own. Otherwise they run on every
partition, which only records its counts, and then on a few rows with the totals in hand. So a
message is the same either way.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from .._estimation.arrays import Array
from .._estimation.blocks import Sum, Summable
from .._estimation.sums import Sums, SumsBy
from .errors import warn


class Tally:
    """The tally of rows that are all at hand. A key names one count among those of a sample."""

    speaks_for_all = True  # so it may refuse a sample for what none of its rows has
    checks = True  # false once the checks have passed, so that only the rows are wanted

    def __init__(self) -> None:
        self.notes: list[str] = []  # for the summary

    def total(self, key: str, found: Sum) -> Sum:
        """The total over all the rows, for a message."""
        return found

    def evidence(self, key: str, found: Sum) -> Sum:
        """The total, for a decision about the rows that every partition must make alike."""
        return found

    def typical(self, key: str, measure: Callable[[], float]) -> float:
        """A rough size, which a sample of the rows gives well enough."""
        return measure()

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, *messages: str) -> None:
        """Only the tally of all the rows warns, so the user hears each message once."""
        for message in messages:
            if self.speaks_for_all and message not in self.notes:
                warn(message)
            self.note(message)

    def count(self, key: str, mask: Array) -> int:
        return self.total(key, int(np.count_nonzero(mask)))


AT_HAND = Tally()  # for checks that only count. A sample has its own, for its notes.


@dataclass(frozen=True)
class Records(Sums):
    """What some partitions have counted."""

    totals: SumsBy[str, Summable] = field(default_factory=SumsBy)
    evidence: SumsBy[str, Summable] = field(default_factory=SumsBy)


@dataclass(frozen=True)
class Known:
    """What earlier passes over the partitions have settled."""

    evidence: SumsBy[str, Summable] = field(default_factory=SumsBy)
    typical: dict[str, float] = field(default_factory=dict)


class PartTally(Tally):
    """The tally of one partition, which goes by its own rows until more is known."""

    speaks_for_all = False

    def __init__(self, known: Known, checks: bool) -> None:
        super().__init__()
        self.known, self.checks, self.records = known, checks, Records()

    def total(self, key: str, found: Sum) -> Sum:
        self.records.totals[key] = found
        return found

    def evidence(self, key: str, found: Sum) -> Sum:
        self.records.evidence[key] = found
        return cast(Sum, self.known.evidence.get(key, found))

    def typical(self, key: str, measure: Callable[[], float]) -> float:
        return self.known.typical[key] if key in self.known.typical else measure()


class WholeTally(Tally):
    """The tally of a few rows on the client, once every partition's records are added up."""

    def __init__(self, records: Records, typical: dict[str, float], is_final: bool) -> None:
        super().__init__()
        self.totals, self.known = records.totals, Known(records.evidence, dict(typical))
        self.speaks_for_all = is_final

    def total(self, key: str, found: Sum) -> Sum:
        return cast(Sum, self.totals.get(key, found))

    def evidence(self, key: str, found: Sum) -> Sum:
        return cast(Sum, self.known.evidence.get(key, found))

    def typical(self, key: str, measure: Callable[[], float]) -> float:
        if key not in self.known.typical:
            self.known.typical[key] = measure()
        return self.known.typical[key]
