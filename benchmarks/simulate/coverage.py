"""How often 95% intervals hold the truth on two tidy regressors, for the models' many options."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtri

import smtobit as smt
from smtobit._estimation.trimmed.estimator import WINDOW

from ..designs import Rng, latent
from ..harness import SAMPLES, Runner, table, with_constant

N, BETA = 1000, (1.0, 1.0, -0.5)


def _covers(res: Any, beta: Any) -> np.ndarray:
    """The intercept and two slopes. An interval that is NaN counts as a miss."""
    low, high = np.asarray(res.conf_int())[:3].T
    return (low <= beta[:3]) & (beta[:3] <= high)


def _curve(params: np.ndarray, x: np.ndarray) -> np.ndarray:
    return params[0] * np.exp(params[1] * x[:, 1]) + params[2] * x[:, 2]


def trimmed(rng: Rng, model: str, kind: str, form: str) -> np.ndarray:
    fit, options, beta = {}, {}, BETA
    y, x = latent(rng, N, kind, BETA, 0 if model == "STLS" and form != "nonlinear" else None)
    if form == "Huber":
        options = {"loss": "huber"}
    elif form == "two limits":
        options, y = {"left": 0, "right": 3}, np.minimum(y, 3)
    elif form == "mixed":
        options, y = {"left": 0, "right": 4, "censored": "right"}, np.minimum(y, 4)
    elif form == "nonlinear":
        beta = 1.5, 0.4, -0.5
        y += _curve(np.array(beta), x) - x @ BETA
        options, fit = {"function": _curve}, {"start_params": [1, 0.1, 0]}
    res = getattr(smt, model)(np.maximum(y, 0), x, **options).fit(cov_type="robust", **fit)
    return _covers(res, beta)


def clad(rng: Rng, kind: str, q: float, cov_type: str) -> np.ndarray:
    x = with_constant(*rng.uniform(-1.7, 1.7, (2, N)))
    spread = np.array([1.0, 0.4 * (kind == "heteroskedastic"), 0.0])
    y = np.maximum(x @ BETA + x @ spread * rng.standard_normal(N), 0)
    return _covers(smt.CLAD(y, x).fit(q, cov_type=cov_type), BETA + ndtri(q) * spread)


def spml(rng: Rng, kind: str, truncated: bool) -> np.ndarray:
    beta = 0.0, 1.0, -0.5, 0.5
    y, x = latent(rng, N, kind, beta, 0 if truncated else None)
    return _covers(smt.SPML(np.maximum(y, 0), x, truncated=truncated).fit(), beta)


def clustered(rng: Rng, model: str) -> np.ndarray:
    groups = np.arange(N) % 50
    x1, x2, u = (rng.standard_normal((3, 50))[:, groups] + rng.standard_normal((3, N))) / np.sqrt(2)
    x = with_constant(x1, x2)
    model_ = getattr(smt, model)(np.maximum(x @ BETA + u, 0), x)
    return _covers(model_.fit(cov_type="cluster", cov_kwds={"groups": groups}), BETA)


def study(run: Runner) -> str:
    kinds = "normal", "Laplace", "heteroskedastic"
    cases: list[tuple[Any, ...]] = []
    for model, forms in (("SCLS", ("two limits",)), ("STLS", ("mixed",))):
        cases += [(model, kind, trimmed, model, kind, "") for kind in kinds]
        for form in ("Huber", *forms, "nonlinear"):
            cases.append((f"{model}, {form}", "normal", trimmed, model, "normal", form))
    for kind in kinds[::2]:
        cases += [(f"CLAD, q = {q}", kind, clad, kind, q, "robust") for q in (0.5, 0.75)]
        cases.append(('CLAD, "iid"', kind, clad, kind, 0.5, "iid"))
    for truncated, label in enumerate(("SPML", "SPML, truncated")):
        cases += [(label, k, spml, k, bool(truncated)) for k in ("normal", "t(3)", "lognormal")]
    for model in ("Tobit", "SCLS", "CLAD", "SPML"):
        cases.append((f"{model}, 50 clusters", "normal", clustered, model))
    rows = [
        [label, kind, *(f"{100 * share:.1f}" for share in run(task, SAMPLES, *design).mean(axis=0))]
        for label, kind, task, *design in cases
    ]
    title = f"Coverage of 95% intervals, in percent (n = 1,000; {SAMPLES:,} samples)"
    return table(title, ["Estimator", "Errors", "Intercept", "Slope 1", "Slope 2"], rows)


FACTORS = 0.5, 1.0, 1.5, 2.0, 3.0


def window_choices(rng: Rng, n: int, kind: str) -> list[float]:
    model = smt.STLS(*latent(rng, n, kind, BETA, 0))
    res = model.fit(cov_type="robust")
    unit = res.cov_kwds["window"] / WINDOW
    fits = (model.fit(res.params, n_starts=1, window=c * unit) for c in FACTORS)
    return [_covers(fit, BETA)[1] for fit in fits]


def windows(run: Runner) -> str:
    rows = [
        [
            n,
            kind,
            *(f"{100 * share:.1f}" for share in run(window_choices, SAMPLES, n, kind).mean(axis=0)),
        ]
        for n in (200, 1000)
        for kind in ("normal", "Laplace", "heteroskedastic")
    ]
    title = f"STLS: coverage of the first slope by the window's constant ({SAMPLES:,} samples)"
    return table(title, ["n", "Errors", *map(str, FACTORS)], rows)


def mixed_forms(rng: Rng, top: float) -> list[float]:
    y, x = latent(rng, 20_000, "normal", (1.0, 1.0), 0)
    y = np.minimum(y, top)
    return [
        smt.STLS(y, x, 0, top, censored="right", trimming=form).fit(cov_type="robust").params[1] - 1
        for form in ("paper", "consistent")
    ]


def mixed(run: Runner) -> str:
    rows = []
    for top in (2.0, 3.0, 5.0):
        misses = run(mixed_forms, 30, top)
        rows.append([f"{top:g}σ", *(f"{np.median(m):.3f} ({m.std():.3f})" for m in misses.T)])
    title = "Median bias (and SD) of a slope of 1, truncated at 0 (n = 20,000; 30 samples)"
    return table(title, ["Censored at", "Powell's (5.6)", "The default"], rows)
