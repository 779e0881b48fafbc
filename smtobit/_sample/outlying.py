"""Rows with an outlying regressor, such as a code of 9999999, rewritten so that it is an offset.

Such a row may lie so far beyond its limit that no small change in the coefficients affects its
loss. It then says nothing, yet would set the columns' units, the starts and the step lengths. With
a typical value in the regressor and the difference in the offset, it has the same loss near the
estimate, and sets nothing.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from .._estimation.arrays import Array
from .._estimation.coded import Coded
from .._estimation.matrix import as_matrix
from .._estimation.outliers import FAR, median_and_deviation, rough_medians
from .._estimation.problem import MAIN, SELECTION
from .sample import Sample

GAP = 20.0  # a detached value is this many times as far out as the next
FURTHEST = 1e7  # typical deviations of the outcome; a larger offset would round the outcome away


class Outliers:
    """The values that lie far from their column's median, and hold most of its sum of squares."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self._w = sample, sample.count * sample.weights
        self._typical = np.flatnonzero(sample.uncensored())
        self.rows: dict[str, Array] = {}  # a mask for each equation that has any
        self.are_detached = False  # whether some are, as a code is and a long tail is not
        for name, x in sample.equations.items():
            # The main equation never uses the rows that a selection leaves out.
            is_used = name != MAIN or sample.seen is None or sample.uncensored()
            if (rows := self._at_medians(x, is_used)[1]).any():
                self.rows[name] = rows

    def as_offsets(self, rows: Mapping[str, Array], params: Array) -> Sample:
        """The sample with these rows' outliers in the offset, and the same index at ``params``."""
        sample = self.sample
        for name, x, shift in self._shifts(rows, params):
            sample = replace(sample, equations={**sample.equations, name: x})
            if name == SELECTION:  # which has no offset
                y, left, right = (v - shift for v in (sample.y, sample.left, sample.right))
                sample = replace(sample, y=y, left=left, right=right)
            else:
                sample = replace(sample, offset=sample.offset + shift)
        return sample

    def are_past_own_limits(self, rows: Mapping[str, Array], params: Array) -> bool:
        """Whether these rows are all censored, and their outliers push them further that way."""
        sides, shifts = self.sample.bounds().sides(), self._shifts(rows, params)
        return all((sides * shift > 0)[rows[name]].all() for name, _, shift in shifts)

    def _shifts(
        self, rows: Mapping[str, Array], params: Array
    ) -> Iterator[tuple[str, Array | Coded, Array]]:
        """By equation, the regressors without these outliers, and what the index loses by that."""
        sample, end = self.sample, 0
        for name, x in sample.matrices().items():
            end += x.n_columns
            if name in rows:
                tame, moved = self._at_medians(sample.equations[name], rows[name])
                own = params[end - x.n_columns : end]
                shift = np.where(moved, x @ own - as_matrix(tame) @ own, 0.0)
                outcome = sample.y if name == SELECTION else sample.endog()
                furthest = FURTHEST * median_and_deviation(outcome, self._w, self._typical)[1]
                yield name, tame, np.clip(shift, -furthest, furthest)

    def _at_medians(self, x: Array | Coded, among: Array | bool) -> tuple[Array | Coded, Array]:
        """The regressors with medians for the outliers ``among`` some rows, and their mask."""
        moved = np.zeros(len(x), dtype=bool)

        def tamed(columns: Array) -> Array:
            tame, (centres, deviations) = columns, rough_medians(columns, self._typical)
            reach = np.fmax(np.fmax.reduce(columns) - centres, centres - np.fmin.reduce(columns))
            for j in np.flatnonzero(reach > FAR / 4 * deviations):
                centre, deviation = median_and_deviation(columns[:, j], self._w, self._typical)
                squares = np.nan_to_num((columns[:, j] - centre) / deviation) ** 2
                is_far = squares > FAR**2
                if self._w @ (squares * is_far) > self._w @ (squares * ~is_far):
                    tail = np.sort(np.append(squares[is_far], squares[~is_far].max()))
                    self.are_detached |= bool((tail[1:] > GAP**2 * tail[:-1]).any())
                    tame = columns.copy() if tame is columns else tame
                    tame[is_far & among, j], moved[is_far & among] = centre, True
            return tame

        if not isinstance(x, Coded):
            return tamed(x), moved
        factors = (
            f if f.are_dummies else replace(f, values=tamed(f.values[:, None])[:, 0])
            for f in x.factors
        )
        return Coded(tuple(factors), tamed(x.plain), x.places), moved
