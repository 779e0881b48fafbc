"""Coverage, size and power for the hurdle and the selection models, on real regressors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.stats import truncnorm

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table
from ..real import N_CLUSTERS, SHARED, SPREAD, VARIABLES, regressors

DRAWS = 99
SIGMA = 0.8
SKEWS = {"mild skew": 0.2, "strong skew": 0.7}  # of a lognormal's log: a skewness of 0.6 and 2.9
# The main equation's columns. The selection equation has them all.
MAIN = {"mroz": [0, 2, 3, 4], "affairs": [0, 1, 2, 4], "recid": [0, 1, 2, 9, 10]}


@cache
def _fixed(data: str, n: int) -> tuple[np.ndarray, ...]:
    """Rows of the data; the main equation's columns; both equations' coefficients; clusters."""
    z, slopes = regressors(data)
    rng = np.random.default_rng(0)
    z = z[np.resize(rng.permutation(len(z)), n)]
    index = z[:, 1:] @ slopes
    gamma = np.append(-np.quantile(index + rng.standard_normal((200, n)), 0.4), slopes)
    x, beta = z[:, MAIN[data]], gamma[MAIN[data]]
    beta = beta * SPREAD / np.std(x @ beta)
    beta[0] += 1 - np.mean(x @ beta)
    groups = np.argsort(np.argsort(index + 1.5 * SPREAD * rng.standard_normal(n)))
    return z, x, gamma, beta, groups * N_CLUSTERS // n


@dataclass(frozen=True)
class Design:
    data: str
    errors: str = "normal"
    rho: float = 0.5
    n: int = 1000
    survey: bool = False  # with clusters and unequal weights

    def error_pairs(self, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
        """Of the selection and of the outcome."""
        z, _, gamma, _, groups = _fixed(self.data, self.n)
        u, own = rng.standard_normal((2, self.n))
        if self.survey:
            shared = rng.standard_normal((2, N_CLUSTERS))[:, groups]
            u, own = np.sqrt(SHARED) * shared + np.sqrt(1 - SHARED) * np.array([u, own])
        if self.errors == "skewed":
            own = (rng.chisquare(3, self.n) - 3) / np.sqrt(6)
        elif self.errors in SKEWS:
            own = np.exp(SKEWS[self.errors] * own - SKEWS[self.errors] ** 2 / 2) - 1
            own /= np.sqrt(np.expm1(SKEWS[self.errors] ** 2))
        elif self.errors == "curved":
            own = (own + u**2 - 1) / np.sqrt(3)
        pair = np.array([u, SIGMA * (self.rho * u + np.sqrt(1 - self.rho**2) * own)])
        if self.errors == "t(3)":
            pair /= np.sqrt(rng.chisquare(3, self.n) / 3)
        elif self.errors == "heteroskedastic":
            index = z @ gamma
            pair *= np.exp(0.3 * np.clip((index - index.mean()) / index.std(), -2.5, 2.5))
        return pair[0], pair[1]

    def fit(self, rng: Rng, name: str, **how: Any) -> tuple[Any, np.ndarray]:
        """The results, and the true parameters."""
        z, x, gamma, beta, groups = _fixed(self.data, self.n)
        (u, error), (model, _, option) = self.error_pairs(rng), name.partition(", ")
        hours, rows = np.maximum(z @ gamma + u, 0), {}
        if self.survey:
            how |= {"cov_type": "cluster", "cov_kwds": {"groups": groups}, "use_t": True}
            rows = {"weights": rng.lognormal(0, 0.5, self.n)}
        if model == "Tobit":
            return smt.Tobit(hours, z, **rows).fit(**how), np.append(gamma, 1.0)
        if model == "Hurdle":
            amount, _, link = option.partition(", ")
            passes = z @ gamma + (rng.logistic(size=self.n) if link else u) > 0
            y = passes * _amounts(rng, amount, x @ beta)
            hurdle = smt.Hurdle(y, x, selection=z, amount=amount, link=link or "probit", **rows)
            return hurdle.fit(**how), np.r_[beta, gamma, SIGMA]
        wage = np.where(hours > 0, x @ beta + error, np.nan)
        how |= {"method": option} if option else {}
        res = getattr(smt, model)(wage, x, selection=(hours, z), **rows).fit(**how)
        others = [SIGMA, self.rho] if model == "Heckman" else [1.0, self.rho * SIGMA]
        return res, np.r_[beta, gamma, others][: len(res.params)]


def _amounts(rng: Rng, amount: str, index: np.ndarray) -> np.ndarray:
    if amount == "truncated":
        return truncnorm.rvs(-index / SIGMA, np.inf, index, SIGMA, random_state=rng)
    if amount == "lognormal":
        return rng.lognormal(index, SIGMA)
    return rng.gamma(SIGMA**-2, np.exp(index) * SIGMA**2)


def hits(rng: Rng, name: str, design: Design) -> np.ndarray:
    res, truth = design.fit(rng, name)
    low, high = res.conf_int().T
    return (low <= truth) & (truth <= high)


def coverage(run: Runner) -> str:
    hurdles = ["truncated", "lognormal", "gamma", "lognormal, logit"]
    selections = ["Heckman, ml", "Heckman, twostep", "Type3Tobit, twostep", "Type3Tobit, symmetric"]
    cases = [(name, "normal") for name in [*(f"Hurdle, {h}" for h in hurdles), *selections]]
    cases += [("Type3Tobit, symmetric", kind) for kind in ("t(3)", "heteroskedastic")]
    rows = []
    for name, kind in cases:
        shares = [100 * run(hits, SAMPLES, name, Design(d, kind)).mean(axis=0) for d in VARIABLES]
        rows.append([name, kind, *(f"{s.min():.1f}–{s.max():.1f}" for s in shares)])
    title = f"The lowest and highest coverage of any parameter's 95% interval ({SAMPLES:,} samples)"
    return table(title, ["Estimator", "Errors", *VARIABLES], rows)


def choices(rng: Rng, design: Design) -> np.ndarray:
    """For the default fit and the ML, each slope's hit and width; and whether they differ."""
    res, truth = design.fit(rng, "Heckman")
    ml = res if res.method == "ml" else res.model.fit(method="ml")
    slopes = slice(1, len(MAIN[design.data]))
    low, high = np.array([fit.conf_int()[slopes] for fit in (res, ml)]).transpose(2, 0, 1)
    covers = (low <= truth[slopes]) & (truth[slopes] <= high)
    return np.vstack([covers, high - low, np.full(low.shape[1], res is not ml)])


def default_method(run: Runner) -> str:
    cases = [("normal", 0.0), ("normal", 0.5), ("normal", 0.85)]
    cases += [(kind, rho) for kind in SKEWS for rho in (0.0, 0.5)]
    rows = []
    for kind, rho in cases:
        found = run(choices, SAMPLES, Design("mroz", kind, rho, n=753))
        default, ml, width, ml_width, switched = np.nanmean(found, axis=0)
        shares = (f"{100 * values.min():.1f}" for values in (switched, default, ml))
        rows.append([kind, rho, *shares, f"{max(width / ml_width):.2f}"])
    header = ["Errors", "rho", "Two-step chosen", "Default covers", "ML covers", "Width over ML's"]
    title = f"Heckman's 95% intervals, for the worst slope (percent of {SAMPLES:,} samples)"
    return table(title, header, rows)


def rejects(rng: Rng, name: str, test: str, design: Design) -> bool:
    res = design.fit(rng, name, **({"n_starts": 3} if "symmetric" in name else {}))[0]
    if test == "symmetry":
        return res.test_symmetry(reps=DRAWS, rng=rng, n_jobs=1).pvalue <= 0.05
    method, _, form = test.partition(", ")
    return getattr(res, f"test_{method}")(*[form] * bool(form)).pvalue <= 0.05


def tests(run: Runner) -> str:
    symmetric, survey = "Type3Tobit, symmetric", {"survey": True}
    cases: list[tuple[str, str, dict[str, Any]]] = [
        ("Tobit", "hurdle, lr", {}),
        ("Tobit", "hurdle, score", {}),
        ("Tobit", "hurdle, score", survey),
    ]
    for name in ("Heckman, ml", "Heckman, twostep", "Type3Tobit, twostep", symmetric):
        cases += [(name, "selection", {"rho": 0.0} | more) for more in ({}, survey)]
    cases += [(symmetric, "symmetry", more) for more in ({}, {"errors": "t(3)"}, survey)]
    cases += [(symmetric, "symmetry", {"errors": k, "n": 1500}) for k in ("skewed", "curved")]
    rows = []
    for name, test, options in cases:
        designs = [Design(data, **options) for data in VARIABLES]
        is_power = "n" in options
        samples = SAMPLES // 5 if is_power else SAMPLES
        shares = [100 * run(rejects, samples, name, test, design).mean() for design in designs]
        kind = "survey" if designs[0].survey else designs[0].errors + " (power)" * is_power
        rows.append([name, test, kind, *(f"{share:.1f}" for share in shares)])
    title = (
        f"Rejections at the 5% level (percent of {SAMPLES:,} samples, or {SAMPLES // 5} for power)"
    )
    return table(title, ["Fit", "Test", "Design", *VARIABLES], rows)
