"""One cell of a table: ours, the paper's, and the Monte Carlo error of their difference."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np


def _cell(ours: float, published: float, error: float, digits: int) -> str:
    # The published figure is rounded, which is an error too.
    error = np.hypot(error, 10.0**-digits / np.sqrt(12))
    flag = " †" if abs(ours - published) > 3 * error else ""
    return f"{ours:.3f} / {published:.{digits}f} ±{error:.3f}{flag}"


def rate(
    pvalues: np.ndarray, level: float, published: float, their_reps: int, digits: int = 3
) -> str:
    """A rejection rate. A sample on which the test refuses to run does not reject."""
    ours, reps = np.mean(pvalues <= level + 1e-12), len(pvalues)
    pooled = (ours * reps + published * their_reps) / (reps + their_reps)
    return _cell(
        ours, published, np.sqrt(pooled * (1 - pooled) * (1 / reps + 1 / their_reps)), digits
    )


def summary(
    values: np.ndarray,
    statistic: Callable[..., np.ndarray],
    published: float,
    their_reps: int,
    digits: int = 3,
) -> str:
    """Any statistic of the replicates, with its error from resampling them."""
    if np.isnan(published):
        return f"{statistic(values):.3f} / illegible"
    resampled = statistic(np.random.default_rng(0).choice(values, (400, len(values))), axis=1)
    error = resampled.std() * np.sqrt(1 + len(values) / their_reps)
    return _cell(float(statistic(values)), published, error, digits)
