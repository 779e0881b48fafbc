"""The first stage's regressors, which are the instruments and the exogenous regressors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._estimation.arrays import Array
from ..._estimation.coded import Coded
from ..._estimation.iv import FIRST
from ..._estimation.matrix import Matrix, as_matrix
from ..._estimation.problem import MAIN, OwnRows
from ..._input.errors import DataError, listed
from ..._sample.anonymity import anonymous_equation
from ..._sample.chosen import Request
from ..._sample.read import Unusable, read
from ..._sample.sample import Equation, OwnInfo, Sample, SampleInfo, pick_rows
from ..._sample.sources import LETTERS, ArraySource, Named, Source
from ..._saving import saved_as

LETTERS.update(endogenous="w", instruments="z")  # unnamed columns of these arrays are w1, z1, ...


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
    """Reads the first stage as a second equation, and then moves it to the sample's own slot."""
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
