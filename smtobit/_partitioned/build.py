"""Checks a Dask frame and learns its formula, as a rule in two passes.

The census chooses each partition's rows. It brings back what the formula must learn, and the rough
rows: a small sample, with the witnesses, on which the client repeats the checks. The survey then
makes the regressors, checks them, and draws the pilot. Both are repeated only if a decision about
the rows turns out to hang on other partitions.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .._estimation.blocks import Span, Sums, SumsBy
from .._estimation.units import INDEPENDENT_ROWS
from .._formula import expressions as ex
from .._formula.design import Design
from .._formula.widths import Width, refuse_huge
from .._input.columns import is_lazy
from .._input.errors import DataError, Size
from .._sample.chosen import Request
from .._sample.limits import check_cuts
from .._sample.read import refuse_no_regressors, refuse_undefined
from .._sample.sample import Sample
from .._sample.sources import FormulaData, FormulaSource
from .._types import CovKwds
from . import terms
from .columns import LazyColumns, stacked
from .labels import Labels, hashed
from .pilot import Draw, Drawn, standing_in
from .reading import ROW_ARGUMENTS, NoRows, Reader, Selected
from .sample import PartitionedSample
from .scheduler import Chunk, DaskPartitions, meta_of
from .statistics import Measures, Statistics, distinct
from .strata import count_units, refuse_lone
from .tally import PartTally, Records, WholeTally
from .text import recounted
from .witnesses import Witnesses

if TYPE_CHECKING:
    from dask.dataframe import DataFrame

ROUGH_ROWS = 10_000  # that the census draws
MOST_ROUNDS = 8  # of a census and a survey
MOST_DRAWS = 4  # of the pilot

Findings = TypeVar("Findings", bound="_Checked")


@dataclass(frozen=True)
class _Fault:
    """A partition's own error. A sum keeps the earliest partition's."""

    message: str

    def __add__(self, other: _Fault) -> _Fault:
        return self


@dataclass(frozen=True)
class _Checked(Sums):
    """What the census and the survey both bring back."""

    records: Records = field(default_factory=Records)
    fault: _Fault | None = None
    n: int = 0  # rows that are used
    drawn: Drawn | None = None


@dataclass(frozen=True)
class _Census(_Checked):
    witnesses: Witnesses | None = None
    measured: SumsBy[str, Measures] = field(default_factory=SumsBy)


@dataclass(frozen=True)
class _Survey(_Checked):
    total_weight: float = 0.0
    n_unlabelled: int = 0


def read_lazily(
    formula: str,
    data: DataFrame,
    scope: Mapping[str, object],
    others: Mapping[str, object],
    request: Request,
) -> PartitionedSample:
    source = FormulaSource(FormulaData(formula, meta_of(data), scope), others)
    _refuse_what_needs_all_rows(source)
    if is_lazy(request.subset) and getattr(request.subset, "dtype", np.dtype(bool)).kind != "b":
        raise DataError("With a Dask frame, subset is a column of true and false.")
    given = {name: getattr(request, name) for name in ROW_ARGUMENTS}
    columns, arguments = LazyColumns(data).with_names(source.frame.columns).with_arguments(given)
    return _build(columns, Reader(source, replace(request, **arguments)))  # type: ignore[arg-type]


def _refuse_what_needs_all_rows(source: FormulaSource) -> None:
    if source.groupings:
        raise DataError(
            "The factors after the bar are absorbed in many sweeps over all the rows, so not on a "
            "Dask frame. Write them as C(name), or fit a sample."
        )
    for design in (*source.left_sides.values(), *source.designs.values()):
        outside = [*design.derived, *(n for n, v in design.namespace.items() if is_lazy(v))]
        if outside:
            raise terms.refuse_term(outside[0], "comes from outside the data")
    for design in source.left_sides.values():
        terms.refuse_learning(design)


def _build(columns: LazyColumns, reader: Reader) -> PartitionedSample:
    fixed: dict[str, float] = {}  # statistics that an earlier round has settled
    for _ in range(MOST_ROUNDS):
        census = columns.chunks.add_up(partial(_checked, reader, _Census, _census), "Checking")
        with recounted(columns, reader):
            rough, stands_for = _rough_rows(census, columns)
            tally = WholeTally(census.records, reader.known.typical, is_final=False)
            rows = reader.select(rough, tally)  # which raises any error, with its total
            if census.fault is not None:
                raise DataError(census.fault.message)
            inputs = columns.frames.split(partial(_inputs, reader))
            statistics = Statistics(inputs, rows.inputs(), census.measured, dict(fixed))
            designs, rough = _learn(columns, reader, statistics, rough, census.n)
        reader = replace(reader, known=tally.known, designs=designs)

        sample = reader.checked(reader.select(rough, tally)).sample
        n_witnesses = len(rough) - len(stands_for)
        stands_for = np.append(stands_for, np.ones(n_witnesses))
        survey, draw = _draw_pilot(columns, reader, _counted(sample, stands_for), census.n)
        tally = WholeTally(survey.records, tally.known.typical, is_final=False)
        reader = replace(reader, known=tally.known)
        agree = survey.records.evidence == census.records.evidence and survey.n == census.n
        if survey.fault is None and not agree:
            continue  # the partitions chose other rows, once they knew of each other's

        undefined = reader.checked(reader.select(rough, tally)).undefined
        if not undefined:
            return _finish(columns, reader, survey, draw, rough)
        if reader.screen is not None:
            refuse_undefined(undefined)
        # As in memory, x.mean() keeps its value without these rows, and center(x) does not.
        reader, fixed = replace(reader, screen=designs), statistics.fixed
    raise DataError(
        "The Dask frame gave other rows in each pass. It is read anew in each, so it must not "
        "draw at random. Write it to files first."
    )


def _checked(
    reader: Reader,
    kind: type[Findings],
    find: Callable[[Reader, Selected, Chunk], Findings],
    chunk: Chunk,
) -> Findings:
    """A fault waits for the other partitions' counts, so that its message can tell of them all."""
    tally = PartTally(reader.known, checks=True)
    try:
        with np.errstate(invalid="ignore"):
            rows = reader.select(chunk.frame, tally)
            found = replace(find(reader, rows, chunk), n=len(rows.chosen.places))
    except NoRows:
        found = kind(drawn=Drawn.of(chunk.frame, np.zeros(0, int), chunk.seed, 0.0))
    except DataError as error:
        found = kind(fault=_Fault(str(error)))
    return replace(found, records=tally.records)


def _census(reader: Reader, rows: Selected, chunk: Chunk) -> _Census:
    designs, places, inputs = reader.source.designs.values(), rows.chosen.places, rows.inputs()
    rate = max(ROUGH_ROWS * chunk.share, 1.0) / len(places)
    return _Census(
        drawn=Drawn.of(chunk.frame, places, (0, *chunk.seed), rate),
        witnesses=Witnesses.of(rows, designs),
        measured=SumsBy(
            (code, Measures.of(design, code, inputs))
            for design in designs
            for code in terms.first_inputs(design, reader.source.frame)
        ),
    )


def _inputs(reader: Reader, frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    return (rows.inputs() for rows in reader.selected(frame))


def _rough_rows(census: _Census, columns: LazyColumns) -> tuple[pd.DataFrame, Array]:
    """The drawn rows and then the witnesses, with what each of the former stands for."""
    if census.drawn is None or census.witnesses is None:
        return meta_of(columns.needed()), np.zeros(0)
    return stacked(census.drawn.frame, census.witnesses.frame), census.drawn.stands_for()


def _learn(
    columns: LazyColumns, reader: Reader, statistics: Statistics, rough: pd.DataFrame, n: int
) -> tuple[dict[str, Design], pd.DataFrame]:
    """The designs, and the rough rows with the witnesses of any category that had to wait."""
    written, source = reader.source.designs, reader.source
    designs = {name: terms.with_numbers(design, statistics) for name, design in written.items()}
    for design in (*source.left_sides.values(), *designs.values()):
        terms.refuse_other_rows(design, statistics.sample)
    if any(terms.has_learnt_category(design) for design in written.values()):
        selected = columns.frames.split(reader.selected)
        witnesses = partial(Witnesses.of, designs=list(designs.values()))
        rough = stacked(rough, selected.add_up(witnesses, "Categories").frame)
    inputs = source.on(rough).frame
    for design in designs.values():
        _refuse_huge(design, inputs, statistics.inputs, n)
    designs = {name: design.learn(inputs, n)[0] for name, design in designs.items()}
    refuse_no_regressors(design.names for design in designs.values())
    return designs, rough


def _refuse_huge(
    design: Design, sample: pd.DataFrame, inputs: DaskPartitions[pd.DataFrame], n: int
) -> None:
    """The witnesses show that there are too many levels, but not how many."""
    for term, forms in zip(design.terms, design.evaluated_terms, strict=True):
        if len(term) == 1 and design.levels_in(forms[0], sample) > Size.CATEGORIES.most:
            source = ex.category_source(forms[0]) or forms[0]
            values = partial(_hashed_values, design, source)
            size = distinct(inputs, values, np.int64).add_up(len, "Categories")
            refuse_huge([Width(term[0], size, True)], n)


def _hashed_values(design: Design, code: str, inputs: pd.DataFrame) -> Array:
    return np.unique(hashed(pd.Series(design.value_of(code, inputs))))


def _survey(draw: Draw, reader: Reader, rows: Selected, chunk: Chunk) -> _Survey:
    sample, undefined = reader.checked(rows)
    absent = np.any([*reader.labels.absent(chunk.frame).values()], axis=0)
    return _Survey(
        drawn=None if undefined else draw(sample, chunk.frame, chunk.seed),
        total_weight=float(np.sum(sample.count * sample.weights)),
        n_unlabelled=int(absent[sample.places].sum()) if reader.labels else 0,
    )


def _run_survey(columns: LazyColumns, reader: Reader, draw: Draw) -> _Survey:
    return columns.chunks.add_up(
        partial(_checked, reader, _Survey, partial(_survey, draw)), "Sampling"
    )


def _draw_pilot(
    columns: LazyColumns, reader: Reader, earlier: Sample, n: int
) -> tuple[_Survey, Draw]:
    """If too many rows looked unusual, those that were drawn are a better measure for the next."""
    for _ in range(MOST_DRAWS):
        draw = Draw.like(earlier, n)
        survey = _run_survey(columns, reader, draw)
        if survey.fault or survey.drawn is None or survey.drawn.cut == 1:
            break
        rows = next(reader.selected(survey.drawn.frame))
        earlier = _counted(reader.checked(rows).sample, survey.drawn.stands_for())
    return survey, draw


def _counted(sample: Sample, stands_for: Array) -> Sample:
    """Its rows that have finite regressors, each counting for those that it stands for."""
    sums = sum(x @ np.ones(x.n_columns) for x in sample.matrices().values())
    sample = replace(sample, count=sample.count * stands_for[sample.places])
    return sample.take(np.flatnonzero(np.isfinite(sums)))


def _finish(
    columns: LazyColumns, reader: Reader, survey: _Survey, draw: Draw, rough: pd.DataFrame
) -> PartitionedSample:
    """Checks the pilot's rows with the survey's totals, which gives the user each warning once."""
    if survey.fault is not None:
        raise DataError(survey.fault.message)
    assert survey.drawn is not None
    tally = WholeTally(survey.records, reader.known.typical, is_final=True)
    rows = reader.select(survey.drawn.frame, tally)
    tally.warn(*rows.source.review(reader.designs))
    pilot = reader.checked(rows).sample
    info = pilot.info
    pilot = standing_in(pilot, survey.drawn, survey.total_weight)
    check_cuts(pilot, reader.request, tally.total("outcome", Span.of(pilot.y)))
    return PartitionedSample(
        info, columns, reader, survey.n, survey.total_weight, rough, draw, pilot
    )


def in_design(sample: PartitionedSample, cov_kwds: CovKwds) -> PartitionedSample:
    """The sample with its clusters and strata, and without the rows that lack theirs."""
    columns, labels = Labels.read(cov_kwds, sample.columns)
    if labels.strata is not None:
        labels = replace(labels, drawn=count_units(columns, labels, sample.reader.request))
    reader = replace(sample.reader, labels=labels)
    if not labels:  # an earlier fit may have left its own
        return replace(sample, reader=reader, pilot=replace(sample.pilot, units=INDEPENDENT_ROWS))
    survey = _run_survey(columns, reader, sample.draw)
    if survey.n_unlabelled:
        required = *reader.required, labels
        fresh = Reader(reader.source, reader.request, labels=labels, required=required)
        sample = _build(columns, fresh)
        reader, survey = sample.reader, _run_survey(columns, sample.reader, sample.draw)
    assert survey.drawn is not None
    pilot = next(reader.samples(sample.info, survey.drawn.frame))
    if pilot.units.strata is not None:
        refuse_lone(columns, labels, np.unique(pilot.units.strata[pilot.units.drawn == 1]))
    pilot = standing_in(pilot, survey.drawn, sample.total_weight)
    pilot = replace(pilot, units=pilot.units.renumbered())
    return replace(sample, columns=columns, reader=reader, pilot=pilot)
