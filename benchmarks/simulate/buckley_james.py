"""Coverage for Buckley–James and the adaptive estimator, on real regressors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table
from ..real import N_CLUSTERS, SHARED, errors, regressors

N = 1000
HIDDEN = 0.4
SCORES = "linear", "adaptive"


@dataclass(frozen=True)
class Design:
    data: str
    errors: str
    limit: str  # "left" or "right", and then "fixed" or "random"
    survey: bool = False

    def model(self, rng: Rng, score: str) -> tuple[Any, dict[str, Any]]:
        """With the arguments of its fit."""
        x, slopes, groups = _rows(self.data)
        normal, index, weights, how = rng.standard_normal(N), x[:, 1:] @ slopes, None, {}
        if self.survey:
            shared = rng.standard_normal(N_CLUSTERS)[groups]
            normal = np.sqrt(SHARED) * shared + np.sqrt(1 - SHARED) * normal
            weights = rng.lognormal(0, 0.5, N)
            how = {"cov_type": "cluster", "cov_kwds": {"groups": groups}}
        latent = index + errors(rng, self.errors, normal, index)
        side, kind = self.limit.split(", ")
        sign = 1 if side == "left" else -1
        limit = _mean_limit(self) + (kind == "random") * rng.standard_normal(N)
        is_censored = sign * latent <= sign * limit
        y = np.where(is_censored, limit, latent)
        if kind == "random":  # as in a study of survival, it is seen only where it censors
            limit = np.where(is_censored, limit, -sign * np.inf)
        return smt.BuckleyJames(y, x, score=score, weights=weights, **{side: limit}), how


@cache
def _rows(data: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut or repeated to ``N``, with their slopes and clusters."""
    x, slopes = regressors(data)
    rng = np.random.default_rng(0)
    x = x[np.resize(rng.permutation(len(x)), N)]
    ranks = np.argsort(np.argsort(x[:, 1:] @ slopes + rng.standard_normal(N)))
    return x, slopes, ranks * N_CLUSTERS // N


@cache
def _mean_limit(design: Design) -> float:
    x, slopes, _ = _rows(design.data)
    index, rng = np.tile(x[:, 1:] @ slopes, 200), np.random.default_rng(0)
    normal, noise = rng.standard_normal((2, len(index)))
    gap = index + errors(rng, design.errors, normal, index) - ("random" in design.limit) * noise
    return float(np.quantile(gap, HIDDEN if "left" in design.limit else 1 - HIDDEN))


def intervals(rng: Rng, design: Design, score: str) -> list[float]:
    """Whether each slope's interval holds the truth. One that is NaN does not."""
    model, how = design.model(rng, score)
    low, high = model.fit(**how).conf_int()[1:].T
    truth = _rows(design.data)[1]
    return [*((low <= truth) & (truth <= high))]


def coverage(run: Runner) -> str:
    limits = {"mroz": ("left, fixed", "left, random"), "recid": ("right, fixed", "right, random")}
    designs = [
        Design(data, kind, limit)
        for data in limits
        for limit in limits[data]
        for kind in ("normal", "t(3)", "lognormal")
    ]
    rows = []
    for design in [*designs, Design("mroz", "normal", "left, fixed", survey=True)]:
        shares = [100 * run(intervals, SAMPLES, design, score).mean(axis=0) for score in SCORES]
        kind = "survey" if design.survey else design.errors
        cells = [f"{share.min():.1f}–{share.max():.1f}" for share in shares]
        rows.append([design.data, design.limit, kind, *cells])
    title = f"The lowest and highest coverage of any slope's 95% interval ({SAMPLES:,} samples)"
    return table(title, ["Regressors", "Limit", "Errors", "Linear", "Adaptive"], rows)
