"""Why the Gaussian model fails: which one change to it raises the likelihood most.

One fault makes many tests reject, so their p-values cannot say which it is.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from .._estimation.arrays import ALL, Array
from .._estimation.estimator import SolvedProblem
from .._estimation.likelihood import MaximumLikelihood, Normal
from .._estimation.problem import Problem
from .._hypothesis_tests.moment_test import design_effect
from .assumptions import Kind
from .comparison import Comparison
from .goodness import Check
from .rivals import Rival
from .terms import Bend

PENALTY = 2.0  # for a parameter, in log-likelihood: about what a test at 5% would ask
SHAPE_ROWS = 3_000  # enough to fit the errors' shape on


# The changes to the Gaussian model that no rival embodies.
BEND = "A model with a bend"
HEAVY_TAILS, LIGHT_TAILS = "A model with heavy tails", "A model with light tails"
SKEW = "A model with skewed errors"
SHAPES = (HEAVY_TAILS, LIGHT_TAILS, SKEW)


@dataclass(frozen=True)
class Cause:
    """One change to the Gaussian model, with the log-likelihood that it reaches."""

    change: str | Rival
    loglike: float
    penalty: float  # for its parameters
    bend: Bend | None = None

    @property
    def score(self) -> float:
        return self.loglike - self.penalty


def causes(comparison: Comparison) -> list[Cause]:
    """The changes that improve on the Gaussian model by more than their penalty, the best first."""
    rivals = [rival for rival in comparison if rival.kind.has_likelihood and rival.is_testable]
    others = (rival for rival in rivals if rival.kind is not Kind.GAUSSIAN)
    found = [Cause(rival, rival.loglike, _penalty(rival)) for rival in others]
    if rivals and rivals[0].kind is Kind.GAUSSIAN:
        gaussian = rivals[0].fit._solved
        changes = _bends(gaussian, comparison.bends) + _shapes(gaussian, comparison)
        found += [replace(one, penalty=one.penalty + _penalty(rivals[0])) for one in changes]
        found = [cause for cause in found if cause.score > score(rivals[0])]
    return sorted(found, key=lambda cause: -cause.score)


def score(rival: Rival) -> float:
    return rival.loglike - _penalty(rival)


def _penalty(rival: Rival) -> float:
    """The penalty for its parameters. A scale's term costs more, for being chosen from several."""
    chosen = np.log(max(len(rival.spec.info.names) - 1, 1)) if rival.scale_terms else 0.0
    return PENALTY * len(rival.fit._estimates.point) + chosen


def against_best(rival: Rival, best: Cause) -> Check:
    """Tests the rival by how far the best change beats its likelihood.

    A true model is beaten by a ratio of L at most once in L samples. The other model pays for any
    parameters that it has more, and gains nothing by having fewer: a true model with needless ones
    is still true. A sampling design deflates the ratio.
    """
    gain = best.loglike - rival.loglike - max(best.penalty - _penalty(rival), 0.0)
    log_ratio, solved = max(gain, 0.0), rival.fit._solved
    if not solved.problem.is_simple_sample:
        log_ratio /= max(design_effect(solved.problem, solved.moments.scores(ALL)), 1.0)
    name = best.change.name if isinstance(best.change, Rival) else best.change
    return Check(log_ratio, float(np.exp(-log_ratio)), f"{name} fits clearly better.", best.bend)


def _bends(gaussian: SolvedProblem[MaximumLikelihood], bends: list[Bend]) -> list[Cause]:
    problem, theta, found = gaussian.problem, gaussian.solution.theta, []
    for bend in bends:
        wider = problem.with_only(problem.x.beside(gaussian.rows_of(bend.values)[:, None]), None)
        fit = gaussian.estimator.fit(wider, np.insert(theta, -1, 0.0))
        if fit.converged:
            penalty = PENALTY + np.log(len(bends))
            found.append(Cause(BEND, fit.value, penalty, bend))
    return found


def _shapes(gaussian: SolvedProblem[MaximumLikelihood], comparison: Comparison) -> list[Cause]:
    problem, k = gaussian.problem, gaussian.problem.x.n_columns
    student = MaximumLikelihood("t", maxiter=50).fit(problem)
    found = [Cause(HEAVY_TAILS, student.value, PENALTY)] if student.converged else []
    slopes = (student if student.converged else gaussian.solution).theta[:k]
    if "SPML" in comparison.rivals and comparison.rivals["SPML"].is_testable:
        slopes = comparison.rivals["SPML"].fit._solved.solution.theta
    symmetric, lightness = _flexible(problem, slopes, most_skew=0.0)
    found.append(Cause(HEAVY_TAILS if lightness < 0 else LIGHT_TAILS, symmetric, PENALTY))
    return [*found, Cause(SKEW, _flexible(problem, slopes, most_skew=4.0)[0], 2 * PENALTY)]


def _flexible(problem: Problem, slopes: Array, most_skew: float) -> tuple[float, float]:
    """The log-likelihood under Jones and Pewsey's (2009) sinh-arcsinh errors, and their lightness.

    The slopes keep their ratios, since a consistent estimator has already found those.
    """
    part = problem.subsample(SHAPE_ROWS)
    index = part.x @ slopes
    start = np.array([np.median((part.y - index)[part.uncensored()]), 1.0, 0.0, 0.0, 0.0])
    # The bounds keep a heap of equal outcomes from passing for a sharp peak.
    bounds = [(None, None), (None, None), (-3, 5), (-1.5, 1.5), (-most_skew, most_skew)]
    best = minimize(lambda law: -_loglike(part, index, law) / part.nobs, start, bounds=bounds).x
    jacobian = problem.w @ problem.uncensored() * np.log(abs(problem.y_scale))
    return _loglike(problem, problem.x @ slopes, best) - jacobian, float(best[3])


def _loglike(problem: Problem, index: Array, law: Array) -> float:
    shift, stretch, log_scale, lightness, skew = law

    def standard(values: Array) -> Array:
        return (values - shift - stretch * index) / np.exp(log_scale)

    def angle(values: Array) -> Array:
        return np.exp(lightness) * np.arcsinh(standard(values)) - skew

    def log_between(low: Array, high: Array) -> Array:
        return Normal().log_between(np.sinh(angle(low)), np.sinh(angle(high)))

    with np.errstate(all="ignore"):
        at = angle(problem.y)
        slope = np.log(np.cosh(at) / np.hypot(1, standard(problem.y))) + lightness - log_scale
        density = Normal().logpdf(np.sinh(at)) + slope
        terms = np.where(problem.uncensored(), density, log_between(*problem.bounds()))
        if any(problem.truncates):
            terms -= log_between(problem.left, problem.right)
    return float(problem.w @ np.nan_to_num(np.maximum(terms, -1e6), nan=-1e6, posinf=-1e6))
