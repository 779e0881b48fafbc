"""Checks a Dask frame and learns its formula, as a rule in two passes.

The first pass chooses each partition's rows. It brings back what the formula must learn, and a
subsample on which the client repeats the checks: some rows drawn at random, and one for each level.
The second pass makes the regressors, checks them, and draws the pilot. Both are repeated only if a
decision about the rows turns out to depend on other partitions.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .._estimation.blocks import Span, Sums, SumsBy
from .._estimation.units import INDEPENDENT_ROWS
from .._formula import expressions as ex
from .._formula.design import Design
from .._formula.widths import Width, refuse_huge
from .._input.columns import Examples, is_lazy, unread
from .._input.errors import DataError, Size
from .._sample.chosen import Request
from .._sample.limits import check_cuts
from .._sample.read import refuse_no_regressors, refuse_undefined
from .._sample.sample import Sample
from .._sample.sources import FormulaData, FormulaSource, incomplete
from .._types import CovKwds
from . import terms
from .columns import LazyColumns, for_rows, stacked
from .labels import Labels, count_units, hashed, refuse_singletons
from .levels import LevelRows
from .pilot import Drawn, Sampler, standing_in
from .reading import ROW_ARGUMENTS, Reader, Selected
from .sample import PartitionedSample
from .scheduler import Chunk, DaskPartitions, meta_of
from .statistics import Descriptives, Values, distinct, summarise
from .tally import PartitionTally, Records

_ABOUT_TEXT = re.compile(
    r"(?P<name>.+?) (?P<fault>holds numbers stored as text:|must hold numbers, but has) "
    r".* \(\d+ rows?\)(?P<hint>\. .*)"
)

if TYPE_CHECKING:
    from dask.dataframe import DataFrame

SUBSAMPLE = 10_000  # rows that the first pass draws
MOST_ROUNDS = 8  # of the two passes
MOST_DRAWS = 4  # of the pilot


@dataclass(frozen=True)
class _Found(Sums):
    """What a pass brings back."""

    records: Records = field(default_factory=Records)
    errors: tuple[str, ...] = ()  # of the partitions that failed a check
    n: int = 0  # rows that are used
    drawn: Drawn | None = None
    # From the first pass:
    levels: LevelRows | None = None
    summaries: SumsBy[str, Descriptives] = field(default_factory=SumsBy)
    # From the second:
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
    settled: dict[str, float] = {}  # statistics such as x.mean(), from an earlier round
    for _ in range(MOST_ROUNDS):
        first = columns.chunks.add_up(partial(_check, reader, _first_pass), "Checking")
        with recounted(columns, reader):
            subsample, stands_for = _subsample(first, columns)
            tally, fixed = PartitionTally.after_pass(first.records, reader.known), dict(settled)
            rows = next(reader.selected(subsample, tally))  # which raises any error, with its total
            if first.errors:
                raise DataError(first.errors[0])
            designs, subsample = _learn(columns, reader, first, rows.inputs(), subsample, fixed)
        reader = replace(reader, known=tally.for_partitions(), designs=designs)

        sample = reader.checked(next(reader.selected(subsample, tally)), tally)
        stands_for = np.append(stands_for, np.ones(len(subsample) - len(stands_for)))
        second, sampler = _draw_pilot(columns, reader, _counted(sample, stands_for), first.n)
        tally = PartitionTally.after_pass(second.records, tally.known)
        reader = replace(reader, known=tally.for_partitions())
        agree = second.records.evidence == first.records.evidence and second.n == first.n
        if not (second.errors or agree):
            continue  # the partitions chose other rows, once they knew of each other's

        reader.checked(next(reader.selected(subsample, tally)), tally)
        if not tally.undefined:
            return _finish(columns, reader, second, sampler, subsample)
        if reader.screen is not None:
            refuse_undefined(tally.undefined)
        # As in memory, x.mean() keeps its value without these rows, and center(x) does not.
        reader, settled = replace(reader, screen=designs), fixed
    raise DataError(
        "The Dask frame gave other rows in each pass. It is read anew in each, so it must not "
        "draw at random. Write it to files first."
    )


def _check(
    reader: Reader, find: Callable[[Reader, Selected, PartitionTally, Chunk], _Found], chunk: Chunk
) -> _Found:
    """An error waits for the other partitions' counts, so that its message can tell of them all."""
    tally = PartitionTally(reader.known)
    try:
        with np.errstate(invalid="ignore"):
            if (rows := next(reader.selected(chunk.frame, tally), None)) is None:
                found = _Found(drawn=Drawn.of(chunk.frame, np.zeros(0, int), chunk.seed, 0.0))
            else:
                found = replace(find(reader, rows, tally, chunk), n=len(rows.chosen.places))
    except DataError as error:
        found = _Found(errors=(str(error),))
    return replace(found, records=tally.records)


def _first_pass(reader: Reader, rows: Selected, tally: PartitionTally, chunk: Chunk) -> _Found:
    designs, places, inputs = reader.source.designs.values(), rows.chosen.places, rows.inputs()
    rate = max(SUBSAMPLE * chunk.share, 1.0) / len(places)
    return _Found(
        drawn=Drawn.of(chunk.frame, places, (0, *chunk.seed), rate),
        levels=LevelRows.of(rows, designs),
        summaries=SumsBy(
            (code, summarise(design, code, inputs))
            for design in designs
            for code in terms.first_inputs(design, reader.source.frame)
        ),
    )


def _inputs(reader: Reader, frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    return (rows.inputs() for rows in reader.selected(frame))


def _subsample(first: _Found, columns: LazyColumns) -> tuple[pd.DataFrame, Array]:
    """The drawn rows and then those of the levels, with what each of the former stands for."""
    if first.drawn is None or first.levels is None:
        return meta_of(columns.needed()), np.zeros(0)
    return stacked(first.drawn.frame, first.levels.frame), first.drawn.stands_for()


def _learn(
    columns: LazyColumns,
    reader: Reader,
    first: _Found,
    used: pd.DataFrame,
    subsample: pd.DataFrame,
    fixed: dict[str, float],
) -> tuple[dict[str, Design], pd.DataFrame]:
    """The designs, and the subsample with a row for each level that depends on a statistic.

    ``used`` holds the formula's columns in the subsample's chosen rows.
    """
    written, source, n = reader.source.designs, reader.source, first.n
    parts = columns.frames.split(partial(_inputs, reader))
    designs = {
        name: terms.with_numbers(Values(parts, used, first.summaries, design), fixed)
        for name, design in written.items()
    }
    for design in (*source.left_sides.values(), *designs.values()):
        terms.refuse_other_rows(design, used)
    if any(terms.has_learnt_category(design) for design in written.values()):
        selected = columns.frames.split(reader.selected)
        levels = partial(LevelRows.of, designs=list(designs.values()))
        subsample = stacked(subsample, selected.add_up(levels, "Categories").frame)
    inputs = source.on(subsample).frame
    for design in designs.values():
        _refuse_huge(design, inputs, parts, n)
    designs = {name: design.learn(inputs, n)[0] for name, design in designs.items()}
    refuse_no_regressors(design.names for design in designs.values())
    return designs, subsample


def _refuse_huge(
    design: Design, sample: pd.DataFrame, inputs: DaskPartitions[pd.DataFrame], n: int
) -> None:
    """The subsample shows that there are too many levels, but not how many."""
    for term, forms in zip(design.terms, design.evaluated_terms, strict=True):
        if len(term) == 1 and design.levels_in(forms[0], sample) > Size.CATEGORIES.most:
            source = ex.category_source(forms[0]) or forms[0]
            values = partial(_hashed_values, design, source)
            size = distinct(inputs, values, np.int64).add_up(len, "Categories")
            refuse_huge([Width(term[0], size, True)], n)


def _hashed_values(design: Design, code: str, inputs: pd.DataFrame) -> Array:
    return np.unique(hashed(pd.Series(design.value_of(code, inputs))))


def _second_pass(columns: LazyColumns, reader: Reader, sampler: Sampler) -> _Found:
    def find(reader: Reader, rows: Selected, tally: PartitionTally, chunk: Chunk) -> _Found:
        sample = reader.checked(rows, tally)
        absent = np.any([*reader.labels.absent(chunk.frame).values()], axis=0)
        return _Found(
            drawn=None if tally.undefined else sampler(sample, chunk.frame, chunk.seed),
            total_weight=float(np.sum(sample.count * sample.weights)),
            n_unlabelled=int(absent[sample.places].sum()) if reader.labels else 0,
        )

    return columns.chunks.add_up(partial(_check, reader, find), "Sampling")


def _draw_pilot(
    columns: LazyColumns, reader: Reader, earlier: Sample, n: int
) -> tuple[_Found, Sampler]:
    """If too many rows looked unusual, those that were drawn are a better measure for the next."""
    for _ in range(MOST_DRAWS):
        sampler = Sampler.like(earlier, n)
        second = _second_pass(columns, reader, sampler)
        if second.errors or second.drawn is None or second.drawn.cut == 1:
            break
        tally = PartitionTally(reader.known, checks=False)
        rows = next(reader.selected(second.drawn.frame, tally))
        earlier = _counted(reader.checked(rows, tally), second.drawn.stands_for())
    return second, sampler


def _counted(sample: Sample, stands_for: Array) -> Sample:
    """Its rows that have finite regressors, each counting for those that it stands for."""
    sums = sum(x @ np.ones(x.n_columns) for x in sample.matrices().values())
    sample = replace(sample, count=sample.count * stands_for[sample.places])
    return sample.take(np.flatnonzero(np.isfinite(sums)))


def _finish(
    columns: LazyColumns, reader: Reader, second: _Found, sampler: Sampler, subsample: pd.DataFrame
) -> PartitionedSample:
    """Checks the pilot's rows with the totals of all, which gives the user each warning once."""
    if second.errors:
        raise DataError(second.errors[0])
    assert second.drawn is not None
    tally = PartitionTally.after_pass(second.records, reader.known)
    tally.speaks_for_all = True
    rows = next(reader.selected(second.drawn.frame, tally))
    tally.warn(*rows.source.review(reader.designs))
    pilot = reader.checked(rows, tally)
    info = pilot.info
    pilot = standing_in(pilot, second.drawn, second.total_weight)
    check_cuts(pilot, reader.request, tally.total("outcome", Span.of(pilot.y)))
    return PartitionedSample(
        info, columns, reader, second.n, second.total_weight, subsample, sampler, pilot
    )


def in_design(sample: PartitionedSample, cov_kwds: CovKwds) -> PartitionedSample:
    """The sample with its clusters and strata, and without the rows that lack theirs."""
    columns, labels = Labels.read(cov_kwds, sample.columns)
    if labels.strata is not None:
        labels = replace(labels, drawn=count_units(columns, labels, sample.reader.request))
    reader = replace(sample.reader, labels=labels)
    if not labels:  # an earlier fit may have left its own
        return replace(sample, reader=reader, pilot=replace(sample.pilot, units=INDEPENDENT_ROWS))
    second = _second_pass(columns, reader, sample.sampler)
    if second.n_unlabelled:
        required = *reader.required, labels
        fresh = Reader(reader.source, reader.request, labels=labels, required=required)
        sample = _build(columns, fresh)
        reader, second = sample.reader, _second_pass(columns, sample.reader, sample.sampler)
    assert second.drawn is not None
    pilot = next(reader.samples(sample.info, second.drawn.frame))
    if pilot.units.strata is not None:
        refuse_singletons(columns, labels, np.unique(pilot.units.strata[pilot.units.drawn == 1]))
    pilot = standing_in(pilot, second.drawn, sample.total_weight)
    pilot = replace(pilot, units=pilot.units.renumbered())
    return replace(sample, columns=columns, reader=reader, pilot=pilot)


def _text_in(reader: Reader, name: str, only_unread: bool, frame: pd.DataFrame) -> Examples:
    source = reader.source.on(frame)
    is_used = np.zeros(len(frame), dtype=bool)
    is_used[source.rows.subset(for_rows(reader.request.subset, frame))] = True
    for is_missing in incomplete(source, source.equations).values():
        is_used &= ~is_missing
    column: pd.Series = frame[name][is_used].dropna().astype(object)
    return Examples.of(unread(column) if only_unread else column)


@contextmanager
def recounted(columns: LazyColumns, reader: Reader) -> Iterator[None]:
    """Raises such an error again, with the examples and the count of all the partitions."""
    try:
        yield
    except DataError as error:
        match = _ABOUT_TEXT.fullmatch(str(error))
        name = {repr(name): name for name in columns.names}.get(match["name"]) if match else None
        if match is None or name is None:
            raise
        # If every value reads as a number, they are all shown.
        for only_unread in (True, False) if "stored" in match["fault"] else (False,):
            shown = columns.frames.add_up(partial(_text_in, reader, name, only_unread), "Checking")
            if shown.count:
                break
        raise DataError(f"{name!r} {match['fault']} {shown}{match['hint']}") from None
