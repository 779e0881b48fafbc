"""Zhao's (2004) tests of linear restrictions."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtri

from ..._estimation.estimator import Solution, SolvedProblem
from ..._estimation.problem import Problem
from ..._estimation.quantile import CensoredQuantile
from ..._estimation.residuals import residual_scale
from ..._hypothesis_tests.hypothesis import METHOD_NAMES, Hypothesis, for_design
from ..._hypothesis_tests.result import TestResult, chi_squared, with_draws
from ..._inference.replicates import Simulation
from ..._inference.sampler import in_draw_order
from ..._input.errors import DataError

Method: TypeAlias = Literal["lr", "wald", "score", "ratio"]

REPS = 199
LARGE = 5000  # informative rows, from which every statistic is near enough to chi-squared
LONG = 3000  # rows, from which a refit's time is mostly the kernel's, and so free of the GIL


def default_reps(method: Method, n_informative: int) -> int:
    return REPS if method in ("score", "ratio") and n_informative < LARGE else 0


def _from_fits(
    estimator: CensoredQuantile,
    hypothesis: Hypothesis,
    method: Method,
    problem: Problem,
    free: Solution,
    held: Solution,
) -> TestResult:
    """The test, from the free fit and the one that is held to the restrictions.

    Zhao's statistics are 4f̂M (lr), 4f̂²W (wald), R (score) and 4M²/W (ratio), here with
    q(1 − q) in place of 1/4. M is ``rise``, W is ``distance``, and f̂ the errors' density at 0.
    """
    r, target = hypothesis.standard
    informative = problem.informative(problem.x @ free.theta)
    inverse = np.linalg.pinv(problem.x.gram(problem.w * informative), hermitian=True)
    gap, shape = r @ free.theta - target, r @ inverse @ r.T
    distance = gap @ np.linalg.solve(shape, gap)
    rise = max(held.value - free.value, 0.0) / abs(problem.y_scale)
    signs = estimator.signs(problem, problem.x @ held.theta)
    if method == "score":
        score = (problem.w * signs) @ problem.x
        statistic = score @ inverse @ score
    elif method == "ratio":
        statistic = rise**2 / distance if distance > 1e-16 else 0.0
    else:
        density = estimator.density(problem, free.theta)[0]
        if not density:
            raise DataError(
                'No residual lies within the bandwidth. Widen it, or use method="score".'
            )
        statistic = density * rise if method == "lr" else density**2 * distance
    variance = estimator.q * (1 - estimator.q)
    kind = "Wald" if method == "wald" else METHOD_NAMES[method].lower()
    name, nobs = f"Zhao's {kind} test of restrictions", float(problem.count @ informative)
    test = chi_squared(name, hypothesis.null, statistic / variance, len(r), nobs)
    if problem.is_simple_sample:
        return test
    by_row = problem.x @ (inverse @ r.T) * signs[:, None]
    return for_design(test, problem, gap, by_row, variance * shape)


def zhao_test(
    solved: SolvedProblem[CensoredQuantile],
    hypothesis: Hypothesis,
    method: Method,
    simulation: Simulation,
) -> TestResult:
    estimator, problem, free = solved.estimator, solved.problem, solved.solution
    test, held, notes = partial(_from_fits, estimator, hypothesis, method), free, []
    if method != "wald" or simulation.reps:
        held = estimator.fit_restricted(problem, free.theta, *hypothesis.standard)
    if held.value < free.value * (1 - 1e-10):
        again = estimator.fit(problem, held.theta)
        free = again if again.value < free.value else free
        notes.append(
            "The restricted fit was lower than the free one, which was restarted from it. "
            "Refit with a larger n_starts."
        )
    result = test(problem, free, held)
    notes += [*result.notes, "It assumes that the errors are identically distributed."]
    result = replace(result, notes=tuple(notes))
    if not simulation.reps:
        return result
    listed, scale = in_draw_order(problem), residual_scale(problem, free.theta)
    index = listed.x @ held.theta

    def draw(rng: np.random.Generator) -> float | None:
        """From the restricted fit. To first order, the errors' shape affects no statistic."""
        errors = scale * (rng.standard_normal(listed.n) - ndtri(estimator.level(listed)))
        drawn = replace(listed, y=np.clip(index + errors, listed.left, listed.right))
        restricted, unrestricted = estimator.refit_both(drawn, held.theta, hypothesis.standard.r)
        try:
            return test(drawn, unrestricted, restricted).statistic
        except (DataError, np.linalg.LinAlgError):
            return None

    return with_draws(result, simulation.run(draw, result.name, threads=listed.n >= LONG))
