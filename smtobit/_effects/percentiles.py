"""Margins and effects in each replicate of a fit's bootstrap."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._estimation.arrays import Array
from .effects import Question
from .prediction import FittedRule


def replicates(question: Question, method: str | None, moves: Array) -> Array:
    """A row for each replicate, in which the parameters make these ``moves``.

    A replicate holds only the parameters. What else a quantity rests on, such as absorbed effects
    or the errors' distribution, is added to first order: as its regression on the parameters, and
    a normal draw for the rest. With no ``method``, the quantities are margins.
    """
    fitted, what, estimates = question.fitted, question.what, question.fitted.estimates
    root = fitted.cov_root(what)[: moves.shape[1]]
    if fitted.draws is not None:  # these moves stand in for the covariance that scales the draws
        root = fitted.draws.parameter_root()
        fitted = replace(fitted, estimates=replace(estimates, cov_root=root))
    found = replace(question, fitted=fitted).measured(method)
    cov_root = found.cov_root(fitted, what)
    root = np.pad(root, [(0, 0), (0, cov_root.shape[1] - root.shape[1])])
    errors = _errors_given(root, moves)
    if fitted.draws is not None or (fitted.effect_errors is not None and found.by_level.size):
        # These take up any move in the index's level, so the parameters cannot move alone.
        return found.values + errors @ cov_root.T

    def at(move: Array) -> Array:
        moved = replace(estimates, point=estimates.point + move)
        plain = FittedRule(fitted.rule, moved, None, None)
        return replace(question, fitted=plain).measured(method).values

    return np.array([at(move) for move in moves]) + errors @ (cov_root - found.gradients @ root).T


def _errors_given(root: Array, moves: Array) -> Array:
    """Rows of standard normal errors, conditional on ``root @ errors`` being each move."""
    sizes = np.linalg.norm(root, axis=1)
    sizes[sizes == 0] = 1.0
    free = np.random.default_rng(0).standard_normal((len(moves), root.shape[1]))
    return free + (moves - free @ root.T) / sizes @ np.linalg.pinv(root.T / sizes, 1e-12)
