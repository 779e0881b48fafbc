"""An outcome that is seen only in the rows which another equation selects.

The other rows stay in the sample, whatever the main equation's outcome and regressors hold there.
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


def indicator(source: Source, places: Array) -> dict[str, Array]:
    """The selection's own outcome or, if it has none, whether the main one is known."""
    if source.has_outcome(SELECTION):
        return source.outcomes(places, SELECTION)
    is_missing = _in_any(source.missing_outcome(MAIN), places)
    return {", ".join(source.outcome_inputs()) + IS_KNOWN: 1.0 - is_missing}


def gather_main(source: Source, request: Request, chosen: Chosen) -> str:
    """Adds the main outcome, its offset and the rows whose regressors are known. Gives its name."""
    values = chosen.values
    values["selected"] = (values["y"] > values["left"]) & (values["y"] < values["right"])
    gaps = {name: take(mask, chosen.places) for name, mask in incomplete(source, [MAIN]).items()}
    if request.offset is not None:
        values["offset"] = source.rows.numbers(request.offset, "offset", chosen.places)
        gaps["offset"] = np.isnan(values["offset"])
    n_selected = values["selected"].sum()
    chosen.drop_missing({name: mask & values["selected"] for name, mask in gaps.items()})
    is_selected = chosen.values["selected"]
    if n_selected and not is_selected.any():
        raise DataError(
            f"No selected row is left: all {rows(n_selected)} lack a value of "
            f"{listed(name for name, mask in gaps.items() if mask.any())}. Check that the "
            "selection's outcome is above its limit just where the main outcome is seen."
        )
    outcomes = source.outcomes(chosen.places[is_selected])
    if len(outcomes) != 1:
        raise DataError(f"The outcome must be one column, but is {listed(outcomes) or 'empty'}.")
    (name, seen), offset = *outcomes.items(), chosen.values["offset"]
    refuse_infinite([(name, seen), ("offset", offset[is_selected])])
    if np.isinf(offset).any():
        chosen.values["offset"] = np.where(np.isinf(offset), np.nan, offset)
    chosen.values["known"] = ~_in_any(source.missing_regressors(MAIN), chosen.places)
    chosen.values["seen"] = np.full(len(is_selected), np.nan)
    chosen.values["seen"][is_selected] = seen
    chosen.drop_undefined([(name, np.where(is_selected, chosen.values["seen"], 0.0))])
    return name


def faults(matrices: dict[str, Regressors], chosen: Chosen) -> list[tuple[str, Array]]:
    """The columns that may be NaN or infinite, with zero in any row that does not need them."""
    is_selected, found = chosen.values.get("selected"), []
    for equation, matrix in matrices.items():
        for name, column in faulty_columns(matrix):
            if equation == MAIN and is_selected is not None:
                column = np.where(is_selected, column, 0.0)
            found.append((name, column))
    return found


def blanked(matrix: Regressors, chosen: Chosen) -> Regressors:
    """With NaN all through each row that is not finite, such as one with the log of zero tenure."""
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
