"""A censored residual's score, imputed from the Kaplan–Meier estimate.

As in SPML, the residuals are mirrored so that censoring hides what lies above them. The estimate's
mass beyond the last event is put at the largest residual, as if that were uncensored.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..arrays import Array, gram
from ..matrix import Matrix
from ..product_limit import ProductLimit, surviving, totals_from
from ..spml import Spells

Score: TypeAlias = Callable[[Array], Array]  # of a residual
TIED = 1e-9  # an event comes before a censored residual that is only this far below it


def residual(residuals: Array) -> Array:
    """The score of least squares."""
    return residuals


def impute(spells: Spells, score: Score, width: float = 0.0) -> Array:
    """An uncensored row's score, and a censored row's mean score over what lies beyond it.

    That jumps whenever a censored residual passes an uncensored one. With a ``width``, each
    censored residual is distributed evenly over that much above it, which makes it continuous.
    """
    order = np.argsort(spells.exits if width else spells.exits - TIED * spells.event)
    exits, w, event = spells.exits[order], spells.w[order], spells.event[order]
    events, own = w * event, score(exits)
    if width:
        # Gaps are in widths. Any longer one acts as one width, so an outlier costs no digits.
        gaps = np.minimum(np.diff(exits) / width, 1.0)
        censored = _mean_ahead(np.cumsum((w - events)[::-1]), gaps[::-1])[::-1]
        survival = surviving(events, totals_from(events) + censored)
        beyond = _mean_ahead(own + _excess(own, survival), gaps)
    else:
        beyond = own + _excess(own, surviving(events, totals_from(w)))
    imputed = np.empty(len(exits))
    imputed[order] = np.where(event, own, beyond)
    return imputed


def _mean_ahead(levels: Array, gaps: Array) -> Array:
    """A step function's mean over the unit that follows each of its steps."""
    gaps = np.concatenate([[0.0], gaps, [1.0]])
    places, areas = gaps.cumsum(), np.append(0.0, (gaps[1:] * levels).cumsum())
    means, crowded = levels.copy(), np.flatnonzero(gaps[1:] < 1)
    means[crowded] = np.interp(places[crowded] + 1, places, areas) - areas[crowded]
    return means


def _excess(scores: Array, survival: Array) -> Array:
    """By how much the mean score beyond each time exceeds that time's own."""
    return np.append(totals_from(survival[:-1] * np.diff(scores)) / survival[:-1], 0.0)


class Influence:
    """How a weighted sum of imputed scores moves with each row's weight.

    A row has a term of its own. It also moves the Kaplan–Meier estimate, and so the term of every
    censored row before it.
    """

    def __init__(self, spells: Spells, score: Score) -> None:
        self.w, self.event, self.law = spells.w, spells.event, ProductLimit(*spells)
        self.hazard = self.law.events / self.law.risk
        self.excess = _excess(score(self.law.times), self.law.survival)
        self.imputed = score(spells.exits) + ~self.event * self.excess[self.law.place]
        # These serve every column.
        self._mean = np.average(self.imputed, weights=self.w)
        self._censored_w = self.w * ~self.event
        self._reach = -self.excess * np.append(1.0, self.law.survival[:-1]) / self.law.risk

    def on_sum(self, column: Array) -> Array:
        """Each row's influence on the sum of the imputed scores times this column."""
        law, place = self.law, self.law.place
        censored = np.bincount(place, self._censored_w * column)
        earlier = np.append(0.0, np.cumsum(censored[:-1] / law.survival[:-1]))
        of_event = self._reach * earlier  # the effect of one more event at each time
        through_law = self.event * of_event[place] - np.cumsum(of_event * self.hazard)[place]
        return column * self.imputed + through_law

    def on_covariance(self, column: Array) -> Array:
        """The same as ``on_sum``, once the column and the imputed scores are centred."""
        centred = column - np.average(column, weights=self.w)
        return self.on_sum(centred) - centred * self._mean

    def variance(self, x: Matrix) -> Array:
        """The variance of these columns' centred sums, if the errors are independent of them.

        Together they are a log-rank statistic, with the excess as its weight (Ritov 1990).
        """
        return variance_at_risk(self.law, self.w, x, self.excess**2 * (1 - self.hazard))


def variance_at_risk(law: ProductLimit, w: Array, x: Matrix, weight: Array | float) -> Array:
    """The variance of x among the rows at risk, summed over the events with a weight for each."""
    weight = weight * law.events / law.risk
    totals = totals_from(x.totals(law.place, w, len(law.times)))
    return x.gram(w * np.cumsum(weight)[law.place]) - gram(totals, weight / law.risk)
