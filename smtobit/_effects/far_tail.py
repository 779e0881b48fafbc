"""The outcome between its limits, in rows whose index lies far beyond one of them.

It then lies just inside that limit. The closed forms find it as the difference of two huge numbers,
so here its distance from the limit is integrated instead.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._estimation.arrays import Array
from .transforms import Density, Transform

FAR = 30.0  # scales; nearer than this, the closed forms and their derivatives keep seven digits
DECAY = 40.0  # the fall in the log density beyond which no mass counts
NEWTON_STEPS = 20
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


@dataclass(frozen=True)
class FarTail:
    """Distances are in scales, and each array but ``rows`` has an entry for each far row."""

    law: Density
    rows: Array  # a mask
    limit: Array
    step: Array  # one scale inwards from the limit
    start: Array  # the limit's distance from the index
    reach: Array  # how far inside the limit there is any mass

    @classmethod
    def find(
        cls, law: Density, index: Array, scale: Array | float, ends: tuple[Array, Array]
    ) -> FarTail:
        index, scale, left, right = np.broadcast_arrays(index, scale, *ends)
        limit = np.clip(index, left, right)
        start = np.abs(limit - index) / scale
        rows = (start > FAR) & np.isfinite(start)
        start, step = start[rows], np.sign((limit - index)[rows]) * scale[rows]
        width = (right[rows] - left[rows]) / scale[rows]
        reach = np.minimum(width, DECAY / np.abs(law.slopes(start)[0]))
        # A heavy tail reaches further than the index lies, and so its closed forms lose nothing.
        is_near = (reach > 0) & (reach < 1.5 * start)
        rows[rows] = is_near
        return cls(law, rows, limit[rows], step[is_near], start[is_near], reach[is_near])

    def _integral(self, function: Callable[[Array], Array], reach: Array) -> Array:
        """Of the function times the density, which is one at the limit, up to this distance."""
        distance = np.outer(_NODES + 1, reach / 2)
        density = np.exp(self.law.log_density_ratio(self.start, distance))
        return _WEIGHTS @ (function(distance) * density) * reach / 2

    def mean(self, transform: Transform | None) -> Array:
        def outcome(distance: Array) -> Array:
            y = self.limit + self.step * distance
            return y if transform is None else transform(y)

        return self._integral(outcome, self.reach) / self._integral(np.ones_like, self.reach)

    def quantile(self, q: Array | float) -> Array:
        q = np.broadcast_to(q, self.rows.shape)[self.rows]
        mass = np.where(self.step > 0, q, 1 - q) * self._integral(np.ones_like, self.reach)
        distance = np.zeros(len(q))
        for _ in range(NEWTON_STEPS):  # the mass is concave in the distance, so none overshoots
            density = np.exp(self.law.log_density_ratio(self.start, distance))
            distance = distance + (mass - self._integral(np.ones_like, distance)) / density
        return self.limit + self.step * distance
