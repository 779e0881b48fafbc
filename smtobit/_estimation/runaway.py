"""Which rows and which quantities rest on a coefficient that has no finite estimate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .estimator import E
from .matrix import Matrix
from .solving import SolvedProblem

MOVES = 1e-7  # a smaller share of a row along a direction is rounding
RESTS = 1e-4  # and so is a smaller share of a gradient, which may come from differences


@dataclass(frozen=True)
class Runaway:
    """Directions in the user's parameters, each one standard unit long."""

    lost: Array  # those that no remaining row determines, in columns
    drift: Array  # the one of them along which the likelihood rises for ever, or zero

    @classmethod
    def of(cls, solved: SolvedProblem[E], forward: Array, x: Matrix) -> Runaway | None:
        """``forward`` maps standard units to the parameters, and ``x`` is in the user's units."""
        kept, lost = solved.bases
        if not lost.size:
            return None
        push = solved.theta - kept @ solved.solution.theta
        found = cls(forward @ lost, forward @ push / (np.linalg.norm(push) or 1.0))
        # Absorbed effects may run away too and cancel the drift, so that no row's side is known.
        is_mixed = (
            solved.whole.absorbed is not None and solved.rows_of(found.sides(x, forward)).any()
        )
        return None if is_mixed else found

    def sides(self, x: Matrix, units: Array) -> Array:
        """For each row, the sign of its index if that is infinite, and otherwise zero."""
        k = x.n_columns
        speed = x @ self.drift[:k]
        return np.where(np.abs(speed) > MOVES * x.row_lengths(units[:k]), np.sign(speed), 0.0)

    def bears_on(self, gradients: Array, units: Array) -> Array:
        """Which quantities, given by their gradients in rows, change with what is arbitrary."""
        along, whole = (np.linalg.norm(gradients @ part, axis=1) for part in (self.lost, units))
        return along > RESTS * whole
