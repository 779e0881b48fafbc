"""The mixed Tobit's intervals and tests, in a trial with a random intercept and slope."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import optimize, stats

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table

TIMES = np.arange(5.0)
BETA = np.array([0.0, -0.4, 0.5, 0.0])  # of the intercept, time, the arm, and their product
SDS, CORRELATION, SIGMA = np.array([1.0, 0.3]), -0.3, 0.7
FORMULA = "y ~ t * arm + (1 + t | id)"


def trial(rng: Rng, n_groups: int, censored: float, sds: np.ndarray) -> tuple[pd.DataFrame, float]:
    """The data, and the limit that hides this share of the outcomes on average."""
    patient, t = np.arange(n_groups).repeat(len(TIMES)), np.tile(TIMES, n_groups)
    x = np.column_stack([t**0, t, patient % 2, t * (patient % 2)])
    root = sds[:, None] * np.linalg.cholesky([[1, CORRELATION], [CORRELATION, 1]])
    loadings, index = x[:, :2] @ root, x @ BETA
    spread = np.hypot(np.linalg.norm(loadings, axis=1), SIGMA)
    limit = optimize.brentq(lambda c: stats.norm.cdf(c, index, spread).mean() - censored, -9, 9)
    effects = np.sum(loadings * rng.standard_normal((n_groups, 2))[patient], axis=1)
    y = np.maximum(index + effects + SIGMA * rng.standard_normal(len(t)), limit)
    return pd.DataFrame({"y": y, "t": t, "arm": x[:, 2], "id": patient}), limit


def _covers(rng: Rng, n_groups: int, censored: float) -> list[float]:
    """A coefficient without an interval does not cover. A spread at its bound is left out."""
    data, limit = trial(rng, n_groups, censored, SDS)
    res = smt.metobit(FORMULA, data, left=limit).fit()
    (low, high), truth = res.conf_int().to_numpy().T, np.array([*BETA, *SDS, CORRELATION, SIGMA])
    covers = np.where(np.isnan(low), np.nan, (low < truth) & (truth < high))
    return [*np.nan_to_num(covers[:4]), *covers[4:6], res.converged and np.isnan(low[4:]).any()]


def coverage(run: Runner) -> str:
    rows = []
    for n_groups in (15, 20, 200):
        for censored in (0.3, 0.6):
            shares = np.nanmean(run(_covers, SAMPLES, n_groups, censored), axis=0)
            rows.append([n_groups, f"{censored:.0%}", *(f"{share:.1%}" for share in shares)])
    header = ["Patients", "Censored", "Intercept", "t", "arm", "t:arm", "sd(1)", "sd(t)", "Bound"]
    return table(f"Coverage of ``metobit``'s 95% intervals ({SAMPLES:,} samples)", header, rows)


def _rejects(rng: Rng, n_groups: int) -> list[bool]:
    data, limit = trial(rng, n_groups, 0.3, SDS * [1, 0])
    no_slope = smt.metobit(FORMULA, data, left=limit).fit().test_restrictions("sd(t | id) = 0")
    data, limit = trial(rng, n_groups, 0.3, SDS)
    no_effect = smt.metobit(FORMULA, data, left=limit).fit().test_restrictions("t:arm = 0", "lr")
    return [no_slope.pvalue < 0.05, no_effect.pvalue < 0.05]


def size(run: Runner) -> str:
    rows = [[n, *(f"{s:.1%}" for s in run(_rejects, SAMPLES, n).mean(axis=0))] for n in (15, 50)]
    title = f"True nulls that the likelihood ratio rejects at 5% ({SAMPLES:,} samples)"
    return table(title, ["Patients", "No random slope", "No t:arm"], rows)
