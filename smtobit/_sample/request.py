"""A model's arguments about its rows, as the user gave them."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .._types import Default, PerRow
from .columns import snapshot


@dataclass(frozen=True, kw_only=True)
class Request:
    left: PerRow | Default = None
    right: PerRow | Default = None
    offset: PerRow
    freq_weights: PerRow
    weights: PerRow
    subset: PerRow
    missing: str
    truncates: tuple[bool, bool] = (False, False)
    drops_censored: bool = False  # so that a limit which censors truncates too
    interval: bool = False
    needs_corner: bool = False  # one limit in every row, and some rows at it
    selects: bool = False  # the limits are the selection's, and hide the main outcome
    groups: PerRow = None  # of a panel
    drops_intercept: bool = False  # a formula's, as when each group has an effect of its own

    @property
    def per_row(self) -> dict[str, PerRow]:
        """The arguments that may have a value for each row; None where one does not apply."""
        right = None if isinstance(self.right, Default) else self.right
        left = self.left
        if isinstance(left, Default):
            left = 0.0 if right is None else None
        weights = {"freq_weights": self.freq_weights, "weights": self.weights}
        return {"left": left, "right": right, "offset": self.offset, **weights}

    @property
    def assumes_zero(self) -> bool:
        """Whether the left limit is a zero that nobody gave."""
        return isinstance(self.left, Default) and self.per_row["right"] is None

    @property
    def unstated(self) -> list[str]:
        """The sides of which the user has said nothing, not even None."""
        return [side for side in ("left", "right") if isinstance(getattr(self, side), Default)]

    def detached(self) -> Request:
        """A copy that later edits of the user's arrays cannot reach."""
        return replace(self, **{name: snapshot(value) for name, value in vars(self).items()})
