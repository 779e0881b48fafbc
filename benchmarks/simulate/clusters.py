"""How often ``cov_type="cluster"`` covers, with few or uneven clusters and in survey domains."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table, with_constant
from ..real import SHARED, SPREAD, regressors

COLUMNS = [2, 3, 5, 6]  # of mroz's regressors: educ, exper, age and kidslt6
OPTIONS = {"SCLS": {"n_starts": 3}, "STLS": {"n_starts": 24}, "CLAD": {"n_starts": 6}}  # for speed
MODELS = [
    "Tobit",
    "TruncatedRegression",
    "SCLS",
    "STLS",
    "CLAD",
    "SPML",
    "BuckleyJames",
    "Hurdle",
    "Heckman",
    "RandomEffectsTobit",
    "Honore",
    "IVTobit",
]


@dataclass(frozen=True)
class Clusters:
    n: int
    uneven: bool = False  # the largest is 45 times the smallest

    def __str__(self) -> str:
        return f"{self.n} uneven" if self.uneven else str(self.n)


DESIGNS = Clusters(8), Clusters(15), Clusters(20, True), Clusters(50, True)


@cache
def _fixed(design: Clusters) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The regressors, their coefficients, and the clusters, which hold whole sets of three rows.

    Rows of like index tend to share a cluster. The last regressor is a cluster's mean income.
    """
    every, slopes = regressors("mroz")
    rng, n = np.random.default_rng(0), len(every)
    every = every[np.argsort(every[:, 1:] @ slopes + 3 * SPREAD * rng.standard_normal(n))]
    sizes = rng.permutation(np.geomspace(1, 45 if design.uneven else 1, design.n))
    ends = np.cumsum(1 + (n // 3 - design.n) * sizes / sizes.sum()).round()
    groups = np.searchsorted(ends, np.arange(n) // 3, side="right")
    income = (np.bincount(groups, every[:, 1]) / np.bincount(groups))[groups]
    x = np.column_stack([every[:, COLUMNS], income])
    slopes = np.append(slopes[np.array(COLUMNS) - 1], 0.2 / income.std())
    slopes *= SPREAD / np.std(x @ slopes)
    return with_constant(*x.T), np.append(0.3 - x.mean(axis=0) @ slopes, slopes), groups


def _model(rng: Rng, name: str, design: Clusters) -> tuple[Any, np.ndarray, np.ndarray]:
    """The model, the true slopes, and the clusters of its rows."""
    x, beta, groups = _fixed(design)
    n, index, slopes = len(x), x @ beta, beta[1:]

    def noise() -> np.ndarray:
        shared = rng.standard_normal(design.n)[groups]
        return np.sqrt(SHARED) * shared + np.sqrt(1 - SHARED) * rng.standard_normal(n)

    e, cls = noise(), getattr(smt, name)
    y = np.maximum(index + e, 0)
    if name in ("TruncatedRegression", "STLS"):
        return cls(y[y > 0], x[y > 0], left=0), slopes, groups[y > 0]
    if name == "Hurdle":
        return cls((y > 0) * np.exp(index + noise()), x, amount="lognormal"), slopes, groups
    if name == "Heckman":
        z = noise()
        wage = np.where(index + z + e > 0, index + 0.5 * e + np.sqrt(0.75) * noise(), np.nan)
        return cls(wage, x, selection=np.column_stack([x, z])), slopes, groups
    if name == "IVTobit":
        z, v = noise(), noise()
        y = np.maximum(index + 0.5 * (z + v) + 0.5 * v + np.sqrt(0.75) * e, 0)
        return cls(y, x, (z + v)[:, None], z[:, None]), np.append(slopes, 0.5), groups
    if name in ("RandomEffectsTobit", "Honore"):
        firms = np.arange(n) // 3
        y = np.maximum(index + e + 0.7 * rng.standard_normal(n // 3)[firms], 0)
        if name == "Honore":
            return cls(y, x[:, 1:-1], firms), slopes[:-1], groups
        return cls(y, x, firms), slopes, groups
    return cls(y, x), slopes, groups


def _hits_and_widths(res: Any, slopes: np.ndarray, first: int = 1) -> np.ndarray:
    low, high = np.asarray(res.conf_int())[first : first + len(slopes)].T
    return np.array([(low <= slopes) & (slopes <= high), high - low])


def intervals(rng: Rng, name: str, design: Clusters, kind: str = "cluster") -> np.ndarray:
    model, slopes, groups = _model(rng, name, design)
    res = model.fit(cov_type=kind, cov_kwds={"groups": groups}, **OPTIONS.get(name, {}))
    return _hits_and_widths(res, slopes, int(name != "Honore"))


def _cell(outcomes: np.ndarray) -> str:
    shares = 100 * outcomes[:, 0].mean(axis=0)
    lacking = 100 * np.isnan(outcomes[:, 1]).mean(axis=0)[shares.argmin()]
    return f"{shares.min():.1f}–{shares.max():.1f}" + f" ({lacking:.0f})" * bool(lacking >= 1)


def study(run: Runner) -> str:
    cases = [(name, "cluster") for name in MODELS] + [("Tobit", "CR1")]
    rows = [
        [name if kind == "cluster" else f"{name}, {kind}"]
        + [_cell(run(intervals, SAMPLES, name, design, kind)) for design in DESIGNS]
        for name, kind in cases
    ]
    title = (
        f"Coverage of the worst and the best slope, by clusters (percent of {SAMPLES:,} samples)"
    )
    return table(title, ["Model", *map(str, DESIGNS)], rows)


def domain(rng: Rng, name: str, n_strata: int, size: int, share: float) -> np.ndarray:
    """Strata of ``size`` clusters, of which each lies in the domain with the chance ``share``."""
    x, beta, groups = _fixed(Clusters(n_strata * size))
    shared = rng.standard_normal(n_strata * size)[groups]
    e = np.sqrt(SHARED) * shared + np.sqrt(1 - SHARED) * rng.standard_normal(len(x))
    inside = (rng.random(n_strata * size) < share)[groups]
    y, weights = np.maximum(x @ beta + e, 0), rng.lognormal(0, 0.5, len(x))
    model = getattr(smt, name)(y, x, weights=weights, subset=inside)
    design = {"groups": groups, "strata": groups // size}
    res = model.fit(cov_type="cluster", cov_kwds=design, **OPTIONS.get(name, {}))
    return _hits_and_widths(res, beta[1:])


def domains(run: Runner) -> str:
    designs = [(15, 2, 1.0), (15, 2, 0.7), (30, 2, 0.5), (6, 10, 0.5)]
    rows = [
        [f"{n_strata} × {size}", f"{share:.0%}"]
        + [_cell(run(domain, SAMPLES, name, n_strata, size, share)) for name in ("Tobit", "SCLS")]
        for n_strata, size, share in designs
    ]
    title = f"The same in survey domains (percent of {SAMPLES:,} samples)"
    return table(title, ["Strata × clusters", "In the domain", "Tobit", "SCLS"], rows)
