"""Descent to one local minimum of a trimmed objective, for any loss and any regression function.

The equations' numbers are Powell's (1986). His iteration (2.13) is reweighted least squares.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..blocks import add_up, blocks, for_each
from ..matrix import Matrix
from ..newton import Derivatives
from ..problem import Problem
from ..residuals import FAR
from ..search import Minimum
from .losses import Loss

STEEP = 1e100  # a nonlinear index with such a gradient is about to overflow


class Plateaus(NamedTuple):
    """Where each row's cost stops following its residual, and where it then levels off."""

    a: Array  # midway from the outcome to the left limit
    b: Array  # and to the right one
    low: Array  # the cost far below a, less the constant
    high: Array  # the cost far above b, less the constant
    constant: Array  # the plateau of a row that is ``FAR`` out, and otherwise zero

    @classmethod
    def of(cls, problem: Problem, loss: Loss) -> Plateaus:
        y = problem.y

        def height(end: Array, truncates: bool) -> Array:
            return loss.rho(np.where(np.isinf(end), 0.0, y - end)) * (1 if truncates else 2)

        a, b = (y + problem.left) / 2, (y + problem.right) / 2
        low, high = height(a, problem.truncates[0]), height(b, problem.truncates[1])
        constant = np.where(a > FAR, low, np.where(b < -FAR, high, 0.0))
        return cls(a, b, low - constant, high - constant, constant)


class _Rows(NamedTuple):
    inside: Array  # whether the index is between a and b
    u: Array  # what acts as the residual
    costs: Array


class Block:
    """A block of rows, with what their costs need that no theta changes."""

    def __init__(self, problem: Problem, loss: Loss) -> None:
        self.problem, self.loss, self.plateaus = problem, loss, Plateaus.of(problem, loss)
        self.w = np.ascontiguousarray(problem.w)
        # Beyond a or b, the distance to a limit that censors acts as a residual of this sign.
        self.signs = (0.0 if problem.truncates[0] else 1.0, 0.0 if problem.truncates[1] else -1.0)

    def at(self, index: Array) -> _Rows:
        problem, plateaus = self.problem, self.plateaus
        is_low, inside = index <= plateaus.a, (index > plateaus.a) & (index < plateaus.b)
        half = np.maximum(problem.half_width(index), 0.0)
        u = np.where(inside, problem.y - index, np.where(is_low, *self.signs) * half)
        rho = self.loss.rho(u)
        outside = np.where(is_low, plateaus.low, plateaus.high) - rho
        return _Rows(inside, u, np.where(inside, rho - plateaus.constant, outside))


class Costs:
    """One block's share of the objective and of its derivatives, at one point."""

    def __init__(self, block: Block, theta: Array) -> None:
        self.block, self.theta = block, theta
        index = block.problem.index(theta)
        self.inside, self.u, costs = block.at(index)
        self.value = float(block.w @ costs) if np.isfinite(index).all() else np.inf

    @cached_property
    def x(self) -> Matrix:
        return self.block.problem.gradient(self.theta)

    def is_steep(self) -> bool:
        if self.block.problem.curve is None:
            return False
        return not np.abs(self.x.dense()).max(initial=0.0) < STEEP

    def _live(self) -> Array:
        """The weights, with zero in the rows whose cost has levelled off."""
        return self.block.w * (self.inside | (self.u != 0))

    def derivatives(self) -> Derivatives:
        """The gradient points downhill. The value is Σwψu, the size of the residuals."""
        loss, w, live = self.block.loss, self.block.w, self._live()
        pulls = w * loss.psi(self.u)
        hessian = self.x.gram(np.where(self.inside, live, -live) * loss.psi_deriv(self.u))
        return Derivatives(pulls @ self.u, pulls @ self.x, hessian)

    def reweighted(self) -> Array:
        """What (2.13) has in place of the Hessian. It is never indefinite."""
        size = np.maximum(np.abs(self.u), 1e-9)
        return self.x.gram(self._live() * self.block.loss.psi(size) / size)


def row_costs(problem: Problem, loss: Loss, thetas: list[Array]) -> Iterator[Array]:
    """At each point, each row's share of the objective before it is weighted."""
    block = Block(problem, loss)
    return (block.at(problem.index(theta)).costs for theta in thetas)


class _Step(NamedTuple):
    direction: Array
    is_newton: bool
    gain: float  # the fall in the objective that it promises
    noise: float  # a typical row's cost, to measure the gain by


class Point(ABC):
    """The objective at theta, wherever its rows are."""

    theta: Array
    value: float

    @abstractmethod
    def at(self, theta: Array) -> Point: ...

    @abstractmethod
    def derivatives(self) -> Derivatives: ...

    @abstractmethod
    def reweighted(self) -> Array: ...

    def has_overflowed(self) -> bool:
        return not np.isfinite(self.value)

    def moved(self, step: _Step, length: float) -> Point:
        return self.at(self.theta + length * step.direction)

    def next_step(self, total_weight: float) -> _Step:
        """Newton's (Santos Silva 2001), or that of (2.13) where the Hessian is indefinite."""
        found = self.derivatives()
        matrix = found.hessian
        least = np.linalg.eigvalsh(matrix)[0] / (np.abs(matrix).max() or 1.0)
        # A direction that moves no informative row is flat, and must not slow the others.
        is_newton = bool(least > -1e-13 and matrix.any())
        if not is_newton:
            matrix = self.reweighted()
        if least < 1e-10:
            matrix = matrix + (1e-11 * np.trace(matrix) + 1e-300) * np.eye(len(matrix))
        direction = np.linalg.solve(matrix, found.gradient)
        return _Step(
            direction, is_newton, float(found.gradient @ direction), found.value / total_weight
        )


class _InMemory(Point):
    def __init__(self, parts: list[Block], theta: Array) -> None:
        self.parts, self.theta = parts, theta
        self.costs = for_each(lambda part: Costs(part, theta), parts)
        self.value = add_up(lambda costs: costs.value, self.costs)

    def at(self, theta: Array) -> _InMemory:
        return _InMemory(self.parts, theta)

    def derivatives(self) -> Derivatives:
        return add_up(Costs.derivatives, self.costs)

    def reweighted(self) -> Array:
        return add_up(Costs.reweighted, self.costs)

    def has_overflowed(self) -> bool:
        return super().has_overflowed() or any(costs.is_steep() for costs in self.costs)


def descend(problem: Problem, loss: Loss, theta: Array, maxiter: int) -> Minimum:
    point = _InMemory([Block(problem.take(rows), loss) for rows in blocks(problem.n)], theta)
    return descend_from(point, problem.w.sum(), maxiter)


def descend_from(point: Point, total_weight: float, maxiter: int) -> Minimum:
    for n_iter in range(maxiter + 1):
        if point.has_overflowed():
            return Minimum(point.theta, np.inf, False, n_iter)
        step = point.next_step(total_weight)
        if step.gain <= 1e-16 * step.noise or np.abs(step.direction).max() < 1e-13:
            return Minimum(point.theta, point.value, True, n_iter)
        lower = _line_search(point, step) if n_iter < maxiter else None
        if lower is None:
            break
        point = lower
    return Minimum(point.theta, point.value, False, n_iter)


def _line_search(point: Point, step: _Step) -> Point | None:
    length, trial = 1.0, point.moved(step, 1.0)
    is_lost_in_rounding = not step.gain > max(1e-9 * step.noise, 1e-14 * abs(point.value))
    while trial.value >= point.value and not is_lost_in_rounding:
        length /= 2
        if length <= 1e-9:
            return None
        trial = point.moved(step, length)
    while not step.is_newton and 1 <= length < 64:  # those of (2.13) are often too short
        longer = point.moved(step, 2 * length)
        if not longer.value < trial.value - 1e-12 * abs(point.value):
            break
        length, trial = 2 * length, longer
    return trial
