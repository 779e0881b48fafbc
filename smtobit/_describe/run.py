"""``describe_censored``: reads the groups, and estimates each one's figures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from .._base.model import caller_scope
from .._estimation.arrays import Array
from .._estimation.problem import Bounds
from .._formula import expressions as ex
from .._formula.absorbed import factorise
from .._formula.syntax import Formula, split
from .._input.categories import alike
from .._input.columns import as_table, get_column, interval_ends
from .._input.errors import DataError, Size, check_choice, check_range, check_size, listed, rows
from .._sample import limits
from .._sample.chosen import Request, Tally
from .._sample.read import choose_rows, in_subset
from .._sample.sources import FormulaData, FormulaSource
from .._types import DEFAULT, Data, Default, Missing, PerRow
from .description import METHODS, UNRANKED, Description, Group, names_of
from .estimators import KaplanMeier, Moments, estimate
from .values import Statistic, Values

MOSTLY = 0.8  # the censored share beyond which a model's figures are mostly its own


def describe_censored(
    formula: str,
    data: Data,
    subset: PerRow = None,
    *,
    left: PerRow | Default = DEFAULT,
    right: PerRow | Default = DEFAULT,
    method: Literal["km", "ros", "mle"] = "km",
    percentiles: Sequence[float] = (0.25, 0.5, 0.75),
    freq_weights: PerRow = None,
    weights: PerRow = None,
    missing: Missing = "drop",
) -> Description:
    """The mean, standard deviation and percentiles of censored values, for each group.

    Parameters
    ----------
    formula : str
        Such as ``"outcome ~ well"``, ``"outcome ~ well + season"`` for each combination, or
        ``"outcome ~ 1"`` for one group. Intervals are ``"low + high ~ well"``.
    data : DataFrame
    subset, left, right, freq_weights, weights, missing
        As in ``tobit``. Only the censored rows need their limits.
    method : {"km", "ros", "mle"}
        Kaplan–Meier, which assumes no law; regression on order statistics, which fills in the
        censored values from a lognormal law; or lognormal maximum likelihood, which alone takes
        intervals.
    percentiles : sequence of float
        Between 0 and 1. The median is always given.

    Returns
    -------
    Description
        Print it, or call ``summary_frame``, ``test_groups`` or ``plot``.

    Examples
    --------
    >>> lab = smt.parse_censored(["<1", "<1", "<2", "1.5", "2.4", "3.1", "7.9"])
    >>> table = smt.describe_censored("outcome ~ 1", lab, left="left").summary_frame()
    >>> table[["n", "n_censored", "25%", "median", "hidden"]]
         n  n_censored  25%  median                             hidden
    all  7           3  NaN     1.5  mean <=2.77, std >=2.17, 25% <1
    """
    check_choice("method", method, METHODS)
    for level in (given := np.ravel(percentiles).tolist()):
        check_range("Each percentile", level, 1)
    levels = sorted({0.5, *given})
    check_size(Size.QUANTILES, len(levels), "percentiles has", "Ask for fewer.")
    parsed, table = Formula.parse(formula), as_table(data)
    source = FormulaSource(FormulaData(f"{parsed.outcome} ~ 1", table, caller_scope(1)), {})
    keys = {name: get_column(table, name) for name in _grouping_columns(parsed)}
    is_interval = len(split(parsed.outcome, "+")) > 1 or any(
        interval_ends(source.frame[name].dropna()) for name in source.outcome_inputs()
    )
    if is_interval:
        if not all(isinstance(limit, Default | None) for limit in (left, right)):
            raise DataError("Intervals hold their own limits, so leave out left and right.")
        left = right = None
    request = Request(
        left, right, None, freq_weights, weights, subset, missing, interval=is_interval
    )
    tally = Tally()
    values, places, outcome = _read(source, request, keys, tally)
    if method != "km" and ((values.high <= 0) | ((values.low < 0) & ~values.is_left)).any():
        raise DataError(
            f"method={method!r} takes logs, but {outcome!r} has values or limits that are not "
            'positive. Give it concentrations and not their logs, or use method="km".'
        )
    labels, parts = _split(values, {name: key.iloc[places] for name, key in keys.items()}, tally)
    names, is_weighted = np.array(names_of(labels)), weights is not None
    if method != "mle" and any(part.direction() is None for part in parts):
        raise DataError(f'method={method!r} {UNRANKED} Or use method="mle".')
    groups, is_unfitted = [], []
    for part in parts:
        fit = estimate(part, method, is_weighted)
        figures = fit.percentiles(levels) if fit else [Statistic()] * len(levels)
        groups.append(Group.of(part, fit.moments() if fit else Moments(), figures))
        is_unfitted.append(
            not fit or not part.is_varied or (method != "km" and isinstance(fit, KaplanMeier))
        )
    _note_thin_groups(groups, names, np.array(is_unfitted), method, tally)
    notes = tuple(tally.notes)
    return Description(outcome, method, tuple(levels), labels, groups, notes, is_weighted, parts)


def _grouping_columns(formula: Formula) -> list[str]:
    names = []
    for _, term in split(" + ".join([formula.regressors, *formula.absorbed]), "+", ":", "*"):
        if term == "1":
            continue
        name = term[1:-1] if term[:1] == "`" else None
        if name is None and term:
            name = ex.quoted_name(ex.parse(ex.category_source(term) or term))
        if name is None:
            raise DataError(
                f"The groups are the values of columns, and {term!r} is none. Make it a column of "
                'the data, or write "outcome ~ 1" for one group.'
            )
        names.append(name)
    return names


def _read(
    source: FormulaSource, request: Request, keys: dict[str, pd.Series], tally: Tally
) -> tuple[Values, Array, str]:
    """The values, their places in the data, and their name."""
    chosen = in_subset(source, request, tally)
    lacking = {name: key.isna().to_numpy() for name, key in keys.items()}
    name = " to ".join(choose_rows(source, request, chosen, lacking))
    y, left, right, count = (chosen.values[n] for n in ("y", "left", "right", "freq_weights"))
    low, high = Bounds.of(y, chosen.values.get("upper"), left, right)
    if not request.interval:
        limits.check_piles(y, (left, right), count, request, name, tally)
    if request.assumes_zero and (low == high).all():
        tally.warn(f"No row of {name!r} is censored. Give its limits as left or right, or None.")
    for reason, n in chosen.dropped.items():
        tally.note(f"Dropped for {reason}: {rows(n)}.")
    weights = chosen.values["weights"]
    return Values(low, high, count, weights / weights.max()), chosen.places, name


def _split(
    values: Values, keys: dict[str, pd.Series], tally: Tally
) -> tuple[pd.Index, list[Values]]:
    """The groups' labels, and the values of each."""
    if not keys:
        return pd.Index(["all"]), [values.take(np.arange(len(values.low)))]
    codes, levels = zip(*map(factorise, keys.values()), strict=True)
    for name, own in zip(keys, levels, strict=True):
        tally.warn(*alike(name, own.tolist(), "row"))
    order = np.lexsort(codes[::-1])
    starts = np.flatnonzero(np.diff(np.array(codes)[:, order], prepend=-1).any(axis=0))
    labels = pd.MultiIndex(levels, [own[order[starts]] for own in codes], names=list(keys))
    parts = [values.take(places) for places in np.split(order, starts[1:])]
    return labels if len(keys) > 1 else labels.get_level_values(0), parts


def _note_thin_groups(
    groups: list[Group], names: Array, is_unfitted: Array, method: str, tally: Tally
) -> None:
    def these(mask: Array) -> str:
        return f"In {mask.sum()} of the groups (such as {listed(names[mask])})"

    if is_unfitted.any():
        tally.note(
            f"{these(is_unfitted)}, too few different values were measured to estimate a spread. "
            "Any mean is that of the values and limits, and any percentiles are Kaplan–Meier's."
        )
    is_mostly = np.array([group.n_censored > MOSTLY * group.n for group in groups]) & ~is_unfitted
    if is_mostly.any():
        basis = "where the hidden values are put" if method == "km" else "the lognormal law"
        tally.note(
            f"{these(is_mostly)}, over {MOSTLY:.0%} of the values are censored, so the mean rests "
            f"mostly on {basis}. Report the share of detects and a high percentile."
        )
