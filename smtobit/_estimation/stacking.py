"""Two estimators as one, where the second takes the first's estimates as given."""

from __future__ import annotations

import numpy as np
from scipy.linalg import block_diag

from .arrays import ALL, Array, complement, filled, root
from .estimator import Moments, Solution
from .joined import combine


def in_turn(second: Solution, first: Solution) -> Solution:
    """Both steps' solutions as one, whose value is the sum of theirs."""
    return Solution(
        np.append(second.theta, first.theta),
        second.value + first.value,
        second.converged and first.converged,
        max(second.n_iter, first.n_iter),
        null=_both_nulls(second.null, len(second.theta), first.null, len(first.theta)),
        failure=first.failure or second.failure,
    )


def stacked(
    second: Moments, first: Moments, response: Array, reported: Array | None = None
) -> Moments:
    """The equations of both steps, so that the second's errors allow for the first.

    ``response`` is the derivative of the second step's summed scores in the first's parameters.
    ``reported`` is the derivative of theta in the steps' own parameters; the later ones, for which
    it has no column, enter theta as they are. The equations are solved for theta, so the bread is
    the identity and each score is a row's influence (Newey and McFadden 1994, section 6).
    """
    own, inner = _inverse(second), _inverse(first)
    mix = block_diag(own, inner)
    mix[: len(own), len(own) :] = own @ response @ inner
    null = _both_nulls(second.null, len(own), first.null, len(inner))
    if reported is not None:
        reported = block_diag(reported, np.eye(len(mix) - reported.shape[1]))
        mix, null = reported @ mix, None if null is None else np.linalg.qr(reported @ null)[0]
    of_second, meat = mix[:, : len(own)], None
    if second.meat is not None and first.meat is not None:
        meat = mix @ block_diag(second.meat, first.meat) @ mix.T
    # Any multiple of the identity would do. This one keeps the scores' usual size.
    size = np.trace(first.bread) / max(len(inner), 1) or 1.0
    return Moments(
        size * np.eye(len(mix)),
        lambda rows: combine([second.scores(rows), first.scores(rows)], size * mix.T),
        meat=None if meat is None else size**2 * meat,
        null=null,
        failure=first.failure or second.failure,
        width=second.width,
        unseen=None if second.unseen is None else size**2 * of_second @ second.unseen @ of_second.T,
        usual=lambda: mix @ block_diag(_usual_score(second), _usual_score(first)),
    )


def _inverse(step: Moments) -> Array:
    """The bread's inverse, in the directions that it determines, whatever its parameters' units."""
    basis = np.eye(len(step.bread)) if step.null is None else complement(step.null)
    inner = basis.T @ step.bread @ basis
    size = np.sqrt(np.abs(np.diag(inner)))
    size[size == 0] = 1.0
    return basis / size @ np.linalg.pinv(inner / np.outer(size, size), 1e-11) @ (basis / size).T


def _usual_score(step: Moments) -> Array:
    """The root of a variance for the summed score that has the right size, and the bread's rank."""
    if step.meat is not None:
        return root(step.meat)
    scores = step.scores(ALL)
    return step.spread_as_bread(scores.gram(filled(1.0, len(scores))))


def _both_nulls(second: Array | None, k: int, first: Array | None, m: int) -> Array | None:
    second = np.zeros((k, 0)) if second is None else second
    first = np.zeros((m, 0)) if first is None else first
    return block_diag(second, first) if second.size or first.size else None
