"""The standardised residuals as a histogram, whose cells are fixed and grow wider in the tails.

A residual that is known only to lie in a range is distributed over it by the model's own law.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Array

WIDTH, BEND = 1 / 8, 4.0  # a cell's width near zero, and about where it starts to grow
KNOTS = np.array([-1.5, -0.5, 0.5, 1.5, 3.0])


def cell_of(z: Array) -> Array:
    """The number of a residual's cell, which is whole at the cell's centre."""
    return BEND / WIDTH * np.arcsinh(z / BEND)


def centre_of(cell: Array) -> Array:
    return BEND * np.sinh(cell * WIDTH / BEND)


def overlap(low: Array, high: Array, cells: Array) -> Array:
    """The share of each cell, in columns, that lies within each range of residuals."""
    first, last = (cell_of(end)[:, None] - cells for end in (low, high))
    return np.clip(last, -0.5, 0.5) - np.clip(first, -0.5, 0.5)


def moment_functions(z: Array, rate: float) -> Array:
    """Functions of a residual, in columns, that can be combined to mimic any increasing one."""
    return np.column_stack([z, np.maximum(z[:, None] - KNOTS, 0.0), np.exp(rate * z)])


@dataclass(frozen=True)
class ResidualHistogram:
    """All that smearing needs of a sample. It holds no row's own residual."""

    first: int  # the number of the first cell, which like the last is empty
    shares: Array
    is_open: tuple[bool, bool]  # whether the model's law fills in the lower tail, and the upper
    pvalue: float  # of the test of that law
    rate: float  # of the exponential among the moments
    cov_root: Array  # of the parameters, and then of the means of ``moment_functions``

    @property
    def cells(self) -> Array:
        return self.first + np.arange(len(self.shares))

    def derivatives(self) -> Array:
        """What turns a function's values at the cells' centres into its mean's derivatives.

        The columns are for a shift of the residuals, for a stretch, and for each moment.
        """
        z, shares = centre_of(self.cells), self.shares.astype(float)
        slope = np.gradient(np.eye(len(z)), axis=0) / np.gradient(z)[:, None]
        # The function's regression on the moments must fit its slopes too, so adjacent cells count.
        weights = np.sqrt(np.convolve(shares, [1, 1, 1], "same"))
        basis = weights[:, None] * np.column_stack(
            [np.ones(len(z)), moment_functions(z, self.rate)]
        )
        sizes = np.linalg.norm(basis, axis=0) + 1e-6
        by_moment = np.linalg.pinv(basis / sizes, 1e-7).T * weights[:, None] / sizes
        return np.column_stack([shares @ slope, (shares * z) @ slope, by_moment[:, 1:]])
