"""Rows with an outlying regressor, such as a code of 9999999, rewritten so that it is an offset.

Such a row may lie so far beyond its limit that no small change in the coefficients affects its
loss. It then says nothing, yet would set the columns' units, the starts and the step lengths. With
a typical value in the regressor and the difference in the offset, it has the same loss near the
estimate, and sets nothing.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._estimation.arrays import Array, median, pick
from .._estimation.coded import Coded
from .._estimation.matrix import as_matrix
from .._estimation.problem import MAIN, SELECTION
from .sample import Sample

FAR = 100.0  # typical deviations from a column's median
GLANCE = 64  # rows that rule out most columns, so that few need their medians
FURTHEST = 1e7  # typical deviations of the outcome; a larger offset would round the outcome away


class Outliers:
    """A sample's outlying values, with the uncensored rows' medians to stand in for them."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self._w = sample, sample.count * sample.weights
        self._typical = np.flatnonzero(sample.uncensored())
        self.rows: dict[str, Array] = {}  # a mask for each equation that has any
        for name in sample.equations:
            # The main equation never uses the rows that a selection leaves out.
            is_used = name != MAIN or sample.seen is None or sample.uncensored()
            rows = self._at_medians(sample.equations[name], is_used)[1]
            if rows.any():
                self.rows[name] = rows

    def as_offsets(self, rows: Mapping[str, Array], params: Array) -> Sample:
        """The sample with these rows' outliers in the offset, and the same index at ``params``."""
        sample, start = self.sample, 0
        for name, x in self.sample.equations.items():
            coefficients = params[start : start + as_matrix(x).n_columns]
            start += len(coefficients)
            if name not in rows:
                continue
            tame, moved = self._at_medians(x, rows[name])
            shift = np.where(moved, as_matrix(x) @ coefficients - as_matrix(tame) @ coefficients, 0)
            outcome = sample.y if name == SELECTION else sample.endog()
            furthest = FURTHEST * _median_and_deviation(outcome, self._w, self._typical)[1]
            shift = np.clip(shift, -furthest, furthest)
            sample = replace(sample, equations={**sample.equations, name: tame})
            if name == SELECTION:  # which has no offset
                y, left, right = (v - shift for v in (sample.y, sample.left, sample.right))
                sample = replace(sample, y=y, left=left, right=right)
            else:
                sample = replace(sample, offset=sample.offset + shift)
        return sample

    def _at_medians(self, x: Array | Coded, among: Array | bool) -> tuple[Array | Coded, Array]:
        """The regressors with medians for the outliers ``among`` some rows, and their mask."""
        moved = np.zeros(len(x), dtype=bool)

        def tamed(columns: Array) -> Array:
            tame = columns
            for j in _suspects(columns, self._typical):
                centre, deviation = _median_and_deviation(columns[:, j], self._w, self._typical)
                squares = np.nan_to_num((columns[:, j] - centre) / deviation) ** 2
                is_far = squares > FAR**2
                if self._w @ (squares * is_far) > self._w @ (squares * ~is_far):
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


def _suspects(columns: Array, typical: Array) -> list[int]:
    rows = np.sort(columns[typical[:: len(typical) // GLANCE + 1]], axis=0)
    centres = rows[len(rows) // 2]
    deviations = np.sort(np.abs(rows - centres), axis=0)
    middle = (np.sum(deviations == 0, axis=0) + len(rows) - 1) // 2
    spreads = deviations[middle, np.arange(len(centres))]
    reach = np.fmax(np.fmax.reduce(columns) - centres, centres - np.fmin.reduce(columns))
    return np.flatnonzero(reach > FAR / 4 * spreads).tolist()


def _median_and_deviation(values: Array, w: Array, rows: Array) -> tuple[float, float]:
    """Rows at the median do not count in the deviation, so that a dummy's is one."""
    values, w = values[rows], w[rows]
    centre = median(values, w)
    deviations = np.abs(values - centre)
    varies = np.flatnonzero(deviations > 1e-13 * abs(centre))
    return centre, median(deviations[varies], pick(w, varies)) if len(varies) else np.inf
