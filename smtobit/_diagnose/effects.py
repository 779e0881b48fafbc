"""The rivals' effects, on one scale."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .._effects.cells import Cells
from .._effects.effects import Question
from .._effects.prediction import FittedRule
from .._effects.rule import Linearised, PredictionRule, Quantity, Slope
from .._effects.scenario import Scenario
from .._effects.tables import MarginalEffects
from .._effects.variables import Variables
from .._estimation.arrays import Array, filled
from .._input.errors import DataError, listed
from .._sample.limits import unknown_limits
from .._sample.sample import Sample
from .assumptions import Kind
from .attempts import attempt
from .comparison import Comparison
from .reliability import AnyResults
from .rivals import Rival
from .samples import shares_at_limits
from .verdict import the

OLS = "OLS"
MOST_LEVELS = 20  # a factor with more is a control, whose effects nobody reads
MEAN, PROB = Quantity("mean", None), Quantity("prob", None)


def effects_of(
    comparison: Comparison, lender: Rival | None, ols: AnyResults | None
) -> dict[str, MarginalEffects]:
    """Every effect on the observed mean, or on the latent one if that is all there is.

    ``lender`` is a Gaussian fit, whose errors stand in for those that others leave open. An
    estimator that is not identified is left out.
    """
    variables = Variables(comparison.sample)
    names = [name for name in variables.names if name not in _wide(variables)]
    jobs = {
        rival.name: partial(_of, rival, names, _is_latent(comparison.sample), lender)
        for rival in comparison
        if not rival.failure
    }
    if ols is not None:
        jobs[OLS] = partial(ols.get_margeff, which="linear", variables=names)
    found = {
        name: attempt(job, f"Effects of {name}", comparison.problems)
        for name, job in jobs.items()
        if names
    }
    return {name: effects for name, effects in found.items() if effects is not None}


def about_effects(sample: Sample, lender: Rival | None) -> str:
    """The note that says what the effects are on."""
    outcome, wide = sample.info.outcome, _wide(Variables(sample))
    if _is_latent(sample):
        text = f"Effects are on the latent {outcome}, before any limit. OLS ignores the limits."
    else:
        text = f"Effects are on the mean of {outcome} as observed, averaged over the rows."
        if lender is not None:
            text += (
                " SCLS and CLAD identify no mean, so theirs borrow the actual share off the "
                f"limits, and the errors of {the(lender)}."
            )
    return text + (f" {listed(wide)} has too many levels to show." if wide else "")


def _is_latent(sample: Sample) -> bool:
    return sample.info.truncated or bool(unknown_limits(sample))


def _wide(variables: Variables) -> list[str]:
    return [name for name, levels in variables.levels.items() if len(levels) > MOST_LEVELS]


def _of(rival: Rival, names: list[str], is_latent: bool, lender: Rival | None) -> MarginalEffects:
    effects = partial(rival.fit.get_margeff, variables=names)
    if rival.kind is Kind.LOGS and is_latent:
        return effects(which="mean", back_transform=np.exp, left=None, right=None)
    if rival.kind is Kind.LOGS:
        return effects(which="mean", back_transform=np.exp)
    if is_latent or rival.kind.has_law:
        return effects(which="linear" if is_latent else "mean")
    if lender is None:
        raise DataError("They need a Gaussian fit for the errors' spread.")
    sample, variables = lender.spec.sample, Variables(lender.spec.sample)
    variables.choose(names)
    fitted = FittedRule(_Borrowed(rival, lender), rival.fit._estimates, None, None)
    return Question(fitted, MEAN, variables, Cells.read("overall", None, sample, None)).effects(
        "dydx"
    )


class _Borrowed(PredictionRule):
    """The mean that one fit's index gives under another's errors.

    It is scaled to the actual share of rows between the limits. So under a constant spread, a
    regressor's effect is its slope times that share, whatever the errors are.
    """

    def __init__(self, rival: Rival, lender: Rival) -> None:
        super().__init__(truncated=False)
        self.q, self.rule, self.params = rival.q, lender.spec.rule, lender.fit._estimates.point
        sample = lender.spec.sample
        rows = Scenario.of(sample)
        chances = self._lent(rows, PROB, self.index(rival.fit._estimates.point, rows))
        predicted = sample.shares() @ chances
        self.factor = (1 - sum(shares_at_limits(sample))) / predicted
        self.chances = self.factor * chances

    def _lent(self, rows: Scenario, what: Quantity, index: Array) -> Array:
        n = len(index)
        free = replace(rows, left=filled(-np.inf, n), right=filled(np.inf, n))
        error = self.rule.outcome(self.params, free, Quantity("quantile", self.q), np.zeros(n))
        return self.rule.outcome(self.params, rows, what, index - error)

    def outcome(self, params: Array, rows: Scenario, what: Quantity, index: Array) -> Array:
        return self.factor * self._lent(rows, what, index)

    def linearised(
        self, params: Array, rows: Scenario, what: Quantity, cov_root: Array, smooth: bool = False
    ) -> Linearised:
        """Every scenario has the sample's own chances, which the actual share pins down."""
        return Linearised(self.predict(params, rows, what), [Slope(self.chances, rows.x)])
