"""An estimator in the comparison, and what it assumes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._base.specification import Specification
from .._estimation.likelihood import SCALE
from .._estimation.selection import SELECTION
from .._models.likelihood import LikelihoodSpec
from .._models.quantile import QuantileSpec
from .._models.selection import HurdleSpec
from .assumptions import LINEAR, OF_INDEPENDENCE, OF_NORMALITY, SYMMETRIC, Kind, law_of, linear_at
from .reliability import AnyResults
from .terms import Term

OWN = "Your fit"


@dataclass(frozen=True, eq=False)
class Rival:
    name: str
    kind: Kind
    fit: AnyResults
    failure: str | None  # why it is not identified
    is_testable: bool
    scale_terms: tuple[Term, ...] = ()  # those that were chosen for it, the strongest first

    @property
    def spec(self) -> Specification[Any]:
        return self.fit.model._spec

    @property
    def q(self) -> float:
        """The quantile of the errors that it sets to zero."""
        return self.spec.q if isinstance(self.spec, QuantileSpec) else 0.5

    @property
    def amount(self) -> str | None:
        """The distribution of a hurdle's amounts; None if it is no hurdle."""
        return self.spec.amount if isinstance(self.spec, HurdleSpec) else None

    @property
    def models_only_mean(self) -> bool:
        """The gamma hurdle's estimates are right if its means are, whatever the amounts' law."""
        return self.amount == "gamma"

    @property
    def scale_columns(self) -> set[str]:
        equation = self.spec.info.equations.get(SCALE)
        return set() if equation is None else set(equation.names)

    @property
    def loglike(self) -> float:
        """The log-likelihood of the outcome in its own units, with weights that average one."""
        value = self.fit._solved.solution.value
        if self.kind is not Kind.LOGS:
            return value
        problem = self.spec.standard.problem
        return value - float(problem.w @ (self.spec.sample.y * problem.uncensored()))

    def main_assumptions(self) -> list[str]:
        """The assumptions that set it apart. Unless one is tested, it is not supported."""
        if self.kind is Kind.GAUSSIAN:
            return list(OF_NORMALITY)
        if self.kind.has_likelihood:
            return [law_of(self.name)]
        if self.kind is Kind.SPML:
            return list(OF_INDEPENDENCE)
        return [SYMMETRIC if self.kind is Kind.TRIMMED else linear_at(self.q)]

    def assumptions(self, rivals: Sequence[Rival]) -> set[str]:
        """Its main assumptions, and every assumption of these rivals that follows from them."""
        found = set(self.main_assumptions())
        if self.kind is Kind.QUANTILE or not self.kind.has_latent_slopes:
            return found
        found.add(LINEAR)
        if self.kind.has_likelihood:
            found |= {law_of(other.name) for other in rivals if other.nests(self)}
            if "extreme" not in options_of(self.spec):
                found.add(SYMMETRIC)
        if self.kind.has_law and not self.scale_columns:
            found |= {*OF_INDEPENDENCE, *(linear_at(other.q) for other in rivals)}
        return found

    def nests(self, narrow: Rival) -> bool:
        """Whether this model is right whenever that one, a Tobit of any sort, is."""
        wide, own = self.spec, narrow.spec
        assert isinstance(own, LikelihoodSpec)
        if isinstance(wide, HurdleSpec):
            is_cragg = options_of(wide) == ("truncated", "probit") and not wide.sample.offset.any()
            is_cragg &= SELECTION not in wide.info.equations
            return is_cragg and narrow.kind is Kind.GAUSSIAN
        if self.kind is not Kind.PARAMETRIC or not isinstance(wide, LikelihoodSpec):
            return False
        has_law = options_of(wide) == options_of(own) or (
            wide.likelihood.free_df and own.dist in ("normal", "t")
        )
        return has_law and self.scale_columns >= narrow.scale_columns


def options_of(spec: Specification[Any]) -> tuple[object, ...]:
    """What sets a model apart from its family's others of the same equations."""
    names = "dist", "df", "loss", "function", "q", "amount", "link"
    return tuple(vars(spec)[name] for name in names if name in vars(spec))
