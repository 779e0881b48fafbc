"""Nested and crossed random effects: how far the approximation is off, and what intervals cover."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, special, stats
from scipy.sparse.linalg import splu

import smtobit as smt

from ..designs import Rng
from ..harness import Runner, table

SLOPES = 0.5, 0.5  # of t, which varies within all groups, and of w, which the last grouping fixes
CHAINS, SWEEPS = 20, 2000


class Term(NamedTuple):
    n_levels: int
    sds: tuple[float, ...]  # of the effects of 1, t, t² and so on, in units of sigma


class Design(NamedTuple):
    name: str
    n: int
    terms: tuple[Term, ...]
    crossed: bool = False

    def draw(self, rng: Rng, censored: float) -> pd.DataFrame:
        """The outcome is censored at zero."""
        t, columns = rng.uniform(-1, 1, self.n), {}
        latent = SLOPES[0] * t + rng.standard_normal(self.n)
        for k, (n_levels, sds) in enumerate(self.terms):
            codes = np.arange(self.n) * n_levels // self.n
            columns[f"g{k}"] = codes = rng.permutation(codes) if self.crossed else codes
            effects = rng.normal(0, sds, (n_levels, len(sds)))
            latent += np.sum(np.vander(t, len(sds), True) * effects[codes], axis=1)
        w = rng.standard_normal(n_levels)[codes]
        latent += SLOPES[1] * w
        y = np.maximum(latent - np.quantile(latent, censored), 0)
        return pd.DataFrame({"y": y, "t": t, "w": w} | columns)

    def fit(self, data: pd.DataFrame, **options: Any) -> Any:
        powers = ["1", "t", "I(t**2)", "I(t**3)"]
        terms = (
            f"({'+'.join(powers[: len(sds)])} | g{k})" for k, (_, sds) in enumerate(self.terms)
        )
        return smt.metobit(f"y ~ t + w + {' + '.join(terms)}", data).fit(**options)


DESIGNS = (
    Design("200 in 40 groups", 800, (Term(200, (1,)), Term(40, (1,)))),
    Design("The same, with effects of 4σ and 2σ", 800, (Term(200, (4,)), Term(40, (2,)))),
    Design("800 in 40, of 3σ and σ", 3200, (Term(800, (3,)), Term(40, (1,)))),
    Design("300 in 150, both of 4σ", 600, (Term(300, (4,)), Term(150, (4,)))),
    Design("Three levels, all of 2σ", 900, (Term(300, (2,)), Term(100, (2,)), Term(25, (2,)))),
    Design("200 with slopes in 20, of 3σ and σ", 1000, (Term(200, (3, 2)), Term(20, (1,)))),
    Design("40 by 20", 800, (Term(40, (1,)), Term(20, (1,))), True),
    Design("300 by 10, of 4σ and σ", 1200, (Term(300, (4,)), Term(10, (1,))), True),
    Design("200 by 200, both of 2σ", 1000, (Term(200, (2,)), Term(200, (2,))), True),
    Design("100 groups with four effects of 2σ", 1200, (Term(100, (2, 2, 2, 2)),)),
)


class _LinearModel:
    """The latent outcome's distribution. Nothing in it comes from smtobit."""

    def __init__(self, design: Design, data: pd.DataFrame, params: np.ndarray) -> None:
        self.mean, self.sigma = params[0] + data[["t", "w"]].to_numpy() @ params[1:3], params[-1]
        parts, rest = [], params[3:]
        for k, (n_levels, sds) in enumerate(design.terms):
            q = len(sds)
            own, pairs, rest = np.split(rest, [q, q * (q + 1) // 2])
            corr = np.eye(q)
            corr[np.triu_indices(q, 1)[::-1]] = corr[np.triu_indices(q, 1)] = pairs
            values, vectors = np.linalg.eigh(corr * np.outer(own, own))
            loadings = np.vander(data["t"], q, True) @ vectors * np.sqrt(np.abs(values))
            cells = (
                np.arange(len(data)).repeat(q),
                (data[[f"g{k}"]].to_numpy() * q + range(q)).ravel(),
            )
            parts.append(sparse.csr_matrix((loadings.ravel(), cells), (len(data), q * n_levels)))
        self.a = sparse.hstack(parts, "csr") / self.sigma
        precision = (sparse.identity(self.a.shape[1]) + self.a.T @ self.a).tocsc()
        self.lu = splu(precision, "MMD_AT_PLUS_A", diag_pivot_thresh=0)

    def loglike(self, latent: np.ndarray) -> np.ndarray:
        """Of each column, up to a constant."""
        errors = (latent - self.mean[:, None]) / self.sigma
        squares = np.sum(errors * (errors - self.a @ self.lu.solve(self.a.T @ errors)), axis=0)
        return -(squares + np.log(self.lu.U.diagonal()).sum()) / 2 - len(errors) * np.log(
            self.sigma
        )

    def gibbs(self, rng: Rng, y: np.ndarray, sweeps: int) -> np.ndarray:
        """Draws of the latent outcome given y, by row, draw and chain."""
        errors, hidden = np.tile((y - self.mean)[:, None] / self.sigma, CHAINS), y == 0
        limits, draws = errors[hidden], []
        for sweep in range(sweeps):
            noise = [rng.standard_normal((size, CHAINS)) for size in self.a.shape]
            means = (self.a @ self.lu.solve(self.a.T @ (errors + noise[0]) + noise[1]))[hidden]
            chances = special.ndtr(limits - means) * rng.random(means.shape)
            errors[hidden] = means + special.ndtri(chances)
            if sweep >= sweeps // 5 and sweep % 15 == 0:
                draws.append(self.mean[:, None] + self.sigma * errors)
        return np.stack(draws, axis=1)


def distances(rng: Rng, design: Design, censored: float, sweeps: int) -> tuple[float, ...]:
    """The largest distance to the exact maximum, in standard errors, and its Monte Carlo error.

    Last is the share of the first grouping's levels that are wholly censored. The exact score is
    the mean of the linear model's, over the latent outcomes that could have given the data
    (Fisher's identity). One Newton step turns it into a distance.
    """
    data = design.draw(rng, censored)
    res = design.fit(data, cov_type="nonrobust")
    params, bse, free = res.params.to_numpy(), res.bse.to_numpy(), res.bse.notna().to_numpy()
    draws = _LinearModel(design, data, params).gibbs(rng, data["y"].to_numpy(), sweeps)

    def by_chain(params: np.ndarray) -> np.ndarray:
        values = _LinearModel(design, data, params).loglike(draws.reshape(design.n, -1))
        return values.reshape(-1, CHAINS).mean(axis=0)

    # Along the covariance's own axes, which stay on any boundary that the estimates are on.
    values, vectors = np.linalg.eigh(res.cov_params().to_numpy()[np.ix_(free, free)])
    axes = np.zeros((len(values), len(params)))
    axes[:, free] = (vectors * np.sqrt(np.abs(values))).T
    slopes = [(by_chain(params + step) - by_chain(params - step)) / 2e-3 for step in 1e-3 * axes]
    gaps = (axes.T @ slopes)[free] / bse[free, None]
    worst = gaps[np.abs(gaps.mean(axis=1)).argmax()]
    hidden = (data.groupby("g0")["y"].max() == 0).mean()
    return abs(worst.mean()), worst.std(ddof=1) / np.sqrt(CHAINS), hidden


def accuracy(run: Runner) -> str:
    rows = []
    for k, design in enumerate(DESIGNS):
        rows.append([design.name, f"{design.n:,}"])
        for censored in (0.4, 0.7):
            rng = np.random.default_rng([run.seed, k])
            gap, error, hidden = distances(
                rng, design, censored, SWEEPS // (10 if run.quick else 1)
            )
            rows[-1] += [f"{gap:.2f} ± {error:.2f}", f"{hidden:.0%}"]
    header = [
        "Groups",
        "Rows",
        "40% censored",
        "Wholly censored",
        "70% censored",
        "Wholly censored",
    ]
    return table("Largest distance from the exact estimates, in standard errors", header, rows)


COVERED = (
    Design("60 in 12 groups", 300, (Term(60, (1,)), Term(12, (1,)))),
    Design("180 in 60 groups", 540, (Term(180, (1,)), Term(60, (1,)))),
    Design("30 by 10", 300, (Term(30, (1,)), Term(10, (1,))), True),
)


def _studentised(rng: Rng, design: Design) -> list[float]:
    """The slopes' errors over their standard errors, and then their degrees of freedom."""
    res = design.fit(design.draw(rng, 0.4))
    return [*np.abs(res.params[1:3] - SLOPES) / res.bse[1:3], *res.degrees_of_freedom[1:3]]


def coverage(run: Runner) -> str:
    rows = []
    for design in COVERED:
        errors, dfs = np.hsplit(run(_studentised, 300, design), 2)
        shares = [*np.mean(errors < stats.t.ppf(0.975, dfs), axis=0), np.mean(errors[:, 1] < 1.96)]
        rows.append(
            [design.name, *(f"{share:.1%}" for share in shares), f"{np.median(dfs[:, 1]):.0f}"]
        )
    header = ["Groups", "Within", "Between", "Between, by z", "Its degrees of freedom"]
    return table("Coverage of 95% intervals for two slopes, with 40% censored", header, rows)
