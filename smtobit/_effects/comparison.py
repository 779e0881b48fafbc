"""The change in an average prediction between two scenarios, and its sampling error."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from .._estimation.arrays import Array
from .._estimation.coded import MANY
from .._estimation.matrix import Dense
from .counterfactuals import Scenarios
from .prediction import FittedRule, calibration
from .rule import Linearised, Quantity, RuleDraws
from .scenario import Scenario
from .variables import Contrast

DRAWN_ROWS = 3_000  # enough to show how an effect varies over a rule's draws
DRAWN_ROWS_PER_LEVEL = 200  # a level's effect varies mostly with its own coefficient
BATCH = 64  # levels that go through the draws together


class _Average(NamedTuple):
    value: float
    gradient: Array  # in the parameters
    of_index: Array  # the gradient of the average index
    by_level: Array  # the gradient in any absorbed effects


def compare(
    fitted: FittedRule, scenarios: Scenarios, contrasts: list[Contrast], what: Quantity
) -> tuple[Array, Array]:
    """The effects, and the root of their covariance."""
    estimates, draws = fitted.estimates, fitted.draws
    effects = np.full(len(contrasts), np.nan)
    gradients, of_index = np.zeros((2, len(contrasts), len(estimates.point)))
    drawn = np.zeros((len(contrasts), 0 if draws is None else draws.n_draws))
    by_level = np.zeros((len(contrasts), scenarios.n_absorbed))
    # The levels of a category are all set against one scenario.
    for _, group in groupby(range(len(contrasts)), lambda i: contrasts[i].name):
        places = list(group)
        first = contrasts[places[0]]
        if np.isnan(first.distance).all():
            continue
        w, low = _weights(scenarios.w, first.distance), scenarios.at(first.name, first.low)
        start, kept = _average(fitted, low, w, what), []
        rows = None if draws is None else _drawn_rows(draws, len(w), len(places))
        for i in places:
            high = scenarios.at(first.name, contrasts[i].high)
            end = _average(fitted, high, w, what)
            effects[i], gradients[i] = end.value - start.value, end.gradient - start.gradient
            of_index[i], by_level[i] = end.of_index - start.of_index, end.by_level - start.by_level
            kept += [] if rows is None else [high.take(rows)]
        if rows is not None:
            exact = np.linalg.norm(gradients[places] @ estimates.cov_root, axis=1)
            share = w[rows] * (len(w) / len(rows))
            drawn[places] = _drawn(fitted, low.take(rows), kept, share, what, exact)
    spread = gradients @ estimates.cov_root if draws is None else drawn
    if fitted.effect_errors is not None and by_level.size:
        more, own = fitted.effect_errors.together(by_level)
        spread = np.hstack([(gradients + more) @ estimates.cov_root, own])
    lacks_error = estimates.lacks_delta_error(Dense(of_index), Dense(gradients))
    spread[np.isnan(effects) | lacks_error] = np.nan
    return effects, spread


def _weights(w: Array, distance: Array | float) -> Array:
    """For the average slope over the rows that have one."""
    w = np.where(np.isnan(distance), 0.0, w)
    return w / w.sum() / np.where(np.isnan(distance), 1.0, distance)


def _average(fitted: FittedRule, rows: Scenario, w: Array, what: Quantity) -> _Average:
    params, cov_root = fitted.estimates.point, fitted.estimates.cov_root
    found: Linearised = fitted.rule.linearised(params, rows, what, cov_root, smooth=True)
    gradient, of_index = np.zeros((2, len(params)))
    for whole, part in ((gradient, found.gradient(w)), (of_index, w @ found.index_columns)):
        whole[: len(part)] = part
    by_level = np.zeros(0) if rows.groups is None else rows.groups.T @ (w * found.slopes[0].factor)
    return _Average(float(w @ found.values), gradient, of_index, by_level)


def _drawn_rows(draws: RuleDraws, n: int, n_levels: int) -> Array:
    size = DRAWN_ROWS if n_levels < MANY else DRAWN_ROWS_PER_LEVEL
    rows = np.random.default_rng(0).permutation(n)[:size]
    return draws.order[rows] if n > 1 else rows


def _drawn(
    fitted: FittedRule, low: Scenario, highs: list[Scenario], w: Array, what: Quantity, exact: Array
) -> Array:
    """Each effect's change in each draw, in a few of the rows.

    It is scaled by what the parameters alone would give there, against their ``exact`` error.
    """
    draws = fitted.draws
    assert draws is not None
    changes = []
    for batch in _batches(highs):
        averages = np.column_stack([change @ w for change in draws.changes([low, *batch], what)])
        changes.append(averages[1:] - averages[0])
    gradients = np.array([_average(fitted, rows, w, what).gradient for rows in (low, *highs)])
    noisy = np.linalg.norm((gradients[1:] - gradients[0]) @ draws.parameter_root(), axis=1)
    return np.vstack(changes) * calibration(exact, noisy)[:, None]


def _batches(scenarios: list[Scenario]) -> Iterator[list[Scenario]]:
    rest = iter(scenarios)
    while batch := list(islice(rest, BATCH)):
        yield batch
