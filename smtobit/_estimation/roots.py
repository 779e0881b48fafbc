"""The root of an estimated score, which has no derivative in closed form."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from .arrays import Array

SOLVED = 1e-3  # the largest score, in its standard deviations, that counts as zero
EXACT = 1e-7  # and the one at which a search stops


class Root(NamedTuple):
    size: float  # of the largest score there
    point: Array
    n_iter: int = 0

    @property
    def converged(self) -> bool:
        return bool(self.size < SOLVED)


def central_differences(function: Callable[[Array], Array | float], t: Array, step: float) -> Array:
    moves = step * np.eye(len(t))
    return np.column_stack([function(t + move) - function(t - move) for move in moves]) / (2 * step)


def broyden(
    score: Callable[[Array], Array], k: int, maxiter: int, step_length: float = 1.0
) -> Root:
    """A root near zero of a score whose slope is about minus one, by Broyden's method.

    The first steps are no longer than about ``step_length``.
    """
    t, inverse = np.zeros(k), -np.eye(k)
    value = score(t)
    best, n_iter = Root(np.abs(value).max(), t), 0
    # Each step goes the score's way: of its roots, only the stable ones are estimates.
    while n_iter < maxiter and best.size > EXACT:
        n_iter += 1
        step = -inverse @ value
        if step @ value <= 0:
            inverse, step = -np.eye(k), value / 2
        step = step / max(1.0, np.linalg.norm(step) / (step_length * (1 + n_iter / 4)))
        moved = score(t + step)
        back = inverse @ (moved - value)
        if step @ back > 0:
            inverse = inverse + np.outer(step - back, step @ inverse) / (step @ back)
        t, value = t + step, moved
        best = min(best, Root(np.abs(value).max(), t), key=lambda root: root.size)
    return best._replace(n_iter=n_iter)


def find_root(score: Callable[[Array], Array], k: int, maxiter: int) -> Root:
    """Broyden's root or, failing that, the least of the score's square."""
    best = broyden(score, k, maxiter)
    if best.size > SOLVED / 10 and maxiter >= 10:
        found = optimize.least_squares(
            score, best.point, lambda t: central_differences(score, t, 0.01), max_nfev=maxiter
        )
        if (size := np.abs(found.fun).max()) < best.size:
            return Root(size, found.x, best.n_iter)
    return best


def follow_root(score: Callable[[Array, float], Array], widths: Array, k: int) -> Root:
    """Follow a score's root as its smoothing narrows through these widths, in a fixed ratio."""

    def near(t: Array, guess: Array, width: float) -> Array:
        return score(guess + t, width)

    path = [np.zeros(k)]
    for width in widths:
        guess = path[-1]
        if len(path) > 2:  # a root at a jump of the score moves in step with the width
            guess = guess + (path[-1] - path[-2]) * widths[1] / widths[0]
        path.append(guess + optimize.root(near, np.zeros(k), (guess, width), tol=1e-12).x)
    return Root(np.abs(score(path[-1], widths[-1])).max(), path[-1])
