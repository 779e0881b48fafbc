"""Cragg's (1971) test of the Tobit against a hurdle, which frees the probit's coefficients."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._estimation.arrays import Array, filled
from ..._estimation.estimator import SolvedProblem, solve
from ..._estimation.joined import combine
from ..._estimation.likelihood import MaximumLikelihood
from ..._estimation.matrix import Matrix, least_squares
from ..._estimation.problem import Problem
from ..._estimation.selection import (
    NO_MAXIMUM,
    SELECTION,
    Binary,
    Selection,
    TwoPart,
    with_selection,
)
from ..._hypothesis_tests.moment_test import MomentTest
from ..._hypothesis_tests.result import TestResult, chi_squared
from ..._inference.covariance import checked_inverse
from ..._input.errors import DataError, IdentificationWarning, rows, warn
from ..._sample.limits import limit_hint, refuse_all_censored

NULL = "One index decides both whether the outcome is at its limit and how large it is."
TobitFit = SolvedProblem[MaximumLikelihood]


def _as_hurdle(tobit: Problem) -> tuple[Problem, Array]:
    """The hurdle that nests this Tobit, and the limit's coefficients on its probit's columns.

    The Tobit's probit has the index (x′β − limit)/σ. So a limit that the regressors do not span,
    such as one that differs by row or meets an offset, is one more column.
    """
    left, z = np.ascontiguousarray(tobit.left), tobit.x
    coefficients = least_squares(z, left, tobit.w)
    rest = left - z @ coefficients
    size = np.sqrt(np.average(rest**2, weights=tobit.w))
    if size > 1e-7:
        z, coefficients = z.beside(rest[:, None] / size), np.append(coefficients, size)
    zero = filled(0.0, tobit.n)
    selection = Selection(1.0 * tobit.uncensored(), zero, zero)
    return with_selection(replace(tobit, truncates=(True, True)), z, selection), coefficients


def likelihood_ratio(tobit: TobitFit) -> TestResult:
    problem, _ = _as_hurdle(tobit.problem)
    hurdle, notes = solve(TwoPart(), problem).solution, []
    if hurdle.failure == NO_MAXIMUM:
        notes.append(f"{NO_MAXIMUM} The statistic is the least that it approaches.")
        warn(notes[0], IdentificationWarning)
    elif not hurdle.converged:
        cause = hurdle.failure or "It did not converge."
        raise DataError(f'The hurdle cannot be fitted. {cause} Or use method="score".')
    statistic = 2 * (hurdle.value - tobit.solution.value)
    df = problem.equations[SELECTION].n_columns
    name = "Cragg's likelihood-ratio test against a hurdle"
    return replace(chi_squared(name, NULL, statistic, df, tobit.whole.nobs), notes=tuple(notes))


def score(tobit: TobitFit) -> TestResult:
    """The probit's score at the Tobit's estimates (Lin and Schmidt 1984), with a sandwich."""
    (problem, limit), probit = _as_hurdle(tobit.problem), Binary()
    beta, sigma = tobit.solution.theta[:-1], tobit.solution.theta[-1]
    embedding = np.eye(len(limit), len(beta))
    gamma = (embedding @ beta - limit) / sigma
    found = probit.derivatives(problem, gamma)
    by_theta = found.hessian @ np.column_stack([embedding, -gamma]) / sigma
    mix = np.vstack([np.eye(len(gamma)), (by_theta @ checked_inverse(tobit.moments)).T])

    def by_row(rows: slice) -> Matrix:
        own = probit.rows(problem.take(rows), gamma).scores
        return combine([own, tobit.moments.scores(rows)], mix)

    test = MomentTest(tobit.problem, found.gradient, by_row)
    return test.result("Cragg's robust score test against a hurdle", NULL, tobit.whole.nobs)


def check_corner(
    y: Array, left: Array, right: Array, count: Array, name: str, n_missing: int = 0
) -> None:
    """A model with an equation for being at the limit needs one limit, and rows on and off it."""
    sides = [limit for limit in (left, right) if np.isfinite(limit).any()]
    if len(sides) != 1:
        raise DataError(
            f"A hurdle or selection model takes one limit of {name!r}, either left or right, since "
            "it has one equation for being there."
        )
    if np.isinf(sides[0]).any():
        raise DataError(
            f"The limit of {name!r} is unknown or infinite in {rows(np.isinf(sides[0]).sum())}. "
            "A hurdle or selection model needs it in every row: fill it in, or drop them."
        )
    at_limit = y == sides[0]
    if at_limit.all():
        refuse_all_censored(name, count.sum())
    if at_limit.any():
        return
    values, hint = np.unique(y), limit_hint(y, count)
    if len(values) == 1:
        hint = "The data must also hold the rows that are not selected."
    elif len(values) == 2:
        hint = f"It is {values[0]:g} or {values[1]:g}: recode it, with 1 for selected and else 0."
    if n_missing:
        hint += f" Check too the {rows(n_missing)} that were dropped for missing values."
    raise DataError(
        f"No row of {name!r} is at its limit, so the selection equation has nothing to explain. "
        f"{hint}"
    )
