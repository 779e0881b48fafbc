"""Each job against its peer. A time runs from arrays in memory to standard errors."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import statsmodels.api as sm
import statsmodels.formula.api as smf

import smtobit as smt

from ..designs import latent
from ..harness import Runner, table
from . import peers

BETA = (0.6, 0.6, -0.5, 0.4, -0.4, 0.4, 0.3, -0.3, 0.3, 0.2)  # about 35% censored
MROZ = "hours ~ nwifeinc + educ + exper + expersq + age + kidslt6 + kidsge6"
LEE = (
    "hours ~ income + age + I(age**2) + education + child5 + child13 + child17 + nonwhite"
    " + owned + mortgage + unemp + C(occupation)"
)


def sample(n: int, truncated: bool = False) -> tuple[np.ndarray, np.ndarray]:
    y, x = latent(np.random.default_rng(0), n, "normal", BETA, 0 if truncated else None)
    return np.maximum(y, 0), x


def seconds(job: Callable[[], Any], runs: int) -> list[float]:
    job()
    times = []
    for _ in range(runs):
        started = time.perf_counter()
        job()
        times.append(time.perf_counter() - started)
    return times


def compare(
    job: str, ours: list[float], peer: str, theirs: list[float] | None, target: float
) -> list[str]:
    """``target`` is the most that ours may take, over the peer; below 1 it reads as a speed-up."""
    if theirs is None:
        return [job, f"{np.median(ours):.3g}", f"{peer}: not installed", "-", "-", "-", "skipped"]
    ratio = np.median(ours) / np.median(theirs)
    ratios = np.array([ratio, min(ours) / max(theirs), max(ours) / min(theirs)])
    if target < 1:
        shown, goal = (
            "{:.3g}× faster ({:.3g}–{:.3g})".format(*1 / ratios[[0, 2, 1]]),
            f"≥ {1 / target:.3g}",
        )
    else:
        shown, goal = "{:.2f}× the time ({:.2f}–{:.2f})".format(*ratios), f"≤ {target:g}"
    times = (f"{np.median(t):.3g}" for t in (ours, theirs))
    return [
        job,
        next(times),
        peer,
        next(times),
        shown,
        goal,
        "met" if ratio <= target else "MISSED",
    ]


HEADER = ["Job", "Seconds", "Peer", "Seconds", "Ratio (range)", "Target", "Verdict"]


def _fit(model: Any, y: np.ndarray, x: np.ndarray, runs: int) -> list[float]:
    res = model(y, x).fit()
    assert res.converged and (np.abs(res.params[:10] - BETA) < 5 * res.bse[:10]).all()
    return seconds(lambda: model(y, x).fit().bse, runs)


def plain_count(res: Any, draws: int) -> tuple[float, float]:
    """The statistic by numpy on a cached boolean matrix, and the time for that many, unrefitted."""
    index = res.predict(which="linear").to_numpy()
    x, half = res.model.exog[index > 0], index[index > 0]
    v = np.clip(res.model.endog[index > 0] - half, -half, half)
    below = np.ones((len(x), len(x)), dtype=bool)
    for column in x.T:
        below &= column <= column[:, None]

    def statistic(v: np.ndarray) -> float:
        counts = [np.count_nonzero(below & (u <= v[:, None]), axis=1) for u in (v, -v)]
        return np.abs(counts[0] - counts[1]).max() / np.sqrt(len(v))

    signs = np.random.default_rng(0).choice([-1.0, 1.0], (draws, len(v)))
    started = time.perf_counter()
    for sign in signs:
        statistic(sign * v)
    return statistic(v), time.perf_counter() - started


def against_peers(run: Runner) -> str:
    big, middle, runs = (50_000, 20_000, 1) if run.quick else (1_000_000, 100_000, 5)
    y, x = sample(big)
    ols, tobit = seconds(lambda: sm.OLS(y, x).fit().bse, runs), _fit(smt.Tobit, y, x, runs)
    rows = [compare(f"Tobit, {big:,} rows", tobit, "OLS", ols, 1)]
    for name, peer in (("AER::tobit", peers.aer_tobit), ("gretl", peers.gretl_tobit)):
        found = peer(y, x, min(runs, 2))
        assert not found or np.allclose(found[1][:10], smt.Tobit(y, x).fit().params[:10], atol=1e-6)
        rows.append(compare(f"Tobit, {big:,} rows", tobit, name, found and found[0], 1 / 10))
    mroz, lee = smt.datasets.load("mroz"), smt.datasets.load("lee")
    ours, theirs = (
        seconds(lambda f=f: f(MROZ, mroz).fit().bse, 10 * runs) for f in (smt.tobit, smf.ols)
    )
    rows.append(compare("Tobit on mroz, formula", ours, "smf.ols", theirs, 1.5))
    rows.append(compare(f"SCLS, {big:,} rows", _fit(smt.SCLS, y, x, runs), "OLS", ols, 2))
    rows.append(
        compare(f"STLS, {big:,} rows", _fit(smt.STLS, *sample(big, True), runs), "OLS", ols, 5)
    )

    y, x = sample(middle)
    quantreg = seconds(lambda: sm.QuantReg(y, x).fit().bse, runs)
    for name, target in (("CLAD", 1.5), ("SPML", 3)):
        ours = _fit(getattr(smt, name), y, x, runs)
        rows.append(compare(f"{name}, {middle:,} rows", ours, "QuantReg", quantreg, target))

    model = smt.clad(LEE, lee)
    y, x = model.endog, model.exog
    found = None if run.quick else peers.crq(y, x, 1)
    assert not found or model.fit().objective < np.abs(y - np.maximum(x @ found[1], 0)).sum()
    ours = seconds(lambda: smt.CLAD(y, x).fit().bse, runs)
    if not run.quick:
        rows.append(compare("CLAD on lee", ours, "crq", found and found[0], 1 / 50))

    res, draws = smt.scls(LEE, lee).fit(), 49 if run.quick else 999
    statistic, plain = plain_count(res, draws)
    assert np.isclose(statistic, res.test_symmetry(reps=1).statistic)
    ours = seconds(lambda: res.test_symmetry(reps=draws, rng=0), runs)
    rows.append(compare(f"Symmetry on lee, {draws} draws", ours, "numpy count", [plain], 1 / 20))
    return table("Speed against peers", HEADER, rows)


def cores(run: Runner) -> str:
    lee, scale = smt.datasets.load("lee"), 10 if run.quick else 1
    scls, tobit = smt.scls(LEE, lee).fit(), smt.tobit(LEE, lee).fit()
    jobs: dict[str, Callable[[int], Any]] = {
        "test_symmetry": lambda n: scls.test_symmetry(reps=4000 // scale, rng=0, n_jobs=n).draws,
        "test_normality": lambda n: tobit.test_normality(600 // scale, 0, n).draws,
    }
    for name, reps in (("tobit", 1000), ("scls", 1000), ("clad", 200), ("spml", 400)):
        model = getattr(smt, name)(LEE, lee)
        jobs[f"{type(model).__name__} bootstrap"] = lambda n, model=model, reps=reps: (
            model.fit(cov_type="bootstrap", cov_kwds={"reps": reps // scale, "n_jobs": n}).bse
        )
    rows = []
    for name, job in jobs.items():
        assert np.array_equal(job(1), job(2))
        one, two = (seconds(lambda n=n, job=job: job(n), 1 if run.quick else 2) for n in (1, 2))
        rows.append(compare(name, two, "one core", one, 1 / 1.6))
    return table("Bootstraps on lee, on two cores", HEADER, rows)
