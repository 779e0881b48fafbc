"""How often the default 95% intervals hold the truth, on real regressors."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ..designs import Rng
from ..harness import SAMPLES, Runner, table
from ..real import TRUNCATED, VARIABLES, Design

ALLOWED = {  # the errors under which each is consistent
    "Tobit": ("normal",),
    "TruncatedRegression": ("normal",),
    "SCLS": ("normal", "t(3)", "heteroskedastic"),
    "STLS": ("normal", "t(3)", "heteroskedastic"),
    "CLAD": ("normal", "t(3)", "heteroskedastic"),
    "SPML": ("normal", "t(3)"),
    "SPML, truncated": ("normal", "t(3)"),
}


def _holds(interval: Any, truth: np.ndarray) -> np.ndarray:
    """An interval that is NaN counts as a miss."""
    low, high = np.asarray(interval)[: len(truth)].T
    return (low <= truth) & (truth <= high)


def intervals(rng: Rng, model: str, design: Design, options: dict[str, Any]) -> list[float]:
    """Whether the fit warned; whether it left Powell's sandwich; then each coefficient's hit."""
    sample = design.draw(rng, model in TRUNCATED)
    if design.survey:
        options = {"cov_kwds": {"groups": sample.subjects}, **options}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res = sample.fit(model, **options)
    hits, texts = _holds(res.conf_int(), design.beta), [str(one.message) for one in caught]
    if model == "SPML, truncated":  # truncation hides the median, and with it the intercept
        hits, texts = hits[1:], [text for text in texts if "'const' is NaN" not in text]
    return [bool(texts), res.cov_type in ("corrected", "fast-bootstrap"), *hits]


def _cells(outcomes: np.ndarray) -> list[str]:
    warned, hits = outcomes[:, 0], outcomes[:, 2:]
    silent = np.mean((1 - hits) * (1 - warned)[:, None])
    shares = np.median(hits.mean(axis=0)), hits.mean(axis=0).min(), warned.mean(), silent
    return [f"{100 * share:.1f}" for share in shares]


COLUMNS = ["Median", "Worst", "Warned", "Silent miss"]


def usual(run: Runner) -> str:
    rows = []
    for model, kinds in ALLOWED.items():
        for data in VARIABLES:
            for kind in kinds:
                outcomes = run(intervals, SAMPLES, model, Design(data, kind), {})
                rows.append([model, data, kind, *_cells(outcomes)])
    title = f"The default 95% intervals with 40% hidden (percent of {SAMPLES:,} samples)"
    return table(title, ["Estimator", "Regressors", "Errors", *COLUMNS], rows)


def heavy(run: Runner) -> str:
    design = Design("mroz", hidden=0.65)
    rows = [[model, *_cells(run(intervals, SAMPLES, model, design, {}))] for model in ALLOWED]
    title = "The same with 65% hidden, on mroz's regressors with normal errors"
    return table(title, ["Estimator", *COLUMNS], rows)


def survey(run: Runner) -> str:
    cases = [
        ("Tobit", "cluster"),
        ("Tobit", "jackknife"),
        ("SCLS", "cluster"),
        ("STLS", "cluster"),
        ("CLAD", "cluster"),
        ("SPML", "cluster"),
    ]
    design, rows = Design("mroz", survey=True), []
    for model, kind in cases:
        outcomes = run(intervals, SAMPLES, model, design, {"cov_type": kind})
        rows.append([model, kind, *_cells(outcomes)])
    title = f"The survey design (percent of {SAMPLES:,} samples)"
    return table(title, ["Estimator", "cov_type", *COLUMNS], rows)


def derived(rng: Rng, model: str, design: Design) -> list[float]:
    """The share of predictions and of effects whose interval holds the truth."""
    res = design.draw(rng, model in TRUNCATED).fit(model)
    index = design.x @ design.beta
    rows = np.flatnonzero(index > 0)[::10]
    predictions = _holds(res.get_prediction(design.x[rows]).conf_int(), index[rows])
    effects = design.beta[1:] * (1 if model in TRUNCATED else np.mean(index > 0))
    return [predictions.mean(), _holds(res.get_margeff(dummy=False).conf_int(), effects).mean()]


def predictions(run: Runner) -> str:
    rows = []
    for model in ("SCLS", "STLS"):
        shares = run(derived, SAMPLES, model, Design("mroz")).mean(axis=0)
        rows.append([model, *(f"{100 * share:.1f}" for share in shares)])
    title = (
        f"Average coverage of predictions and effects on mroz's regressors ({SAMPLES:,} samples)"
    )
    return table(title, ["Estimator", "Predictions", "Effects"], rows)
