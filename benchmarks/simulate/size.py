"""How often the tests reject at the 5% level, in special cases and on Wang's designs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table, with_constant
from ..real import Design


def pvalue_or_nan(test: Callable[[], Any]) -> float:
    try:
        return test().pvalue
    except smt.DataError:
        return np.nan


def discrete(rng: Rng, rounded: bool) -> list[float]:
    x = with_constant(rng.uniform(-1.7, 1.7, 200) if rounded else rng.integers(-1, 2, 200))
    y = np.maximum(x @ (1, 1) + rng.standard_normal(200), 0)
    res = smt.SCLS(np.round(y) if rounded else y, x).fit()
    return [res.test_symmetry("ks", reps=199, rng=rng).pvalue]


def moments(rng: Rng) -> list[float]:
    res = Design("mroz").draw(rng).fit("Tobit")
    tests = res.test_normality, res.test_heteroskedasticity
    return [test(19, rng, method="score").pvalue for test in tests]


def study(run: Runner) -> str:
    bootstraps = ["normality, score, reps", "heteroskedasticity, score, reps"]
    cases: list[tuple[Any, ...]] = [
        ("SCLS, n = 200, one three-valued regressor", ["symmetry, ks"], discrete, False),
        ("SCLS, n = 200, outcome rounded to whole σ", ["symmetry, ks"], discrete, True),
        ("Tobit, mroz's regressors", bootstraps, moments),
    ]
    rows = []
    for label, names, task, *design in cases:
        for name, p in zip(names, run(task, SAMPLES, *design).T, strict=True):
            rows.append([label, name, f"{100 * np.mean(p <= 0.05):.1f}"])
    title = f"Rejections of a true null in special cases (percent of {SAMPLES:,} samples)"
    return table(title, ["Design", "Test", "Rejected"], rows)


SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "x": lambda x: x,
    "x + 2x²": lambda x: x + 2 * x**2,
    "x + 2 sin²(2πx)": lambda x: x + 2 * np.sin(2 * np.pi * x) ** 2,
}


def wang(rng: Rng, n: int, intercept: float, shape: str, spread: float) -> list[float]:
    x = rng.uniform(-1, 1, n)
    y = np.maximum(intercept + SHAPES[shape](x) + np.exp(spread * x) * rng.standard_normal(n), 0)
    res = smt.CLAD(y, with_constant(x)).fit()
    default = pvalue_or_nan(lambda: res.test_linearity(reps=199, rng=rng))
    return [
        np.mean(y == 0),
        default,
        pvalue_or_nan(lambda: res.test_linearity(window=9, method="paper")),
    ]


def linearity(run: Runner) -> str:
    cases = [(n, a, "x", 0.0) for n in (100, 400, 2000) for a in (0.6, -0.3)]
    cases += [(400, 0.6, "x", spread) for spread in (-0.7, 0.7)]
    cases += [(100, 0.6, shape, 0.0) for shape in list(SHAPES)[1:]]
    rows = []
    for n, intercept, shape, spread in cases:
        share, *pvalues = run(wang, SAMPLES, n, intercept, shape, spread).T
        rates = (f"{100 * np.mean(p[~np.isnan(p)] <= 0.05):.1f}" for p in pvalues)
        scale = f"exp({spread}x)" if spread else "1"
        rows.append([shape, scale, n, f"{100 * share.mean():.0f}%", *rates])
    title = f"Linearity: rejections at the 5% level, in percent ({SAMPLES:,} samples)"
    return table(title, ["Median", "Scale", "n", "Censored", "Default", "Printed, k = 9"], rows)
