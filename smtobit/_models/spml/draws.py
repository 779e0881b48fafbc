"""The uncertainty that SPML's estimated distribution adds to its predictions.

The delta method on the coefficients alone holds the errors' shape fixed, and can understate a
prediction's standard error threefold. So the rows are reweighted at random, and the coefficients
(to first order) and the distribution move together. The delta method's known answer for the
coefficients alone then calibrates away most of the simulation's noise.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..._effects.rule import PredictionRule
from ..._estimation.arrays import Array
from ..._estimation.canonical import cluster_order
from ..._estimation.solving import SolvedProblem
from ..._estimation.spml import SemiparametricML
from ..._inference.covariance import influence
from ..._sample.standard import Standardised
from .rule import TabulatedRule

DRAWS = 256
SIZE = 0.5  # of a bootstrap's change in the weights, which keeps them positive


class ReweightedDraws:
    n_draws = DRAWS

    def __init__(
        self,
        solved: SolvedProblem[SemiparametricML],
        standard: Standardised,
        rule: PredictionRule,
        point: Array,
    ) -> None:
        problem, solution = solved.problem, solved.solution
        effects, rng = influence(solved), np.random.default_rng(0)
        self.rule, self.point, self.order = rule, point, solved.whole.order
        if problem.units.are_groups:
            units, sizes = cluster_order(problem, problem.units.ways[0]), np.ones(problem.n)
        else:
            units, sizes = np.argsort(problem.order), np.sqrt(problem.count)
        self.rules, moves = [], []
        for _ in range(DRAWS):
            signs = rng.choice([-SIZE, SIZE], units.max() + 1)[units] / sizes
            move = (problem.w * signs) @ effects
            reweighted = replace(problem, w=problem.w * (1 + signs))
            moved = replace(solution, theta=solution.theta + move)
            errors = solved.estimator.errors(reweighted, moved)
            self.rules.append(TabulatedRule(rule.truncated, errors))
            moves.append(standard.forward @ solved.bases.spanned @ move)
        self.moves = np.array(moves)

    def changes(self, quantity: Callable[[PredictionRule, Array], Array]) -> Iterator[Array]:
        base = quantity(self.rule, self.point)
        for rule, move in zip(self.rules, self.moves, strict=True):
            yield (quantity(rule, self.point + move) - base) / (SIZE * np.sqrt(DRAWS))

    def calibration(self, jacobian: Array, cov_root: Array) -> Array:
        triangle = np.asarray(np.linalg.qr(self.moves, mode="r"))
        drawn = np.linalg.norm(jacobian @ triangle.T, axis=1)
        exact = np.linalg.norm(jacobian @ cov_root, axis=1) * SIZE * np.sqrt(DRAWS)
        return np.divide(exact, drawn, out=np.ones(len(drawn)), where=drawn > 0)
