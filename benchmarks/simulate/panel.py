"""Coverage, size and power for the panel models, on real regressors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table, with_constant
from ..real import SPREAD, regressors

GROUPS, CLUSTERS = 300, 50
PERIODS = 2, 5
HEADINGS = [f"{periods} periods" for periods in PERIODS]
ERRORS = "normal", "skewed", "lognormal", "heteroskedastic"
SIGMA = np.sqrt(0.5)  # of the effects, and of the errors


@cache
def _fixed(periods: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows of mroz, in groups of like index; their slopes; and each group's mean index, scaled."""
    x, slopes = regressors("mroz")
    rng = np.random.default_rng(0)
    x = x[np.resize(rng.permutation(len(x)), GROUPS * periods), 1:]
    x = x[np.argsort(x @ slopes + SPREAD * rng.standard_normal(len(x)))]
    means = (x @ slopes).reshape(GROUPS, periods).mean(axis=1)
    return x, slopes, (means - means.mean()) / means.std()


@dataclass(frozen=True)
class Design:
    effects: str = "random"  # or "related", or "none"
    errors: str = "normal"
    limits: str = "left"  # or "two", "per row" or "truncated"
    survey: bool = False  # with clusters of groups, and unequal weights
    periods: int = 2

    def latent(self, rng: Rng) -> np.ndarray:
        x, slopes, means = _fixed(self.periods)
        effects, errors = rng.standard_normal(GROUPS), rng.standard_normal(len(x))
        if self.survey:
            shared = rng.standard_normal(CLUSTERS).repeat(GROUPS // CLUSTERS)
            effects = np.sqrt(0.3) * shared + np.sqrt(0.7) * effects
        effects = SIGMA * effects * (self.effects != "none") + means / 2 * (
            self.effects == "related"
        )
        if self.errors == "skewed":
            errors = (rng.chisquare(3, len(x)) - 3) / np.sqrt(6)
        elif self.errors == "lognormal":
            errors = np.exp(errors) - 1
        elif self.errors == "heteroskedastic":
            errors *= np.exp(0.3 * means).repeat(self.periods)
        return x @ slopes + effects.repeat(self.periods) + SIGMA * errors

    def fit(self, rng: Rng, model: str) -> Any:
        x, groups = _fixed(self.periods)[0], np.arange(GROUPS).repeat(self.periods)
        latent, (left, right) = self.latent(rng), _quantiles(self)
        options: dict[str, Any] = {"left": left, "right": right if self.limits == "two" else None}
        if self.limits == "per row":
            options["left"] = left + rng.uniform(-0.5, 0.5, len(x))
        y, how = np.clip(latent, options["left"], options["right"]), {}
        if self.survey:
            options["weights"] = rng.lognormal(0, 0.5, GROUPS)[groups]
            clusters = {"groups": groups * CLUSTERS // GROUPS}
            how = {"cov_type": "cluster", "cov_kwds": clusters, "use_t": True}
        if model == "honore":
            return smt.Honore(y, x, groups, truncated=self.limits == "truncated", **options).fit(
                **how
            )
        mundlak = model == "xttobit, Mundlak"
        return smt.RandomEffectsTobit(y, with_constant(x), groups, mundlak=mundlak, **options).fit(
            **how
        )


@cache
def _quantiles(design: Design) -> np.ndarray:
    """The limits, which hide 40% of the rows on the left, and any further 15% on the right."""
    rng = np.random.default_rng(0)
    return np.quantile([design.latent(rng) for _ in range(100)], [0.4, 0.85])


def hits(rng: Rng, model: str, design: Design) -> np.ndarray:
    """Of the slopes, and of any two standard deviations."""
    truth, ends = _fixed(design.periods)[1], design.fit(rng, model).conf_int()
    if model != "honore":
        truth, ends = (
            np.append(truth, [SIGMA] * 2),
            np.vstack([ends[1 : 1 + len(truth)], ends[-2:]]),
        )
    return (ends[:, 0] <= truth) & (truth <= ends[:, 1])


def coverage(run: Runner) -> str:
    related = Design("related")
    cases = [
        ("xttobit", Design()),
        ("xttobit", Design(limits="two")),
        ("xttobit", Design(survey=True)),
        ("xttobit, Mundlak", related),
        *(("honore", replace(related, errors=kind)) for kind in ERRORS),
        *(("honore", replace(related, limits=kind)) for kind in ("per row", "two", "truncated")),
        ("honore", replace(related, survey=True)),
    ]
    rows, k = [], len(regressors("mroz")[1])
    for model, design in cases:
        designs = (replace(design, periods=periods) for periods in PERIODS)
        shares = [100 * run(hits, 2 * SAMPLES, model, one).mean(axis=0) for one in designs]
        about = [design.effects, "survey" if design.survey else design.errors, design.limits]
        rows.append([model, *about, *(f"{s[:k].min():.1f}–{s[:k].max():.1f}" for s in shares)])
        if model != "honore":
            rows.append(
                ["its sigma_u, sigma", *about, *(f"{s[k]:.1f}, {s[-1]:.1f}" for s in shares)]
            )
    title = f"The lowest and highest coverage of any slope's 95% interval ({2 * SAMPLES:,} samples)"
    return table(title, ["Model", "Effects", "Errors", "Limits", *HEADINGS], rows)


def rejects(rng: Rng, test: str, design: Design) -> bool:
    res = design.fit(rng, "xttobit, Mundlak" if test == "mundlak" else "xttobit")
    return getattr(res, f"test_{test}")().pvalue <= 0.05


def tests(run: Runner) -> str:
    cases = [
        ("pooling", Design("none"), SAMPLES),
        ("pooling", Design("none", survey=True), SAMPLES),
        ("mundlak", Design(), SAMPLES),
        ("mundlak", Design(survey=True), SAMPLES),
        ("pooling", Design(), SAMPLES // 10),
        ("mundlak", Design("related"), SAMPLES // 10),
    ]
    rows = []
    for test, design, samples in cases:
        designs = (replace(design, periods=periods) for periods in PERIODS)
        shares = (100 * run(rejects, samples, test, one).mean() for one in designs)
        kind = "survey" if design.survey else "size" if samples == SAMPLES else "power"
        rows.append([test, design.effects, kind, *(f"{share:.1f}" for share in shares)])
    title = (
        f"Rejections at the 5% level (percent of {SAMPLES:,} samples, or {SAMPLES // 10} for power)"
    )
    return table(title, ["Test", "Effects", "Design", *HEADINGS], rows)
