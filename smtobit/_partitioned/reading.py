"""From a chunk of the user's frame to its rows of the sample, by the steps that memory takes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._estimation.arrays import Array, filled
from .._estimation.units import INDEPENDENT_ROWS
from .._formula.design import Design
from .._input.columns import take
from .._input.errors import DataError
from .._sample.chosen import Chosen, Request, Tally, refuse_infinite
from .._sample.read import assemble, choose_rows, in_subset
from .._sample.sample import Sample, SampleInfo
from .._sample.sources import FormulaSource, Named, Regressors, faulty_columns
from .columns import for_rows
from .labels import Labels
from .tally import Known, PartTally

ROW_ARGUMENTS = ("left", "right", "offset", "freq_weights", "weights", "subset")


class NoRows(Exception):
    """None of a chunk's rows is in the sample, which is no fault."""


class Checked(NamedTuple):
    sample: Sample
    undefined: list[str]  # the regressors that are NaN in some row


class Selected(NamedTuple):
    """A chunk with its rows chosen. The fields are the first arguments of ``assemble``."""

    source: FormulaSource
    request: Request
    chosen: Chosen
    names: list[str]  # of the outcome

    def inputs(self) -> pd.DataFrame:
        """The formula's columns, in the chosen rows."""
        return take(self.source.frame, self.chosen.places)

    def regressors(self, designs: Mapping[str, Design]) -> dict[str, Regressors]:
        inputs = self.inputs()
        return {name: Named(d.matrix(inputs), d.names, d) for name, d in designs.items()}


@dataclass(frozen=True)
class Reader:
    """Makes a sample of any chunk. It holds no rows, and travels to the workers."""

    source: FormulaSource
    request: Request
    known: Known = field(default_factory=Known)
    designs: dict[str, Design] = field(default_factory=dict)  # once they are learnt
    # The designs as first learnt, if they were NaN in some rows. Those are then dropped.
    screen: dict[str, Design] | None = None
    labels: Labels = Labels()  # of the clusters and strata
    required: tuple[Labels, ...] = ()  # a row that lacks one of these is dropped

    def select(self, frame: pd.DataFrame, tally: Tally) -> Selected:
        source = self.source.on(frame)
        given = {name: for_rows(getattr(self.request, name), frame) for name in ROW_ARGUMENTS}
        request = replace(self.request, **given)  # type: ignore[arg-type]
        unusable = self._unlabelled(frame) if self.required else {}
        chosen = in_subset(source, request, tally)
        try:
            rows = Selected(source, request, chosen, choose_rows(source, request, chosen, unusable))
            if self.screen is not None:
                chosen.drop_undefined(_faults(rows.regressors(self.screen), chosen), "regressors")
        except DataError:
            if isinstance(tally, PartTally) and not len(chosen.places):
                raise NoRows from None
            raise
        return rows

    def _unlabelled(self, frame: pd.DataFrame) -> dict[str, Array]:
        """The rows that lack a required label, among those that would otherwise be used."""
        is_used = np.zeros(len(frame), dtype=bool)
        for rows in replace(self, required=()).selected(frame):
            is_used[rows.chosen.places] = True
        absent: dict[str, Array] = {}
        for labels in self.required:
            for name, mask in labels.absent(frame).items():
                absent[name] = mask & is_used | absent.get(name, False)
        return absent

    def selected(self, frame: pd.DataFrame) -> Iterator[Selected]:
        """The chosen rows, if there are any, of a frame that has passed the checks."""
        try:
            yield self.select(frame, PartTally(self.known, checks=False))
        except NoRows:
            return

    def checked(self, rows: Selected) -> Checked:
        matrices, tally = rows.regressors(self.designs), rows.chosen.tally
        columns = _faults(matrices, rows.chosen)
        undefined = [name for name, x in columns if tally.count(f"NaN in {name}", np.isnan(x))]
        # Before the partitions have counted, the client's few rows would give too low a count.
        is_surveyed = tally.total("surveyed", int(isinstance(tally, PartTally)))
        if is_surveyed and not undefined:
            refuse_infinite(columns, tally)
        return Checked(assemble(*rows, matrices), undefined)

    def samples(self, info: SampleInfo, frame: pd.DataFrame) -> Iterator[Sample]:
        """The frame's part of the sample, unless none of its rows is used."""
        for rows in self.selected(frame):
            sample = assemble(*rows, rows.regressors(self.designs), info)
            units = self.labels.units(frame, sample.places) if self.labels else INDEPENDENT_ROWS
            yield replace(sample, units=units)


def _faults(matrices: dict[str, Regressors], chosen: Chosen) -> list[tuple[str, Array]]:
    """The columns that are NaN or infinite. The client lists all, since it has the totals."""
    found = dict(column for matrix in matrices.values() for column in faulty_columns(matrix))
    if isinstance(chosen.tally, PartTally):
        return list(found.items())
    sound = filled(0.0, len(chosen.places))
    names = dict.fromkeys(name for matrix in matrices.values() for name in matrix.names)
    return [(name, found.get(name, sound)) for name in names]
