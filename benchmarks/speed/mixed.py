"""A random slope in a censored outcome, against statsmodels on the uncensored one."""

from __future__ import annotations

import time
import warnings

import numpy as np
import statsmodels.api as sm

import smtobit as smt

from ..designs import latent
from ..harness import Runner, table
from .jobs import BETA, HEADER, compare, python, seconds

VISITS = 10

_PEAK = """
import resource
from benchmarks.speed.mixed import fit, trial
fit(*trial({n}))
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20)
"""


def trial(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The latent outcome, of which about 40% is below zero. The rows come in no order."""
    rng = np.random.default_rng(0)
    y, x = latent(rng, n, "normal", BETA, None)
    groups = rng.permutation(n) // VISITS
    effects = rng.standard_normal((n // VISITS, 2)) @ [[1.0, 0.15], [0.0, 0.5]]
    return y + np.sum(x[:, :2] * effects[groups], axis=1), x, groups


def fit(y: np.ndarray, x: np.ndarray, groups: np.ndarray) -> None:
    res = smt.MixedTobit(np.maximum(y, 0), x, groups, x[:, :2]).fit()
    assert res.converged and (np.abs(res.params[:10] - BETA) < 5 * res.bse[:10]).all()


def against_mixedlm(run: Runner) -> str:
    n, runs = (2_000, 1) if run.quick else (20_000, 5)
    (y, x, groups), larger = trial(n), trial(50 * n)
    ours, many = seconds(lambda: fit(y, x, groups), runs), seconds(lambda: fit(*larger), 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        started = time.perf_counter()  # one run, since it takes so long
        assert sm.MixedLM(y, x, groups, x[:, :2]).fit(reml=False).bse.all()
        theirs = [time.perf_counter() - started]
    rows = [
        compare(f"metobit, {n:,} rows", ours, "MixedLM", theirs, 0.3),
        compare(f"metobit, {50 * n:,} rows", many, f"{n:,} rows", ours, 60),
    ]
    peak = float(python(_PEAK.format(n=50 * n)))
    title = f"A random slope in groups of {VISITS}. The larger fit peaks at {peak:.2f} GiB"
    return table(title, HEADER, rows)
