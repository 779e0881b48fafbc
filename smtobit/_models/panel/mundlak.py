"""The groups' means of the regressors, which let the effects depend on them (Mundlak 1978)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._estimation.arrays import Array, filled, sums_by
from ..._estimation.coded import Coded
from ..._estimation.matrix import regress
from ..._estimation.problem import MAIN, Problem
from ..._estimation.units import first_rows
from ..._formula.syntax import words
from ..._input.errors import DataError, check_choice
from ..._sample.sample import Equation, Sample, SampleInfo
from ..likelihood import lagged_outcomes
from .rows import MEAN, panel_of

SAME = 1e-10  # a smaller share of a column's size is rounding
SINGLE = 1e-6  # and so is this, in what remains of a mean, since files often have single precision


def with_means(sample: Sample, problem: Problem, wanted: bool | tuple[str, ...]) -> Sample:
    """The sample with the means of the ``wanted`` regressors, or of all that vary within groups.

    A mean that the other columns give already is left out. A lagged outcome's mean would hold the
    group's errors, so its initial value takes that place (Wooldridge 2005).
    """
    groups, panel, x = sample.subjects, panel_of(sample.info), sample.x
    assert groups is not None
    sizes, names = groups.sizes(), np.array(sample.info.names, dtype=object)
    means = sums_by(groups.codes, filled(1.0, len(x)), x, len(sizes)) / sizes[:, None]
    by_row = means[groups.codes]
    varies = np.linalg.norm(x - by_row, axis=0) > SAME * np.linalg.norm(x, axis=0)
    lags = lagged_outcomes(sample, groups.codes)
    for j, shares in lags.items():
        means[:, j] = np.bincount(groups.codes, shares * x[:, j])
        by_row[:, j] = means[groups.codes, j]
    is_lag = np.isin(np.arange(len(names)), list(lags))
    if isinstance(wanted, tuple):
        varies &= _columns_of(sample.info, wanted, varies) | is_lag
    if has_initial(sample, lags):
        varies &= ~is_lag
    is_new = np.zeros(len(names), dtype=bool)
    is_new[varies] = _are_new(problem, by_row[:, varies], x[:, varies].std(axis=0))
    if not is_new.any():
        raise DataError(
            f"No {'other ' * bool(lags)}regressor varies both within and between groups, so there "
            "are no means for Mundlak's model to add. Without them it is the plain random-effects "
            "model."
        )
    table = pd.DataFrame(means[:, is_new], groups.labels, names[is_new].tolist())
    left_out = tuple(names[varies & ~is_new & ~is_lag])
    panel = replace(panel, means=table, without_means=left_out, lags=tuple(names[is_lag]))
    return replace(sample, info=replace(sample.info, own=panel))


def _columns_of(info: SampleInfo, wanted: tuple[str, ...], varies: Array) -> Array:
    """A mask of these terms' columns. A variable that is no term stands for all that have it."""
    terms = {name: [j] for j, name in enumerate(info.names)}
    by_variable: dict[str, list[int]] = {}
    if info.design is not None:
        terms |= info.design.engine.term_columns()
        for term, columns in info.design.engine.term_columns().items():
            for name in words(term) & info.design.roles.keys():
                by_variable.setdefault(name, []).extend(columns)
    known, mask = by_variable | terms, np.zeros(len(varies), dtype=bool)
    for name in wanted:
        check_choice("Each name in mundlak", name, known)
        if not varies[known[name]].any():
            raise DataError(f"{name!r} is constant within groups, so take it out of mundlak.")
        mask[known[name]] = True
    return mask


def has_initial(sample: Sample, lags: dict[int, Array]) -> bool:
    """Whether a regressor holds a lag's initial value already. Gaps hide that in some groups."""
    groups, x = sample.subjects, sample.regressors()
    assert groups is not None
    firsts = x.take(first_rows(groups.codes)).dense()
    for j, shares in lags.items():
        initial = np.bincount(groups.codes, shares * x.column(j))
        is_telling = initial != np.median(initial)  # most may be at a limit
        agrees = np.isclose(firsts[is_telling], initial[is_telling, None], SINGLE, 0.0)
        for other in np.flatnonzero(2 * agrees.sum(axis=0) > is_telling.sum()).tolist():
            if not len(groups.not_constant(x.column(other))):
                return True
    return False


def _are_new(problem: Problem, means: Array, spreads: Array) -> Array:
    """Which means are no combination of the regressors and of the means before them.

    In a balanced panel a period's dummy has the same mean in every group, which adds nothing.
    """
    means = means - problem.x @ regress(problem.x, means, problem.w)
    cross = means.T @ means / len(means) / np.outer(spreads, spreads)
    is_new = np.zeros(len(cross), dtype=bool)
    for j in range(len(cross)):
        is_new[j] = cross[j, j] > SINGLE**2
        if is_new[j]:
            cross -= np.outer(cross[j], cross[j]) / cross[j, j]
    return is_new


def widened(sample: Sample, names: tuple[str, ...]) -> Sample:
    """The sample with the means among its main regressors, which then have these names."""
    x = sample.regressors().beside(sample.held_columns()[MEAN].dense())
    info = replace(sample.info, equations={MAIN: Equation(names)})
    return replace(sample, info=info, equations={MAIN: x if isinstance(x, Coded) else x.dense()})
