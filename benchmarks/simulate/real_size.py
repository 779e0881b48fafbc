"""How often the tests reject at the 5% level, on real regressors."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table
from ..real import VARIABLES, Design
from ..replicate.chen_tripathi import sample as paper_sample
from .size import pvalue_or_nan

STARTS = 12  # of STLS's and CLAD's searches, which would otherwise take most of the time

COLUMNS = {
    **{data: Design(data) for data in VARIABLES},
    "t(3)": Design("mroz", "t(3)"),
    "Heterosk.": Design("mroz", "heteroskedastic"),
    "Survey": Design("mroz", survey=True),
}
SYMMETRY = ["symmetry, combined", "symmetry, ks", "symmetry, index", "symmetry, Newey"]
RESTRICTIONS = "lr", "wald", "score"


def _restrictions(res: Any, design: Design, method: str, **options: Any) -> float:
    """That the second and third slopes have their true values."""
    constraints = np.eye(len(res.params))[2:4], design.beta[2:4]
    return pvalue_or_nan(partial(res.test_restrictions, constraints, method, **options))


def _symmetry(res: Any, rng: Rng, reps: int = 99) -> list[float]:
    """The combined test gives the two other simulated forms' p-values, from the same draws."""
    try:
        test = res.test_symmetry("combined", reps, rng, 1)
    except smt.DataError:
        return [np.nan] * len(SYMMETRY)
    newey = pvalue_or_nan(partial(res.test_symmetry, "newey"))
    return [test.pvalue, test.details["ks"], test.details["index"], newey]


def _if_normal(design: Design, tests: list[Callable[[], float]]) -> list[float]:
    return [test() if design.errors == "normal" else np.nan for test in tests]


def censored_pvalues(rng: Rng, design: Design) -> list[float]:
    sample = design.draw(rng)
    tobit, scls = sample.fit("Tobit"), sample.fit("SCLS")
    scores = tobit.test_normality, tobit.test_heteroskedasticity
    tests = [scls.test_hausman, *(partial(test, method="score") for test in scores)]
    gaussian = [partial(pvalue_or_nan, test) for test in tests]
    gaussian += [partial(_restrictions, tobit, design, method) for method in RESTRICTIONS]
    return _symmetry(scls, rng) + _if_normal(design, gaussian)


def truncated_pvalues(rng: Rng, design: Design) -> list[float]:
    sample = design.draw(rng, truncated=True)
    sandwich = "cluster" if design.survey else "robust"  # no test uses the default bootstrap
    stls, fit = sample.fit("STLS", n_starts=4 * STARTS, cov_type=sandwich), None
    if design.errors == "normal":
        fit = sample.fit("TruncatedRegression")
    gaussian = [partial(pvalue_or_nan, stls.test_hausman)]
    gaussian += [partial(_restrictions, fit, design, method) for method in RESTRICTIONS]
    return _symmetry(stls, rng) + _if_normal(design, gaussian)


def clad_pvalues(rng: Rng, design: Design) -> list[float]:
    res = design.draw(rng).fit("CLAD", n_starts=STARTS)
    forms = [{}, {"x": 1}, {"x": 1, "method": "quadratic"}]
    if design.data == "recid":  # whose first regressor is a dummy
        forms = [form | {"x": 2} if form else form for form in forms]
    draws = {"reps": 99, "rng": rng, "n_jobs": 1}
    pvalues = [pvalue_or_nan(partial(res.test_linearity, **form, **draws)) for form in forms]
    if design.errors == "heteroskedastic":  # which Zhao's tests exclude
        return pvalues + [np.nan] * 4
    pvalues += [_restrictions(res, design, method) for method in ("lr", "wald")]
    return pvalues + [_restrictions(res, design, m, reps=19, rng=rng) for m in ("score", "ratio")]


def _named(kind: str, methods: tuple[str, ...]) -> list[str]:
    return [f"{kind}, {method}" for method in methods]


GROUPS = [
    (
        "Tobit, SCLS",
        censored_pvalues,
        [*SYMMETRY, "Hausman", "normality, score", "heterosk., score"]
        + _named("restrictions", RESTRICTIONS),
    ),
    (
        "truncreg, STLS",
        truncated_pvalues,
        [*SYMMETRY, "Hausman", *_named("restrictions", RESTRICTIONS)],
    ),
    (
        "CLAD",
        clad_pvalues,
        _named("linearity", ("index", "one regressor", "quadratic"))
        + _named("restrictions", (*RESTRICTIONS, "ratio")),
    ),
]


def _rate(pvalues: np.ndarray) -> str:
    ran = pvalues[~np.isnan(pvalues)]
    refused = "*" * (len(ran) < 0.97 * len(pvalues))
    return f"{100 * np.mean(ran <= 0.05):.1f}{refused}" if len(ran) else "-"


def size(run: Runner) -> str:
    rows = []
    for label, task, names in GROUPS:
        columns = [run(task, SAMPLES, design).T for design in COLUMNS.values()]
        for place, name in enumerate(names):
            rows.append([label, name, *(_rate(column[place]) for column in columns)])
    title = "Rejections of a true null at the 5% level, with 40% hidden"
    title += f" (percent of {SAMPLES:,} samples)"
    return table(title, ["Fits", "Test", *COLUMNS], rows)


def skewed_pvalues(rng: Rng, data: str) -> list[float]:
    return _symmetry(Design(data, "lognormal").draw(rng).fit("SCLS"), rng, 199)


def paper_pvalues(rng: Rng, design: str, n: int, truncated: bool) -> list[float]:
    y, x = paper_sample(rng, design, n, truncated)
    return _symmetry((smt.STLS if truncated else smt.SCLS)(y, x).fit(cov_type="robust"), rng, 199)


def power(run: Runner) -> str:
    rows = [
        [f"{data}, lognormal", *map(_rate, run(skewed_pvalues, SAMPLES, data).T)]
        for data in VARIABLES
    ]
    cases = [(design, 50, False) for design in "12345"] + [("3", 100, False)]
    cases += [("2", 50, True), ("a", 50, False), ("d", 100, False)]  # the last two are true nulls
    for design, n, truncated in cases:
        label = f"Their design {design}, n = {n}" + ", truncated" * truncated
        label += ", symmetric" * design.isalpha()
        rows.append([label, *map(_rate, run(paper_pvalues, SAMPLES, design, n, truncated).T)])
    title = f"Power of the symmetry tests at the 5% level (percent of {SAMPLES:,} samples)"
    return table(title, ["Design", "combined", "ks", "index", "newey"], rows)
