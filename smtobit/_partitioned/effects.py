"""Margins and effects over partitions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from .._effects.cells import Cells, ways_of
from .._effects.comparison import Measured
from .._effects.effects import Question
from .._effects.prediction import FittedRule
from .._effects.rule import Quantity
from .._effects.variables import Contrast, Variables
from .._estimation.blocks import SumsBy
from .._estimation.partitions import Partitions
from .._estimation.ranks import Wanted, exact_quantiles
from .._input.errors import DataError, Size
from .._sample.sample import Sample
from .._types import At, Over
from .averages import (
    Averages,
    Group,
    GroupSummaries,
    Key,
    Part,
    by_variable,
    parts_of,
    series_of,
    summarise_group,
)
from .columns import column_in
from .labels import Labels
from .sample import PartitionedSample
from .scheduler import meta_of
from .statistics import Descriptives


@dataclass(frozen=True, kw_only=True)
class PartitionedQuestion(Question):
    """A question whose averages take passes.

    Its ``variables`` hold only a subsample with each level, which decides the contrasts.
    """

    sample: PartitionedSample
    limits: Mapping[str, object]
    over: Mapping[str, object]
    groups: GroupSummaries

    @classmethod
    def ask(
        cls,
        sample: PartitionedSample,
        fitted: FittedRule,
        what: Quantity,
        at: At,
        over: Over,
        limits: Mapping[str, object],
        caveats: tuple[str, ...],
    ) -> PartitionedQuestion:
        Cells.of(at, pd.DataFrame(), 0)  # a wrong argument should not wait for a pass
        columns, limits = sample.columns.with_arguments(limits)
        ways = {}
        for way in ways_of(over, Size.SCENARIOS.most):
            name = way if isinstance(way, str) else str(getattr(way, "name", None) or "over")
            while name in ways:
                name += "_"
            columns, ways[name] = columns.with_argument(way, "over")
        sample, variables = sample.with_columns(columns), Variables(with_each_level(sample))
        groups = _read(sample, variables, limits, ways).add_up(summarise_group, "Variables")
        labels = pd.DataFrame([group for group in groups if group is not None], columns=list(ways))
        labels = _typed(labels, sample, ways)
        cells = Cells.of(at, labels, groups[None].n if None in groups else 0)
        return cls(
            fitted,
            what,
            variables,
            cells,
            None,
            caveats,
            sample=sample,
            limits=limits,
            over=ways,
            groups=groups,
        )

    def _margins(self) -> list[Measured]:
        found = self._averages(self.what, None)
        return [found[Key(cell)] for cell in range(len(self.cells.cells))]

    def _changes(self, what: Quantity, in_logs: bool) -> tuple[list[Measured], list[Contrast]]:
        contrasts = self._contrasts(self.variables, {}, in_logs)
        found, parts = self._averages(what, in_logs), []
        unknown = Measured.unknown(self.fitted, what, 0)
        for cell in range(len(self.cells.cells)):
            changes = []
            for name, own in by_variable(contrasts):
                low, *highs = (found.get(Key(cell, name, step)) for step in range(len(own) + 1))
                changes += [
                    unknown if high is None or low is None else high.less(low) for high in highs
                ]
            parts.append(Measured.stack(changes))
        return parts, contrasts

    def _averages(self, what: Quantity, in_logs: bool | None) -> dict[Key, Measured]:
        parts = _read(self.sample, self.variables, self.limits, self.over)
        collapse = self.cells.cells[0].at in ("mean", "median")
        pooled = sum(
            (group.summaries for group in self.groups.values()), SumsBy[str, Descriptives]()
        )
        deviations = {name: summary.variance() ** 0.5 for name, summary in pooled.items()}
        averages = Averages(self.fitted, what, self._held(parts), collapse, in_logs, deviations)
        if what.has_kinks and not collapse:
            squares = parts.add_up(averages.index_squares, "Indexes").items()
            errors = {key: float(np.sqrt(max(total / n, 0.0))) for key, (total, n) in squares}
            averages = replace(averages, index_errors=errors)
        totals = parts.add_up(averages, "Averages")
        return {key: averages.mean(total) for key, total in totals.items()}

    def _centres(self, parts: Partitions[Part]) -> dict[tuple[Group | None, str], float]:
        """Each group's mean or median of each number, if the scenarios ask for one."""
        at = self.cells.cells[0].at
        if at not in ("mean", "median"):
            return {}
        if any((group.n_limited % group.n).any() for group in self.groups.values()):
            raise DataError(
                f'Only some rows have a limit, so at="{at}" has none. Give left and right.'
            )
        sums = {
            (group, name): both
            for group, summary in self.groups.items()
            for name, both in summary.means.items()
        }
        if at == "mean":
            return {
                key: total / weight if weight else np.nan for key, (total, weight) in sums.items()
            }
        medians = exact_quantiles(parts.map(series_of), [Wanted(key, 0.5) for key in sums], {})
        return {key: medians[Wanted(key, 0.5)] for key in sums}

    def _held(self, parts: Partitions[Part]) -> list[tuple[Group, dict[str, object]]]:
        centres = self._centres(parts)
        held = []
        for cell in self.cells.cells:
            group = cell.key[: len(self.over)]
            own = {name: value for (key, name), value in centres.items() if key == group}
            held.append((group, self.variables.held(cell.at, own)))
        return held


def with_each_level(sample: PartitionedSample) -> Sample:
    """A few of the rows, among which are each level and each number's extremes."""
    reader = replace(sample.reader, labels=Labels(), required=())
    return next(reader.samples(sample.info, sample.subsample))


def _typed(
    labels: pd.DataFrame, sample: PartitionedSample, ways: Mapping[str, object]
) -> pd.DataFrame:
    """Groups come in the order of their categories. Those of Parquet files take a pass to find."""
    meta = meta_of(sample.columns.needed())
    for name, way in ways.items():
        dtype = column_in(meta, way, "over").dtype
        if not isinstance(dtype, pd.CategoricalDtype):
            continue
        if not labels[name].isin(dtype.categories).all():
            levels = sample.columns.frames.add_up(partial(_categories, way), "Categories")
            dtype = pd.CategoricalDtype(list(levels))
        labels[name] = labels[name].astype(dtype)
    return labels


def _categories(way: object, frame: pd.DataFrame) -> SumsBy[object, int]:
    column = column_in(frame, way, "over").astype("category")
    return SumsBy((level, 0) for level in column.cat.categories)


def _read(
    sample: PartitionedSample,
    variables: Variables,
    limits: Mapping[str, object],
    over: Mapping[str, object],
) -> Partitions[Part]:
    light = variables.within(np.arange(1))  # it travels, and needs no rows of its own
    return sample.columns.frames.split(
        partial(parts_of, sample.reader, sample.info, light, limits, over)
    )
