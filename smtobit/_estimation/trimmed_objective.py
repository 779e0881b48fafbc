"""Powell's (1986) symmetrically trimmed objectives, and descent to one local minimum.

With a = (y + left) / 2 and b = (y + right) / 2, a row costs ρ(y − m) while its index m lies between
a and b. Beyond them a truncated row's cost is flat (2.7, 5.1), and a censored row's keeps rising
until m reaches the limit (2.10, 5.2).
"""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from .arrays import Array, gram
from .losses import Loss, Squared
from .problem import Problem
from .search import Minimum

FAR = 100.0  # rows beyond this have their plateau subtracted, or it would swamp every other row


def censoring_rows(problem: Problem) -> Array:
    """The rows that no limit truncates."""
    rows = np.ones(problem.n, dtype=bool)
    for truncates, limit in zip(problem.truncates, (problem.left, problem.right), strict=True):
        if truncates:
            rows &= np.isinf(limit)
    return rows


def usable(problem: Problem) -> Array:
    """The rows that enter the objective.

    Where one limit truncates and the other censors, Powell's (5.6) sets the whole mass at the
    censoring limit against an opposite tail that truncation has thinned, which biases it. Such a
    row is trimmed by truncation on both sides instead, so it drops out if it is censored.
    """
    return problem.uncensored() | censoring_rows(problem)


class TrimmedObjective:
    def __init__(self, problem: Problem, loss: Loss, maxiter: int, compiled: bool) -> None:
        self.problem, self.loss, self.maxiter = problem, loss, maxiter
        self.censors = censoring_rows(problem)
        self.w = problem.w * usable(problem)
        self.compiled = compiled and isinstance(loss, Squared) and problem.curve is None
        if self.compiled:
            self.cross = gram(problem.x, self.w)
            self.limits = np.array(problem.left), np.array(problem.right)

    def with_outcome(self, y: Array) -> TrimmedObjective:
        other = copy(self)
        other.problem = replace(self.problem, y=y)
        return other

    def _plateaus(self) -> tuple[Array, Array, Array, Array, Array]:
        """a and b, each row's cost far below and far above, and the constant subtracted from it."""
        y, left, right = self.problem.y, self.problem.left, self.problem.right
        a, b = (y + left) / 2, (y + right) / 2
        low, high = (
            self.loss.rho(np.where(np.isinf(end), 0.0, y - end)) * (1 + self.censors)
            for end in (a, b)
        )
        return a, b, low, high, np.where(a > FAR, low, np.where(b < -FAR, high, 0.0))

    def total(self, found: Minimum) -> float:
        """The paper's sum, in the outcome's units."""
        y, far = self.problem.y, 0.0
        if np.abs(y).max() > FAR:
            far = self.w @ self._plateaus()[-1]
        return float(found.value + far) * self.problem.unit**2

    def descend(self, theta: Array) -> list[Minimum]:
        if not self.compiled:
            with np.errstate(all="ignore"):
                return [self._newton(theta)]
        from .kernels.trimmed import descend

        theta, x, y = np.array(theta), self.problem.x, self.problem.y
        rows = x, y, *self.limits, self.censors, self.w
        return [Minimum(theta, *descend(*rows, self.cross, theta, self.maxiter, FAR))]

    def _newton(self, theta: Array) -> Minimum:
        """Newton steps (Santos Silva 2001), or those of (2.13) where the Hessian is indefinite."""
        problem, loss, w = self.problem, self.loss, self.w
        a, b, low, high, base = self._plateaus()
        low, high = low - base, high - base

        def evaluate(theta: Array) -> tuple[float, Array, Array]:
            index = problem.index(theta)
            inside = (index > a) & (index < b)
            half = np.maximum(problem.half_width(index), 0.0)
            u = np.where(inside, problem.y - index, np.where(index <= a, half, -half))
            u = np.where(inside | self.censors, u, 0.0)
            cost = loss.rho(u)
            cost = np.where(inside, cost - base, np.where(index <= a, low, high) - cost)
            return (float(w @ cost) if np.isfinite(index).all() else np.inf), u, inside

        value, u, inside = evaluate(theta)
        for n_iter in range(self.maxiter + 1):
            x, psi = problem.gradient(theta), loss.psi(u)
            if not np.isfinite(value + x.sum()):
                return Minimum(theta, np.inf, False, n_iter)
            slope = (w * psi) @ x
            live = w * (inside | (u != 0))
            matrix = gram(x, np.where(inside, live, -live) * loss.psi_deriv(u))
            newton = np.linalg.eigvalsh(matrix)[0] > 1e-10 * np.abs(matrix).max()
            if not newton:
                size = np.maximum(np.abs(u), 1e-9)
                matrix = gram(x, live * loss.psi(size) / size)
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
