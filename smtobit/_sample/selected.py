"""A main equation that holds only in the rows which another equation selects.

The other rows stay in the sample, whatever its outcome and regressors hold there.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._estimation.arrays import Array
from .._estimation.coded import Coded
from .._estimation.problem import MAIN, SELECTION
from .chosen import Chosen, refuse_infinite
from .columns import take
from .design import with_blanks
from .errors import DataError, listed, rows
from .request import Request
from .sources import Regressors, Source, faulty_columns, incomplete

IS_KNOWN = " is known"  # ends the name of a selection that has no outcome of its own


def missing_for_selection(source: Source, request: Request) -> dict[str, Array]:
    """The missing values of the inputs that every row needs."""
    own_outcome = {} if request.selects else source.missing_outcome(MAIN)
    return own_outcome | incomplete(source, [SELECTION])


def indicator(source: Source, places: Array) -> dict[str, Array]:
    """The selection's own outcome or, if it has none, whether the main one is known."""
    if source.has_outcome(SELECTION):
        return source.outcomes(places, SELECTION)
    is_missing = _in_any(source.missing_outcome(MAIN), places)
    inputs = ", ".join(source.outcome_inputs())
    if not is_missing.any():  # the formula may make the blanks, as a log does of zeros
        name, y = next(iter(source.outcomes(places).items()))
        inputs, is_missing = name, ~(y > -np.inf)
        if not is_missing.any():
            raise DataError(
                f"{name!r} is never missing, so every row would count as selected. "
                + _where_unselected(y)
            )
    return {inputs + IS_KNOWN: 1.0 - is_missing}


def _where_unselected(y: Array) -> str:
    values, counts = np.unique(y, return_counts=True)
    code, count = values[counts.argmax()], counts.max()
    if count < max(3, 0.01 * len(y)):
        return "The data must also hold the rows that are not selected."
    return (
        f"It is {code:.10g} in {rows(count)}. If those are not selected, make it NaN there, or "
        "give the selection an outcome of its own. If they were left out, the data must hold them."
    )


def gather_main(source: Source, request: Request, chosen: Chosen) -> None:
    """Adds which rows are selected, the main offset, and which rows have the main regressors."""
    values = chosen.values
    is_selected = (values["y"] > values["left"]) & (values["y"] < values["right"])
    values["selected"] = is_selected
    gaps = {name: take(mask, chosen.places) for name, mask in incomplete(source, [MAIN]).items()}
    if request.offset is not None:
        values["offset"] = source.rows.numbers(request.offset, "offset", chosen.places)
        gaps["offset"] = np.isnan(values["offset"])
    for name, mask in gaps.items():
        # In a hurdle, a value that most rows at the corner have is missing by chance in the rest.
        if request.selects or mask[~is_selected].mean() > 0.5:
            gaps[name] = mask & is_selected
    _check_what_is_left({name: mask for name, mask in gaps.items() if mask.any()}, chosen)
    chosen.drop_missing(gaps)
    offset = chosen.values["offset"]
    if np.isinf(offset).any():
        refuse_infinite([("offset", offset[chosen.values["selected"]])])
        chosen.values["offset"] = np.where(np.isinf(offset), np.nan, offset)
    chosen.values["known"] = ~_in_any(source.missing_regressors(MAIN), chosen.places)


def _check_what_is_left(gaps: dict[str, Array], chosen: Chosen) -> None:
    """Dropping rows of one kind alone changes the share that the selection equation explains."""
    if not gaps or chosen.missing != "drop":
        return
    is_selected, count = chosen.values["selected"], chosen.values["freq_weights"]
    stays = ~np.any(list(gaps.values()), axis=0)
    if not is_selected[stays].any():
        raise DataError(
            f"No rows are left that are selected: all {rows(is_selected.sum())} lack a value of "
            f"{listed(gaps)}. Check that these are the rows in which the outcome is seen."
        )
    before, after = (np.average(is_selected, weights=w) for w in (count, count * stays))
    error = np.sqrt(before * (1 - before) / (count @ stays))
    if not (~stays & ~is_selected).any() and before - after > error:
        chosen.tally.warn(
            f"{rows(np.sum(~stays))} that are selected lack {listed(gaps)}, and are dropped. That "
            f"lowers the selected share from {before:.1%} to {after:.1%}, which biases the "
            "selection equation. Fill in the values, or weight the other selected rows up."
        )


def gather_seen(source: Source, chosen: Chosen) -> str:
    """Adds a main outcome that is not the selection's own, and gives its name."""
    is_selected = chosen.values["selected"]
    seen_rows = np.flatnonzero(is_selected)
    outcomes = source.outcomes(chosen.places[seen_rows])
    if len(outcomes) != 1:
        raise DataError(f"The outcome must be one column, but is {listed(outcomes) or 'empty'}.")
    ((name, seen),) = outcomes.items()
    if count := np.isinf(seen).sum():
        raise DataError(
            f"{name!r} is infinite in {rows(count)} that count as selected. If those are logs of "
            "zeros, mark the rows as not selected, or drop them."
        )
    chosen.values["seen"] = np.full(len(is_selected), np.nan)
    chosen.values["seen"][seen_rows] = seen
    if np.isnan(seen).any():
        chosen.drop_undefined([(name, np.where(is_selected, chosen.values["seen"], 0.0))])
    return name


def faults(matrices: dict[str, Regressors], chosen: Chosen) -> list[tuple[str, Array]]:
    """The columns that may be NaN or infinite, with zero in any row that does not need them."""
    is_selected, found = chosen.values.get("selected"), []
    for equation, matrix in matrices.items():
        for name, column in faulty_columns(matrix):
            # Without an equation of its own, the selection needs the main one's in every row.
            if equation == MAIN and SELECTION in matrices and is_selected is not None:
                column = np.where(is_selected, column, 0.0)
            found.append((name, column))
    return found


def blanked(matrix: Regressors, chosen: Chosen) -> Regressors:
    """The matrix with NaN all through each row that is not finite, as with a log of zero."""
    known = np.ones(len(chosen.places), dtype=bool)
    for _, column in faulty_columns(matrix):
        known &= np.isfinite(column)
    chosen.values["known"] = known
    if known.all():
        return matrix
    x = matrix.values
    values = x.take(np.flatnonzero(known)) if isinstance(x, Coded) else x[known]
    return replace(matrix, values=with_blanks(values, known))


def _in_any(masks: dict[str, Array], places: Array) -> Array:
    found = np.zeros(len(places), dtype=bool)
    for mask in masks.values():
        found |= take(mask, places)
    return found
