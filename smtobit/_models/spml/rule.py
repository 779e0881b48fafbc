"""Predictions from the errors' estimated distribution."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from ..._effects.laws import observed_outcome
from ..._effects.rule import PredictionRule, Quantity
from ..._effects.scenario import Scenario
from ..._estimation.arrays import Array
from ..._estimation.spml import ErrorTable
from ..._input.errors import IdentificationWarning, warn

SLIGHT = 0.05  # a smaller hidden share of the errors' distribution hardly moves a mean


class TabulatedLaw:
    """What predictions need of a distribution, from a table of its distribution function."""

    is_normal: ClassVar[bool] = False

    def __init__(self, points: Array, cumulative: Array) -> None:
        # Any hidden mass goes into a very thin cell at its end of the table.
        step = 1e-6 * np.diff(points).min()
        self.points = np.concatenate([[points[0] - step], points, [points[-1] + step]])
        self.cumulative = np.concatenate([[0.0], cumulative, [1.0]])
        gaps = np.diff(self.points)
        # Beside a huge outlier, rounding may leave a cell no width.
        self.density = np.diff(self.cumulative) / np.where(gaps > 0, gaps, np.inf)
        trapezoids = gaps * (self.cumulative[1:] + self.cumulative[:-1]) / 2
        self.area = np.append(0.0, np.cumsum(trapezoids))
        self.mean = self.points[-1] - self.area[-1]
        self.step = gaps[1] if np.ptp(gaps[1:-1]) < 1e-9 * gaps[1] else None

    def _locate(self, z: Array) -> tuple[Array, Array]:
        """Each value's cell, and how far into it the value lies. Most tables are evenly spaced."""
        z = np.clip(z, self.points[0], self.points[-1])
        if self.step is None:
            cell = np.searchsorted(self.points, z, side="right") - 1
        else:
            cell = (np.fmax((z - self.points[1]) / self.step + 1, 0.0)).astype(np.intp)
        cell = np.clip(cell, 0, len(self.density) - 1)
        return cell, z - self.points.take(cell)

    def cdf(self, z: Array) -> Array:
        cell, within = self._locate(z)
        return self.cumulative.take(cell) + self.density.take(cell) * within

    def sf(self, z: Array) -> Array:
        return 1 - self.cdf(z)

    def area_below(self, z: Array) -> Array:
        """The integral of the distribution function, which is E[max(z − error, 0)]."""
        cell, within = self._locate(z)
        height = self.cumulative.take(cell) + self.density.take(cell) * within / 2
        return self.area.take(cell) + height * within + np.maximum(z - self.points[-1], 0.0)

    def ppf(self, p: Array) -> Array:
        return np.interp(p, self.cumulative, self.points)

    def log_between(self, a: Array, b: Array) -> Array:
        return np.log(self.cdf(b) - self.cdf(a))

    def _moment_below(self, z: Array) -> Array:
        z = np.clip(z, self.points[0], self.points[-1])
        return z * self.cdf(z) - self.area_below(z)

    def mean_between(self, a: Array, b: Array) -> Array:
        mass = self.cdf(b) - self.cdf(a)
        moment = self._moment_below(b) - self._moment_below(a)
        return np.clip(np.where(mass > 1e-9, moment / mass, 0.0), a, b)

    def quantile_between(self, a: Array, b: Array, p: Array | float) -> Array:
        return np.clip(self.ppf(self.cdf(a) + p * (self.cdf(b) - self.cdf(a))), a, b)


class TabulatedRule(PredictionRule):
    is_smeared = True

    def __init__(self, truncated: bool, errors: ErrorTable) -> None:
        super().__init__(truncated)
        self.law = TabulatedLaw(errors.points, errors.cumulative)
        self.hidden = np.array([errors.cumulative[0], 1 - errors.cumulative[-1]])

    def outcome(self, params: Array, rows: Scenario, what: Quantity, index: Array) -> Array:
        if what.which != "mean" or self.truncated or what.transform is not None:
            return observed_outcome(self.law, index, 1.0, rows, what, self.truncated)
        # The censored mean is the latent one, and what each limit adds to it or takes off.
        law, mean = self.law, index + self.law.mean
        if not np.isinf(rows.left).all():
            mean += law.area_below(rows.left - index)
        if not np.isinf(rows.right).all():
            room = np.minimum(rows.right - index, law.points[-1])
            mean -= law.area_below(room) - room + law.mean
        return np.clip(mean, rows.left, rows.right)

    def is_rough(self, what: Quantity, smooth: bool) -> bool:
        return True

    def hidden_tails(self, rows: Scenario, what: Quantity) -> Array:
        """With no limit on its side, a mean or a far quantile depends on a tail that is hidden."""
        if what.which in ("linear", "prob") or self.truncated:
            return super().hidden_tails(rows, what)
        floors = (SLIGHT, SLIGHT) if what.q is None else (what.q, 1 - what.q)
        return (self.hidden > floors)[:, None] & np.isinf([rows.left, rows.right])


def warn_if_tail_is_needed(errors: ErrorTable, rows: Scenario, what: Quantity) -> None:
    rule, words = TabulatedRule(False, errors), [("lowest", "an upper"), ("highest", "a lower")]
    sides = zip(words, rule.hidden, rule.hidden_tails(rows, what), strict=True)
    for (end, bound), hidden, is_needed in sides:
        if is_needed.any():
            warn(
                f"Censoring hides the {end} {hidden:.0%} of the errors' distribution, so without "
                f"a limit on that side this is only {bound} bound. Give a limit like the sample's, "
                "or ask for a quantile outside that tail.",
                IdentificationWarning,
            )
