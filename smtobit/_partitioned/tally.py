"""The tallies of a Dask frame. Each partition records its counts, and the checks then run again on
a few rows with the totals in hand. So a message is the same as in memory.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import cast

from .._estimation.blocks import Sum, Summable, Sums, SumsBy
from .._sample.chosen import Tally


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
