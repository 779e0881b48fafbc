"""A table of censored values by group, against pandas' table of the same numbers."""

from __future__ import annotations

import numpy as np
import pandas as pd

import smtobit as smt

from ..harness import Runner, table
from .jobs import HEADER, compare, seconds


def against_pandas(run: Runner) -> str:
    n, runs = (50_000, 1) if run.quick else (1_000_000, 3)
    rng = np.random.default_rng(0)
    left, well = rng.choice([0.5, 0.8, 1.1], n), rng.integers(n // 1000, size=n)
    data = pd.DataFrame({"y": np.maximum(rng.lognormal(size=n), left), "left": left, "well": well})

    def describe(method: str) -> pd.DataFrame:
        return smt.describe_censored("y ~ well", data, left="left", method=method).summary_frame()

    theirs = seconds(lambda: data.groupby("well")["y"].describe(), runs)
    rows = [
        compare(f"``{m}``", seconds(lambda m=m: describe(m), runs), "pandas", theirs, 20)
        for m in ("km", "ros", "mle")
    ]
    return table(f"``describe_censored`` on {n:,} rows in {n // 1000:,} groups", HEADER, rows)
