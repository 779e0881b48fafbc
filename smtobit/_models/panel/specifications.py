"""What shared code asks of the panel models."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from typing_extensions import Self

from ..._base.likelihood import ParametricSpec
from ..._base.review import Finding, Review
from ..._base.specification import Specification
from ..._estimation.absorbing import Absorbed
from ..._estimation.arrays import Array
from ..._estimation.estimator import E
from ..._estimation.panel import NEAR_EDGE, Pairs, RandomEffects, TrimmedPairs
from ..._estimation.problem import MAIN, Problem
from ..._estimation.solving import SolvedProblem
from ..._estimation.units import first_rows
from ..._inference.covariance import Covariance
from ..._inference.request import CovarianceRequest
from ..._sample.errors import listed
from ..._sample.limits import require_every_limit
from ..._sample.panel import MEAN, Groups, Panel
from ..._sample.sizes import Size, check_size
from ..._sample.standard import Standardised, standardise
from ..._saving import saved_as
from ..._types import Params
from ..likelihood import about_lags, lagged_outcomes
from .mundlak import has_initial, widened, with_means
from .rules import RandomEffectsRule, WithinRule

saved_as("RandomEffects")(RandomEffects)
saved_as("TrimmedPairs")(TrimmedPairs)

INITIAL = "initial"  # the prefix of a lagged outcome's value before the sample
# A sandwich takes 6 groups for each coefficient, within these bounds, for its intervals to be under
# 10% wider than the model's own where that is right.
ENOUGH_GROUPS = 30, 50


class PanelSpec(Specification[E]):
    @property
    def panel(self) -> Panel:
        assert self.info.panel is not None
        return self.info.panel

    @property
    def groups(self) -> Groups:
        assert self.sample.groups is not None
        return self.sample.groups

    def why_not_absorbed(self, dummies: str) -> str:
        return (
            f"groups= already gives each group an effect. Write + {dummies} before the bar, "
            "without the groups themselves."
        )


@saved_as("RandomEffectsSpec")
@dataclass(frozen=True, kw_only=True, eq=False)
class RandomEffectsSpec(PanelSpec[RandomEffects], ParametricSpec[RandomEffects]):
    mundlak: bool = False

    name = "RandomEffectsTobit"
    title = "Random-Effects Tobit"

    @property
    def likelihood(self) -> RandomEffects:
        return RandomEffects()

    @property
    def options(self) -> tuple[object, ...]:
        return (self.mundlak,)

    def make_rule(self) -> RandomEffectsRule:
        return RandomEffectsRule()

    @property
    def parameter_names(self) -> tuple[str, ...]:
        means = [] if self.panel.means is None else self.panel.means.columns
        names = (f"{INITIAL if name in self.panel.lags else MEAN}.{name}" for name in means)
        return self.after_coefficients([*names, "sigma_u", "sigma"])

    def checked(self) -> Self:
        spec = super().checked()
        if not self.mundlak:
            return spec
        return replace(spec, data=with_means(self.sample, spec.standard.problem))

    def standardise(self) -> Standardised:
        sample = self.sample
        if self.panel.means is not None:
            sample = widened(sample, self.parameter_names[:-2])
        standard = standardise(sample, binding=sample.uncensored())
        return standard.with_scaled(*[abs(standard.problem.unit)] * 2)

    def theta(self, params: Params, argument: str = "params") -> Array:
        values = self.read_params(params, argument)
        if values[-2] < 0 or values[-1] <= 0:
            raise ValueError(f"In {argument}, sigma must be positive, and sigma_u not negative.")
        return self.standard.theta(values)

    def why_undetermined(self, names: str) -> str:
        return (
            "sigma_u is zero, at the end of its range, and so has no standard error: a group's "
            "rows are no more alike than any others. The other estimates are the pooled Tobit's."
        )

    def covariance(
        self, solved: SolvedProblem[RandomEffects], request: CovarianceRequest
    ) -> Covariance:
        if not (request.is_default and request.kind == "nonrobust"):
            return super().covariance(solved, request)
        n_groups = self.panel.n_groups
        if n_groups < np.clip(6 * solved.whole.x.n_columns, *ENOUGH_GROUPS):
            reason = (
                f"With only {n_groups} groups, the standard errors take the model as right. "
                'cov_type="robust" allows for serial correlation, with wider intervals.'
            )
        else:
            request = replace(request, kind="robust")
            reason = (
                f"{n_groups} groups are enough for standard errors that allow for any correlation "
                'within them. cov_type="nonrobust" takes the model as right.'
            )
        found = super().covariance(solved, request)
        return replace(found, info=replace(found.info, reason=reason))

    def findings(self, review: Review[RandomEffects]) -> list[Finding]:
        return self._about_lags() + self._about_means()

    def _about_lags(self) -> list[Finding]:
        if not self.mundlak:
            lags = lagged_outcomes(self.sample, self.groups.codes)
            return [] if not lags or has_initial(self.sample, lags) else about_lags(self.info, lags)
        if not self.panel.lags:
            return []
        added = [name for name in self.parameter_names if name.startswith(f"{INITIAL}.")]
        text = (
            f"The groups' means leave out the lagged outcome, {listed(self.panel.lags)}, as in "
            "Wooldridge's (2005) dynamic Tobit. Its value before the sample "
        )
        text += f"is added, as {listed(added)}." if added else "is among the regressors."
        return [Finding(text, None)]

    def _about_means(self) -> list[Finding]:
        if not self.panel.without_means:
            return []
        text = (
            f"The groups' means of {listed(self.panel.without_means, 10)} are left out, since the "
            "other columns already give them, as for the periods of a balanced panel."
        )
        return [Finding(text, None)]


@saved_as("HonoreSpec")
@dataclass(frozen=True, kw_only=True, eq=False)
class HonoreSpec(PanelSpec[TrimmedPairs]):
    name = "Honore"
    title = "Honoré Fixed-Effects"
    cure_for_few_rows = "Consider xttobit with mundlak=True."

    @property
    def can_ignore_rows(self) -> bool:
        return True

    def ignored_rows(self, problem: Problem, theta: Array) -> dict[str, Array]:
        return {MAIN: Pairs(problem).uninformative_rows(theta)}

    def make_rule(self) -> WithinRule:
        return WithinRule(self.info.truncated)

    def standardise(self) -> Standardised:
        """The regressors are whitened within groups, as if those were absorbed."""
        absorbed = Absorbed((self.groups.codes,), (len(self.groups.labels),))
        standard = standardise(replace(self.sample, absorbed=absorbed))
        return replace(standard, problem=replace(standard.problem, absorbed=None), partialled=None)

    def checked(self) -> Self:
        require_every_limit(self.info, self.rows, self.name)
        sizes = np.bincount(self.groups.codes)
        hint = (
            f"The largest group has {sizes.max():,} rows. In long groups a Tobit's fixed effects "
            'have little bias: write tobit("y ~ x | group", data).'
        )
        check_size(Size.PAIRS, int(sizes @ (sizes - 1)) // 2, "The groups make", hint)
        return super().checked()

    def why_undetermined(self, names: str) -> str:
        return (
            f"The pairs of rows that are not trimmed do not determine {names}, so the estimate is "
            "arbitrary and has no standard error. Merge rare or heavily censored categories, or "
            "drop the regressor."
        )

    def covariance(
        self, solved: SolvedProblem[TrimmedPairs], request: CovarianceRequest
    ) -> Covariance:
        found = super().covariance(solved, request)
        if not (request.is_default and found.trouble == NEAR_EDGE):
            return found
        found = super().covariance(solved, replace(request, kind="bootstrap"))
        reason = "Too many pairs are near the edge of trimming for a sandwich, hence the bootstrap."
        return replace(found, info=replace(found.info, reason=reason))

    def findings(self, review: Review[TrimmedPairs]) -> list[Finding]:
        lags = lagged_outcomes(self.sample, self.groups.codes)
        return about_lags(self.info, lags) + self._about_silent_groups(review)

    def _about_silent_groups(self, review: Review[TrimmedPairs]) -> list[Finding]:
        groups, sizes = self.groups, self.groups.sizes()
        is_at_one_limit = np.abs(groups.means(review.solved.whole.sides())) == 1
        is_silent = (sizes == 1) | is_at_one_limit
        if not is_silent.any():
            return []
        n_silent = self.sample.count[first_rows(groups.codes)] @ is_silent
        cause = "" if self.info.truncated else ", or have every row at one limit"
        text = (
            f"{n_silent:.0f} of {self.panel.n_groups} groups say nothing about the slopes: they "
            f"have a single row{cause}."
        )
        return [Finding(text, None)]
