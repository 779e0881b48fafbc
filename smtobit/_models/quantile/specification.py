"""What shared code asks of CLAD."""

from __future__ import annotations

from dataclasses import dataclass

from typing_extensions import Self

from ..._base.heaps import about_heaps
from ..._base.review import Finding, Review
from ..._base.specification import Specification
from ..._effects.quantile_rule import QuantileRule
from ..._estimation.partitions import PartitionedProblem
from ..._estimation.quantile import CensoredQuantile, PartitionedCLAD
from ..._estimation.solving import SolvedProblem
from ..._inference.request import Kinds
from ..._sample.limits import require_every_limit
from ..._saving import saved_as

saved_as("CensoredQuantile")(CensoredQuantile)


@saved_as("QuantileSpec")
@dataclass(frozen=True, kw_only=True, eq=False)
class QuantileSpec(Specification[CensoredQuantile]):
    q: float = 0.5

    name = "CLAD"
    title = "Censored Quantile Regression"

    @property
    def can_ignore_rows(self) -> bool:
        return True

    @property
    def options(self) -> tuple[object, ...]:
        return (self.q,)

    @property
    def own_covariances(self) -> Kinds:
        return {"iid": ()}

    def make_rule(self) -> QuantileRule:
        return QuantileRule(self.name, False, self.q)

    def checked(self) -> Self:
        require_every_limit(self.info, self.rows, self.name)
        return super().checked()

    def solver(self, estimator: CensoredQuantile, rows: PartitionedProblem) -> PartitionedCLAD:
        return PartitionedCLAD(estimator, rows)

    def findings(self, review: Review[CensoredQuantile]) -> list[Finding]:
        return about_heaps(review, in_residuals=True)

    def why_undetermined(self, names: str) -> str:
        return (
            f"The informative rows do not determine {names}, or those that do all lie far from the "
            "fit, so there is no standard error. Merge rare or heavily censored categories, or fit "
            "a quantile further from the limit."
        )

    def after(self, solved: SolvedProblem[CensoredQuantile]) -> Self:
        return self if solved.estimator.q == self.q else self.changed(q=solved.estimator.q)
