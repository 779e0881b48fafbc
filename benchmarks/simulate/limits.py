"""How often the default limits are refused, on real regressors, when they are wrong and right."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table
from ..real import Design, errors


class Case(NamedTuple):
    label: str
    truncated: bool
    errors: str = "normal"
    hidden: float = 0.4  # the share below the limit
    limit: float = 0.0  # the true one
    top: float = 0.0  # the share at a top code
    step: float = 0.0  # to which the outcome is rounded up


CASES = (
    Case("Wrong: a top code of 5%", False, top=0.05),
    Case("Wrong: censored at 5", False, limit=5),
    Case("Wrong: truncated at 5, by 40%", True, limit=5),
    Case("Wrong: truncated at 5, by 10%", True, hidden=0.1, limit=5),
    Case("Right: censored at 0, and rounded", False, step=0.5),
    Case("Right: truncated at 0", True),
    Case("Right: truncated far below the data", True, hidden=0, limit=5),
    Case("… with lognormal errors", True, "lognormal", hidden=0, limit=5),
)
SIZES = ("mroz", 200), ("mroz", 753), ("recid", 1445)


def is_refused(rng: Rng, case: Case, data: str, n: int) -> bool:
    design = Design(data, case.errors, case.hidden)
    x = design.x[rng.permutation(len(design.x))[:n]]
    index = x @ design.beta
    y = np.maximum(index + errors(rng, case.errors, rng.standard_normal(n), index), 0)
    y = np.minimum(y, np.quantile(y, 1 - case.top))
    y = np.ceil(y / case.step) * case.step if case.step else y
    rows = y > 0 if case.truncated else slice(None)
    try:
        (smt.TruncatedRegression if case.truncated else smt.Tobit)(y[rows] + case.limit, x[rows])
    except smt.DataError as error:
        return "piles up" in str(error) or "abruptly" in str(error)
    return False


def study(run: Runner) -> str:
    rows = [
        [case.label, *(f"{run(is_refused, SAMPLES, case, *size).mean():.1%}" for size in SIZES)]
        for case in CASES
    ]
    header = ["The default limits are", *(f"``{data}``, {n:,} rows" for data, n in SIZES)]
    return table("Samples in which the default limits are refused", header, rows)
