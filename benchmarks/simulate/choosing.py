"""Which estimator does best under which errors, and whether ``diagnose`` finds it."""

from __future__ import annotations

import numpy as np

import smtobit as smt

from ..designs import Rng
from ..harness import Runner, table
from ..real import Design

MODELS = "Tobit", "SCLS", "CLAD", "SPML"
KINDS = "normal", "t(3)", "lognormal", "heteroskedastic"


def index_errors(rng: Rng, design: Design) -> list[float]:
    """Each estimator's root mean square error in the index, less its mean."""
    sample = design.draw(rng)
    misses = (sample.fit(model).params[1 : len(design.beta)] - design.beta[1:] for model in MODELS)
    return [np.std(design.x[:, 1:] @ miss) for miss in misses]


def rmse(run: Runner) -> str:
    rows = []
    for kind in KINDS:
        typical = np.median(run(index_errors, 100, Design("mroz", kind)), axis=0)
        rows.append([kind, *(f"{error:.3f}" for error in typical)])
    title = "Median RMSE of the slopes' part of the index (mroz's regressors; 100 samples)"
    return table(title, ["Errors", *MODELS], rows)


def verdict(rng: Rng, design: Design) -> list[bool]:
    report = smt.diagnose(design.draw(rng).fit("Tobit"), reps=199, rng=rng, n_jobs=1)
    return [model in report.supported for model in MODELS]


def diagnose(run: Runner) -> str:
    rows = []
    for kind in KINDS:
        shares = run(verdict, 50, Design("mroz", kind)).mean(axis=0)
        rows.append([kind, *(f"{100 * share:.0f}" for share in shares)])
    title = "Percent of 50 samples on mroz's regressors in which diagnose supports each estimator"
    return table(title, ["Errors", *MODELS], rows)
