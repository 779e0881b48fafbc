"""Powell's (1986) symmetrically trimmed objectives, and descent to one local minimum.

With a = (y + left) / 2 and b = (y + right) / 2, a row costs ρ(y − m) while its index m lies between
a and b. Beyond them the cost is flat towards a limit that truncates (2.7, 5.1), and keeps rising
until m reaches one that censors (2.10, 5.2). One limit of each kind gives (5.6).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, gram, split_space
from ..faces import Face, find_face
from ..problem import ROUNDING, Problem, in_blocks
from ..search import Minimum
from .losses import Loss, Squared

FAR = 100.0  # rows beyond this have their plateau subtracted, or it would swamp every other row
STEEP = 1e100  # a nonlinear index with such a gradient is about to overflow


def trim(problem: Problem, index: Array) -> tuple[Array, Array]:
    """The symmetrically trimmed residuals V, and the rows that have one; V is zero elsewhere."""
    half, kept = problem.half_width(index), kept_rows(problem, index)
    return np.where(kept, np.minimum(np.maximum(problem.y - index, -half), half), 0.0), kept


@in_blocks
def kept_rows(problem: Problem, index: Array) -> Array:
    half = problem.half_width(index)
    kept = half > ROUNDING
    if any(problem.truncates):
        kept &= ~truncated_rows(problem, index) | (np.abs(problem.y - index) < half)
    return kept


def truncated_rows(problem: Problem, index: Array) -> Array:
    """The rows whose nearer limit truncates."""
    return np.where(index - problem.left <= problem.right - index, *problem.truncates)


class TrimmedObjective:
    def __init__(self, problem: Problem, loss: Loss, maxiter: int, compiled: bool) -> None:
        self.problem, self.loss, self.maxiter = problem, loss, maxiter
        self.censors = not problem.truncates[0], not problem.truncates[1]
        self.w = np.require(problem.w, requirements=["C", "W"])
        self.compiled = compiled and isinstance(loss, Squared) and problem.curve is None
        if self.compiled:
            self.cross = gram(problem.x, self.w)
            # Writable and contiguous, so that the kernel is compiled for one set of types.
            self.limits = tuple(
                np.require(v, requirements=["C", "W"]) for v in (problem.left, problem.right)
            )

    def _plateaus(self) -> tuple[Array, Array, Array, Array, Array]:
        """a and b, each row's cost far below and far above, and the constant subtracted from it."""
        y, left, right = self.problem.y, self.problem.left, self.problem.right
        a, b = (y + left) / 2, (y + right) / 2
        low, high = (
            self.loss.rho(np.where(np.isinf(end), 0.0, y - end)) * (1 + censors)
            for end, censors in zip((a, b), self.censors, strict=True)
        )
        return a, b, low, high, np.where(a > FAR, low, np.where(b < -FAR, high, 0.0))

    def total(self, found: Minimum) -> float:
        """The paper's sum, in the outcome's units."""
        y, far = self.problem.y, 0.0
        if np.abs(y).max() > FAR:
            far = float(self.w @ self._plateaus()[-1])
        return float(found.value + far) * self.problem.unit**2

    def descend(self, theta: Array) -> list[Minimum]:
        if not self.compiled:
            with np.errstate(all="ignore"):
                return [self._newton(theta)]
        n = self.problem.n
        return [self._compiled(self.problem.y, theta, np.empty(n, np.int8), np.empty(n))]

    def value(self, theta: Array) -> float:
        stay = TrimmedObjective(self.problem, self.loss, 0, self.compiled)
        return stay.descend(theta)[0].value

    def face(self, theta: Array) -> Face:
        """The minimisers around theta: they move only rows whose cost has levelled off."""
        problem = self.problem
        if problem.curve is not None:
            return Face.point(theta)
        index = problem.index(theta)
        kept = kept_rows(problem, index)
        if not split_space(gram(problem.x, 1.0 * kept))[1].size:
            return Face.point(theta)
        a, b = self._plateaus()[:2]
        first = problem.left if self.censors[0] else a
        last = problem.right if self.censors[1] else b
        is_low = index - first < last - index
        low = np.where(kept, index, np.where(is_low, -np.inf, last))
        high = np.where(kept, index, np.where(is_low, first, np.inf))
        return find_face(problem.x, theta, low, high, kept)

    def residuals_after_refit(self, outcomes: Array, theta: Array) -> tuple[Array, Array]:
        """What ``trim`` gives at the minimum, for each row of other outcomes."""
        problem, v = self.problem, np.empty(outcomes.shape)
        if not self.compiled:
            kept = np.empty(outcomes.shape, bool)
            for i, y in enumerate(outcomes):
                other = TrimmedObjective(replace(problem, y=y), self.loss, self.maxiter, False)
                v[i], kept[i] = trim(other.problem, problem.index(other.descend(theta)[0].theta))
            return v, kept
        bends = np.empty(outcomes.shape, np.int8)
        for i, y in enumerate(outcomes):
            self._compiled(y, theta, bends[i], v[i])
        # If a trimmed or censored row's V is zero, its index is on the limit, but for rounding.
        is_bounded = (bends < 0) | (outcomes == problem.left) | (outcomes == problem.right)
        return v, (bends != 0) & ~(is_bounded & (np.abs(v) <= ROUNDING))

    def _compiled(self, y: Array, theta: Array, bends: Array, resid: Array) -> Minimum:
        from .descent_kernel import descend

        theta = np.array(theta)
        rows = self.problem.x, y, *self.limits, np.array(self.censors), self.w
        return Minimum(theta, *descend(*rows, self.cross, theta, bends, resid, self.maxiter, FAR))

    def _newton(self, theta: Array) -> Minimum:
        """Newton steps (Santos Silva 2001), or those of (2.13) where the Hessian is indefinite."""
        problem, loss, w = self.problem, self.loss, self.w
        a, b, low, high, base = self._plateaus()
        low, high, sides = low - base, high - base, (1.0 * self.censors[0], -1.0 * self.censors[1])

        def evaluate(theta: Array) -> tuple[float, Array, Array]:
            index = problem.index(theta)
            inside = (index > a) & (index < b)
            half = np.maximum(problem.half_width(index), 0.0)
            u = np.where(inside, problem.y - index, np.where(index <= a, *sides) * half)
            cost = loss.rho(u)
            cost = np.where(inside, cost - base, np.where(index <= a, low, high) - cost)
            return (float(w @ cost) if np.isfinite(index).all() else np.inf), u, inside

        value, u, inside = evaluate(theta)
        for n_iter in range(self.maxiter + 1):
            x, psi = problem.gradient(theta), loss.psi(u)
            if not (np.isfinite(value) and np.abs(x).max(initial=0.0) < STEEP):
                return Minimum(theta, np.inf, False, n_iter)
            slope = (w * psi) @ x
            live = w * (inside | (u != 0))
            matrix = gram(x, np.where(inside, live, -live) * loss.psi_deriv(u))
            least = np.linalg.eigvalsh(matrix)[0] / (np.abs(matrix).max() or 1.0)
            # A direction that moves no informative row is flat, and must not slow the others.
            newton = least > -1e-13 and matrix.any()
            if not newton:
                size = np.maximum(np.abs(u), 1e-9)
                matrix = gram(x, live * loss.psi(size) / size)
            if least < 1e-10:
                matrix += (1e-11 * np.trace(matrix) + 1e-300) * np.eye(len(theta))
            step = np.linalg.solve(matrix, slope)
            gain, noise = slope @ step, np.average(psi * u, weights=w)
            if gain <= 1e-16 * noise or np.abs(step).max() < 1e-13:
                return Minimum(theta, value, True, n_iter)
            if n_iter == self.maxiter:
                break
            length, trial = 1.0, evaluate(theta + step)
            while trial[0] >= value and gain > 1e-9 * noise and length > 1e-9:
                length /= 2
                trial = evaluate(theta + length * step)
            if length <= 1e-9:
                break
            while not newton and 1 <= length < 64:
                longer = evaluate(theta + 2 * length * step)
                if not longer[0] < trial[0] - 1e-12 * abs(value):
                    break
                length, trial = 2 * length, longer
            theta = theta + length * step
            value, u, inside = trial
        return Minimum(theta, value, False, n_iter)
