"""An effect on the mean, in the two parts of McDonald and Moffitt (1980).

With P the chance of lying between the limits and C the mean there, the intensive part is P ΔC. The
extensive part is the rest, which with one limit is (C − limit) ΔP. For a discrete change, P and C
are the averages of their two values, so neither level counts as the base.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._estimation.arrays import Array
from .comparison import Measured, change_weights, drawn_rows, measure, scaled_to_exact
from .counterfactuals import Scenarios
from .prediction import FittedRule
from .rule import Quantity
from .scenario import Scenario
from .variables import Contrast

PARTS = {
    "extensive": "The extensive part comes from the rows that reach or leave a limit.",
    "intensive": "The intensive part comes from the change in the rows between the limits.",
}
PROB = Quantity("prob", None)

Term = tuple[Scenario, Array, Quantity]  # a weighted sum of these rows' predictions


def parts_of(
    fitted: FittedRule,
    scenarios: Scenarios,
    contrasts: list[Contrast],
    mean: Quantity,
    whole: Measured,
    part: str,
) -> Measured:
    """That part of each of these effects on the mean."""
    found = []
    for row, contrast in enumerate(contrasts):
        own = Measured(*(values[[row]] for values in whole))
        if not np.isnan(contrast.distance).all():
            intensive = _intensive(fitted, scenarios, contrast, mean)
            own = intensive if part == "intensive" else own.less(intensive)
        found.append(own)
    return Measured.stack(found)._replace(pushed=whole.pushed)


def _intensive(
    fitted: FittedRule, scenarios: Scenarios, contrast: Contrast, mean: Quantity
) -> Measured:
    w, between = change_weights(scenarios.w, contrast.distance), replace(mean, which="conditional")
    low, high = (scenarios.at(contrast.name, value) for value in (contrast.low, contrast.high))
    p, c = (
        [fitted.linearised(rows, what).values for rows in (low, high)] for what in (PROB, between)
    )
    of_mean, of_chance = w * (p[0] + p[1]) / 2, w * np.where(p[0] + p[1] == 0, 0, c[1] - c[0]) / 2
    terms = [(high, of_mean, between), (low, -of_mean, between)]
    terms += [(high, of_chance, PROB), (low, of_chance, PROB)]
    first, second, *others = (measure(fitted, *term) for term in terms)
    found = Measured(*map(np.add, first, second))
    for other in others:  # by the product rule, these add only to the gradients
        found = found._replace(
            gradients=found.gradients + other.gradients,
            of_index=found.of_index + other.of_index,
            by_level=found.by_level + other.by_level,
        )
    return found if fitted.draws is None else _with_draws(fitted, scenarios, terms, found)


def _with_draws(
    fitted: FittedRule, scenarios: Scenarios, terms: list[Term], found: Measured
) -> Measured:
    assert fitted.draws is not None
    few = drawn_rows(fitted.draws, scenarios, 1)
    changes, gradients = np.zeros_like(found.drawn), np.zeros_like(found.gradients)
    for all_rows, all_w, what in terms:
        rows, w = all_rows.take(few), all_w[few] * len(all_w) / len(few)
        changes += np.column_stack([change @ w for change in fitted.draws.changes([rows], what)])
        gradients += measure(fitted, rows, w, what).gradients
    return found._replace(drawn=scaled_to_exact(fitted, changes, gradients, found))
