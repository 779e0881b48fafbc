"""The rivals' effects, on one scale."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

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
from .assumptions import Kind
from .attempts import attempt
from .field import Field
from .flaws import AnyResults
from .rivals import Rival
from .samples import shares_at_limits
from .verdict import the

OLS = "OLS"
MOST_LEVELS = 20  # a factor with more is a control, whose effects nobody reads
MEAN, PROB = Quantity("mean", None), Quantity("prob", None)


class Effects(NamedTuple):
    values: pd.DataFrame
    errors: pd.DataFrame
    scale: str  # in words


class EffectScale:
    """Puts every effect on the observed mean, or on the latent one if that is all there is."""

    def __init__(self, field: Field, lender: Rival | None) -> None:
        """``lender`` is a Gaussian fit, whose errors stand in for those that others leave open."""
        self.field, self.lender, sample = field, lender, field.sample
        self.is_latent = sample.info.truncated or bool(unknown_limits(sample))
        variables = Variables(sample)
        self.wide = [name for name, levels in variables.levels.items() if len(levels) > MOST_LEVELS]
        self.names = [name for name in variables.names if name not in self.wide]

    def table(self, ols: AnyResults | None) -> Effects:
        """An estimator that is not identified has a column of NaN."""
        jobs = {rival.name: partial(self._of, rival) for rival in self.field if not rival.flaw}
        if ols is not None:
            jobs[OLS] = partial(ols.get_margeff, which="linear", variables=self.names)
        values, errors, columns = {}, {}, [OLS, *self.field.rivals]
        if not self.names:
            jobs.clear()
        for name, job in jobs.items():
            found = attempt(job, f"Effects of {name}", self.field.problems)
            if found is not None:
                values[name], errors[name] = found.params, found.bse
        return Effects(
            pd.DataFrame(values, columns=columns, dtype=float),
            pd.DataFrame(errors, columns=columns, dtype=float),
            self._describe(),
        )

    def _of(self, rival: Rival) -> MarginalEffects:
        effects = partial(rival.fit.get_margeff, variables=self.names)
        if rival.kind is Kind.LOGS and self.is_latent:
            return effects(which="mean", back_transform=np.exp, left=None, right=None)
        if rival.kind is Kind.LOGS:
            return effects(which="mean", back_transform=np.exp)
        if self.is_latent:
            return effects(which="linear")
        return effects(which="mean") if rival.kind.has_law else self._borrowing(rival)

    def _borrowing(self, rival: Rival) -> MarginalEffects:
        if self.lender is None:
            raise DataError("They need a Gaussian fit for the errors' spread.")
        sample, estimates = self.lender.spec.sample, rival.fit._estimates
        variables, rule = Variables(sample), _Borrowed(rival, self.lender)
        variables.choose(self.names)
        cells = Cells.read("overall", None, sample, None)
        question = Question(FittedRule(rule, estimates, None, None), MEAN, variables, cells)
        return question.effects("dydx")

    def _describe(self) -> str:
        outcome = self.field.sample.info.outcome
        if self.is_latent:
            text = f"Effects are on the latent {outcome}, before any limit. OLS ignores the limits."
        else:
            text = f"Effects are on the mean of {outcome} as observed, averaged over the rows."
        if not self.is_latent and self.lender is not None:
            text += (
                " SCLS and CLAD identify no mean, so theirs borrow the actual share off the "
                f"limits, and the errors of {the(self.lender)}."
            )
        return text + (f" {listed(self.wide)} has too many levels to show." if self.wide else "")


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
