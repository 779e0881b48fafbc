"""Kim and Lai's (2000) estimate of the efficient score −f′/f, as a linear spline.

By parts, a function's mean squared distance from that score is E[ψ²] − 2 E[ψ′], up to a constant.
The Kaplan–Meier estimate gives both means, so no density is needed. The spline is flat beyond its
outer knots, which takes the place of the boundary terms and bounds the influence of an outlier.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..product_limit import ProductLimit
from ..spml import Spells

PIECES = (2, 3, 4, 6, 8, 12, 16)  # how many a spline may have
EDGE = 0.02  # the share of the uncensored residuals beyond each outer knot


@dataclass(frozen=True)
class Spline:
    knots: Array
    heights: Array

    def __call__(self, residuals: Array) -> Array:
        return np.interp(residuals, self.knots, self.heights)


class SplineFitter:
    """Fits and judges splines on one half of the sample."""

    def __init__(self, spells: Spells) -> None:
        law = ProductLimit(*spells)
        has_event = law.events > 0
        self.times, self.masses = law.times[has_event], law.masses[has_event]
        self.hidden = law.survival[-1]
        if not has_event.any():  # as in a bootstrap's draw
            raise np.linalg.LinAlgError("A score needs uncensored rows.")
        # Both run between the steps, so that a knot moves smoothly past a residual.
        self.cdf = _midway(self.masses)
        self.shares = _midway(law.events[has_event] / law.events.sum())

    def fit(self, pieces: int) -> Spline:
        """Each piece has an equal share of the uncensored residuals."""
        levels = np.linspace(EDGE, 1 - EDGE, pieces + 1)
        knots = np.unique(np.interp(levels, self.shares, self.times))
        return Spline(knots, np.linalg.lstsq(*self._means(knots), rcond=1e-11)[0])

    def distance(self, spline: Spline) -> float:
        """Its mean squared distance from this half's score, up to a constant."""
        squares, slopes = self._means(spline.knots)
        return float(spline.heights @ (squares @ spline.heights - 2 * slopes))

    def _means(self, knots: Array) -> tuple[Array, Array]:
        """The means of the B-splines' products, and of their slopes."""
        peaks = np.eye(len(knots))
        basis = np.array([np.interp(self.times, knots, peak) for peak in peaks])
        squares = (basis * self.masses) @ basis.T
        squares[-1, -1] += self.hidden
        densities = np.diff(np.interp(knots, self.times, self.cdf)) / np.diff(knots)
        return squares, np.diff(peaks) @ densities


def _midway(masses: Array) -> Array:
    return np.cumsum(masses) - masses / 2


def cross_validated(one: SplineFitter, other: SplineFitter, most: float) -> list[Spline]:
    """Each half's spline. It gains pieces while they bring it nearer to the other half."""
    best: list[Spline] = []
    least = np.inf
    for pieces in PIECES:
        if best and pieces > most:
            break
        splines = [one.fit(pieces), other.fit(pieces)]
        distance = other.distance(splines[0]) + one.distance(splines[1])
        if distance >= least:
            break
        best, least = splines, distance
    return best
