"""How often the tests reject at the 5% level."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

import smtobit as smt

from ..designs import Rng, censored, latent
from ..harness import Runner, table, with_constant


def _pvalue(test: Callable[[], Any]) -> float:
    try:
        return test().pvalue
    except smt.DataError:
        return np.nan


def powell(rng: Rng, model: str, intercept: float) -> list[float]:
    y, x = latent(rng, 500, "normal", (intercept, 1.0, -0.5), 0 if model == "STLS" else None)
    res = getattr(smt, model)(np.maximum(y, 0), x).fit()
    tests = lambda: res.test_symmetry(reps=199, rng=rng), lambda: res.test_symmetry("newey")  # noqa: E731
    return [_pvalue(test) for test in (*tests, res.test_hausman)]


def discrete(rng: Rng, rounded: bool) -> list[float]:
    x = with_constant(rng.uniform(-1.7, 1.7, 200) if rounded else rng.integers(-1, 2, 200))
    y = np.maximum(x @ (1, 1) + rng.standard_normal(200), 0)
    res = smt.SCLS(np.round(y) if rounded else y, x).fit()
    return [res.test_symmetry(reps=199, rng=rng).pvalue]


def zhao(rng: Rng, kind: str) -> list[float]:
    res = smt.CLAD(*censored(rng, 200, kind, (0.5, 1.0, 0.0))).fit()
    return [res.test_restrictions("x2 = 0", m).pvalue for m in ("lr", "wald", "score", "ratio")]


def moments(rng: Rng, n: int) -> list[float]:
    res = smt.Tobit(*censored(rng, n, "normal", (0.5, 1.0, -0.5))).fit()
    tests = res.test_normality, res.test_heteroskedasticity
    return [test(reps, rng).pvalue for reps in (None, 39) for test in tests]


def study(run: Runner) -> str:
    three = ["symmetry", "Newey", "Hausman"]
    four = ['"lr"', '"wald"', '"score"', '"ratio"']
    two = ["normality", "heteroskedasticity"]
    cases: list[tuple[Any, ...]] = [
        ("SCLS, n = 500, 25% censored", three, powell, "SCLS", 1.0),
        ("SCLS, n = 500, 50% censored", three, powell, "SCLS", 0.0),
        ("STLS, n = 500, 25% truncated", three, powell, "STLS", 1.0),
        ("SCLS, n = 200, one three-valued regressor", three[:1], discrete, False),
        ("SCLS, n = 200, outcome rounded to whole σ", three[:1], discrete, True),
        ("CLAD, n = 200, normal errors", four, zhao, "normal"),
        ("CLAD, n = 200, Laplace errors", four, zhao, "Laplace"),
        ("Tobit, n = 500", [*two, *(f"{name}, bootstrap" for name in two)], moments, 500),
    ]
    rows = []
    for label, names, task, *design in cases:
        for name, p in zip(names, run(task, 500, *design).T, strict=True):
            ran = p[~np.isnan(p)]
            rows.append([label, name, f"{100 * np.mean(ran <= 0.05):.1f}", len(p) - len(ran)])
    title = "Rejections of a true null at the 5% level, in percent (500 samples; error 1.0)"
    return table(title, ["Design", "Test", "Rejected", "Refused"], rows)


SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "x": lambda x: x,
    "x + 2x²": lambda x: x + 2 * x**2,
    "x + 2 sin²(2πx)": lambda x: x + 2 * np.sin(2 * np.pi * x) ** 2,
}


def wang(rng: Rng, n: int, intercept: float, shape: str, spread: float) -> list[float]:
    x = rng.uniform(-1, 1, n)
    y = np.maximum(intercept + SHAPES[shape](x) + np.exp(spread * x) * rng.standard_normal(n), 0)
    res = smt.CLAD(y, with_constant(x)).fit()
    default = _pvalue(lambda: res.test_linearity(reps=199, rng=rng))
    return [np.mean(y == 0), default, _pvalue(lambda: res.test_linearity(window=9, method="paper"))]


def linearity(run: Runner) -> str:
    cases = [(n, a, "x", 0.0) for n in (100, 400, 2000) for a in (0.6, -0.3)]
    cases += [(400, 0.6, "x", spread) for spread in (-0.7, 0.7)]
    cases += [(100, 0.6, shape, 0.0) for shape in list(SHAPES)[1:]]
    rows = []
    for n, intercept, shape, spread in cases:
        share, *pvalues = run(wang, 500, n, intercept, shape, spread).T
        rates = (f"{100 * np.mean(p[~np.isnan(p)] <= 0.05):.1f}" for p in pvalues)
        scale = f"exp({spread}x)" if spread else "1"
        rows.append([shape, scale, n, f"{100 * share.mean():.0f}%", *rates])
    title = "Linearity: rejections at the 5% level, in percent (500 samples)"
    return table(title, ["Median", "Scale", "n", "Censored", "Default", "Printed, k = 9"], rows)
