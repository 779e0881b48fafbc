"""Warnings of a heap of equal values, where an estimator needs a density."""

from __future__ import annotations

import numpy as np

from .._estimation.estimator import E
from .._estimation.solving import SolvedProblem
from .._sample.errors import DataWarning
from .._sample.sample import Sample
from .review import Finding, Review

HEAP = 1 / 3  # the share of rows in one heap above which a fit warns
ROWS = 20_000  # enough to find so large a heap
FEWEST = 5  # uncensored rows, which chance would not make all equal


def about_one_value(sample: Sample) -> list[Finding]:
    """Whether every uncensored row has the same outcome, as with a yes or no."""
    if sample.info.interval or sample.info.selection:
        return []
    for part in (slice(ROWS), slice(None)):
        y = sample.y[part]
        y = y[(y > sample.left[part]) & (y < sample.right[part])]
        if len(y) and np.ptp(y):
            return []
    text = (
        f"{sample.info.outcome!r} has one value off its limits, but this model needs an amount, so "
        "its results are not valid. For a binary outcome, use statsmodels' Probit."
    )
    return [Finding(text, DataWarning)] if len(y) >= FEWEST else []


def about_heaps(review: Review[E], in_residuals: bool) -> list[Finding]:
    text = None if review.trouble else heap_in(review.solved, in_residuals)
    return [] if text is None else [Finding(text)]


def heap_in(solved: SolvedProblem[E], in_residuals: bool) -> str | None:
    """Looks for a heap in the outcome itself, or only for one that the fitted plane meets."""
    problem = solved.problem.subsample(ROWS)
    values, seen = problem.y, problem.uncensored()
    if in_residuals:
        values = values - problem.index(solved.solution.theta)
    _, place = np.unique(np.round(values, 6)[seen], return_inverse=True)
    sizes = np.bincount(place, problem.count[seen], minlength=1)
    if sizes.max() <= max(HEAP * sizes.sum(), 3 * problem.x.n_columns):
        return None
    return (
        f"{sizes.max() / sizes.sum():.0%} of the uncensored rows are in one heap. This "
        "estimator needs a continuous outcome, so its results are not valid. If the "
        "heap is at a limit, set that limit; if the outcome is rounded, use intreg."
    )
