"""Which estimator does best under which errors, and whether ``diagnose`` finds it."""

from __future__ import annotations

import numpy as np

import smtobit as smt

from ..designs import Rng, censored
from ..harness import Runner, table

MODELS = "Tobit", "SCLS", "CLAD", "SPML"
KINDS = "normal", "t(3)", "lognormal", "heteroskedastic"


def slopes(rng: Rng, kind: str) -> list[float]:
    y, x = censored(rng, 1000, kind, (0.0, 1.0))
    return [getattr(smt, model)(y, x).fit().params[1] - 1 for model in MODELS]


def rmse(run: Runner) -> str:
    rows = [
        [kind, *(f"{np.sqrt(np.mean(miss**2)):.3f}" for miss in run(slopes, 300, kind).T)]
        for kind in KINDS
    ]
    title = "RMSE of a slope of 1 (n = 1,000, half of it censored; 300 samples)"
    return table(title, ["Errors", *MODELS], rows)


def verdict(rng: Rng, kind: str) -> list[bool]:
    res = smt.Tobit(*censored(rng, 2000, kind, (0.5, 1.0, -0.5))).fit()
    supported = smt.diagnose(res, reps=199, rng=rng).supported
    return [model in supported for model in MODELS]


def diagnose(run: Runner) -> str:
    rows = [
        [kind, *(f"{100 * s:.0f}" for s in run(verdict, 100, kind).mean(axis=0))] for kind in KINDS
    ]
    title = "Percent of samples in which diagnose supports each estimator (n = 2,000; 100 samples)"
    return table(title, ["Errors", *MODELS], rows)
