"""From the tests to the estimators that they support, in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from .rivals import CONSTANT_VARIANCE, AnyResults, Rival, is_reliable


class Verdict(NamedTuple):
    supported: list[str]
    text: str


def judge(
    fits: Mapping[Rival, AnyResults], tests: pd.DataFrame, alpha: float, reps: int
) -> Verdict:
    supported, objections = [], []
    for rival, fit in fits.items():
        objection = _objection(rival, fit, tests, alpha, reps)
        if objection is None:
            supported.append(rival.name)
        else:
            objections.append(objection)
    if not supported:
        advice = "Reconsider the form of the model, and report how far the estimates agree."
        return Verdict(
            [], " ".join(["No estimator is supported by these tests.", *objections, advice])
        )
    lead = f"The data do not contradict {', '.join(supported)}."
    if len(supported) > 1:
        lead += f" Of these, {supported[0]} is usually the most precise."
    of_variance = tests["pvalue"][tests["assumption"] == CONSTANT_VARIANCE]
    if supported[0] == "SPML" and (of_variance <= alpha).any():
        lead += " But SPML allows no heteroskedasticity, of which the Tobit shows signs."
    caveat = "A test that does not reject is no proof, least of all in a small sample."
    return Verdict(supported, " ".join([lead, *objections, caveat]))


def _objection(
    rival: Rival, fit: AnyResults, tests: pd.DataFrame, alpha: float, reps: int
) -> str | None:
    if not is_reliable(fit):
        return f"{rival.name} has no reliable fit here."
    own = tests[tests["assumption"].isin(rival.main + rival.others)].dropna()
    smallest_pvalue = 1 / (reps + 1)  # that a simulated test can give
    level = max(alpha / max(len(own), 1), min(smallest_pvalue, alpha))
    rejected = own["test"][own["pvalue"] <= level].tolist()
    if rejected:
        return f"{rival.name} is contradicted by these tests: {', '.join(rejected)}."
    if not own["assumption"].isin(rival.main).any():
        return f"The main assumption of {rival.name} could not be tested."
    return None
