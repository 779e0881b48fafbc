"""What the rows of one chunk add to margins and effects, by the scenarios used in memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._effects.cells import groups_of
from .._effects.comparison import Measured, margin, measure
from .._effects.counterfactuals import Scenarios
from .._effects.prediction import FittedRule
from .._effects.rule import Quantity
from .._effects.scenario import Scenario, read_scenario
from .._effects.variables import Contrast, Variables
from .._estimation.arrays import Array
from .._estimation.blocks import Sums, SumsBy
from .._estimation.matrix import Dense
from .._estimation.ranks import Series, Weighted
from .._input.errors import Size, check_size
from .._sample.sample import SampleInfo
from .columns import column_in
from .predicting import values_in
from .reading import Reader
from .statistics import Descriptives

Group = tuple[object, ...]  # a value for each column of ``over``
_LIMITS = "<limits>"  # beside the equations of a scenario that has one row


class Part(NamedTuple):
    """One group's rows of a chunk."""

    group: Group | None  # None for the rows that lack a label
    variables: Variables
    weight: float


class Key(NamedTuple):
    """One average."""

    cell: int
    name: str = ""  # of the variable that is moved
    step: int = 0  # its low value, or one of its high ones


@dataclass(frozen=True)
class _GroupSummary(Sums):
    """What the scenarios must know of one group before they are averaged."""

    n: int
    n_limited: Array  # the rows that have a left limit, and those that have a right one
    means: SumsBy[str, Array]  # of each number: its weighted sum, and the weight where it is known
    summaries: SumsBy[str, Descriptives]


@dataclass(frozen=True)
class _Total(Sums):
    weight: float
    sums: SumsBy[str, Array]


def parts_of(
    reader: Reader,
    info: SampleInfo,
    variables: Variables,
    limits: Mapping[str, object],
    over: Mapping[str, object],
    frame: pd.DataFrame,
) -> Iterator[Part]:
    for sample in reader.samples(info, frame):
        if limits:
            values = values_in(limits, frame, sample.places)
            own = read_scenario(info, sample, None, values)
            sample = replace(sample, left=own.left, right=own.right)
        whole, w = variables.on(sample), sample.count * sample.weights
        if not over:
            yield Part((), whole, float(w.sum()))
            continue
        columns = {name: column_in(frame, way, "over") for name, way in over.items()}
        labels = pd.DataFrame({name: c.array[sample.places] for name, c in columns.items()})
        _refuse_many(len(labels.dropna().drop_duplicates()))
        groups: list[tuple[Group | None, Array]] = [*groups_of(labels)]
        for group, places in [*groups, (None, np.flatnonzero(labels.isna().any(axis=1)))]:
            if len(places):
                yield Part(group, whole.within(places), float(w[places].sum()))


def _refuse_many(n_groups: int) -> None:
    hint = "Give fewer values, or group a continuous variable in a column of its own."
    check_size(Size.SCENARIOS, n_groups, "over makes at least", hint)


class GroupSummaries(SumsBy[Group | None, _GroupSummary]):
    def __add__(self, other: SumsBy[Group | None, _GroupSummary]) -> GroupSummaries:
        _refuse_many(len(self) - (None in self))
        return GroupSummaries(super().__add__(other))


def _numbers(part: Part) -> dict[str, Weighted]:
    variables, found = part.variables, {}
    for name in variables.numeric():
        values = variables.numbers(name)
        known = ~np.isnan(values)
        found[name] = Weighted(values[known], variables.w[known] * part.weight)
    return found


def summarise_group(part: Part) -> GroupSummaries:
    numbers = _numbers(part).items()
    means = SumsBy((name, np.array([w @ values, w.sum()])) for name, (values, w) in numbers)
    summaries = SumsBy((name, Descriptives.of(values)) for name, (values, _) in numbers)
    sample = part.variables.sample
    n_limited = np.isfinite([sample.left, sample.right]).sum(axis=1)
    return GroupSummaries({part.group: _GroupSummary(len(sample.y), n_limited, means, summaries)})


def series_of(part: Part) -> Series:
    return {(part.group, name): values for name, values in _numbers(part).items()}


@dataclass(frozen=True)
class Averages:
    """What each part adds to every average. It travels to the workers."""

    fitted: FittedRule
    what: Quantity
    cells: list[tuple[Group, dict[str, object]]]  # the group and the held values of each
    collapse: bool  # each group's rows become one, at their means or medians
    in_logs: bool | None  # whether effects move each variable in proportion; None for margins
    deviations: dict[str, float]  # each number's standard deviation
    index_errors: dict[Key, float] = field(default_factory=dict)

    def _scenarios(self, part: Part) -> Iterator[tuple[Key, Scenario, Array, float]]:
        """Each average's key, its rows, their weights in its sum, and that sum's divisor."""
        variables = part.variables.with_spreads(self.deviations)
        for cell, (group, held) in enumerate(self.cells):
            if group != part.group:
                continue
            scenarios = Scenarios(variables, held, self.collapse, None)
            w = scenarios.w * part.weight
            if self.in_logs is None:
                yield Key(cell), scenarios.as_held(), w, part.weight
                continue
            for name, own in by_variable(variables.contrasts(held, self.in_logs)):
                distance = np.broadcast_to(own[0].distance, len(w))
                is_known = ~np.isnan(distance)
                slopes, weight = np.where(is_known, w / distance, 0.0), w @ is_known
                values = [own[0].low, *(contrast.high for contrast in own)] if weight else []
                for step, value in enumerate(values):
                    yield Key(cell, name, step), scenarios.at(name, value), slopes, weight

    def index_squares(self, part: Part) -> SumsBy[Key, Array]:
        """The sum of the rows' variances of the index, and the number of rows."""
        root = self.fitted.estimates.cov_root
        return SumsBy(
            (key, len(rows.x) * np.array([rows.x.mean_square(root), 1.0]))
            for key, rows, _, _ in self._scenarios(part)
        )

    def __call__(self, part: Part) -> SumsBy[Key, _Total]:
        found: SumsBy[Key, _Total] = SumsBy()
        with np.errstate(invalid="ignore"):
            for key, rows, w, weight in self._scenarios(part):
                if self.collapse:
                    sums = {name: x.dense() for name, x in rows.equations.items()}
                    sums |= {_LIMITS: np.array([rows.left, rows.right, rows.offset, w / weight])}
                    sums = {name: weight * values for name, values in sums.items()}
                else:
                    rows = replace(rows, index_error=self.index_errors.get(key))
                    sums = self._measure(rows, w)._asdict()
                found[key] = _Total(weight, SumsBy(sums))
        return found

    def mean(self, total: _Total) -> Measured:
        means = {name: values / total.weight for name, values in total.sums.items()}
        if not self.collapse:
            return Measured(**means)
        left, right, offset, w = means.pop(_LIMITS)
        equations = {name: Dense(x) for name, x in means.items()}
        return self._measure(Scenario(equations, left, right, offset, is_typical=True), w)

    def _measure(self, rows: Scenario, w: Array) -> Measured:
        return (margin if self.in_logs is None else measure)(self.fitted, rows, w, self.what)


def by_variable(contrasts: Iterable[Contrast]) -> Iterator[tuple[str, list[Contrast]]]:
    return ((name, list(own)) for name, own in groupby(contrasts, lambda c: c.name))
