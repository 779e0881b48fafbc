"""A Gaussian Tobit under many sets of weights, fitted together.

In a large sample each replicate's Hessian is nearly the full sample's. Steps with that one need
only the gradients, which a single pass over the rows gives for all the replicates.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.special import erfcx

from ..arrays import ALL, Array, is_above
from ..blocks import add_up
from ..problem import Problem
from ..separation import FEW_ROWS
from ..units import ReplicateWeights

CELLS = 2**17  # rows times replicates in one block
SHRINKS = 0.25  # a step must be at most this share of the last, or Newton's method is quicker
TOLERANCE = 1e-6  # of the last step, over the first. What is then left is under a third of it


def refit_reweighted(
    problem: Problem, theta: Array, hessian: Array, weights: ReplicateWeights
) -> Array:
    """Theta in each replicate; NaN in those that are too unlike the full sample."""
    thetas, inverse = np.tile(theta, (len(weights), 1)), np.linalg.inv(-hessian)
    found, is_exact = np.full(thetas.shape, np.nan), problem.uncensored()
    active = np.flatnonzero([_has_maximum(problem, is_exact & (own > 0)) for own in weights])
    first, last = np.full((2, len(weights)), np.inf)  # the steps' lengths, in standard errors
    while len(active):
        size = max(CELLS // len(active), 64)
        parts = (slice(start, start + size) for start in range(0, problem.n, size))
        of_block = partial(_gradients, problem, weights, active, thetas[active])
        with np.errstate(all="ignore"):
            gradients = add_up(of_block, parts, problem.n)
            steps = gradients @ inverse
            lengths = np.sqrt(np.abs(np.sum(steps * gradients, axis=1)))
        thetas[active] += steps
        first[active] = np.where(np.isinf(last[active]), lengths, first[active])
        is_done = lengths < TOLERANCE * first[active] + 1e-10
        goes_on = ~is_done & (lengths < SHRINKS * last[active]) & (thetas[active, -1] > 0)
        found[active[is_done]], last[active] = thetas[active[is_done]], lengths
        active = active[goes_on]
    return found


def _has_maximum(problem: Problem, is_exact: Array) -> bool:
    """Whether these uncensored rows determine every coefficient. A few of them usually do."""
    some = slice(0, None, problem.n // FEW_ROWS + 1)
    return any(is_above(problem.x.take(r).gram(1.0 * is_exact[r]), 1e-3) for r in (some, ALL))


def _gradients(
    problem: Problem, weights: ReplicateWeights, active: Array, thetas: Array, rows: slice
) -> Array:
    """Of these rows' log-likelihood, in a row for each active replicate."""
    part, sigma = problem.take(rows), thetas[:, -1]
    w, side = weights.take(rows).table()[active] * part.w, part.sides()
    z = (part.y - (part.x @ thetas[:, :-1].T).T) / sigma[:, None]
    # A score is the error's mean given what was observed, which in an exact row is z.
    censored, scores = np.flatnonzero(side), z.copy()
    toward = side[censored]
    scores[:, censored] = (
        toward * np.sqrt(2 / np.pi) / erfcx(toward * np.sqrt(0.5) * z[:, censored])
    )
    scores *= w
    by_sigma = np.einsum("ij,ij->i", scores, z) - w @ (1 - np.abs(side))
    return np.column_stack([scores @ part.x, by_sigma]) / sigma[:, None]
