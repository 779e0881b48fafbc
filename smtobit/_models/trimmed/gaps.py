"""Chen and Tripathi's (2013) statistic: the largest gap between the counts of V and of −V.

It is their (3.2) and (3.3), with each row counted by its weight. V is the trimmed residual. At each
row, only the rows whose regressors are at or below its own are counted: ``sizes`` gives their
number. Under symmetry, V and −V have the same distribution in every such set.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._estimation.arrays import Array


def largest_gaps(gaps: Sequence[LargestGap], v: Array, kept: Array) -> Array:
    """The statistics, in columns, of the samples in rows. The gaps have the same weights."""
    from ..._estimation.trimmed.counting_kernel import sweep

    found = np.empty((len(v), len(gaps)))
    for row, own, is_kept, order in zip(found, v, kept, np.argsort(np.abs(v)), strict=True):
        steps = sweep(own, is_kept, order)
        row[:] = [gap.after(steps, own) for gap in gaps]
    return found / np.sqrt(np.maximum(kept @ gaps[0].w ** 2, 1e-300))[:, None]


class GivenColumns:
    """The relation xⱼ ≤ xᵢ is found once, on the original columns, for the rows i in ``points``."""

    def __init__(self, x: Array, w: Array, points: Array) -> None:
        from ..._estimation.trimmed.counting_kernel import count_bits, narrow

        self.w, self.is_weighted = w, bool(np.ptp(w) > 1e-9)
        self.slots = np.full(len(x), -1)
        self.slots[points] = np.arange(len(points))
        self.dominated = np.full((len(points), (len(x) + 63) // 64), 2**64 - 1, dtype=np.uint64)
        for column in x.T:
            narrow(self.dominated, np.array(column), np.argsort(column), self.slots)
        self.sizes = count_bits(self.dominated)

    def after(self, steps: Array, v: Array) -> float:
        """The gap of one sample, from its ``sweep``."""
        from ..._estimation.trimmed import counting_kernel as kernel

        if self.is_weighted:
            return kernel.largest_weighted_gap(self.dominated, self.slots, steps, v, self.w)
        return kernel.largest_gap(self.dominated, self.sizes, self.slots, steps, v) * self.w[0]


class GivenLine:
    """For one conditioning variable, every row is evaluated in n log n."""

    def __init__(self, values: Array, w: Array) -> None:
        self.w, self.ranks = w, np.unique(values, return_inverse=True)[1]
        self.sizes = np.cumsum(np.bincount(self.ranks))[self.ranks]

    def after(self, steps: Array, v: Array) -> float:
        from ..._estimation.trimmed.counting_kernel import largest_gap_on_line

        return largest_gap_on_line(self.ranks, steps, v, self.w)


LargestGap = GivenColumns | GivenLine
