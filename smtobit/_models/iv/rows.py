"""The instruments: how they are read, and whether they can be exogenous."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._estimation.arrays import Array
from ..._estimation.coded import Coded
from ..._estimation.iv import FIRST
from ..._estimation.matrix import Matrix, as_matrix
from ..._estimation.problem import MAIN, OwnRows
from ..._formula import expressions as ex
from ..._formula.design import Design
from ..._formula.engines import new_engine
from ..._formula.other_rows import TRIAL_ROWS
from ..._input.errors import DataError, listed
from ..._sample.anonymity import anonymous_equation
from ..._sample.chosen import Request
from ..._sample.read import Unusable, read
from ..._sample.sample import Equation, OwnInfo, Sample, SampleInfo, pick_rows
from ..._sample.sources import LETTERS, ArraySource, FormulaSource, Named, Source
from ..._saving import saved_as

Terms = dict[frozenset[str], tuple[str, set[str]]]  # by its factors, a term's name and variables


LETTERS.update(endogenous="w", instruments="z")


@saved_as("FirstStage")
@dataclass(frozen=True)
class FirstEquation(OwnInfo):
    """It is kept apart from the sample's equations, since no prediction needs it."""

    equation: Equation

    def anonymous(self, sample: Sample | None, nobs: int) -> FirstEquation:
        return FirstEquation(anonymous_equation(self.equation, sample, nobs))


@saved_as("Instruments")
@dataclass(frozen=True)
class Instruments(OwnRows):
    x: Array | Coded  # the first stage's regressors

    def take(self, rows: Array | slice) -> Instruments:
        return Instruments(pick_rows(self.x, rows))


def first_equation(info: SampleInfo) -> Equation:
    assert isinstance(info.own, FirstEquation)
    return info.own.equation


def first_regressors(sample: Sample) -> Matrix:
    assert isinstance(sample.own, Instruments)
    return as_matrix(sample.own.x)


def read_instrumented(source: Source, request: Request, unusable: Unusable) -> Sample:
    sample = read(source, request, unusable)
    first, z = FirstEquation(sample.info.equations[FIRST]), Instruments(sample.equations[FIRST])
    sample = sample.main_only()
    return replace(sample, info=replace(sample.info, own=first), own=z)


def endogenous_columns(info: SampleInfo) -> tuple[str, ...]:
    """The columns of the terms that the first stage lacks, in any order of their factors."""
    main, first = info.design, first_equation(info)
    if main is None or first.design is None:
        return tuple(name for name in info.names if name not in first.names)
    exogenous = {frozenset(name.split(":")) for name in first.design.engine.term_columns()}
    return tuple(
        main.names[place]
        for name, places in main.engine.term_columns().items()
        if frozenset(name.split(":")) not in exogenous
        for place in places
    )


def doubts_of_exogeneity(bracketed: str, source: FormulaSource) -> Iterator[str]:
    """A warning for each term that the formula takes as exogenous against its own word.

    It refuses those that can never be so. A lag, which may be exogenous, is by now a variable of
    its own.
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
    controls = _lone_variables({key: term for key, term in regressors.items() if key in exogenous})
    taken = _lone_variables(exogenous)
    for key, (term_name, inputs) in (_terms(outcome) | endogenous).items():
        what = f"the {'endogenous' if key in endogenous else 'outcome'} {term_name!r}"
        suspects = inputs - controls or inputs  # as w is in w:d, if d is a control
        for other, (name, variables) in exogenous.items():
            if not suspects or not suspects <= variables:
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
        if key in endogenous and len(inputs) > 1 and inputs <= taken:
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


def _lone_variables(terms: Terms) -> set[str]:
    """The variables that make a term by themselves."""
    return {name for _, variables in terms.values() if len(variables) == 1 for name in variables}


def refuse_monotone_instruments(sample: Sample, endogenous: Sequence[str]) -> None:
    """Refuses an instrument such as the log of the outcome, which a ready-made column may hide."""
    info, x = sample.info, sample.regressors()
    z, names = first_regressors(sample), first_equation(info).names
    some = np.arange(0, len(z), len(z) // TRIAL_ROWS + 1)  # which clear nearly every column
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


def join_stages(source: ArraySource) -> None:
    """Makes the two stages' equations of exog, the endogenous regressors and the instruments."""
    exog, endogenous, instruments = source.matrices.values()
    names = [*exog.names, *endogenous.names, *instruments.names]
    if repeated := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise DataError(
            f"More than one of exog, endogenous and instruments has {listed(repeated)}. Give each "
            "column once: exog serves as its own instrument."
        )
    source.equations = [MAIN, FIRST]
    source.matrices = {
        equation: Named(np.hstack([exog.values, more.values]), exog.names + more.names)
        for equation, more in ((MAIN, endogenous), (FIRST, instruments))
    }
