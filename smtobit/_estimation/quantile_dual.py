"""The dual solution at a minimum of the censored quantile objective, and the face that it marks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Array, gram
from .faces import Face, find_face
from .newton import Derivatives, maximise
from .problem import ROUNDING, Problem

RIDGE = 1e-10  # keeps the dual's own objective strictly concave
AT_BOUND = 1e-6


@dataclass(frozen=True)
class Dual:
    """A sign for every row, such that the scores sum to zero.

    Off the plane a sign is q − 1(y < index), or zero in an uninformative row. On a kink it is
    anywhere from ``least`` to ``most``. Of the solutions, this one has the least weighted squares:
    it is unique, and gives equal rows equal signs.
    """

    signs: Array
    least: Array  # the sign if the index rose a little
    most: Array  # the sign if it fell a little
    balanced: bool  # false if theta is no minimum, so that no signs sum to zero


def solve_dual(problem: Problem, theta: Array, q: float) -> Dual:
    index = problem.x @ theta
    signs = problem.informative(index) * (q - (problem.y < index))
    least, most = signs.copy(), signs.copy()
    # An uncensored row at its limit is taken as uninformative, and kept from becoming otherwise.
    least[np.abs(index - problem.left) <= ROUNDING] = -np.inf
    most[np.abs(index - problem.right) <= ROUNDING] = np.inf
    on_plane = np.flatnonzero(np.abs(problem.y - index) <= ROUNDING)
    met = problem.take(on_plane)
    least[on_plane], most[on_plane] = (q - 1) * (met.y < met.right), q * (met.y > met.left)

    free = np.flatnonzero(least < most)
    signs[free] = 0.0
    typical_weight = problem.w.mean()
    rest = (problem.w * signs) @ problem.x / typical_weight
    x, w = problem.x[free], problem.w[free] / typical_weight
    signs[free] = _least_signs(x, w, rest, least[free], most[free])
    excess = np.linalg.norm(rest + (w * signs[free]) @ x)
    return Dual(signs, least, most, bool(excess < 1e-4))


def _least_signs(x: Array, w: Array, rest: Array, least: Array, most: Array) -> Array:
    """Minimise Σws² subject to Σwsx = −rest. The answer is clip(x @ multipliers)."""

    def lagrangian(multipliers: Array) -> Derivatives:
        wanted = x @ multipliers
        signs = np.clip(wanted, least, most)
        value = w @ (signs * (signs / 2 - wanted)) - rest @ multipliers
        gradient = -rest - (w * signs) @ x
        hessian = -gram(x, w * (signs == wanted))
        return (
            value - RIDGE * multipliers @ multipliers / 2,
            gradient - RIDGE * multipliers,
            hessian - RIDGE * np.eye(len(rest)),
        )

    return np.clip(x @ maximise(lagrangian, np.zeros(len(rest)), 200).point, least, most)


def flat_face(problem: Problem, theta: Array, q: float) -> Face:
    """The minimisers around theta: a row may leave a kink only on the side that its sign is for."""
    dual = solve_dual(problem, theta, q)
    if not dual.balanced:
        return Face.point(theta)
    index = problem.x @ theta
    low, high = np.full(problem.n, -np.inf), np.full(problem.n, np.inf)
    for kink in (problem.left, problem.y, problem.right):
        np.maximum(low, kink, out=low, where=kink < index - ROUNDING)
        np.minimum(high, kink, out=high, where=kink > index + ROUNDING)
    np.copyto(low, index, where=dual.signs < dual.most - AT_BOUND)
    np.copyto(high, index, where=dual.signs > dual.least + AT_BOUND)
    inside = (low >= problem.left - ROUNDING) & (high <= problem.right + ROUNDING)
    return find_face(problem.x, theta, low, high, inside)
