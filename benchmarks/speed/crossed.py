"""Nested and crossed effects in a censored outcome, against lme4 on the uncensored one."""

from __future__ import annotations

import numpy as np
import pandas as pd

import smtobit as smt

from ..designs import latent
from ..harness import Runner, table
from . import peers
from .jobs import BETA, HEADER, compare, seconds

NAMES = [f"x{j}" for j in range(1, len(BETA))]


def sample(n: int, levels: tuple[int, int], crossed: bool) -> pd.DataFrame:
    """The rows come in no order. About 40% of y is censored."""
    rng = np.random.default_rng(0)
    y, x = latent(rng, n, "normal", BETA, None)
    data, order = pd.DataFrame(x[:, 1:], columns=NAMES), rng.permutation(n)
    for name, size in zip("ab", levels, strict=True):
        data[name] = (rng.permutation(n) if crossed else order) * size // n
        y = y + rng.standard_normal(size)[data[name]]
    return data.assign(latent=y, y=np.maximum(y, 0))


def _fit(data: pd.DataFrame) -> np.ndarray:
    res = smt.metobit(f"y ~ {' + '.join(NAMES)} + (1 | a) + (1 | b)", data).fit()
    assert res.converged and np.isfinite(res.conf_int()).all(axis=None)
    return res.params.to_numpy()[: len(BETA)]


def against_lme4(run: Runner) -> str:
    jobs = {
        "200 by 50 on 20,000 rows": (20_000, (200, 50), True),
        "2,000 in 100 on 50,000 rows": (50_000, (2_000, 100), False),
        "100,000 in 1,000 on 300,000 rows": (300_000, (100_000, 1_000), False),
    }
    rows = []
    for job, design in list(jobs.items())[: 1 if run.quick else None]:
        data, runs = sample(*design), 1 if run.quick or design[0] > 50_000 else 5
        theirs = peers.lmer(data["latent"], data[["a", "b", *NAMES]], runs)
        ours = seconds(lambda data=data: _fit(data), runs)
        assert theirs is None or np.abs(_fit(data) - theirs[1]).max() < 0.05
        rows.append(compare(job, ours, "lmer, uncensored", theirs and theirs[0], 10))
    return table("Nested and crossed effects", HEADER, rows)
