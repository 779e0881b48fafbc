"""The rows that are still in a sample while it is built, and why the others are not."""

from __future__ import annotations

import numpy as np

from .._estimation.arrays import Array, pick
from .errors import DataError, rows, warn

MISSING = "missing values"


class Chosen:
    """The rows still in the sample, with the values gathered for them so far."""

    def __init__(self, places: Array, missing: str) -> None:
        self.places, self.missing = places, missing
        self.values: dict[str, Array] = {}
        self.dropped: dict[str, int] = {}
        self.unknown_limits: list[str] = []  # the sides whose limit some kept rows lack

    def drop(self, mask: Array, reason: str, detail: str = "") -> None:
        if mask.all():
            raise DataError(f"No rows are left: all {len(mask)} are dropped for {reason}. {detail}")
        if mask.any():
            keep = np.flatnonzero(~mask)
            self.dropped[reason] = self.dropped.get(reason, 0) + int(mask.sum())
            self.places = self.places[keep]
            self.values = {name: pick(values, keep) for name, values in self.values.items()}

    def drop_missing(self, masks: dict[str, Array]) -> bool:
        masks = {name: mask for name, mask in masks.items() if mask.any()}
        if masks:
            where = ", ".join(f"{name!r} ({rows(mask.sum())})" for name, mask in masks.items())
            if self.missing != "drop":
                raise DataError(f'Values are missing in {where}. Fill them, or use missing="drop".')
            self.drop(np.any(list(masks.values()), axis=0), MISSING, f"Check {where}.")
        return bool(masks)

    def drop_undefined(self, columns: list[tuple[str, Array]]) -> bool:
        """Rows in which a transform of complete inputs gave NaN."""
        masks = {name: np.isnan(column) for name, column in columns}
        if not self.drop_missing(masks):
            return False
        where = ", ".join(f"{name!r} in {rows(m.sum())}" for name, m in masks.items() if m.any())
        warn(f"The formula gives NaN for {where}, which are dropped. Check the transform's domain.")
        return True


def refuse_infinite(columns: list[tuple[str, Array]]) -> None:
    for name, column in columns:
        if np.isinf(column).any():
            raise DataError(
                f"{name!r} is infinite in {rows(np.isinf(column).sum())}. Drop or recode them; if "
                "they are logs of zero, raise the zeros to the limit before taking logs."
            )
