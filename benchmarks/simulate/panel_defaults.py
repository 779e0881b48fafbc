"""The panel models' default errors and effects, on real regressors."""

from __future__ import annotations

import numpy as np

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table, with_constant
from ..real import SPREAD, regressors

PERIODS = 5
SIGMA = np.sqrt(0.5)  # of the effects, and of the errors


def _panel(n_groups: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows of mroz in groups of like index, and a treatment that half the groups take up."""
    (x, slopes), rng = regressors("mroz"), np.random.default_rng(0)
    x = x[rng.permutation(len(x))[: n_groups * PERIODS], 1:]
    x = x[np.argsort(x @ slopes + SPREAD * rng.standard_normal(len(x)))]
    treated = np.arange(PERIODS) >= rng.integers(1, 2 * PERIODS - 1, (n_groups, 1))
    x, slopes = np.column_stack([x, treated.ravel()]), np.append(slopes, 1.0)
    return x, slopes, x @ slopes - np.quantile(x @ slopes, 0.35)


def _xttobit(rng: Rng, n_groups: int, rho: float) -> list[list[float]]:
    """For each covariance, whether the treatment's interval covers, and every slope's width."""
    x, slopes, index = _panel(n_groups)
    errors = rng.standard_normal((n_groups, PERIODS))
    for t in range(1, PERIODS):
        errors[:, t] = rho * errors[:, t - 1] + np.sqrt(1 - rho**2) * errors[:, t]
    y = np.maximum(index + SIGMA * (errors + rng.standard_normal((n_groups, 1))).ravel(), 0)
    model = smt.RandomEffectsTobit(y, with_constant(x), np.arange(n_groups).repeat(PERIODS))
    ends = (model.fit(cov_type=kind).conf_int()[1:-2].T for kind in ("nonrobust", "robust"))
    return [[low[-1] < slopes[-1] < high[-1], *(high - low)] for low, high in ends]


def _honore(rng: Rng, right: float) -> list[float]:
    """Under skewed errors: the effects of a slope and of the treatment, and whether they cover."""
    x, slopes, index = _panel(150)
    groups = np.arange(150).repeat(PERIODS)
    index = index + 0.5 * (np.bincount(groups, index) / PERIODS - index.mean())[groups]

    def latent(rng: Rng, n: int) -> np.ndarray:
        errors = (rng.chisquare(5, (n, len(x))) - 5) / np.sqrt(10)
        return index + SIGMA * (errors + rng.standard_normal((n, 150))[:, groups])

    many = latent(np.random.default_rng(0), 100)
    step = np.clip(many + 1 - x[:, -1], 0, right) - np.clip(many - x[:, -1], 0, right)
    truth = np.array([slopes[2] * np.mean((many > 0) & (many < right)), step.mean()])
    res = smt.Honore(np.clip(latent(rng, 1)[0], 0, right), x, groups, 0, right).fit(n_starts=3)
    effects = res.get_margeff(variables=[res.model.exog_names[j] for j in (2, -1)])
    low, high = np.asarray(effects.conf_int()).T
    return [*(effects.margeff / truth), *((low < truth) & (truth < high))]


def panel_defaults(run: Runner) -> str:
    rows, samples = [], SAMPLES // 4
    for n_groups in (20, 50, 150):
        right, serial = (np.nanmean(run(_xttobit, samples, n_groups, r), axis=0) for r in (0, 0.7))
        wider = (right[1, 1:] / right[0, 1:]).max() - 1
        rows.append([n_groups, f"{wider:.0%}", *(f"{share:.0%}" for share in serial[:, 0])])
    header = ["Groups", "Robust is wider by", "Nonrobust covers", "Robust covers"]
    text, rows = table(f"``xttobit``'s 95% intervals ({samples} samples)", header, rows), []
    for limits, right in (("one", np.inf), ("two", 2.5)):
        found = run(_honore, SAMPLES, right).mean(axis=0)
        rows.append([limits, *(f"{found[j]:.3f}, {found[j + 2]:.0%}" for j in (0, 1))])
    title = f"Honoré's effects over the truth, and their coverage ({SAMPLES:,} samples)"
    return text + table(title, ["Limits", "Continuous", "0/1 treatment"], rows)
