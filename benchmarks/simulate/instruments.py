"""Coverage, size and power for the models with instruments, on real regressors."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from scipy import stats

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table, with_constant
from ..real import N_CLUSTERS, SHARED, SPREAD, errors

N = 1000
EXOGENOUS = ["educ", "exper", "expersq", "age", "kidslt6", "kidsge6"]
INSTRUMENTS = ["huseduc", "motheduc", "city"]
SLOPE = -0.5  # of the endogenous regressor


@cache
def _fixed(k: int = len(INSTRUMENTS)) -> tuple[np.ndarray, ...]:
    """Rows of mroz; the exogenous slopes; and the first k instruments' part, of length one."""
    mroz = smt.datasets.load("mroz")
    rows = mroz.iloc[np.resize(np.random.default_rng(0).permutation(len(mroz)), N)]
    x, z = with_constant(*rows[EXOGENOUS].to_numpy(float).T), rows[INSTRUMENTS[:k]].to_numpy(float)
    slopes = np.linalg.lstsq(x, rows["hours"].rank(), rcond=None)[0]
    rest = z - x @ np.linalg.lstsq(x, z, rcond=None)[0]
    pull = rest @ np.linalg.lstsq(rest, rows["nwifeinc"], rcond=None)[0]
    return x, z, slopes[1:] * SPREAD / np.std(x @ slopes), pull / np.linalg.norm(pull)


@dataclass(frozen=True)
class Design:
    errors: str = "normal"
    control: float = 0.5  # the error's slope on the first stage's
    f: float = 100.0  # the first stage's, on average
    invalid: float = 0.0  # the direct effect of the last instrument
    survey: bool = False
    k: int = field(default=len(INSTRUMENTS), repr=False)  # instruments; the seed ignores it

    def fit(self, rng: Rng, model: str) -> Any:
        x, z, slopes, pull = _fixed(self.k)
        (v, own), index = rng.standard_normal((2, N)), x[:, 1:] @ slopes
        # Rows repeat, and the usual sort breaks their ties differently on each processor.
        ranks = np.argsort(np.argsort(index.round(9), kind="stable"))
        groups, rows, how = ranks * N_CLUSTERS // N, {}, {}
        if self.survey:
            shared = rng.standard_normal((2, N_CLUSTERS))[:, groups]
            v, own = np.sqrt(SHARED) * shared + np.sqrt(1 - SHARED) * np.array([v, own])
            how = {"cov_type": "cluster", "cov_kwds": {"groups": groups}, "use_t": True}
            rows = {"weights": rng.lognormal(0, 0.5, N)}
        fitted = index / 2 + pull * np.sqrt(self.k * (self.f - 1))
        centre = index + SLOPE * fitted + self.invalid * z[:, -1]
        noise = errors(rng, self.errors, own, index + SLOPE * (fitted + v))
        latent = centre + (SLOPE + self.control) * v + np.sqrt(1 - self.control**2) * noise
        y = np.maximum(latent - np.quantile(centre, 0.35), 0)
        if model == "cqiv":
            return smt.CQIV(y, x, fitted + v, z, **rows).fit(n_starts=12, **how)
        method, _, kind = model.partition(", ")
        how = how or {"cov_type": kind or None}
        return smt.IVTobit(y, x, fitted + v, z, **rows).fit(method=method, **how)


def outcomes(rng: Rng, model: str, design: Design) -> np.ndarray:
    """Whether each slope's interval covers, and the control's; and whether each test rejects."""
    res = design.fit(rng, model)
    k = len(EXOGENOUS) + 2
    low, high = res.conf_int()[[*range(1, k), k + (model != "cqiv")]].T
    truth = np.r_[_fixed()[2], SLOPE, design.control]
    hits = (low <= truth) & (truth <= high)  # an interval that is NaN is a miss
    rejects = not np.isnan(res.bse).any() and res.test_exogeneity().pvalue <= 0.05
    if model == "cqiv":
        return np.r_[hits, rejects, np.nan, np.nan]
    in_set = any(low < SLOPE < high for low, high in res.conf_int_weak())
    return np.r_[hits, rejects, res.test_overidentification().pvalue <= 0.05, in_set]


def study(run: Runner) -> str:
    cases = [
        ("strong", Design(), ["ml", "twostep", "twostep, robust", "cqiv"]),
        ("exogenous", Design(control=0), ["ml", "twostep, robust", "cqiv"]),
        ("heteroskedastic", Design("heteroskedastic"), ["cqiv"]),
        ("lognormal", Design("lognormal"), ["cqiv"]),
        ("survey", Design(survey=True), ["ml", "cqiv"]),
        ("survey, exogenous", Design(control=0, survey=True), ["twostep"]),
        ("F near 3", Design(f=3), ["ml", "twostep, robust"]),
        ("F near 3, control 0.9", Design(f=3, control=0.9), ["twostep"]),
        ("one invalid", Design(invalid=0.3), ["twostep"]),
    ]
    rows = []
    for label, design, models in cases:
        for model in models:
            *hits, exogeneity, spare, in_set = 100 * run(outcomes, SAMPLES, model, design).mean(0)
            others = ("-" if np.isnan(v) else f"{v:.1f}" for v in (in_set, exogeneity, spare))
            rows.append(
                [label, model, f"{min(hits):.1f}–{max(hits):.1f}", f"{hits[-2]:.1f}", *others]
            )
    header = ["Design", "Fit", "Any slope", "Endogenous", "AR set", "Exogeneity", "Overid."]
    title = f"Coverage at 95%, and then rejections at 5% (percent of {SAMPLES:,} samples)"
    return table(title, header, rows)


def intervals(rng: Rng, model: str, design: Design) -> list[float]:
    """Whether the default interval and Wald's cover, their widths, and whether they differ."""
    res, place = design.fit(rng, model), len(EXOGENOUS) + 1
    reach = res.bse[place] * (stats.t.ppf(0.975, N_CLUSTERS - 1) if design.survey else 1.959964)
    ends = res.conf_int()[place], res.params[place] + np.array([-reach, reach])
    covers = [low <= SLOPE <= high for low, high in ends]
    return [*covers, *(high - low for low, high in ends), not np.allclose(*ends)]


def weak(run: Runner) -> str:
    cases = [("ml", Design(f=f, control=c, k=1)) for c in (0.3, 0.9) for f in (3, 10, 30, 100)]
    cases += [("ml", Design(f=f, control=0.9)) for f in (3, 30)]
    cases += [
        ("ml", Design(f=3, control=0.9, survey=True)),
        ("cqiv", Design(f=3, control=0.9, k=1)),
    ]
    rows = []
    for model, design in cases:
        default, wald, width, wald_width, differs = run(intervals, SAMPLES, model, design).T
        shares = (f"{100 * values.mean():.1f}" for values in (differs, default, wald))
        ratio = np.nanmedian(width) / np.nanmedian(wald_width)
        shown = f"{ratio:.2f}" if ratio < 10 else "over 10"
        label = model + ", survey" * design.survey
        rows.append([label, design.k, design.control, f"{design.f:g}", *shares, shown])
    header = ["Fit", "Instruments", "Endogeneity", "F", "Robust chosen", "Default", "Wald", "Width"]
    title = f"Coverage of the endogenous regressor's 95% interval (percent of {SAMPLES:,} samples)"
    return table(title, header, rows)
