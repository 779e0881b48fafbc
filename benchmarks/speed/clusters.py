"""What the correction for leverage adds to a clustered fit."""

from __future__ import annotations

import numpy as np

import smtobit as smt

from ..harness import Runner, table
from .jobs import HEADER, compare, sample, seconds


def against_plain(run: Runner) -> str:
    n, runs = (50_000, 1) if run.quick else (1_000_000, 5)
    (y, x), rng, rows = sample(n), np.random.default_rng(0), []
    sizes = np.geomspace(1, 45, 50)
    designs = {
        "50 uneven clusters": rng.choice(50, n, p=sizes / sizes.sum()),
        "10,000 even clusters": rng.integers(10_000, size=n),
    }
    for name, groups in designs.items():

        def fit(kind: str, groups: np.ndarray = groups) -> np.ndarray:
            return smt.Tobit(y, x).fit(cov_type=kind, cov_kwds={"groups": groups}).bse

        ours, plain = (seconds(lambda kind=kind: fit(kind), runs) for kind in ("cluster", "CR1"))
        rows.append(compare(name, ours, "CR1", plain, 1.5))
    return table(f"A clustered Tobit on {n:,} rows", HEADER, rows)
