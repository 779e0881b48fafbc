"""The user's sample as some rivals take it: with a scale equation, in logs, or without limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._estimation.arrays import Array, filled, median
from .._estimation.likelihood import SCALE
from .._formula.design import Design
from .._formula.syntax import Formula
from .._input.columns import Rows
from .._sample.sample import PER_ROW, Equation, Sample
from .terms import Term

SMALL_COUNT = 10  # the largest median of the positive outcomes that still marks a count


def with_scale(sample: Sample, terms: Sequence[Term]) -> Sample:
    main, frame = sample.info.design, sample.frame
    if main is None or frame is None:
        places = [place for term in terms for place in term.places]
        x = np.column_stack([np.ones(len(sample.y)), *map(sample.regressors().column, places)])
        equation, values = Equation(("const", *(term.code for term in terms))), x
    else:
        text = " + ".join(term.code for term in terms)
        design, _ = Design.read(text, Rows(len(frame), frame.index, frame), main.namespace)
        design, values = design.settle(frame)[0].learn(frame)  # type: ignore[assignment]
        equation = Equation(design.names, design)
    info = replace(sample.info, equations={**sample.info.equations, SCALE: equation})
    return replace(sample, info=info, equations={**sample.equations, SCALE: values})


def has_logs(sample: Sample) -> bool:
    return bool((sample.y > 0).all() and not sample.offset.any())


def in_logs(sample: Sample) -> Sample:
    """A limit of zero or less is no limit to the log."""

    def log(values: Array | float) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values, 0.0))

    info = sample.info
    left, right = (
        PER_ROW if isinstance(v, str) else float(log(v)) for v in (info.left, info.right)
    )
    formula = info.formula and str(Formula.parse(info.formula).in_logs())
    info = replace(info, outcome=f"np.log({info.outcome})", formula=formula, left=left, right=right)
    return replace(
        sample, info=info, y=log(sample.y), left=log(sample.left), right=log(sample.right)
    )


def without_limits(sample: Sample) -> Sample:
    """The sample with no limits, on which the Gaussian likelihood gives least squares."""
    n = len(sample.y)
    info = replace(
        sample.info,
        left=-np.inf,
        right=np.inf,
        truncates=(False, False),
        n_left=0,
        n_right=0,
        unknown_limits=(),
    )
    return replace(sample, info=info, left=filled(-np.inf, n), right=filled(np.inf, n))


def corner_of(sample: Sample) -> float | None:
    """The one limit, if it is the same in every row and some rows are at it."""
    info = sample.info
    limits = [limit for limit in (sample.left, sample.right) if np.isfinite(limit).any()]
    if len(limits) != 1 or info.truncated or not info.n_left + info.n_right:
        return None
    return float(limits[0][0]) if (limits[0] == limits[0][0]).all() else None


def is_count(sample: Sample) -> bool:
    """Whether the outcome is small whole numbers from zero. Larger ones pass for continuous."""
    y = sample.y
    if corner_of(sample) != 0 or (y < 0).any() or (y % 1).any() or sample.offset.any():
        return False
    return bool(np.isin([1, 2], y).all() and median(y, sample.count * (y > 0)) <= SMALL_COUNT)


def shares_at_limits(sample: Sample) -> tuple[float, float]:
    left, right = (sample.shares() @ (sample.y == end) for end in (sample.left, sample.right))
    return float(left), float(right)
