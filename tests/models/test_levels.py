"""The sweep that moves each level of a factor to its own lowest minimum."""

import numpy as np
import pytest

import smtobit as smt
from smtobit._estimation.levels import sweep
from smtobit._estimation.quantile.objective import QuantileObjective
from smtobit._estimation.trimmed.losses import Squared
from smtobit._estimation.trimmed.objective import TrimmedObjective
from tests.support import build, make_data


@pytest.mark.parametrize("name", ["scls", "stls", "clad"])
def test_no_point_of_a_grid_is_lower(name):
    data = make_data(300).assign(level=np.arange(300) % 20, y=lambda d: d.y.clip(upper=3.5))
    problem = build(name, data, "x + C(level)", left=0, right=3.5)._spec.standard.problem
    objective = TrimmedObjective(problem, Squared(), 0, True)
    if name == "clad":
        objective = QuantileObjective(problem, 0.4, 0)
    start = np.random.default_rng(0).normal(size=21) / 4
    lowest = sweep(problem, objective.pieces, start)[-1]
    depth = objective.value(lowest)
    assert depth < objective.value(start) and lowest[-1] == start[-1]
    for level in (0, 7, 19):
        moves = np.outer(np.linspace(-1.5, 1.5, 151), np.eye(21)[level])
        assert min(objective.value(lowest + move) for move in moves) > depth - 1e-8


def test_more_columns_than_a_pilot_has_room_for():
    rng, n = np.random.default_rng(0), 61_000
    data = {"x": rng.normal(size=n), "id": np.arange(n) % 620}
    data["y"] = np.maximum(1 + data["x"] + rng.normal(size=n), 0)
    assert abs(smt.tobit("y ~ x + C(id)", data).fit().params["x"] - 1) < 0.02
