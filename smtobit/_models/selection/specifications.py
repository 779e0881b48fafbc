"""What shared code asks of the hurdle and the selection models."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, TypeVar

import numpy as np
from typing_extensions import Self

from ..._base.likelihood import ParametricSpec
from ..._base.review import Finding, Review
from ..._base.specification import Specification
from ..._estimation.arrays import Array
from ..._estimation.problem import MAIN, SELECTION, Problem
from ..._estimation.selection import (
    Fallback,
    HeckmanChoice,
    HeckmanML,
    HeckmanTwoStep,
    SymmetricTrimming,
    TobitResidual,
    TwoEquations,
    TwoPart,
    first_step,
    kept_pairs,
)
from ..._estimation.selection.symmetric import first_loss
from ..._estimation.separation import Separation
from ..._estimation.solving import SolvedProblem
from ..._inference.estimates import Estimates
from ..._inference.request import DESIGN, Kinds
from ..._sample.errors import DataError
from ..._sample.standard import Standardised
from ..._saving import saved_as
from ..._types import Params
from . import findings
from .hurdle_rule import HurdleRule
from .selected_rules import HeckmanRule, Type3Rule
from .standard import (
    Columns,
    distances,
    main_equation,
    selection_names,
    with_binary,
    with_censored,
)

Amount: TypeAlias = Literal["truncated", "lognormal", "gamma"]
Link: TypeAlias = Literal["probit", "logit"]
HeckmanMethod: TypeAlias = Literal["ml", "twostep"]
Type3Method: TypeAlias = Literal["symmetric", "twostep"]
Two = TypeVar("Two", bound=TwoEquations)

saved_as("TwoPart")(TwoPart)
saved_as("HeckmanChoice")(HeckmanChoice)
saved_as("HeckmanML")(HeckmanML)
saved_as("HeckmanTwoStep")(HeckmanTwoStep)
saved_as("TobitResidual")(TobitResidual)
saved_as("SymmetricTrimming")(SymmetricTrimming)


class TwoEquationSpec(Specification[Two]):
    @property
    @abstractmethod
    def other_names(self) -> list[str]:
        """The names of the parameters that follow both equations' coefficients."""

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return self.after_coefficients(selection_names(self.info) + self.other_names)

    def checked(self) -> Self:
        if self.info.groupings:
            raise DataError(
                f"{self.name} cannot absorb the factors after the bar, since a selection equation "
                "is biased unless every group is long. If they are, write + C(group)."
            )
        return super().checked()

    def _require_amounts(self, otherwise: str) -> None:
        if np.ptp(self.sample.y[self.sample.uncensored()]) == 0:
            raise DataError(
                f"{self.info.selection or self.info.outcome!r} has one value beyond its limit, but "
                f"{self.name} needs an amount, such as hours. For a yes or no, use {otherwise}."
            )

    def why_separated(self, separation: Separation, names: str) -> str:
        return findings.why_separated(self.sample, separation, names)

    def theta(self, params: Params, argument: str = "params") -> Array:
        values = self.read_params(params, argument)
        for name, value in zip(self.other_names[::-1], values[::-1], strict=False):
            if name.endswith("sigma") and value <= 0:
                raise ValueError(f"In {argument}, {name} must be positive.")
        return self.standard.theta(values)


@saved_as("HurdleSpec")
@dataclass(frozen=True, kw_only=True, eq=False)
class HurdleSpec(TwoEquationSpec[TwoPart], ParametricSpec[TwoPart]):
    amount: Amount = "truncated"
    link: Link = "probit"

    @property
    def name(self) -> str:
        return "Hurdle"

    @property
    def title(self) -> str:
        return "Hurdle Regression"

    @property
    def other_names(self) -> list[str]:
        return ["sigma"]

    @property
    def options(self) -> tuple[object, ...]:
        return self.amount, self.link

    @property
    def default_covariance(self) -> str:  # type: ignore[override]
        """The gamma's estimates need only its mean to be right, so its errors must need no more."""
        return "robust" if self.amount == "gamma" else "nonrobust"

    @property
    def likelihood(self) -> TwoPart:
        return TwoPart(self.amount, self.link)

    def make_rule(self) -> HurdleRule:
        return HurdleRule(self.info, self.amount, self.link)

    def checked(self) -> Self:
        self._require_amounts("statsmodels' Probit")
        return super().checked()

    def standardise(self) -> Standardised:
        sample, is_truncated = self.sample, self.amount == "truncated"
        columns, amounts = Columns.of(sample), distances(sample)
        y = sample.y if is_truncated else np.log(np.where(amounts > 0, amounts, 1.0))
        standard = main_equation(sample, columns.main, y, is_truncated)
        standard = standard.with_scaled(abs(standard.problem.unit))
        return with_binary(standard, columns.selection, amounts)


@saved_as("HeckmanSpec")
@dataclass(frozen=True, kw_only=True, eq=False)
class HeckmanSpec(TwoEquationSpec[TwoEquations], ParametricSpec[TwoEquations]):
    method: HeckmanMethod = "ml"  # once fitted, the one that was used

    @property
    def name(self) -> str:
        return "Heckman"

    @property
    def title(self) -> str:
        return "Heckman Selection Model"

    @property
    def other_names(self) -> list[str]:
        return ["sigma", "rho"]

    @property
    def likelihood(self) -> HeckmanML:
        return HeckmanML()

    def make_rule(self) -> HeckmanRule:
        return HeckmanRule(self.info)

    def standardise(self) -> Standardised:
        sample, columns = self.sample, Columns.of(self.sample)
        standard = main_equation(sample, columns.main, sample.endog(), truncated=False)
        unit = standard.problem.unit
        standard = standard.with_scaled(abs(unit), np.sign(unit))
        return with_binary(standard, columns.selection, 1.0 * sample.uncensored())

    def theta(self, params: Params, argument: str = "params") -> Array:
        if abs(self.read_params(params, argument)[-1]) >= 1:
            raise ValueError(f"In {argument}, rho must lie between -1 and 1.")
        return super().theta(params, argument)

    def findings(self, review: Review[TwoEquations]) -> list[Finding]:
        notes = findings.about_binary_outcome(self.sample)
        notes += findings.about_method(review.solved) + findings.about_rho(review)
        return findings.about_exclusion(self.info, review.solved) + notes

    def after(self, solved: SolvedProblem[TwoEquations]) -> Self:
        is_named = isinstance(solved.estimator, HeckmanTwoStep)
        in_two_steps = is_named or isinstance(solved.solution, Fallback)
        return self.changed(method="twostep" if in_two_steps else "ml")

    def solved_at(self, estimates: Estimates[TwoEquations]) -> SolvedProblem[TwoEquations]:
        if isinstance(choice := estimates.estimator, HeckmanChoice):
            estimates = replace(estimates, estimator=choice.chosen(self.method == "twostep"))
        return super().solved_at(estimates)


@saved_as("Type3Spec")
@dataclass(frozen=True, kw_only=True, eq=False)
class Type3Spec(TwoEquationSpec[TwoEquations]):
    method: Type3Method = "symmetric"
    n_untrimmed: int | None = None  # the rows of the symmetric second step, once fitted

    @property
    def name(self) -> str:
        return "Type3Tobit"

    @property
    def title(self) -> str:
        return "Type 3 Tobit"

    @property
    def has_control(self) -> bool:
        return self.method == "twostep"

    @property
    def other_names(self) -> list[str]:
        return [f"{SELECTION}.sigma", "control"] if self.has_control else []

    @property
    def own_covariances(self) -> Kinds:
        return {"nonrobust": ()} if self.has_control else {"corrected": DESIGN}

    def make_rule(self) -> Type3Rule:
        return Type3Rule(self.info, self.has_control)

    def checked(self) -> Self:
        self._require_amounts("heckman")
        return super().checked()

    def standardise(self) -> Standardised:
        sample = self.sample
        columns = Columns.of(sample, binding=sample.uncensored() if self.has_control else True)
        standard = main_equation(sample, columns.main, sample.endog(), truncated=False)
        return with_censored(standard, columns.selection, sample, self.has_control)

    @property
    def can_ignore_rows(self) -> bool:
        return not self.has_control

    def ignored_rows(self, problem: Problem, theta: Array) -> dict[str, Array]:
        first = first_step(problem)
        index = first.index(theta[problem.x.n_columns :])
        return {MAIN: ~kept_pairs(first, index), SELECTION: ~first.informative(index)}

    def minimised(self, solved: SolvedProblem[TwoEquations]) -> float:
        """The first step's, since it alone has more than one minimum."""
        return first_loss(solved.problem, solved.solution.theta)

    def findings(self, review: Review[TwoEquations]) -> list[Finding]:
        notes = findings.about_binary_outcome(self.sample)
        notes += findings.about_amount_as_regressor(self.info, self.has_control)
        return notes if self.has_control else notes + findings.about_trimming(review)

    def after(self, solved: SolvedProblem[TwoEquations]) -> Self:
        if self.has_control:
            return self
        return self.changed(n_untrimmed=int(solved.problem.count @ findings.untrimmed(solved)))
