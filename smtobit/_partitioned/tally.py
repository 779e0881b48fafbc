"""The checks' counts on a Dask frame.

Each partition records its own, and the checks then run again on a few rows with the totals in hand.
So a message is the same as in memory.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import cast

from .._estimation.blocks import Sum, Summable, Sums, SumsBy
from .._sample.chosen import Tally


@dataclass(frozen=True)
class Records(Sums):
    """What the methods of ``Tally`` that have these names were given, by key."""

    totals: SumsBy[str, Summable] = field(default_factory=SumsBy)
    evidence: SumsBy[str, Summable] = field(default_factory=SumsBy)
    typical: SumsBy[str, float] = field(default_factory=SumsBy)  # only the client measures these


class PartitionTally(Tally):
    """It records what its own rows show, and answers with what is ``known`` of all the rows."""

    speaks_for_all = False

    def __init__(self, known: Records, on_client: bool = False, checks: bool = True) -> None:
        super().__init__()
        self.known, self.on_client, self.checks, self.records = known, on_client, checks, Records()
        self.undefined: list[str] = []  # the regressors that are NaN in some row

    @classmethod
    def after_pass(cls, found: Records, earlier: Records) -> PartitionTally:
        """For a few rows on the client, once every partition's records are added up."""
        return cls(replace(found, typical=SumsBy(earlier.typical)), on_client=True)

    def for_partitions(self) -> Records:
        """What the next pass is to know. It counts its totals anew."""
        return replace(self.known, totals=SumsBy())

    def total(self, key: str, found: Sum) -> Sum:
        self.records.totals[key] = found
        return cast(Sum, self.known.totals.get(key, found))

    def evidence(self, key: str, found: Sum) -> Sum:
        self.records.evidence[key] = found
        return cast(Sum, self.known.evidence.get(key, found))

    def typical(self, key: str, measure: Callable[[], float]) -> float:
        if key in self.known.typical:
            return self.known.typical[key]
        return self.known.typical.setdefault(key, measure()) if self.on_client else measure()
