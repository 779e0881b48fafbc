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

from .._estimation.arrays import Array
from .._estimation.canonical import cluster_order
from .._estimation.solving import Estimate
from .._estimation.spml import SemiparametricML
from .._inference.covariance import influence
from .error_distribution import ErrorDistribution
from .predictor import Predictor

DRAWS = 256
SIZE = 0.5  # of a bootstrap's change in the weights, which keeps them positive


class ShapeDraws:
    def __init__(
        self,
        found: Estimate,
        forward: Array,
        groups: Array | None,
        predictor: Predictor,
        point: Array,
    ) -> None:
        problem, solution, estimator = found.problem, found.solution, found.estimator
        assert isinstance(estimator, SemiparametricML)
        effects, rng = influence(found), np.random.default_rng(0)
        self.predictor, self.point, self.predictors, moves = predictor, point, [], []
        self.order = found.whole.order
        if groups is None:
            units, sizes = np.argsort(problem.order), np.sqrt(problem.count)
        else:
            units, sizes = cluster_order(problem, found.rows_of(groups[0])), np.ones(problem.n)
        for _ in range(DRAWS):
            signs = rng.choice([-SIZE, SIZE], units.max() + 1)[units] / sizes
            move = (problem.w * signs) @ effects
            moved = (
                replace(problem, w=problem.w * (1 + signs)),
                replace(solution, theta=solution.theta + move),
            )
            self.predictors.append(
                replace(predictor, errors=ErrorDistribution(*estimator.errors(*moved)))
            )
            moves.append(forward @ found.bases[0] @ move)
        self.moves = np.array(moves)

    def changes(self, quantity: Callable[[Predictor, Array], Array]) -> Iterator[Array]:
        """The change in a quantity in each draw; their squares sum to its variance."""
        base = quantity(self.predictor, self.point)
        for predictor, move in zip(self.predictors, self.moves, strict=True):
            yield (quantity(predictor, self.point + move) - base) / (SIZE * np.sqrt(DRAWS))

    def calibration(self, jacobian: Array, cov_root: Array) -> Array:
        """For each quantity, its delta-method error over the draws' estimate of that same error."""
        triangle = np.asarray(np.linalg.qr(self.moves, mode="r"))
        drawn = np.linalg.norm(jacobian @ triangle.T, axis=1)
        exact = np.linalg.norm(jacobian @ cov_root, axis=1) * SIZE * np.sqrt(DRAWS)
        return np.divide(exact, drawn, out=np.ones(len(drawn)), where=drawn > 0)
