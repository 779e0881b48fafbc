"""Wang (2007), Tables 1 and 2."""

from __future__ import annotations

import numpy as np

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table, with_constant
from .cells import rate

SHAPES = {
    "x + {}x²": lambda x, a: x + a * x**2,
    "x + {} sin²(2πx)": lambda x, b: x + b * np.sin(2 * np.pi * x) ** 2,
    "{}(x sin 2πx)²": lambda x, c: c * (x * np.sin(2 * np.pi * x)) ** 2,
}
CASES = [
    (shape, size)
    for shape, sizes in zip(SHAPES, ((0, 1, 2, 3), (1, 2, 3), (2, 3, 4)), strict=True)
    for size in sizes
]
# For each case: windows of 9, 11 and 13, then the Wald test.
PUBLISHED = {
    1: """.058 .050 .052 .046  .170 .174 .172 .560  .752 .740 .704 .968  .986 .986 .980 1
        .166 .118 .090 .068  .792 .702 .530 .076  .998 .996 .952 .086
        .368 .356 .336 .374  .728 .716 .686 .588  .942 .936 .914 .754""",
    2: """.058 .058 .056 .062  .164 .156 .148 .560  .738 .722 .718 .966  .980 .980 .976 1
        .200 .148 .104 .058  .856 .786 .606 .078  1 .994 .972 .082
        .350 .326 .308 .410  .742 .730 .684 .636  .932 .922 .904 .774""",
}


def pvalues(rng: Rng, number: int, shape: str, size: int) -> list[float]:
    x = rng.uniform(-1, 1, 100)
    scale = 1 if number == 1 else np.sqrt(0.75 * (1 + x**2))
    y = np.maximum(0.6 + SHAPES[shape](x, size) + scale * rng.standard_normal(100), 0)
    res = smt.CLAD(y, with_constant(x)).fit()
    tests = [{"window": k, "method": "paper"} for k in (9, 11, 13)]

    def pvalue(options: dict[str, object]) -> float:
        try:
            return res.test_linearity(**options).pvalue
        except smt.DataError:
            return np.nan

    return [pvalue(o) for o in (*tests, {"method": "quadratic"}, {"reps": 199, "rng": rng})]


def tables(run: Runner) -> str:
    rows = []
    for number, figures in PUBLISHED.items():
        published = np.array(figures.split(), dtype=float).reshape(-1, 4)
        for (shape, size), theirs in zip(CASES, published, strict=True):
            *ours, default = run(pvalues, SAMPLES, number, shape, size).T
            cells = (rate(p, 0.05, figure, 500) for p, figure in zip(ours, theirs, strict=True))
            rows.append([number, shape.format(size), *cells, f"{np.mean(default <= 0.05):.3f}"])
    header = ["Table", "φ(x)", "k = 9", "k = 11", "k = 13", "Wald", "Our default"]
    return table(
        f"Wang's Tables 1 and 2: rejection rates at the 5% level ({SAMPLES:,} samples)",
        header,
        rows,
    )
