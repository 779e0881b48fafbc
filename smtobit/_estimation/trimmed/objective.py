"""Powell's (1986) symmetrically trimmed objectives, as the search sees them.

With a = (y + left) / 2 and b = (y + right) / 2, a row costs ρ(y − m) while its index m lies between
a and b. Beyond them the cost is flat towards a limit that truncates (2.7, 5.1), and keeps rising
until m reaches one that censors (2.10, 5.2). One limit of each kind gives (5.6).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, finite, split_space
from ..faces import Face, find_face
from ..levels import Piece
from ..problem import ROUNDING, Problem
from ..residuals import FAR
from ..search import Minimum, has_full_rank
from .descent import Block, descend
from .losses import Loss, Squared
from .trimming import TrimmedResiduals, kept_rows, trim


class TrimmedObjective:
    def __init__(self, problem: Problem, loss: Loss, maxiter: int, compiled: bool) -> None:
        self.problem, self.loss, self.maxiter = problem, loss, maxiter
        self.censors = not problem.truncates[0], not problem.truncates[1]
        self.w = _plain(problem.w)
        self.compiled = compiled and isinstance(loss, Squared) and problem.curve is None
        if self.compiled:
            self.x, self.cross = problem.x.stored(), problem.x.unrotated.gram(problem.w)
            self.limits = _plain(problem.left), _plain(problem.right)

    def total(self, found: Minimum) -> float:
        """The paper's sum, in the outcome's units."""
        y, far = self.problem.y, 0.0
        if np.abs(y).max() > FAR:
            far = float(self.w @ Block(self.problem, self.loss).constant)
        return float(found.value + far) * self.problem.y_scale**2

    def descend(self, theta: Array) -> list[Minimum]:
        if not self.compiled:
            with np.errstate(all="ignore"):
                return [descend(self.problem, self.loss, theta, self.maxiter)]
        n = self.problem.n
        return [self._compiled(self.problem.y, theta, np.empty(n, np.int8), np.empty(n))]

    def value(self, theta: Array) -> float:
        """A descent of no steps, so that it rounds as the minima's own values do."""
        stay = TrimmedObjective(self.problem, self.loss, 0, self.compiled)
        return stay.descend(theta)[0].value

    def face(self, theta: Array) -> Face:
        """The minimisers around theta: they move only rows whose cost has levelled off."""
        problem = self.problem
        if problem.curve is not None or has_full_rank(problem, theta, kept_rows):
            return Face.point(theta)
        index = problem.index(theta)
        kept = kept_rows(problem, index)
        if not split_space(problem.x.gram(1.0 * kept)).null.size:
            return Face.point(theta)
        block = Block(problem, self.loss)
        first = problem.left if self.censors[0] else block.a
        last = problem.right if self.censors[1] else block.b
        is_low = index - first < last - index
        low = np.where(kept, index, np.where(is_low, -np.inf, last))
        high = np.where(kept, index, np.where(is_low, first, np.inf))
        return find_face(problem.x, theta, low, high, kept)

    def residuals_after_refit(self, outcomes: Array, theta: Array) -> TrimmedResiduals:
        """What ``trim`` gives at the minimum, for each row of other outcomes."""
        problem, v = self.problem, np.empty(outcomes.shape)
        if not self.compiled:
            kept = np.empty(outcomes.shape, bool)
            for i, y in enumerate(outcomes):
                other = TrimmedObjective(replace(problem, y=y), self.loss, self.maxiter, False)
                v[i], kept[i] = trim(other.problem, problem.index(other.descend(theta)[0].theta))
            return TrimmedResiduals(v, kept)
        signs = np.empty(outcomes.shape, np.int8)
        for i, y in enumerate(_plain(outcomes)):
            self._compiled(y, theta, signs[i], v[i])
        # If a trimmed or censored row's V is zero, its index is on the limit, but for rounding.
        is_bounded = (signs < 0) | (outcomes == problem.left) | (outcomes == problem.right)
        return TrimmedResiduals(v, (signs != 0) & ~(is_bounded & (np.abs(v) <= ROUNDING)))

    def refit(self, y: Array, theta: Array) -> Array:
        """The minimum next to theta, for other outcomes. The objective must be compiled."""
        n = self.problem.n
        return self._compiled(_plain(y), theta, np.empty(n, np.int8), np.empty(n)).theta

    def _compiled(self, y: Array, theta: Array, signs: Array, resid: Array) -> Minimum:
        """Descend in the kernel, which fills in the arrays of its ``State``."""
        from . import descent_kernel as kernel

        x, own = self.x, self.x.own(theta)
        n_apart = x.sizes[0] if x.sizes else 0
        regressors = x.plain, x.columns, x.values, n_apart
        data = kernel.Columns(*regressors, y, *self.limits, np.array(self.censors), self.w, FAR)
        matrices = self.cross.copy(), np.zeros(self.cross.shape)
        state = kernel.State(signs, resid, np.zeros(len(own)), *matrices)
        maxiter = min(self.maxiter, 2**62)  # the kernel counts in 64 bits
        value, converged, n_iter = kernel.descend(data, state, own, maxiter)
        return Minimum(x.theta(own), value, converged, n_iter)

    def pieces(self, index: Array) -> list[Piece]:
        if not isinstance(self.loss, Squared):
            return []
        problem, w = self.problem, self.problem.w
        y, left, right = (values - index for values in (problem.y, problem.left, problem.right))
        a, b = (y + left) / 2, (y + right) / 2
        pieces = [Piece(a, b, -2 * w * y, 2 * w)]
        if self.censors[0]:
            pieces.insert(0, Piece(left, a, 2 * w * finite(left), -2 * w))
        if self.censors[1]:
            pieces.append(Piece(b, right, 2 * w * finite(right), -2 * w))
        return pieces


def _plain(values: Array) -> Array:
    """Writable and contiguous, so that the kernel is compiled for one set of types."""
    return np.require(values, requirements=["C", "W"])
