"""Instruments and regressors that are made from the outcome, or from an endogenous regressor."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..._estimation.arrays import Array
from ..._estimation.iv import FIRST
from ..._estimation.problem import MAIN
from ..._formula import expressions as ex
from ..._formula.design import Design
from ..._formula.engines import new_engine
from ..._formula.other_rows import TRIAL_ROWS
from ..._input.errors import DataError, listed
from ..._sample.sample import Sample
from ..._sample.sources import FormulaSource
from .rows import first_equation, first_regressors

Terms = dict[frozenset[str], tuple[str, set[str]]]  # by its factors, a term's name and variables


def exogeneity_warnings(bracketed: str, source: FormulaSource) -> Iterator[str]:
    """A warning for each exogenous term that is made from an endogenous one, or the outcome.

    It refuses those that can never be exogenous. A lag, which may be, has already become a variable
    of its own.
    """
    outcome, main, first = source.left_sides[MAIN], source.designs[MAIN], source.designs[FIRST]
    regressors, exogenous = _terms(main), _terms(first)
    for term in new_engine(main.engine_name).parse(bracketed):
        if term and frozenset(term) in exogenous:
            raise DataError(
                f"{':'.join(term)!r} is endogenous, so it cannot also be an instrument or stand "
                "outside the brackets. Write it once."
            )
    endogenous = {key: term for key, term in regressors.items() if key not in exogenous}
    controls = _main_effects({key: term for key, term in regressors.items() if key in exogenous})
    assumed_exogenous = _main_effects(exogenous)
    for key, (term_name, inputs) in (_terms(outcome) | endogenous).items():
        what = f"the {'endogenous' if key in endogenous else 'outcome'} {term_name!r}"
        endogenous_inputs = inputs - controls or inputs  # as w is in w:d, if d is a control
        for other, (name, variables) in exogenous.items():
            if not endogenous_inputs or not endogenous_inputs <= variables:
                continue
            if other in regressors:
                if key in endogenous:
                    yield (
                        f"{name!r} is taken as exogenous, though it is made from {what}. Move it "
                        "into the brackets, with an instrument for it."
                    )
            elif len(variables | inputs) == 1 and all(map(ex.is_arithmetic, key)):
                raise DataError(
                    f"The instrument {name!r} is made from {what} alone, so it is correlated with "
                    "the same error. Use a variable that is determined outside the model."
                )
            else:
                yield (
                    f"The instrument {name!r} is taken as exogenous, though it is made from "
                    f"{what}. Drop it, or make it a column if that part cancels out of it."
                )
        if key in endogenous and len(inputs) > 1 and inputs <= assumed_exogenous:
            yield (
                f"{term_name!r} is endogenous, but it is made from {listed(sorted(inputs))}, which "
                "are all taken as exogenous. Move the one that is not into the brackets too."
            )


def _terms(design: Design) -> Terms:
    return {
        frozenset(term): (":".join(term), ex.name_roles(forms).keys() & design.roles.keys())
        for term, forms in zip(design.terms, design.evaluated_terms, strict=True)
        if term
    }


def _main_effects(terms: Terms) -> set[str]:
    """The variables that make a term by themselves."""
    return {name for _, variables in terms.values() if len(variables) == 1 for name in variables}


def refuse_monotone_instruments(sample: Sample, endogenous: Sequence[str]) -> None:
    """Refuses an instrument such as the log of the outcome, which a ready-made column may hide."""
    info, x = sample.info, sample.regressors()
    z, names = first_regressors(sample), first_equation(info).names
    some = np.arange(0, len(z), len(z) // TRIAL_ROWS + 1)  # enough to clear nearly every column
    sources = {name: x.column(info.names.index(name)) for name in endogenous}
    for source, values in (sources | {info.outcome: sample.y}).items():
        for j in np.flatnonzero(_are_monotone(z.take(some).dense(), values[some])).tolist():
            if names[j] not in info.names and _are_monotone(z.column(j)[:, None], values):
                raise DataError(
                    f"The instrument {names[j]!r} puts the rows in the same order as {source!r}, "
                    "or the reverse, so it is made from that and shares its error. Use a variable "
                    "that is determined outside the model."
                )


def _are_monotone(columns: Array, values: Array) -> Array:
    """Whether each column is a strictly increasing or decreasing function of the values."""
    order = np.argsort(values)
    steps, own = np.sign(np.diff(columns[order], axis=0)), np.sign(np.diff(values[order]))[:, None]
    return (steps == own).all(axis=0) | (steps == -own).all(axis=0)
