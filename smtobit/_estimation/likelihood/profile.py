"""The log-likelihood with the absorbed factors' effects at their maximum, given the rest.

Its Hessian is a Schur complement, and its scores have the effects' share taken out. So every
covariance and test of the other parameters is the one that explicit dummies would give.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..absorbing import LevelSystem
from ..arrays import Array
from ..blocks import blocks
from ..estimator import ByRow
from ..matrix import Dense, Matrix
from ..newton import Derivatives
from ..problem import Problem, in_blocks
from .loglike import DfTerms, LogLikelihood, Piece, Terms, log_scales

TOLERANCE = 1e-14  # for each row, the gain that may be left in the effects
PASSES = 400  # over the rows in a whole ascent; one that has a maximum needs a tenth of these
MAX_STEP = 4.0  # the most scales that a step moves an effect
FAR = 10.0  # standard units
TIGHT, LOOSE = 1e-11, 1e-4  # tolerances of the effects' equations: near the maximum, and far off


class _LinearEffects(NamedTuple):
    """The effects at their maximum, to first order about a point."""

    point: Array
    effects: Array
    response: Array  # how they fall as the point rises


@in_blocks
def _clipped_residuals(problem: Problem, index: Array, dist: str) -> Array:
    """A censored row may lie any distance beyond its limit, and under t errors any row far out."""
    near = np.clip(problem.midpoints(), index - FAR, index + FAR)
    return (near if dist == "t" else np.clip(near, *problem.bounds())) - index


class ProfileLikelihood(LogLikelihood):
    """Each call maximises over the effects by Newton's method, from those of the best call."""

    def __init__(
        self, problem: Problem, dist: str, df: float | None, effects: Array | None, inexact: bool
    ) -> None:
        """An ``inexact`` one fits the effects only as closely as an ascent needs at each point."""
        assert problem.absorbed is not None
        super().__init__(problem, dist, df)
        self.absorbed, self.inexact = problem.absorbed, inexact
        self._start, self._trial = effects, np.zeros(self.absorbed.size)
        self._passes = 0
        self._best: tuple[float, _LinearEffects] | None = None
        self._tolerance = LOOSE if inexact and effects is None else TIGHT
        # Each row's weighted derivatives: m, mm, ms, and dm if the degrees of freedom are free.
        self._recorded = np.zeros((3 + self.free_df, problem.n))

    @property
    def effects(self) -> Array:
        """The absorbed effects at the last point."""
        return self._last.effects

    @property
    def response(self) -> Array:
        """How those effects fall as the point rises."""
        return self._last.response

    def effects_at(self, point: Array) -> Array:
        """The effects at a point beside the last one, to first order."""
        return self.effects - self.response @ (point - self._last.point)

    def _index(self, piece: Piece, x: Matrix, point: Array) -> Array:
        own = self.absorbed.take(piece.block).take(piece.rows)
        return x @ point[: self.k] + own @ self._trial

    def _record(self, piece: Piece, w: Array, terms: Terms, by_df: DfTerms | None) -> None:
        derivatives = [terms.m, terms.mm, terms.ms] + ([] if by_df is None else [by_df.dm])
        for recorded, values in zip(self._recorded, derivatives, strict=True):
            recorded[piece.block][piece.rows] += w * values

    def _joint(self, point: Array, effects: Array) -> Derivatives:
        """One pass: the derivatives in the point, with the effects held at these values."""
        self._trial, self._recorded[:] = effects, 0.0
        self._passes += 1
        return super().__call__(point)

    def _guess(self, point: Array) -> Array:
        """Effects from which to start at this point."""
        if self._best is not None:
            known, max_step = self._best[1], self._max_step(point)
            move = known.response @ (point - known.point)
            return known.effects - move / max(np.abs(move).max() / max_step, 1.0)
        if self._start is not None:
            return self._start
        resid = _clipped_residuals(self.problem, self.problem.index(point), self.dist)
        sums = self.absorbed.sums(self.problem.w * resid)[:, None]
        effects = LevelSystem(self.absorbed, self.problem.w).solve(sums, LOOSE, 1.0)[:, 0]
        return self._out_of_light_tail(point, effects) if self.dist == "extreme" else effects

    def _out_of_light_tail(self, point: Array, effects: Array) -> Array:
        """The effects, moved until no row is far into the tail where its loss would overflow."""
        problem, widest = self.problem, self.absorbed.widest_first[0]
        side, index = np.sign(problem.y_scale), problem.index(point) + self.absorbed @ effects
        nearest = problem.bounds().low if side > 0 else problem.bounds().high
        excess = side * (nearest - index) - MAX_STEP * np.exp(log_scales(problem, point))
        moves = np.zeros(len(effects))
        np.maximum.at(self.absorbed.split(moves)[widest], self.absorbed.codes[widest], excess)
        return effects + side * moves

    def _max_step(self, point: Array) -> float:
        return float(MAX_STEP * np.exp(np.max(log_scales(self.problem, point))))

    def __call__(self, point: Array) -> Derivatives:
        """Its value is NaN if the effects do not converge."""
        effects = self._guess(point)
        joint = self._joint(point, effects)
        while joint.is_finite and self._passes < PASSES:
            profile, step, gain = self._eliminate(point, joint)
            if not profile.is_finite:
                break
            if self._has_converged(profile, gain):
                self._last = _LinearEffects(point, effects + step, self._response)
                if self._best is None or profile.value > self._best[0]:
                    self._best = profile.value, self._last
                return profile
            effects, joint = self._line_search(point, effects, joint, step, gain)
        self._last = _LinearEffects(point, effects, np.zeros((len(effects), self.size)))
        return Derivatives(np.nan, joint.gradient, joint.hessian)

    def _line_search(
        self, point: Array, effects: Array, here: Derivatives, step: Array, gain: float
    ) -> tuple[Array, Derivatives]:
        """A step in the effects alone. Near the maximum, rounding hides its gain."""
        for _ in range(30):
            trial = self._joint(point, effects + step)
            if trial.value > here.value or gain < 1e-5:
                break
            step = step / 2
        return effects + step, trial

    def _eliminate(self, point: Array, joint: Derivatives) -> tuple[Derivatives, Array, float]:
        """The derivatives after Newton's step in the effects, that step, and twice its gain."""
        absorbed, (m, mm, ms, *dm) = self.absorbed, self._recorded
        scale = absorbed.sums(ms) if self.z is None else absorbed.totals(ms, self.z)
        mixed = -np.column_stack(
            [absorbed.totals(mm, self.problem.x), *map(absorbed.sums, dm), scale]
        )
        score, start = absorbed.sums(m), None
        if self._best is not None:
            start = np.column_stack([self._best[1].response, 0 * score])
        # In a heavy tail a level has a slope but no curvature, and would be sent far beyond.
        least = np.abs(score) / self._max_step(point)
        solved = self.solve(np.column_stack([mixed, score]), 1.0, start, least)
        self._response, step = solved[:, :-1], solved[:, -1]
        gain, lost = float(score @ step), mixed.T @ self._response
        gradient, hessian = joint.gradient - step @ mixed, joint.hessian + (lost + lost.T) / 2
        return Derivatives(joint.value + gain / 2, gradient, hessian), step, gain

    def solve(
        self,
        sums: Array,
        sizes: float = 0.0,
        start: Array | None = None,
        least: Array | float = 0.0,
    ) -> Array:
        """The inverse of the effects' information at the last point, times ``sums``.

        If the information is indefinite, the rows' upward curvatures are reversed.
        """
        w, tolerance = -self._recorded[1], self._tolerance
        try:
            return LevelSystem(self.absorbed, w, least).solve(sums, tolerance, sizes, start)
        except np.linalg.LinAlgError:
            return LevelSystem(self.absorbed, np.abs(w), least).solve(sums, tolerance, sizes, start)

    def _has_converged(self, profile: Derivatives, gain: float) -> bool:
        """Inexact effects need only have less to gain than the point's next step."""
        if not self.inexact:
            return gain <= TOLERANCE * self.problem.n
        step = np.linalg.lstsq(profile.hessian, profile.gradient, rcond=None)[0]
        decrement, was_loose = abs(float(profile.gradient @ step)), self._tolerance == LOOSE
        if decrement + gain < 1e-3 * self.problem.n:
            self._tolerance = TIGHT
        return gain <= max(decrement, 0.0 if was_loose else TOLERANCE * self.problem.n)

    def index_scores(self) -> Array:
        """Each row's weighted score in its own index, at the last point."""
        return self._recorded[0]

    def index_curvatures(self) -> Array:
        return self._recorded[1]

    def rows(self, point: Array, divisors: Array) -> ByRow:
        self(point)
        self._joint(point, self.effects)
        values, by_index, by_others = self._by_row(point)
        scores = np.empty((self.problem.n, self.size))
        for rows in blocks(self.problem.n):
            own = self.problem.x.take(rows).scaled(by_index[rows]).beside(by_others[rows]).dense()
            taken = by_index[rows, None] * (self.absorbed.take(rows) @ self.response)
            scores[rows] = (own - taken) / divisors
        return ByRow(values, Dense(scores))
