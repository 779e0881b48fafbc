"""Marginal effects whose intervals and p-values allow for weak instruments.

An effect on the outcome's level is a coefficient times a share of uncensored rows. Weak instruments
leave that share well determined, so the effect's set is the coefficient's, rescaled.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..._effects.effects import Question
from ..._effects.tables import MarginalEffects
from ..._estimation.arrays import Array
from ..._saving import saved_as
from .weak import WeakTest

RESCALED = "An endogenous regressor's own effect has its coefficient's robust test and interval."


@saved_as("WeakEffects")
@dataclass(frozen=True, repr=False, eq=False)
class WeakEffects(MarginalEffects):
    """Marginal effects, of which an endogenous regressor's allow for weak instruments.

    Examples
    --------
    >>> model = smt.ivtobit("hours ~ [nwifeinc ~ huseduc]", smt.datasets.load("mroz"))
    >>> res = model.fit(weak_instruments=True)
    >>> bool(res.get_margeff().pvalues[0] == res.pvalues["nwifeinc"])
    True
    """

    # For each such row, its coefficient's test, and the effect of a coefficient of one.
    _tests: dict[int, tuple[WeakTest, float]] = field(default_factory=dict)

    @property
    def pvalues(self) -> Array:
        """The two-sided p-value of the test that each estimate is zero."""
        values = super().pvalues
        for row, (test, _) in self._tests.items():
            values[row] = test.pvalue(0.0)
        return values

    def _intervals(self, alpha: float) -> Array:
        ends = super()._intervals(alpha)
        for row, (test, times) in self._tests.items():
            ends[row] = test.times(times).interval(alpha)
        return ends


@dataclass(frozen=True, kw_only=True)
class WeakQuestion(Question):
    tests: dict[int, WeakTest]  # by the places of their parameters

    def effects(self, method: str) -> MarginalEffects:
        found, estimates, tests = super().effects(method), self.fitted.estimates, {}
        if self.what.which == "prob" or self.what.transform or method.startswith("ey"):
            return found  # these also rest on the errors' scale, which is as weakly determined
        for place, test in self.tests.items():
            point = np.where(np.arange(len(estimates.point)) == place, 0.0, estimates.point)
            fitted = replace(self.fitted, estimates=replace(estimates, point=point))
            without = replace(self, fitted=fitted).measured(method).values
            for row in np.flatnonzero(np.abs(without) < 1e-9 * np.abs(found.margeff)).tolist():
                tests[row] = test, float(found.margeff[row] / estimates.point[place])
        if not tests:
            return found
        fields = vars(found).copy()
        fields["_notes"] = [*fields["_notes"], RESCALED]
        return WeakEffects(**fields, _tests=tests)
