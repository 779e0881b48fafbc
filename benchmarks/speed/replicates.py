"""What a survey's replicate weights add to a fit."""

from __future__ import annotations

from functools import partial

import numpy as np

import smtobit as smt

from ..harness import Runner, table
from .jobs import HEADER, compare, sample, seconds


def against_one_fit(run: Runner) -> str:
    n, runs = (50_000, 1) if run.quick else (1_000_000, 3)
    (y, x), rng = sample(n), np.random.default_rng(0)
    w = rng.uniform(50, 150, n)
    # The three multipliers of successive differences, in their usual shares.
    replicates = w * rng.choice(1 + np.sqrt(0.5) * np.array([-1, 0, 0, 1]), (80, n))
    design = {"weights": replicates.T, "scale": 4 / 80}
    model = partial(smt.Tobit, y, x, weights=w)
    ours = seconds(lambda: model().fit(cov_type="replicate", cov_kwds=design).bse, runs)
    plain = seconds(lambda: model().fit().bse, runs)
    rows = [compare("80 replicate weights", ours, "one weighted fit", plain, 25)]
    return table(f"A survey's Tobit on {n:,} rows", HEADER, rows)
