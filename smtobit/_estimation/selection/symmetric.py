"""The type 3 Tobit by symmetric trimming (Honoré, Kyriazidou and Udry 1997).

Selection cuts off the first equation's error below −m, where m is its index's distance from the
limit. Cutting it off above m too leaves both errors symmetric, so least squares is consistent.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from typing_extensions import Self

from ..arrays import Array, split_space
from ..estimator import Moments, Solution, Width, fits_perfectly
from ..matrix import least_squares
from ..problem import ROUNDING, Problem
from ..residuals import residual_scale
from ..stacking import in_turn, stacked
from ..trimmed import WINDOW, Trimmed, corrected_for_leverage
from .estimator import TwoEquations
from .steps import first_step
from .two_step import PERFECT

TOO_FEW = (
    "Trimming leaves only {:.0f} rows, too few for the main equation. Use fewer regressors, or "
    'method="twostep".'
)


def kept_pairs(first: Problem, index: Array) -> Array:
    """The rows strictly between the limit and its mirror image about the index."""
    return (first.y > first.left) & (first.y < 2 * index - first.left - ROUNDING)


def first_loss(problem: Problem, theta: Array) -> float:
    """The first step's objective, in its outcome's units."""
    first = Solution(theta[problem.x.n_columns :], 0.0, True, 0)
    return Trimmed(maxiter=0).refit(first_step(problem), first).value


@dataclass(frozen=True)
class SymmetricTrimming(TwoEquations):
    """SCLS gives γ. Then β minimises Σ wᵢ (yᵢ − xᵢ′β)² over the rows with 0 < hᵢ < 2 zᵢ′γ.

    Both the selection's outcome h and its index are measured from the limit (Honoré, Kyriazidou and
    Udry 1997).
    """

    n_starts: int | None = None
    min_informative: float | None = None
    maxiter: int = 200
    corrects_leverage: bool = False

    n_others = 0
    selects_by_amount = True

    @property
    def scls(self) -> Trimmed:
        return Trimmed("squared", self.n_starts, self.min_informative, self.maxiter)

    def for_covariance(self, cov_type: str) -> Self:
        return replace(self, corrects_leverage=cov_type == "corrected")

    def fit(self, problem: Problem, start: Array | None = None) -> Solution:
        first = first_step(problem)
        found = self.scls.fit(first, None if start is None else self.selection_part(problem, start))
        if fits_perfectly(first):
            found = replace(found, failure=PERFECT.replace("selected outcomes", "selection"))
        return _both_steps(problem, found)

    def is_smooth(self, problem: Problem) -> bool:
        return False

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        before = Solution(self.selection_part(problem, solution.theta), 0.0, True, 0)
        return _both_steps(problem, self.scls.refit(first_step(problem), before))

    def moments(self, problem: Problem, solution: Solution) -> Moments:
        beta, first = self.main_part(problem, solution.theta), first_step(problem)
        gamma = self.selection_part(problem, solution.theta)
        index, x = first.index(gamma), problem.x
        kept, resid = kept_pairs(first, index), problem.y - x @ beta
        bread = x.gram(problem.w * kept)
        null = split_space(bread, problem.n).null
        if null.size:  # such a row's residual is arbitrary
            resid = resid * (x.row_lengths(null) < 1e-7)
        window = WINDOW * residual_scale(first, gamma) * problem.nobs**-0.2
        response = x.cross(problem.w * resid * _at_edges(first, index, window), first.x)
        second = Moments(
            bread,
            lambda rows: x.take(rows).scaled((kept * resid)[rows]),
            null=null,
            width=Width("window", window * abs(first.y_scale)),
        )
        of_first = self.scls.moments(first, Solution(gamma, 0.0, True, 0))
        if self.corrects_leverage:
            of_first = corrected_for_leverage(first, gamma, of_first)
        return stacked(second, of_first, response)


def _at_edges(first: Problem, index: Array, window: float) -> Array:
    """Each row's share in the rate at which rows come in as the index rises.

    They come in at the mirror image of the limit, which moves twice as fast as the index. The
    window lies across it: half is the rows just beyond it, and half is the mirror image of the rows
    just above the limit, whose main residuals count with the other sign.
    """
    half, height = index - first.left, first.y - first.left
    is_beyond = (height >= 2 * half - ROUNDING) & (height < 2 * half + window)
    return (half > ROUNDING) * (height > 0) * (1.0 * is_beyond - (height < window)) / window


def _both_steps(problem: Problem, found: Solution) -> Solution:
    """Both steps' solution, given the first's. It keeps what that step's search has to tell."""
    first, k = first_step(problem), problem.x.n_columns
    second = _second_step(problem, first, found.theta)
    flat, rivals = found.search.flat, found.search.rivals
    if flat is not None:
        flat = np.pad(flat, ((k, 0), (0, 0)))
    if rivals is not None:
        rivals = np.array([np.append(_second_step(problem, first, t).theta, t) for t in rivals])
    return replace(
        in_turn(second, found),
        value=second.value,
        n_informative=found.n_informative,
        search=found.search._replace(flat=flat, rivals=rivals),
    )


def _second_step(problem: Problem, first: Problem, gamma: Array) -> Solution:
    kept = kept_pairs(first, first.index(gamma))
    w, n_kept = problem.w * kept, np.sum(problem.count * kept)
    beta = least_squares(problem.x, problem.y, w)
    resid = kept * (problem.y - problem.x @ beta)
    null = split_space(problem.x.gram(w), problem.n).null
    failure = PERFECT if np.abs(resid).max() < ROUNDING else None
    if n_kept <= len(beta):
        failure = TOO_FEW.format(n_kept)
    value = float(w @ resid**2) * problem.y_scale**2
    return Solution(beta, value, True, 0, null if null.size else None, failure=failure)
