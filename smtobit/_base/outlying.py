"""A fit in which the rows that it ignores set no units, however far out their regressors lie.

A row with an outlying regressor either has no bearing on the fit, or all but decides that
regressor's coefficient. No one set of units suits both cases, so each gets a fit of its own.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._estimation.arrays import Array
from .._estimation.estimator import E
from .._estimation.problem import MAIN
from .._estimation.separation import find_absent_columns
from .._estimation.solving import SolvedProblem, solve
from .._sample.outlying import Outliers
from .specification import Specification

ROUNDS = 3  # fits, after each of which some rows may turn out to count after all
LEVEL = 1e-7  # two minima whose depths differ by a smaller share are one


def solve_specification(
    spec: Specification[E], estimator: E, start: Array | None
) -> tuple[Specification[E], SolvedProblem[E]]:
    """The solution, and the specification whose standard units it is in."""
    spec = spec.as_given
    outliers = Outliers(spec.sample) if spec.can_ignore_rows else None
    params = _without(outliers, spec, estimator) if outliers and outliers.rows else None
    if outliers is None or params is None:
        return spec, _solve(spec, estimator, start)
    rows = spec.ignored_outliers(outliers, params)
    for _ in range(ROUNDS):
        if not any(mask.any() for mask in rows.values()):
            break
        ignoring = replace(spec, outliers_at=params)
        solved = _solve(ignoring, estimator, start)
        params, before = ignoring.standard.params(solved.theta), rows
        rows = spec.ignored_outliers(outliers, params)
        if all(np.array_equal(rows[name], before[name]) for name in rows):
            if _have_no_loss(solved, rows):  # so no other fit can be better
                return ignoring, solved
            plain = _solve(spec, estimator, start)
            return (spec, plain) if _is_better(spec, plain, solved) else (ignoring, solved)
    return spec, _solve(spec, estimator, start)


def _solve(spec: Specification[E], estimator: E, start: Array | None) -> SolvedProblem[E]:
    standard = spec.standard
    return solve(estimator, standard.problem, None if start is None else standard.theta(start))


def _without(outliers: Outliers, spec: Specification[E], estimator: E) -> Array | None:
    """The estimates from the other rows; None if a dummy marks the outliers, and absorbs them."""
    zeros = np.zeros(len(spec.parameter_names))
    standard = spec.standardise_as(outliers.as_offsets(outliers.rows, zeros))
    others = spec.leaving_out(standard.problem, np.any(list(outliers.rows.values()), axis=0))
    return None if find_absent_columns(others) else standard.params(solve(estimator, others).theta)


def _have_no_loss(solved: SolvedProblem[E], rows: dict[str, Array]) -> bool:
    """Whether these rows are all censored, with their index beyond the same limit."""
    problem = solved.whole
    is_beyond = problem.sides() * (problem.index(solved.theta) - problem.y) > 0
    return list(rows) == [MAIN] and bool(is_beyond[rows[MAIN]].all())


def _is_better(spec: Specification[E], one: SolvedProblem[E], other: SolvedProblem[E]) -> bool:
    fails = [bool(s.solution.trouble or not s.solution.converged) for s in (one, other)]
    if any(fails):
        return not fails[0]
    least = spec.minimised(other)
    return spec.minimised(one) < least - LEVEL * abs(least)
