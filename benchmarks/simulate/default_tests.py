"""The size and the power of the tests when no method is named, on real regressors."""

from __future__ import annotations

from typing import Any

import numpy as np

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table
from ..real import Design, errors

ROWS = 600  # of the normality test's power
TOP = 1.5  # a second limit, which censors a fifth of the rows or more


def symmetry(rng: Rng, design: Design, columns: int) -> float:
    """On the first few regressors, with the others' share of the index left out."""
    x, beta = design.x[:, : columns + 1], design.beta[: columns + 1]
    index = x @ beta
    index += np.mean(design.x @ design.beta) - index.mean()
    y = np.maximum(index + errors(rng, design.errors, rng.standard_normal(len(x)), index), 0)
    return smt.SCLS(y, x).fit(n_starts=3).test_symmetry(reps=39, rng=rng, n_jobs=1).pvalue


def normality(rng: Rng, design: Design, rows: int | None = None) -> float:
    sample = design.draw(rng)
    if rows is None:
        return sample.fit("Tobit").test_normality().pvalue
    kept = np.linspace(0, len(sample.y) - 1, rows).astype(int)
    return smt.Tobit(sample.y[kept], sample.x[kept]).fit().test_normality().pvalue


def spread(rng: Rng, design: Design, top: float | None = None) -> float:
    sample = design.draw(rng)
    if top is None:
        return sample.fit("Tobit").test_heteroskedasticity().pvalue
    model = smt.Tobit(np.minimum(sample.y, top), sample.x, 0, top)
    return model.fit().test_heteroskedasticity().pvalue


def restrictions(rng: Rng, design: Design) -> float:
    """That the second and third slopes have their true values."""
    res = design.draw(rng).fit("CLAD", n_starts=4)
    return res.test_restrictions((np.eye(len(design.beta))[2:4], design.beta[2:4])).pvalue


CASES: list[tuple[Any, ...]] = [
    ("Symmetry", "recid, eight regressors", "size", symmetry, Design("recid"), 8),
    ("Symmetry", "the same, lognormal", "power", symmetry, Design("recid", "lognormal"), 8),
    ("Normality", "mroz", "size", normality, Design("mroz")),
    ("Normality", "affairs", "size", normality, Design("affairs")),
    ("Normality", "recid", "size", normality, Design("recid")),
    ("Normality", "mroz, survey", "size", normality, Design("mroz", survey=True)),
    ("Normality", f"mroz, t(3), n = {ROWS}", "power", normality, Design("mroz", "t(3)"), ROWS),
    ("Heteroskedasticity", "affairs", "size", spread, Design("affairs")),
    ("Heteroskedasticity", "mroz, t(3)", "size", spread, Design("mroz", "t(3)")),
    ("Heteroskedasticity", "mroz, lognormal", "size", spread, Design("mroz", "lognormal")),
    (
        "Heteroskedasticity",
        "the same, two limits",
        "size",
        spread,
        Design("mroz", "lognormal"),
        TOP,
    ),
    ("Heteroskedasticity", "mroz, survey", "size", spread, Design("mroz", survey=True)),
    (
        "Heteroskedasticity",
        "mroz, heteroskedastic",
        "power",
        spread,
        Design("mroz", "heteroskedastic"),
    ),
    ("CLAD's restrictions", "affairs", "size", restrictions, Design("affairs")),
    ("CLAD's restrictions", "mroz, lognormal", "size", restrictions, Design("mroz", "lognormal")),
    (
        "CLAD's restrictions",
        "mroz, heteroskedastic",
        "size",
        restrictions,
        Design("mroz", "heteroskedastic"),
    ),
]


def study(run: Runner) -> str:
    rows = []
    for test, label, kind, task, *design in CASES:
        rate = f"{100 * np.mean(run(task, SAMPLES, *design) <= 0.05):.1f}"
        rows.append([test, label, *((rate, "-") if kind == "size" else ("-", rate))])
    title = f"The default tests at the 5% level, with 40% censored (percent of {SAMPLES:,} samples)"
    return table(title, ["Test", "Design", "Size", "Power"], rows)
