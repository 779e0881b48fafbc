"""Scores and imputations, against the fit that they come from."""

from __future__ import annotations

import smtobit as smt

from ..harness import Runner, table
from .jobs import HEADER, compare, sample, seconds


def against_the_fit(run: Runner) -> str:
    n, runs = (50_000, 1) if run.quick else (1_000_000, 5)
    y, x = sample(n)
    fit, res = seconds(lambda: smt.Tobit(y, x).fit().bse, runs), smt.Tobit(y, x).fit()
    jobs = {
        "CRPS of every row": (lambda: res.get_distribution().crps(y), 1),
        "20 imputations": (lambda: res.impute(20), 3),
    }
    rows = [
        compare(name, seconds(job, runs), "its fit", fit, most)
        for name, (job, most) in jobs.items()
    ]
    return table(f"After a Tobit on {n:,} rows", HEADER, rows)
