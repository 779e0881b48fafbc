"""From a chunk of the user's frame to its rows of the sample, by the same steps as in memory."""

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
from .._sample.chosen import Chosen, Request, refuse_infinite
from .._sample.read import assemble, choose_rows, in_subset
from .._sample.sample import Sample, SampleInfo
from .._sample.sources import FormulaSource, Named, Regressors, faulty_columns
from .columns import for_rows
from .labels import Labels
from .tally import PartitionTally, Records

ROW_ARGUMENTS = ("left", "right", "offset", "freq_weights", "weights", "subset")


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
    known: Records = field(default_factory=Records)  # from earlier passes
    designs: dict[str, Design] = field(default_factory=dict)  # once they are learnt
    # The designs as first learnt, if they were NaN in some rows. Those are then dropped.
    screen: dict[str, Design] | None = None
    labels: Labels = Labels()  # of the clusters and strata
    required: tuple[Labels, ...] = ()  # a row that lacks one of these is dropped

    def selected(
        self, frame: pd.DataFrame, tally: PartitionTally | None = None
    ) -> Iterator[Selected]:
        """The chosen rows, unless a partition has none. Without a tally, nothing is checked."""
        tally = tally or PartitionTally(self.known, checks=False)
        source = self.source.on(frame)
        given = {name: for_rows(getattr(self.request, name), frame) for name in ROW_ARGUMENTS}
        request = replace(self.request, **given)  # type: ignore[arg-type]
        unusable = self._unlabelled(frame) if self.required else {}
        chosen = in_subset(source, request, tally)
        try:
            rows = Selected(source, request, chosen, choose_rows(source, request, chosen, unusable))
            if self.screen is not None:
                faulty = _faulty(rows.regressors(self.screen), len(chosen.places), tally)
                chosen.drop_undefined(faulty, "regressors")
        except DataError:
            if tally.on_client or len(chosen.places):
                raise
        else:
            yield rows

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

    def checked(self, rows: Selected, tally: PartitionTally) -> Sample:
        """The sample of these rows. The tally takes note of the regressors that are NaN."""
        matrices = rows.regressors(self.designs)
        columns = _faulty(matrices, len(rows.chosen.places), tally)
        tally.undefined = [
            name for name, x in columns if tally.count(f"NaN in {name}", np.isnan(x))
        ]
        # Before the partitions have counted, the client's few rows would give too low a count.
        is_counted = tally.total("regressors checked", int(not tally.on_client))
        if is_counted and not tally.undefined:
            refuse_infinite(columns, tally)
        return assemble(*rows, matrices)

    def samples(self, info: SampleInfo, frame: pd.DataFrame) -> Iterator[Sample]:
        """The frame's part of the sample, unless none of its rows is used."""
        for rows in self.selected(frame):
            sample = assemble(*rows, rows.regressors(self.designs), info)
            units = self.labels.units(frame, sample.places) if self.labels else INDEPENDENT_ROWS
            yield replace(sample, units=units)


def _faulty(
    matrices: dict[str, Regressors], n: int, tally: PartitionTally
) -> list[tuple[str, Array]]:
    """The columns that are NaN or infinite. The client lists all, since it has the totals."""
    found = dict(column for matrix in matrices.values() for column in faulty_columns(matrix))
    if not tally.on_client:
        return list(found.items())
    sound = filled(0.0, n)
    names = dict.fromkeys(name for matrix in matrices.values() for name in matrix.names)
    return [(name, found.get(name, sound)) for name in names]
