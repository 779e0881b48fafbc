"""A problem with a selection equation, as two problems of one equation each."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, filled
from ..matrix import Dense, Matrix
from ..problem import MAIN, SELECTION, Problem, Selection


def with_selection(
    problem: Problem, z: Matrix, selection: Selection, in_place: bool = False
) -> Problem:
    """Adds a selection equation, and zeroes the main one in the rows that it leaves out.

    ``in_place`` may overwrite the main regressors, unless they are the selection's too.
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
    return Problem(
        {MAIN: z}, *rows, own.unit, units=problem.units, has_outliers=problem.has_outliers
    )


def second_step(problem: Problem) -> Problem:
    """The main equation alone, in the selected rows."""
    return problem.with_only(problem.x, problem.constant).take(np.flatnonzero(selected(problem)))
