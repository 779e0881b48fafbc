"""What shared code asks of Buckley–James."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from typing_extensions import Self

from ..._base.notes import about_heaps
from ..._estimation.arrays import Array
from ..._estimation.buckley_james import ImputedScores
from ..._estimation.estimator import SolvedProblem, solve
from ..._estimation.problem import MAIN, Problem
from ..._estimation.spml import hidden_tail
from ..._inference.estimability import TOUCHES, Fit
from ..._inference.estimates import Estimates
from ..._input.errors import DataError, Note, reserve, rows
from ..._saving import saved_as
from ..spml import TabulatedRule, TabulatedSpec

saved_as("ImputedScores")(ImputedScores)

FEWEST = 20  # uncensored rows, for a score from each half
FEW = 5  # uncensored rows for each coefficient, as an identified minimum needs informative ones
HIDDEN = 1.5  # a hidden tail of more than this over √n biases the mean by about a standard error


@saved_as("BuckleyJamesSpec")
@dataclass(frozen=True, kw_only=True, eq=False)
class BuckleyJamesSpec(TabulatedSpec[ImputedScores]):
    score: str = "linear"
    # Once fitted, the direction in which a hidden tail would move the parameters, if there is one.
    open_direction: Array | None = None

    name = "BuckleyJames"

    @property
    def title(self) -> str:
        return "Kim-Lai Adaptive" if self.is_adaptive else "Buckley-James"

    @property
    def is_adaptive(self) -> bool:
        return self.score == "adaptive"

    @cached_property
    def rule(self) -> TabulatedRule:
        rule = TabulatedRule(self.info.truncated, self.fitted_errors)
        if self.open_direction is not None:
            rule.index_side = 1 if self.info.n_right else -1
        return rule

    def check(self) -> Self:
        spec, info = super().check(), self.info
        n, k = len(self.sample.y), len(info.names)
        hint = "Use fewer rows or categories, or SPML."
        reserve(32.0 * n * k, f"Buckley–James on {n:,} rows of {k:,} columns", hint)
        n_uncensored = info.nobs - info.n_left - info.n_right
        if self.is_adaptive and n_uncensored < FEWEST:
            raise DataError(
                f"{info.outcome!r} is uncensored in only {rows(n_uncensored)}, too few to estimate "
                f'a score, which takes {FEWEST}. Use score="linear".'
            )
        return spec

    def ignored_rows(self, problem: Problem, theta: Array) -> dict[str, Array]:
        """A residual that is censored above all the observed ones takes their mean score."""
        resid, is_observed = problem.y - problem.index(theta), problem.uncensored()
        return {MAIN: resid > resid[is_observed].max()}

    def notes(self, fit: Fit[ImputedScores]) -> list[Note]:
        heaps = about_heaps(fit, in_residuals=False)
        return heaps + _about_few_rows(fit) + self._about_intercept(fit)

    def _about_intercept(self, fit: Fit[ImputedScores]) -> list[Note]:
        problem = fit.solved.problem
        if problem.constant is None:
            text = (
                "The errors' distribution takes the place of an intercept, so the slopes are those "
                "of the model that has one."
            )
            return [Note(text, None)]
        if fit.failure or not (tail := self._hidden_tail(fit.solved)):
            return []
        end, bound = ("lowest", "an upper") if problem.y_scale > 0 else ("highest", "a lower")
        names = fit.named(fit.touched(problem.constant[:, None]))
        text = (
            f"The errors' mean is not identified: censoring hides about the {end} "
            f"{100 * tail:.2g}% of their distribution. So the estimate of {names} is only {bound} "
            "bound, as is the latent index, and its interval and p-value are one-sided. The slopes "
            "and the predicted means are not affected."
        )
        return [Note(text, None)]

    def _hidden_tail(self, solved: SolvedProblem[ImputedScores]) -> float:
        """The share of the errors that censoring hides, if that makes their mean a bound."""
        problem = solved.problem
        if self.is_adaptive or problem.constant is None:
            return 0.0
        tail = hidden_tail(problem, solved.solution.theta)
        return tail if tail * np.sqrt(problem.nobs) >= HIDDEN else 0.0

    def after(self, solved: SolvedProblem[ImputedScores]) -> Self:
        direction = None
        if self._hidden_tail(solved):  # in standard units it is the lower tail
            forward = self.standard.forward
            direction = -forward @ solved.whole.constant
            direction[np.abs(direction) < TOUCHES * np.linalg.norm(forward, axis=1)] = 0.0
        return super().after(solved).changed(open_direction=direction)

    def solved_at(self, estimates: Estimates[ImputedScores]) -> SolvedProblem[ImputedScores]:
        """The estimates lack an adaptive score's splines, which the same fit finds again."""
        if not self.is_adaptive:
            return super().solved_at(estimates)
        start = None if estimates.start is None else self.standard.theta(estimates.start)
        return solve(estimates.estimator, self.standard.problem, start)


def _about_few_rows(fit: Fit[ImputedScores]) -> list[Note]:
    problem = fit.solved.problem
    n_uncensored, k = problem.count @ problem.uncensored(), problem.x.n_columns
    if n_uncensored >= FEW * k or fit.failure:
        return []
    text = (
        f"Only {rows(n_uncensored)} are uncensored, for {k} coefficients, so the standard errors "
        "are likely to be too small. Use fewer regressors, or a likelihood model."
    )
    return [Note(text)]
