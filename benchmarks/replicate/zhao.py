"""Zhao (2004), Tables 1 and 2."""

from __future__ import annotations

import numpy as np

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table
from .cells import rate

WIDTHS = 0.2, 0.3, 0.4, 0.5, 0.6, 0.7
LEVELS = 0.10, 0.05, 0.01
NAMES = [*(f"{m}, h = {h}" for m in ("lr", "wald") for h in WIDTHS), "score", "ratio"]
# In percent: a line for each n (50, 100, 200) and level, and a column for each of NAMES.
PUBLISHED = {
    (0, 1): """14 11 10 9 8 7 18 14 12 9 8 7 11 21
        9 6 6 5 4 3 13 10 7 6 5 4 7 14
        3 2 1 1 1 1 7 5 3 2 2 1 3 6
        12 10 9 8 7 6 13 11 9 8 7 6 12 19
        6 5 5 4 4 3 9 7 6 5 4 3 6 12
        2 1 1 1 1 0 5 3 2 1 1 1 2 4
        11 9 8 7 6 6 11 9 7 6 5 3 11 17
        5 4 4 3 3 3 7 5 4 2 2 1 7 9
        1 1 1 0 0 0 2 1 1 1 1 0 2 3""",
    (1, 0): """92 93 93 94 93 94 90 91 92 93 93 93 22 90
        90 90 90 90 90 90 86 88 89 89 90 89 9 84
        79 80 79 79 78 77 79 81 80 80 78 78 1 71
        99 100 100 100 100 100 99 100 100 100 100 100 54 99
        99 99 100 99 99 99 99 99 100 100 100 100 32 99
        99 99 100 99 99 99 96 98 98 99 98 98 6 96
        100 100 100 100 100 100 100 100 100 100 100 100 90 100
        100 100 100 100 100 100 100 100 100 100 100 100 76 100
        100 100 100 100 100 100 100 100 100 100 100 100 36 100""",
}


def pvalues(rng: Rng, n: int, beta: tuple[int, int]) -> list[float]:
    x = np.column_stack([rng.integers(2, size=n), rng.standard_normal(n)])
    model = smt.CLAD(np.maximum(x @ beta + rng.laplace(size=n), 0), x)
    start = model.fit().params
    fits = [model.fit(start_params=start, n_starts=4, bandwidth=h) for h in WIDTHS]
    cases = [(fit, m) for m in ("lr", "wald") for fit in fits] + [
        (fits[0], "score"),
        (fits[0], "ratio"),
    ]

    def pvalue(fit: object, method: str) -> float:
        try:
            return fit.test_restrictions([1, 0], method, reps=0).pvalue
        except smt.DataError:
            return np.nan

    return [pvalue(*case) for case in cases]


def tables(run: Runner) -> str:
    text = ""
    for number, (beta, figures) in enumerate(PUBLISHED.items(), 1):
        published, rows = np.array(figures.split(), dtype=float).reshape(3, 3, -1) / 100, []
        for n, block in zip((50, 100, 200), published, strict=True):
            for name, ours, theirs in zip(
                NAMES, run(pvalues, SAMPLES, n, beta).T, block.T, strict=True
            ):
                rows.append(
                    [
                        n,
                        name,
                        *(rate(ours, *pair, 1000, 2) for pair in zip(LEVELS, theirs, strict=True)),
                    ]
                )
        title = f"Zhao's Table {number}: rejection rates at β = {beta} ({SAMPLES:,} samples)"
        text += table(title, ["n", "Test", "10%", "5%", "1%"], rows)
    return text
