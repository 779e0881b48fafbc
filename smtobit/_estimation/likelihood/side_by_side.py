"""Gaussian Tobits of many outcomes on one design, fitted together.

In Olsen's (1978) parameters, β/σ and 1/σ, the likelihood is concave. A bootstrap's outcomes start
so near their maxima that full Newton steps nearly always get there.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import erfcx

from ..arrays import Array
from ..estimator import Solution
from ..problem import Problem
from .estimator import MaximumLikelihood

STEPS = 8
DECREMENT = 1e-7  # the step is then so short that it lands on the maximum, to rounding


def error_moments(z: Array, is_below: Array, is_above: Array, highest: int) -> list[Array]:
    """E[εᵖ | what was observed] for a standard normal ε, from p = 0.

    ε is z, except where it is known only to be below or above z.
    """
    censored, mean = np.flatnonzero(is_below | is_above), z.copy()
    side, bound = np.where(is_below.take(censored), -1.0, 1.0), z.take(censored)
    at_bound = side * np.sqrt(2 / np.pi) / erfcx(side * bound / np.sqrt(2))
    mean.put(censored, at_bound)
    moments, power = [np.ones(z.shape), mean], z
    for p in range(2, highest + 1):
        power, at_bound = power * z, at_bound * bound
        moments.append(power.copy())
        moments[p].put(censored, (p - 1) * moments[p - 2].take(censored) + at_bound)
    return moments


def refit_together(problem: Problem, y: Array, solution: Solution) -> Array:
    """Theta for each row of outcomes; NaN where there is no maximum."""
    theta = solution.theta
    olsen = np.tile(np.append(theta[:-1], 1.0) / theta[-1], (len(y), 1))
    is_active = np.ones(len(y), dtype=bool)
    with np.errstate(all="ignore"):
        for _ in range(STEPS):
            try:
                step, decrement = _newton(problem, y[is_active], olsen[is_active])
            except np.linalg.LinAlgError:
                break
            olsen[is_active] += step
            has_converged = (np.abs(decrement) < DECREMENT) & (np.abs(step).max(axis=1) < 0.01)
            is_active[is_active] = ~has_converged
            if not is_active.any():
                break
        thetas = np.column_stack([olsen[:, :-1], np.ones(len(y))]) / olsen[:, -1:]
    for i in np.flatnonzero(is_active | ~(thetas[:, -1] > 0)):
        found = MaximumLikelihood().refit(replace(problem, y=y[i]), solution)
        thetas[i] = found.theta if found.converged else np.nan
    return thetas


def _newton(problem: Problem, y: Array, olsen: Array) -> tuple[Array, Array]:
    """The Newton step and its decrement, for each row of outcomes."""
    x, w, precision = problem.x, problem.w, olsen[:, -1]
    z = precision[:, None] * y - (x @ olsen[:, :-1].T).T
    is_below, is_above = y <= problem.left, y >= problem.right
    mean, is_exact = error_moments(z, is_below, is_above, 1)[1], ~(is_below | is_above)
    # In an exact row the mean is z, and the curvature one.
    slope, curvature = w * mean, w * (mean * (mean - z) + is_exact)
    n_exact = is_exact @ np.ascontiguousarray(w)
    gradient = np.column_stack([slope @ x, n_exact / precision - np.einsum("ij,ij->i", slope, y)])
    information = np.empty((*olsen.shape, olsen.shape[1]))
    information[:, :-1, :-1] = [x.gram(curvature[i]) for i in range(len(y))]
    curvature *= y
    information[:, -1, :-1] = information[:, :-1, -1] = -(curvature @ x)
    information[:, -1, -1] = n_exact / precision**2 + np.einsum("ij,ij->i", curvature, y)
    step = np.linalg.solve(information, gradient[:, :, None])[:, :, 0]
    return step, np.einsum("ij,ij->i", gradient, step)
