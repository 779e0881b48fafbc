"""The slopes' equation: the imputed scores are uncorrelated with the regressors."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arrays import ALL, Array
from ..product_limit import ProductLimit
from ..roots import EXACT, SOLVED, broyden, central_differences, follow_root
from ..spml import Residuals, Spells
from .imputation import Influence, Score, impute, variance_at_risk

# The blur is this times the errors' interquartile range, over √n. It moves a slope by under 0.01
# standard errors.
BLUR = 0.02
STAGES = 16  # from a wide blur to that one
STEP = 3.0  # standard errors to each side, over which a derivative is measured


class Part(NamedTuple):
    """Rows that share a score and a Kaplan–Meier estimate."""

    score: Score
    rows: Array | slice = ALL
    share: Array | float = 1.0  # of each row's weight

    def of(self, spells: Spells) -> Spells:
        exits, _, w, event = spells
        return Spells(exits[self.rows], None, w[self.rows] * self.share, event[self.rows])


Parts: TypeAlias = tuple[Part, ...]


class Slopes(NamedTuple):
    values: Array
    converged: bool
    n_iter: int


class Scaling(NamedTuple):
    """In these units the equation has a slope of about minus one, and a variance of about one."""

    steps: Array  # of the slopes
    measures: Array  # of the equation


class Response(NamedTuple):
    """Derivatives in the slopes. Their steps are long, so as to take in the errors' density."""

    steps: Array  # directions that each move the slopes by about one standard error
    of_equation: Array
    of_mean: Array  # of the imputed scores' mean


class SlopeEquation:
    def __init__(self, data: Residuals, spread: float) -> None:
        self.data, self.spread, self.x = data, spread, data.problem.x
        self.blur = BLUR * spread / np.sqrt(data.problem.nobs)

    @cached_property
    def pivot(self) -> Array:
        """The uncensored rows' mean. Residuals turn about it, to stay near a fitted spline."""
        seen = self.data.w * self.data.event
        return seen @ self.x @ self.data.basis / seen.sum()

    def spells(self, slopes: Array) -> Spells:
        spells = self.data.spells(slopes)
        return spells._replace(exits=spells.exits - self.pivot @ slopes)

    def _scores(self, parts: Parts, slopes: Array, blur: float = 0.0) -> tuple[Array, float]:
        """The imputed scores, centred within their parts; and their mean before that."""
        spells, centred, total = self.spells(slopes), np.zeros(len(self.x)), 0.0
        for part in parts:
            own = part.of(spells)
            imputed = impute(own, part.score, blur)
            centred[part.rows] += part.share * (imputed - own.w @ imputed / own.w.sum())
            total += own.w @ imputed
        return centred, total / spells.w.sum()

    def _value(self, centred: Array) -> Array:
        return self.data.score(-self.data.w * centred)

    def value(self, parts: Parts, slopes: Array, blur: float = 0.0) -> Array:
        """The equation's value. Only the search for a root needs the ``blur``."""
        return self._value(self._scores(parts, slopes, blur)[0])

    def _scaling(self, parts: Parts, slopes: Array) -> Scaling:
        data, centred = self.data, self._scores(parts, slopes)[0]
        noise = max(np.sqrt(data.w @ centred**2 / (data.w @ data.event)), 1e-9 * self.spread)
        # Up to a factor, the equation's variance and its slope are both near the log-rank test's.
        log_rank = variance_at_risk(ProductLimit(*data.spells(slopes)), data.w, self.x, 1.0)
        if data.problem.has_outliers:  # a censored one may be at risk at no event, yet bind
            log_rank += self.x.gram(data.w) / data.w.sum()
        axes = data.standard_steps(data.basis.T @ log_rank @ data.basis)
        # A probe along one axis finds the factor, and so the size of a standard error.
        probe = self.spread * axes[:, -1]
        below, above = (self.value(parts, slopes + t * probe) @ axes[:, -1] for t in (-1, 1))
        error = 2 * self.spread * noise / (below - above) if below > above else self.spread
        return Scaling(axes * error, axes / noise)

    def solve(self, parts: Parts, start: Array, maxiter: int) -> Slopes:
        if not len(start):
            return Slopes(start, True, 0)
        steps, measures = self._scaling(parts, start)

        def scaled(t: Array, blur: float = self.blur) -> Array:
            return self.value(parts, start + steps @ t, blur) @ measures

        # In a large sample, a biased start is many standard errors away.
        stride = max(1.0, np.sqrt(self.data.problem.nobs) / 20)
        root, n_iter = broyden(scaled, len(start), maxiter, stride)
        if root.size > EXACT and maxiter >= 10:
            # Tied residuals cross in crowds, and make cliffs that only a wide blur levels.
            blurs = np.geomspace(self.spread, self.blur, STAGES)
            root = min(root, follow_root(scaled, blurs, len(start)), key=lambda root: root.size)
        return Slopes(start + steps @ root.point, root.size < SOLVED, n_iter)

    def response(self, parts: Parts, slopes: Array) -> Response:
        if not len(slopes):
            return Response(np.zeros((0, 0)), np.zeros((0, 0)), slopes)
        steps = self._scaling(parts, slopes).steps

        def both(t: Array) -> Array:
            centred, mean = self._scores(parts, slopes + steps @ t)
            return np.append(self._value(centred), mean)

        change = central_differences(both, 0 * slopes, STEP) @ np.linalg.inv(steps)
        return Response(steps, change[:-1], change[-1])

    def row_scores(self, parts: Parts, slopes: Array) -> Array:
        """The equation's derivative in each row's weight."""
        spells, scores = self.spells(slopes), np.zeros((len(slopes), len(self.x)))
        for part in parts:
            influence = Influence(part.of(spells), part.score)
            for own, direction in zip(scores, self.data.basis.T, strict=True):
                column = (self.x @ direction)[part.rows]
                own[part.rows] -= part.share * influence.on_covariance(column)
        return scores.T

    def variance(self, parts: Parts, slopes: Array) -> Array:
        """The equation's variance, if the errors are independent of the regressors."""
        spells, basis = self.spells(slopes), self.data.basis
        total = sum(Influence(p.of(spells), p.score).variance(self.x.take(p.rows)) for p in parts)
        return basis.T @ total @ basis
