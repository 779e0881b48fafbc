"""How strongly the instruments move the endogenous regressors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from ..._estimation.arrays import complement
from ..._estimation.iv import ReducedForm, endogenous_of
from ..._estimation.matrix import Dense
from ..._estimation.problem import Problem
from ..._hypothesis_tests.moment_test import MomentTest
from ..._hypothesis_tests.result import Details, TestResult

WEAK = 10.0  # the rule of thumb of Staiger and Stock (1997)
STRONG = 104.7  # from here, a Wald test has its size under any endogeneity (Lee et al. 2022)


class Strength(NamedTuple):
    f: float
    df: int
    robust: MomentTest | None


def strengths(problem: Problem, trusts_model: bool) -> list[Strength]:
    """Each endogenous regressor's first-stage F.

    With several, it is for what the instruments say of that one beyond what they say of the others
    (Sanderson and Windmeijer 2016). The plain F can be large for each, though they move as one.
    """
    form, total, found = ReducedForm(problem), problem.w.sum(), []
    excluded, slopes = form.excluded()
    shrink = 1 - form.m / problem.nobs  # for the degrees of freedom
    for j in range(form.p):
        others = np.delete(slopes, j, axis=1)
        # This regressor, less the mix of the others whose first stage is nearest to its own.
        mix = np.insert(-np.linalg.lstsq(others, slopes[:, j], rcond=None)[0], j, 1.0)
        beyond, resid = complement(others), endogenous_of(problem).resid @ mix
        moments, robust = total * slopes[:, j] @ beyond, None
        instruments = Dense(form.z @ (excluded @ beyond))
        # A row with the instruments to itself has no residual, so a sandwich would see no noise.
        leverage = np.max(instruments.leverages() * problem.w / problem.count) / total
        if trusts_model or leverage > 0.9 * len(moments):
            statistic = moments @ moments / (problem.w @ resid**2)
        else:
            robust = MomentTest(problem, moments, instruments.scaled(resid).take)
            statistic = robust.form.statistic if robust.form.rank == len(moments) else np.nan
        found.append(Strength(float(shrink * statistic / len(moments)), len(moments), robust))
    return found


def relevance(problem: Problem, trusts_model: bool, names: list[str]) -> TestResult:
    """The test for the regressor whose instruments are weakest."""
    found = strengths(problem, trusts_model)
    name, weakest = min(zip(names, found, strict=True), key=lambda pair: pair[1].f)
    title = "First-stage F test" + ", robust" * (not trusts_model)
    beyond = ", beyond what they say of the other endogenous regressors" * (len(names) > 1)
    null = f"The instruments say nothing of {name!r}{beyond}."
    df = int(problem.nobs) - ReducedForm(problem).m
    pvalue = float(fdtrc(weakest.df, df, weakest.f))
    if weakest.robust is not None and not problem.is_simple_sample:
        of_design = weakest.robust.result(title, null, problem.nobs)
        pvalue, df = of_design.pvalue, int(np.max(of_design.details["design_df"]))
    note = f"To reject is not enough: an F under {WEAK:g} marks the instruments as weak."
    details: Details = {"design_df": df, "f": [one.f for one in found]}
    return TestResult(
        title, null, weakest.f, pvalue, weakest.df, int(problem.nobs), None, (note,), details
    )
