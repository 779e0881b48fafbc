"""Fixed effects in short groups, with and without the correction, on real regressors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table
from ..real import regressors


@dataclass(frozen=True)
class Case:
    label: str
    length: int  # of a group, on average
    data: str = "mroz"
    hidden: float = 0.4  # the share that is censored or truncated
    model: str = "tobit"
    uneven: bool = False  # the groups' lengths are geometric
    crossed: bool = False  # a second factor has 15 rows a level
    weighted: bool = False
    samples: int = SAMPLES // 4

    def draw(self, rng: Rng) -> tuple[pd.DataFrame, np.ndarray]:
        """The sample, and its rows' indexes. An effect depends on its group's regressors."""
        x, slopes = regressors(self.data)
        n, fixed = len(x), np.random.default_rng(0)
        sizes = fixed.geometric(1 / self.length, n) if self.uneven else np.full(n, self.length)
        g, h = fixed.permutation(np.repeat(np.arange(n), sizes)[:n]), np.arange(n) % (n // 15)
        index = x[:, 1:] @ slopes
        index += (
            np.bincount(g, index) / np.bincount(g) + 0.5 * fixed.standard_normal(g.max() + 1)
        )[g]
        index += self.crossed * 0.5 * fixed.standard_normal(n)[h]
        index -= np.quantile(index[:, None] + fixed.standard_normal((n, 20)), self.hidden)
        data = pd.DataFrame(x[:, 1:]).add_prefix("x").assign(g=g, h=h)
        share = ndtr(index) if self.model == "truncreg" else 1.0  # of the errors that can occur
        latent = index - ndtri(share * rng.random(n))
        low = np.where(latent < 0, -np.inf, np.minimum(np.floor(latent), 3))
        high = np.where(latent > 3, np.inf, np.maximum(np.ceil(latent), 0))
        w = rng.lognormal(0, 0.5, n)
        return data.assign(y=np.maximum(latent, 0), low=low, high=high, w=w), index

    def build(self, data: pd.DataFrame) -> Any:
        terms = " + ".join(data.filter(like="x")) + (" | g + h" if self.crossed else " | g")
        if self.model == "intreg":
            return smt.intreg(f"low + high ~ {terms}", data)
        weights = "w" if self.weighted else None
        return getattr(smt, self.model)(f"y ~ {terms}", data, left=0, weights=weights)


CASES = (
    Case("Tobit", 2),
    Case("Tobit", 3),
    Case("Tobit", 5, samples=SAMPLES),
    Case("Tobit", 10, samples=SAMPLES),
    Case("… on ``recid``", 10, data="recid"),
    Case("… 75% censored", 5, hidden=0.75),
    Case("… uneven groups", 5, uneven=True),
    Case("… two factors", 5, crossed=True),
    Case("… sampling weights", 5, weighted=True),
    Case("Intervals", 5, model="intreg"),
    Case("Truncated, 20%", 5, hidden=0.2, model="truncreg"),
    Case("Truncated, 20%", 10, hidden=0.2, model="truncreg"),
)


def _fits(rng: Rng, case: Case) -> list[list[float]]:
    """Without and with the correction: sigma, the slopes' size, and the share of them covered."""
    model, slopes = case.build(case.draw(rng)[0]), regressors(case.data)[1]
    x, found = regressors(case.data)[0][:, 1:], []
    for res in (model.fit(bias_correction=False), model.fit()):
        (low, high), params = res.conf_int().to_numpy()[:-1].T, res.params.to_numpy()
        size = np.polyfit(x @ slopes, x @ params[:-1], 1)[0]
        found.append([params[-1], size, np.mean((low < slopes) & (slopes < high))])
    return found


def short_groups(run: Runner) -> str:
    rows = []
    for case in CASES:
        sigma, size, covered = run(_fits, case.samples, case).mean(axis=0).T
        figures = (f"{one:.3f} → {other:.3f}" for one, other in (sigma, size))
        shares = f"{covered[0]:.0%} → {covered[1]:.0%}"
        rows.append([case.label, case.length, case.samples, *figures, shares])
    header = ["Model", "Rows", "Samples", "Sigma / truth", "Slopes / truth", "Coverage"]
    return table("Maximum likelihood → the corrected estimates", header, rows)
