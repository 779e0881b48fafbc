"""A problem with a selection equation, as two problems of one equation each.

Every theta here holds the main coefficients, the main equation's other parameters, the selection's
coefficients, and then any scale of the selection's. So each step's parameters lie together.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Array, filled
from ..estimator import Estimator, Moments, Solution
from ..joined import combine
from ..matrix import Dense, Matrix
from ..problem import MAIN, SELECTION, Problem, Selection


def with_selection(
    problem: Problem, z: Matrix, selection: Selection, in_place: bool = False
) -> Problem:
    """The outcome and the regressors of the rows that are left out then affect nothing.

    ``in_place`` may overwrite those regressors, unless they are the selection's too.
    """
    is_selected, x = selection.is_selected, problem.x
    if in_place and isinstance(x, Dense) and x is not z:
        x.dense()[np.flatnonzero(~is_selected)] = 0.0
    else:
        x = x.scaled(1.0 * is_selected)
    equations = {MAIN: x, SELECTION: z}
    y = np.where(is_selected, problem.y, 0.0)
    return replace(problem, equations=equations, y=y, selection=selection)


def selection_of(problem: Problem) -> Selection:
    assert problem.selection is not None
    return problem.selection


def selected(problem: Problem) -> Array:
    return selection_of(problem).is_selected


def first_step(problem: Problem) -> Problem:
    """The selection equation alone, as a regression that is censored on the left."""
    own, z, right = selection_of(problem), problem.equations[SELECTION], filled(np.inf, problem.n)
    rows = own.y, own.left, right, problem.w, problem.count
    return Problem({MAIN: z}, *rows, own.unit, units=problem.units)


def second_step(problem: Problem) -> Problem:
    """The main equation alone, in the selected rows."""
    return problem.with_only(problem.x, problem.constant).take(np.flatnonzero(selected(problem)))


class Steps(NamedTuple):
    """The two parts of a theta."""

    second: Array
    first: Array


class TwoEquations(Estimator):
    n_others: ClassVar[int]  # the main equation's parameters besides its coefficients
    n_scales: ClassVar[int] = 0  # and the selection's

    trouble_is_fatal = True

    def parameter_counts(self, problem: Problem) -> dict[str, int]:
        return {
            MAIN: problem.x.n_columns,
            "others": self.n_others,
            SELECTION: problem.equations[SELECTION].n_columns,
            "scale": self.n_scales,
        }

    def split(self, problem: Problem, theta: Array) -> Steps:
        size = problem.x.n_columns + self.n_others
        return Steps(theta[:size], theta[size:])

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        return self.solve(problem, None if start is None else self.split(problem, start))

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        return self.fit(problem, solution.theta)

    @abstractmethod
    def solve(self, problem: Problem, start: Steps | None) -> Solution: ...


def in_turn(second: Solution, first: Solution) -> Solution:
    """Both steps' solutions as one, whose value is the sum of theirs."""
    return Solution(
        np.append(second.theta, first.theta),
        second.value + first.value,
        second.converged and first.converged,
        max(second.n_iter, first.n_iter),
        null=_both_nulls(second.null, len(second.theta), first.null, len(first.theta)),
        trouble=first.trouble or second.trouble,
    )


def stacked(
    second: Moments, first: Moments, response: Array, reported: Array | None = None
) -> Moments:
    """The equations of both steps, so that the second's errors allow for the first.

    ``response`` is the derivative of the second step's summed scores in the first's parameters, and
    ``reported`` that of its part of theta in its own. The equations are solved for theta, so the
    bread is the identity and each score is a row's influence (Newey and McFadden 1994, section 6).
    """
    own, inner = (np.linalg.pinv(step.bread, 1e-11) for step in (second, first))
    if reported is not None:
        own = reported @ own
    mix = block_diag(own, inner)
    mix[: len(own), len(own) :] = own @ response @ inner
    meat = None
    if second.meat is not None and first.meat is not None:
        meat = mix @ block_diag(second.meat, first.meat) @ mix.T
    # Any multiple of the identity would do. This one keeps the scores' usual size.
    size = np.trace(first.bread) / max(len(inner), 1) or 1.0
    return Moments(
        size * np.eye(len(mix)),
        lambda rows: combine([second.scores(rows), first.scores(rows)], size * mix.T),
        None if meat is None else size**2 * meat,
        _both_nulls(second.null, len(own), first.null, len(inner)),
        first.trouble or second.trouble,
        second.width,
    )


def _both_nulls(second: Array | None, k: int, first: Array | None, m: int) -> Array | None:
    second = np.zeros((k, 0)) if second is None else second
    first = np.zeros((m, 0)) if first is None else first
    return block_diag(second, first) if second.size or first.size else None
