"""The censored quantile objective of rows in partitions, and descent to one of its minima.

Newton's steps come first. Once they are short, the rows near a kink are gathered and solved
exactly. A last pass verifies the signs of the rest.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, quantiles, split_space
from ..blocks import Sums
from ..canonical import axes
from ..faces import Face
from ..levels import Piece
from ..partitions import PartitionedProblem
from ..problem import ROUNDING, Problem
from ..residuals import residual_scale
from ..search import AXES_ROWS, Minimum, Support
from .band import Band, n_misjudged
from .dual import flat_face
from .objective import QuantileObjective, check_loss, distances, far_loss, pieces, row_slopes

FEWEST_ROWS, MOST_ROWS = 5_000, 100_000  # of a band
MOST_ENTRIES = 10_000_000  # of its design, which is dense
MOST_PASSES = 30  # of one descent
MOVES = 0.1, 0.3, 1.0  # the sizes of the tries for a lower minimum, in standard errors
MOVE_WORK = 3e8  # tries × rows × columns²
MOST_COLUMNS = 60  # beyond which those moves take too long


@dataclass(frozen=True)
class _AtPoint(Sums):
    value: float
    constant: float  # what the value leaves out
    gradient: Array
    hessian: Array
    band: Band
    n_misjudged: int
    n_informative: float
    informative: Array  # X'X of those rows

    def inverse(self) -> Array:
        return np.linalg.pinv(self.hessian, 1e-10, hermitian=True)


@dataclass(frozen=True)
class _Pass:
    """What one pass looks for."""

    theta: Array
    q: float
    width: float  # of the kernel that stands in for a Hessian
    radius: float  # of the band
    most: int
    verifies: _Pass | None = None  # the pass in whose band theta is the exact minimum
    kept: float = 0.0  # the radius to which that band was narrowed

    def __call__(self, part: Problem) -> _AtPoint:
        index, x = part.index(self.theta), part.x
        informative = part.informative(index)
        close = np.flatnonzero(informative & (np.abs(part.y - index) < self.width))
        last, wrong = self.verifies, 0
        if last is not None:
            wrong = n_misjudged(part, self.q, self.theta, last.theta, last.radius, self.kept)
        return _AtPoint(
            value=check_loss(part, index, self.q),
            constant=far_loss(part, self.q),
            gradient=row_slopes(part, index, self.q) @ x,
            hessian=x.take(close).gram(part.w[close]) / (2 * self.width),
            band=Band.of(part, self.theta, self.radius, self.most),
            n_misjudged=wrong,
            n_informative=float(part.count @ informative),
            informative=x.gram(part.count * informative),
        )


class PartitionedObjective:
    def __init__(self, rows: PartitionedProblem, q: float, maxiter: int) -> None:
        self.problem, self.parts, self.q, self.maxiter = rows.pilot, rows.parts, q, maxiter
        k = self.problem.x.n_columns
        self.most = max(min(MOST_ROWS, MOST_ENTRIES // k), 10 * k)
        self.share = min(max(FEWEST_ROWS, 2 * np.sqrt(rows.n * k)), self.most / 2) / rows.n
        self.sweeps = True  # whether it lets the search move a factor's levels
        self._recent: dict[bytes, _AtPoint] = {}

    def descend(self, theta: Array) -> list[Minimum]:
        return [self._nearest(theta)]

    def _nearest(self, theta: Array) -> Minimum:
        current = self._pass_at(theta)
        here, length, n_iter = self._run(current), 1.0, 0
        for _ in range(min(MOST_PASSES, self.maxiter)):
            step = length * here.inverse() @ here.gradient
            is_close = length < 1 or np.linalg.norm(step) < 2 * here.band.radius
            exact = self._within_band(current.theta, here) if is_close else None
            if exact is None:
                trial = replace(current, theta=current.theta - step, verifies=None)
            else:
                trial = replace(current, theta=exact.theta, verifies=current, kept=here.band.radius)
                n_iter += exact.n_iter
            there, n_iter = self._run(trial), n_iter + 1
            if exact is not None and not there.n_misjudged:
                return Minimum(trial.theta, there.value, True, n_iter)
            if there.value < here.value:
                current, here, length = trial, there, 1.0
                continue
            if is_close:  # so the band was too narrow
                current = replace(current, radius=2 * current.radius, verifies=None)
                here = self._run(current)
            length /= 2
        return Minimum(current.theta, here.value, False, n_iter)

    def _within_band(self, theta: Array, here: _AtPoint) -> Minimum | None:
        """The exact minimum of the band's problem, unless it lies too far off to be trusted."""
        if here.band.radius <= 0:  # too many rows lie on the plane itself
            return None
        rows = here.band.with_the_rest(theta, here.gradient, self.q)
        if not rows.n:  # no row is informative, or close to it
            return Minimum(theta, here.value, True, 0)
        found = QuantileObjective(rows, self.q, self.maxiter).local(theta)
        is_near = np.linalg.norm(found.theta - theta) < 20 * here.band.radius
        return found if found.converged and is_near else None

    def lower_nearby(self, theta: Array) -> Array | None:
        """A lower minimum within about a standard error, if a search of one wide band finds any."""
        here, pilot = self.at(theta), self.problem
        size = np.sqrt(self.q * (1 - self.q)) * pilot.w.sum() / pilot.nobs
        values, vectors = np.linalg.eigh(here.informative)
        # The root of about the covariance, along axes that no coding of the columns changes.
        errors = size * here.inverse() @ (vectors * np.sqrt(np.abs(values))) @ vectors.T
        errors = errors @ axes(pilot.subsample(AXES_ROWS)).T
        reach = float(np.linalg.norm(errors))
        if not reach or len(theta) > MOST_COLUMNS:
            return None
        wide = self.parts.add_up(replace(self._pass_at(theta), radius=reach), "CLAD")
        rows = wide.band.with_the_rest(theta, wide.gradient, self.q)
        if rows.n <= len(theta):
            return None
        errors *= wide.band.radius / reach
        objective, rng = QuantileObjective(rows, self.q, self.maxiter), np.random.default_rng(0)
        best, lowest = theta, objective.value(theta)
        for move in range(int(np.clip(MOVE_WORK / (rows.n * len(theta) ** 2), 12, 200))):
            step = MOVES[move % len(MOVES)] * errors @ rng.standard_normal(len(theta))
            found = objective.local(best + step)
            is_near = np.linalg.norm(found.theta - theta) < 3 * wide.band.radius
            if found.converged and is_near and found.value < lowest - 1e-12 * abs(here.value):
                best, lowest = found.theta, found.value
        return None if best is theta else best

    def _pass_at(self, theta: Array) -> _Pass:
        """A pass at theta. The band's radius comes from how near the pilot's rows are to kinks."""
        pilot, share = self.problem, np.clip(self.share, 0.02, 1.0)
        reach = distances(pilot, pilot.index(theta))
        is_apart, radius = reach > ROUNDING, 1.0
        if is_apart.any():
            radius = quantiles(reach[is_apart], pilot.count[is_apart], [share])[0]
        width = 0.1 * residual_scale(pilot, theta)
        return _Pass(theta, self.q, width, radius * self.share / share, self.most)

    def _run(self, current: _Pass) -> _AtPoint:
        found = self.parts.add_up(current, "CLAD")
        lowest = sorted(self._recent.items(), key=lambda item: item[1].value)[:2]
        self._recent = {**dict(lowest), current.theta.tobytes(): found}  # bands are large
        return found

    def at(self, theta: Array) -> _AtPoint:
        return self._recent.get(theta.tobytes()) or self._run(self._pass_at(theta))

    def around(self, theta: Array) -> Problem:
        """A small problem that has the same objective near theta."""
        here = self.at(theta)
        return here.band.with_the_rest(theta, here.gradient, self.q)

    def value(self, theta: Array) -> float:
        return self.at(theta).value

    def support(self, theta: Array) -> Support:
        here = self.at(theta)
        return Support(here.n_informative, split_space(here.informative).null)

    def face(self, theta: Array) -> Face:
        rows = self.around(theta)
        return flat_face(rows, theta, self.q) if rows.n else Face.point(theta)

    def pieces(self, index: Array) -> list[Piece]:
        return pieces(self.problem, self.q, index) if self.sweeps else []
