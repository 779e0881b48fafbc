"""Cosslett's (2003) smoothed hazard, binned so that one evaluation is linear in the rows.

Everything here is in the form of a survival problem: a row is at risk from its entry to its exit,
which is an event or not. A left-truncated residual enters at its limit (A.49, A.50). A
left-censored one is mirrored, so that its reversed hazard (2.12) is an ordinary one.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from ..arrays import Array, gram
from ..matrix import Matrix

BINS = 10  # to a bandwidth
REACH = 7 * BINS  # of the kernel, to each side
CORE = 1500  # bins on each side of the middle within which gaps are not worth shrinking
AT_MEDIAN = np.log(2)  # the hazard's integral there


def _integrated_kernel(lags: Array, sd: float) -> Array:
    """A Gaussian kernel's integral, less a unit step."""
    return ndtr(lags / sd) - (1 + np.sign(lags)) / 2


# Binning and interpolation each add a variance of 1/6, which the kernels leave out.
_LAGS, _SD = np.arange(-REACH, REACH + 1), np.sqrt(BINS**2 - 1 / 3)
KERNEL = np.exp(-0.5 * (_LAGS / _SD) ** 2) / (_SD * np.sqrt(2 * np.pi))
KERNEL_SLOPE = -_LAGS / _SD**2 * KERNEL
WIDE = _integrated_kernel(_LAGS, _SD)  # over one bandwidth
NARROW = _integrated_kernel(np.arange(-10, 11), np.sqrt(1.5**2 - 1 / 3))  # over 1.5 bins


def _smooth(values: Array, kernel: Array) -> Array:
    return np.convolve(values, kernel, mode="same")


def _below(values: Array, kernel: Array | None = None) -> Array:
    """The mass below each node, smoothed by any integrated kernel."""
    mass = np.cumsum(values) - values / 2
    return mass if kernel is None else mass + _smooth(values, kernel)


@dataclass(frozen=True)
class _Positions:
    """Where values fall between the nodes."""

    node: Array
    share: Array
    size: int

    def take(self, rows: slice) -> _Positions:
        return _Positions(self.node[rows], self.share[rows], self.size)

    def bin(self, w: Array) -> Array:
        upper = np.bincount(self.node, w * self.share, self.size)
        return np.bincount(self.node, w, self.size) - upper + np.roll(upper, 1)

    def bin_columns(self, w: Array, x: Matrix) -> Array:
        upper = x.totals(self.node, w * self.share, self.size)
        return x.totals(self.node, w, self.size) - upper + np.roll(upper, 1, axis=0)

    def read(self, values: Array) -> Array:
        return values[self.node] + self.share * np.diff(values)[self.node]


def _lay_grid(scaled: Array) -> tuple[Array, Array, Array]:
    """A grid of unit cells in which wide gaps are shrunk, so that an outlier adds few nodes.

    It gives each value's node, and then the nodes and the true cells of the gaps' ends.
    """
    cells = np.floor(scaled)
    low, high = cells.min(), cells.max()
    if high - low <= 2 * CORE:
        knots = np.array([low, high])
        return (cells - low).astype(np.intp) + REACH, knots - low + REACH, knots
    middle = np.floor(np.median(cells[:: max(len(cells) // 500, 1)]))
    outside = np.flatnonzero(np.abs(cells - middle) > CORE)
    knots = np.union1d(cells[outside], [middle - CORE, middle + CORE])
    gaps = np.where(
        knots[:-1] == middle - CORE, 2 * CORE, np.minimum(np.diff(knots), 2 * REACH + 2)
    )
    nodes = REACH + np.append(0, np.cumsum(gaps))
    placed = cells - (middle - CORE) + nodes[np.searchsorted(knots, middle - CORE)]
    placed[outside] = nodes[np.searchsorted(knots, cells[outside])]
    return placed.astype(np.intp), nodes, knots


def smoothed(times: Array, masses: Array, h: float) -> tuple[Array, Array, Array]:
    """A grid, with the mass below each node and the density there. The mean stays as it was."""
    grid = Hazard(times, None, masses, np.ones(len(times)), h)
    return grid.times, _below(grid.g), grid.g / grid.step


class Hazard:
    """The smoothed hazard on a grid, in units of one bin.

    It is ``rate``, the ratio of the events' smoothed density ``g`` to the smoothed weight at
    ``risk``. The paper calls those g̃ and G̃.

    A row's generalised residual is the number c such that Σ cᵢxᵢ is a score for the coefficients of
    x in the exits. So a score needs no convolution of the columns of x.
    """

    def __init__(
        self, exits: Array, entries: Array | None, w: Array, event: Array, h: float
    ) -> None:
        self.w, self.event, self.step = w, event, h / BINS
        n, scaled = len(exits), exits / self.step
        if entries is not None:
            scaled = np.append(scaled, np.maximum(entries / self.step, scaled.min() - 2 * REACH))
        node, self._nodes, self._cells = _lay_grid(scaled)
        share, self.size = scaled - np.floor(scaled), int(self._nodes[-1]) + REACH + 2
        self.exits = _Positions(node[:n], share[:n], self.size)
        self.entries = None if entries is None else _Positions(node[n:], share[n:], self.size)
        self.total = w.sum()
        self.events = self.exits.bin(w * event)
        self.net_exits = self._net_exits(w)
        self.floor = 1e-9 * self.total / n
        self.g = _smooth(self.events, KERNEL)
        self.risk = np.maximum(self._at_risk(self.net_exits, WIDE), self.floor)
        self.rate = self.g / self.risk

    def _net_exits(self, w: Array) -> Array:
        """The weight that exits at each node, less the weight that enters."""
        out = self.exits.bin(w)
        return out if self.entries is None else out - self.entries.bin(w)

    @staticmethod
    def _at_risk(net_exits: Array, kernel: Array | None = None) -> Array:
        return _below(net_exits[::-1], kernel)[::-1]

    def _during(self, cumulative: Array) -> Array:
        """The rise of a function of time over each row's spell at risk."""
        rise = self.exits.read(cumulative)
        return rise if self.entries is None else rise - self.entries.read(cumulative)

    @cached_property
    def times(self) -> Array:
        """The nodes in the units of the exits."""
        nodes, cells = self._nodes, self._cells
        shrunk = np.flatnonzero(np.diff(cells) > np.diff(nodes))
        shift = np.zeros(self.size)
        shift[nodes[shrunk].astype(int) + REACH + 2] = (np.diff(cells) - np.diff(nodes))[shrunk]
        return (np.arange(self.size) - nodes[0] + cells[0] + np.cumsum(shift)) * self.step

    def loglike(self) -> float:
        """The log-likelihood (2.13), in the units of the exits."""
        log_rate = np.log(np.maximum(self.rate, 1e-300) / self.step)
        return float(self.events @ log_rate - self._at_risk(self.net_exits) @ self.rate)

    def trimming(self, bound: float, iqr: float) -> Array:
        """A weight for each node, which falls smoothly from one to zero where rows are scarce.

        It is t((D − b) / b) of (3.12, 3.15), with g in units of the errors' interquartile range.
        """
        d = self.g * (iqr / self.step) * self.risk**2 / self.total**3
        # Under very heavy censoring a fixed bound would trim every row.
        u = np.clip(d / min(bound, 0.02 * d.max()) - 1, 0, 1)
        return u**3 * (6 * u * u - 15 * u + 10)

    @cached_property
    def log_slope(self) -> Array:
        """The derivative of log(g̃ / G̃): the efficient weight."""
        rise = _smooth(self.events, KERNEL_SLOPE) / np.maximum(self.g, self.floor)
        return rise + _smooth(self.net_exits, KERNEL) / self.risk

    def _through_kernels(self, by_g: Array, by_risk: Array) -> Array:
        """The derivative in each row's position of Σ by_g·g̃ − by_risk·G̃."""
        moved = self.event * self.exits.read(_smooth(by_g, KERNEL_SLOPE))
        return moved - self._during(_smooth(by_risk, KERNEL))

    def generalised_residuals(self, trimming: Array | float = 1.0) -> Array:
        """Those of the score (2.15), or with trimming of (3.17), whose plus sign is a misprint."""
        exposure = self._at_risk(self.net_exits)
        by_g = trimming * (self.events / np.maximum(self.g, self.floor) - exposure / self.risk)
        weight = trimming * self.log_slope
        own = self.event * self.exits.read(weight) - self._during(_below(weight * self.rate))
        return self.w * (own + self._through_kernels(by_g, by_g * self.rate)) / self.step

    @cached_property
    def _barely_smoothed_risk(self) -> Array:
        return np.maximum(self._at_risk(self.net_exits, NARROW), self.floor)

    def _compensator(self, weight: Array) -> Array:
        """Each row's ∫ weight dΛ, with Λ the barely smoothed Nelson–Aalen estimate."""
        return self._during(_below(weight * self.events / self._barely_smoothed_risk, NARROW))

    def martingale(self, weight: Array) -> Array:
        """Each row's weighted event, less what the hazard expects of it."""
        return self.event * self.exits.read(weight) - self._compensator(weight)

    def corrected_residuals(self, trimming: Array) -> Array:
        """Those of the trimmed score with the unsmoothed hazard in its integral.

        It sets each event's x against the mean x of the rows then at risk, as a weighted log-rank
        statistic does, so it has mean zero whatever the bandwidth of the weight.
        """
        return self.w * self.martingale(trimming * self.log_slope) / self.step

    def _means_at_risk(self, x: Matrix) -> Array:
        """The regressors' means over the rows at risk, with a row for each node."""
        totals = self.exits.bin_columns(self.w, x)
        if self.entries is not None:
            totals -= self.entries.bin_columns(self.w, x)
        return np.column_stack(
            [
                self._at_risk(net_exits, NARROW) / self._barely_smoothed_risk
                for net_exits in totals.T
            ]
        )

    def information(self, x: Matrix, trimming: Array | float) -> Array:
        """The variance of the efficient score (3.9), summed over the rows."""
        weight = self.w * self.event * self.exits.read(trimming * self.log_slope / self.step) ** 2
        # The squares of x less its mean at risk, multiplied out so that no row of x is filled in.
        means, node, share = self._means_at_risk(x), self.exits.node, self.exits.share
        mixed = self.exits.bin_columns(weight, x).T @ means
        # Between two nodes, a square is the interpolated one less a share of the step's.
        of_steps = np.bincount(node, weight * share * (1 - share), self.size - 1)
        squares = gram(means, self.exits.bin(weight)) - gram(np.diff(means, axis=0), of_steps)
        return x.gram(weight) - mixed - mixed.T + squares

    def row_scores(self, x: Matrix, trimming: Array) -> Callable[[slice], Array]:
        """A function that gives some rows' efficient scores (3.8), unweighted."""
        weight, means = trimming * self.log_slope / self.step, self._means_at_risk(x)

        def scores(rows: slice) -> Array:
            part = self._for_rows(rows)
            expected = np.column_stack([part.martingale(weight * mean) for mean in means.T])
            return x.take(rows).scaled(part.martingale(weight)).dense() - expected

        return scores

    def _for_rows(self, rows: slice) -> Hazard:
        """The same curves, to be read at some of the rows."""
        part = copy(self)
        part.w, part.event, part.exits = self.w[rows], self.event[rows], self.exits.take(rows)
        part.entries = None if self.entries is None else self.entries.take(rows)
        return part

    def _floored_risk(self, min_risk: float) -> Array:
        """G̃, with a floor before its peak, where one truncated row would set the rate."""
        early = np.arange(self.size) < np.argmax(self.risk)
        return np.where(early, np.maximum(self.risk, min_risk), self.risk)

    def floored_rate(self, min_risk: float) -> Array:
        """The hazard for each unit of time."""
        return self.g / self._floored_risk(min_risk) / self.step

    def cumulative(self, min_risk: float) -> Array:
        """The integral of ``floored_rate``."""
        return _below(self.g / self._floored_risk(min_risk))

    def median_derivatives(self, min_risk: float) -> tuple[Array, Array]:
        """How the median moves with each row's weight, and with its position."""
        rate = self.floored_rate(min_risk)
        median = np.interp(AT_MEDIAN, self.cumulative(min_risk), np.arange(self.size))
        by_g = np.clip(median + 0.5 - np.arange(self.size), 0, 1) / self._floored_risk(min_risk)
        by_g /= -np.interp(median, np.arange(self.size), rate)
        by_risk = by_g * rate * self.step
        by_weight = self.event * self.exits.read(_smooth(by_g, KERNEL))
        by_weight -= self._during(_below(by_risk, WIDE))
        return by_weight, self.w * self._through_kernels(by_g, by_risk) / self.step
