"""Chen and Tripathi (2013), Tables 2 to 6."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import chdtrc

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table, with_constant
from .cells import rate

LEVELS = 0.01, 0.05, 0.10
DRAWS = 499
THEIR_SAMPLES = 500

# A design is the intercept, the slope, and the errors: a scedastic slope, or a lognormal's μ.
DESIGNS = {
    "a": (1, 1, "normal", 0.0),
    "b": (0, 1, "normal", 0.0),
    "c": (1, 1, "normal", 0.24255),
    "d": (0, 1, "normal", 0.24255),
    "1": (1, 1, "lognormal", 0),
    "2": (2, 4.5, "lognormal", 0),
    "3": (-0.5, 1.25, "lognormal", -1),
    "4": (-0.5, 3, "lognormal", -1),
    "5": (0, 1, "lognormal", -5),
}
# The table and the design; then, for each n, the rejection rates at the three levels.
PUBLISHED = {
    (2, "a"): "50 .012 .054 .114  100 .012 .052 .104  200 .018 .064 .104",
    (2, "b"): "50 .02 .08 .136  100 .006 .06 .108  200 .018 .06 .116",
    (2, "c"): "50 .02 .064 .108  100 .014 .052 .114  200 .016 .072 .118 "
    "400 .014 .054 .094  600 .01 .058 .116",
    (2, "d"): "50 .018 .086 .144  100 .014 .07 .126  200 .03 .076 .124 "
    "400 .022 .062 .116  600 .004 .04 .084  800 .006 .062 .106",
    (3, "1"): "50 .534 .766 .848  100 .942 .988 .996  200 1 1 1",
    (3, "2"): "50 .524 .738 .842  100 .924 .974 .996  200 1 1 1",
    (3, "3"): "50 .17 .404 .55  100 .578 .772 .862  200 .938 .988 .994",
    (3, "4"): "50 .314 .578 .698  100 .762 .92 .954  200 .996 1 1",
    (3, "5"): "50 .436 .662 .794  100 .878 .964 .976  200 1 1 1",
    (5, "a"): "50 .012 .054 .102  100 .01 .04 .084  200 .006 .032 .068  300 .008 .052 .096",
    (6, "2"): "50 .53 .772 .83  100 .942 .986 .998  200 1 1 1",
}
TABLE_4 = {
    "Newey": """50 .23 .308 .348  100 .16 .208 .236  200 .06 .106 .146
        500 .016 .052 .096  1000 .016 .058 .106""",
    "T": """50 .3 .474 .54  100 .316 .496 .592  200 .328 .502 .606
        500 .386 .57 .682  1000 .446 .666 .774""",
}


def _pvalues(res: Any, rng: Rng) -> list[float]:
    """Ours, which counts ties; and the paper's, which does not."""
    try:
        test = res.test_symmetry("ks", reps=DRAWS, rng=rng)
    except smt.DataError:
        return [np.nan, np.nan]
    return [test.pvalue, np.mean(test.draws > test.statistic + 1e-10)]


def sample(rng: Rng, design: str, n: int, truncated: bool) -> tuple[np.ndarray, np.ndarray]:
    intercept, slope, kind, shape = DESIGNS[design]
    x = rng.uniform(-1.7, 1.7, 3 * n if truncated else n)
    u = (
        rng.lognormal(shape, 1, len(x))
        if kind == "lognormal"
        else rng.normal(0, np.sqrt(1 + shape * x))
    )
    y = np.maximum(intercept + slope * x + u, 0)
    seen = np.flatnonzero(y)[:n] if truncated else slice(None)  # n counts the rows that survive
    return y[seen], with_constant(x[seen])


def symmetry(rng: Rng, design: str, n: int, truncated: bool) -> list[float]:
    model = (smt.STLS if truncated else smt.SCLS)(*sample(rng, design, n, truncated))
    return _pvalues(model.fit(cov_type="robust"), rng)


def _multipliers(rng: Rng, n: int) -> np.ndarray:
    """Footnote 14's R / 2 + W, whose first and third moments are zero, but not its fifth.

    The moments leave one of W's probabilities open, and the paper does not give it. The fifth
    moment is furthest from zero if W is never −1/2.
    """
    support = np.array([-1 / 3, 1 / 5, 1 / 2])
    chances = np.linalg.solve(support ** np.array([[0], [1], [3]]), [1, 0, 0])
    return 0.5 * rng.choice([-1, 1], n) + rng.choice(support, n, p=chances)


def _statistic(v: np.ndarray, x: np.ndarray) -> float:
    """(3.2) and (3.3), for residuals that come from no fit."""
    gaps = (v <= v[:, None]).astype(int) - (-v <= v[:, None])
    return np.abs(np.sum(gaps * (x <= x[:, None]), axis=1)).max() / np.sqrt(len(v))


def _newey(res: Any) -> float:
    try:
        test = res.test_symmetry("newey")
    except smt.DataError:
        return np.nan
    return chdtrc(test.df, test.statistic)


def fifth_moment(rng: Rng, n: int) -> list[float]:
    """P-values of Newey's test and ours after a refit; then of the paper's T, and its control."""
    x = with_constant(rng.uniform(-0.5, 0.5, n))
    y = np.maximum(x @ (0.05, 1) + rng.lognormal(size=n), 0)
    original = smt.SCLS(y, x).fit()
    index = x @ original.params
    kept = index > 0
    v = np.minimum(y - index, index) * kept * _multipliers(rng, n)

    # The paper's figures arise if the transformed residuals meet the original sample's draws.
    try:
        draws = original.test_symmetry("ks", reps=DRAWS, rng=rng).draws
    except smt.DataError:  # too few rows are informative
        return [np.nan] * 4
    symmetric = v * rng.choice([-1, 1], n)
    as_read = [np.mean(draws > _statistic(u[kept], x[kept, 1]) + 1e-10) for u in (v, symmetric)]

    refitted = smt.SCLS(np.maximum(index + v, 0), x).fit()
    return [_newey(refitted), _pvalues(refitted, rng)[0], *as_read]


def _rows(figures: str) -> list[tuple[int, np.ndarray]]:
    return [(int(row[0]), row[1:]) for row in np.array(figures.split(), dtype=float).reshape(-1, 4)]


def _cells(ours: np.ndarray, published: np.ndarray) -> list[str]:
    return [rate(ours, *pair, THEIR_SAMPLES) for pair in zip(LEVELS, published, strict=True)]


def _title(numbers: str) -> str:
    return f"Chen and Tripathi's {numbers}: rejection rates ({SAMPLES:,} samples, {DRAWS} draws)"


def _table_4(run: Runner) -> str:
    rows = {"Newey": [], "T": []}
    for (n, newey), (_, published) in zip(*map(_rows, TABLE_4.values()), strict=True):
        other, ours, as_read, control = run(fifth_moment, SAMPLES, n).T
        rows["Newey"].append(["Newey", n, *_cells(other, newey), "-", "-"])
        beside = (f"{np.mean(pvalues <= 0.05 + 1e-12):.3f}" for pvalues in (control, ours))
        rows["T"].append(["T", n, *_cells(as_read, published), *beside])
    header = ["Statistic", "n", "1%", "5%", "10%", "5%, made symmetric", "5%, our test"]
    return table(_title("Table 4"), header, rows["Newey"] + rows["T"])


def tables(run: Runner) -> str:
    rows = []
    for (number, design), figures in PUBLISHED.items():
        for n, published in _rows(figures):
            ours, strict = run(symmetry, SAMPLES, design, n, number >= 5).T
            with_ties = rate(ours, 0.05, published[1], THEIR_SAMPLES)
            rows.append([number, design, n, *_cells(strict, published), with_ties])
    header = ["Table", "Design", "n", "1%", "5%", "10%", "5%, counting ties"]
    return table(_title("Tables 2, 3, 5 and 6"), header, rows) + _table_4(run)
