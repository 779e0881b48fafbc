"""How often ``diagnose`` keeps a true Tobit, and names the fault of a false one."""

from __future__ import annotations

import re
from functools import cache

import numpy as np
import pandas as pd
from scipy.stats import rankdata, truncnorm

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table, with_constant
from ..real import N_CLUSTERS, SHARED, SPREAD, Design, errors

ROWS, DRAWS = 2_000, 299
FAULTY_SAMPLES = 50
LEE = ["age", "education", "income", "child5", "child13", "nonwhite", "owned", "unemp"]
NAMES = [f"x{number}" for number in range(1, 9)]
RIGHT = {  # what the first sentence must say
    "heteroskedasticity": "heteroskedastic",
    "heavy tails": r"heavy tails.*smt\.(spml|scls|clad)",
    "skewness": r"skewed.*smt\.(spml|clad)",
    "an omitted square": r"I\(x1\*\*2\)",
    "a true hurdle": r"separate equations.*smt\.hurdle",
    "lognormal amounts": r"logs.*amount=.lognormal",
    "a lognormal outcome with a detection limit": r"take logs",
    "80% censoring": r"q = 0\.9",
}
LAWS = {"heteroskedasticity": "heteroskedastic", "heavy tails": "t(3)", "skewness": "lognormal"}


@cache
def regressors(name: str) -> tuple[pd.DataFrame, np.ndarray]:
    """Eight of them, and their index."""
    rng = np.random.default_rng(0)
    if name == "lee":
        lee = smt.datasets.load("lee").iloc[rng.permutation(3382)[:ROWS]]
        x = lee[LEE].to_numpy(float)
        slopes = np.linalg.lstsq(with_constant(*x.T), rankdata(lee.hours), rcond=None)[0][1:]
    else:
        x = np.column_stack([rng.normal(size=(ROWS, 6)), rng.random((ROWS, 2)) < 0.4])
        slopes = np.array([1.0, -0.7, 0.5, 0.4, -0.3, 0.2, 0.6, 0.0])
    return pd.DataFrame(x, columns=NAMES), SPREAD * _standard(x @ slopes)


def _standard(values: np.ndarray) -> np.ndarray:
    return np.asarray((values - values.mean()) / values.std())


def outcome(rng: Rng, fault: str, name: str, normal: np.ndarray) -> np.ndarray:
    data, index = regressors(name)
    first, second = _standard(data.x1), _standard(data.x2)
    if fault == "a true hurdle":
        mean = 1 + 0.7 * index + 0.2 * first
        is_beyond = 0.3 + index - 0.4 * second + normal > 0
        return is_beyond * truncnorm.rvs(-mean, np.inf, mean, random_state=rng)
    latent = index + errors(rng, LAWS.get(fault, "normal"), normal, index)
    if fault == "an omitted square":
        latent += 0.15 * first**2
    y = np.maximum(latent - np.quantile(latent, 0.8 if fault == "80% censoring" else 0.4), 0)
    if fault == "lognormal amounts":
        return (y > 0) * np.exp(0.7 * index + 0.8 * rng.standard_normal(ROWS))
    return np.exp(y) if "detection" in fault else y


def is_right(rng: Rng, fault: str, name: str, clustered: bool) -> bool:
    normal, options = rng.standard_normal(ROWS), {}
    if clustered:
        groups = np.arange(ROWS) % N_CLUSTERS
        shared = rng.standard_normal(N_CLUSTERS)[groups]
        normal = np.sqrt(SHARED) * shared + np.sqrt(1 - SHARED) * normal
        options = {"cov_type": "cluster", "cov_kwds": {"groups": groups}}
    data = regressors(name)[0].assign(y=outcome(rng, fault, name, normal))
    res = smt.tobit("y ~ " + " + ".join(NAMES), data, left=data.y.min()).fit(**options)
    report = smt.diagnose(res, reps=DRAWS, rng=rng, n_jobs=1)
    return bool(re.search(RIGHT[fault], report.advice[0]))


def study(run: Runner) -> str:
    cases = [(fault, False) for fault in RIGHT] + [(fault, True) for fault in list(RIGHT)[:2]]
    rows = []
    for fault, clustered in cases:
        shares = (
            run(is_right, FAULTY_SAMPLES, fault, x, clustered).mean() for x in ("lee", "normal")
        )
        label = fault + f", in {N_CLUSTERS} clusters" * clustered
        rows.append([label, *(f"{100 * share:.0f}" for share in shares)])
    title = f"Percent of {FAULTY_SAMPLES} samples in which the right advice comes first"
    return table(title, ["The data have", "Lee's regressors", "Simulated regressors"], rows)


def verdicts(rng: Rng, design: Design) -> list[bool]:
    report = smt.diagnose(design.draw(rng).fit("Tobit"), reps=DRAWS, rng=rng, n_jobs=1)
    return ["Tobit" not in report.supported, report.advice[0].startswith("Keep the Tobit")]


def size(run: Runner) -> str:
    designs = {"mroz": Design("mroz"), "Survey": Design("mroz", survey=True)}
    rows = [
        [label, *(f"{100 * share:.1f}" for share in run(verdicts, SAMPLES, design).mean(axis=0))]
        for label, design in designs.items()
    ]
    title = f"The verdict on a true Tobit (percent of {SAMPLES:,} samples)"
    return table(title, ["Design", "It is not supported", "The advice is to keep it"], rows)
