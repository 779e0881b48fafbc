"""The rows that are still in a sample while it is built, and why the others are not."""

from __future__ import annotations

import numpy as np

from .._estimation.arrays import Array, pick
from .errors import DataError, rows
from .tally import AT_HAND, Tally

MISSING = "missing values"


class Chosen:
    """The rows still in the sample, with the values gathered for them so far.

    Those ``values`` are "left", "right", "offset", "freq_weights", "weights" and "y", with "upper"
    for intervals. A selection equation adds "selected", "seen" for the main outcome, and "known"
    for the rows that have the main regressors.

    A ``step`` tells apart the counts of two calls, for the tally.
    """

    def __init__(self, places: Array, missing: str, tally: Tally) -> None:
        self.places, self.missing, self.tally = places, missing, tally
        self.values: dict[str, Array] = {}
        self.dropped: dict[str, int] = {}
        self.unknown_limits: set[str] = set()  # the sides whose limit some kept rows lack
        self.inferred_limits: dict[str, float] = {}  # by side, from the rows that show it

    def drop(self, mask: Array, reason: str, detail: str = "", step: str = "") -> None:
        own = int(np.count_nonzero(mask))
        n_dropped = self.tally.total(f"dropped for {reason}: {step}", own)
        n_kept = self.tally.total(f"kept for {reason}: {step}", len(mask) - own)
        if n_dropped:
            self.dropped[reason] = self.dropped.get(reason, 0) + n_dropped
        if own:
            keep = np.flatnonzero(~mask)
            self.places = self.places[keep]
            self.values = {name: pick(values, keep) for name, values in self.values.items()}
        if n_dropped and not n_kept:
            raise DataError(f"No rows are left: all {n_dropped} are dropped for {reason}. {detail}")

    def drop_missing(self, masks: dict[str, Array], step: str = "") -> dict[str, int]:
        """Gives the number of rows that lack each name, for those that any row lacks."""
        counts = {name: self.tally.count(f"{step} lack {name}", m) for name, m in masks.items()}
        counts = {name: count for name, count in counts.items() if count}
        where = ", ".join(f"{name!r} ({rows(count)})" for name, count in counts.items())
        if counts and self.missing != "drop":
            raise DataError(f'Values are missing in {where}. Fill them, or use missing="drop".')
        lacks_any = np.zeros(len(self.places), dtype=bool)
        for name in counts:
            lacks_any |= masks[name]
        self.drop(lacks_any, MISSING, f"Check {where}.", step)
        return counts

    def drop_undefined(self, columns: list[tuple[str, Array]], step: str = "") -> bool:
        """Drops the rows in which a transform of complete inputs gave NaN. True if any did."""
        counts = self.drop_missing({name: np.isnan(column) for name, column in columns}, step)
        if counts:
            where = ", ".join(f"{name!r} in {rows(count)}" for name, count in counts.items())
            self.tally.warn(
                f"The formula gives NaN for {where}, which are dropped. Check the transform's "
                "domain."
            )
        return bool(counts)


def refuse_infinite(columns: list[tuple[str, Array]], tally: Tally = AT_HAND) -> None:
    for name, column in columns:
        if count := tally.count(f"infinite {name}", np.isinf(column)):
            raise DataError(
                f"{name!r} is infinite in {rows(count)}. Drop or recode them; if they are logs of "
                "a censored outcome's zeros, raise those to the limit before taking logs."
            )
