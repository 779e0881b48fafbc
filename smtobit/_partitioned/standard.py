"""Each partition's rows in the standard units that the pilot chose."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import solve_triangular

from .._estimation.arrays import Array, is_filled
from .._estimation.coded import Coded
from .._estimation.estimator import equation_spans
from .._estimation.matrix import Dense, Matrix, Rotated
from .._estimation.problem import MAIN, Problem
from .._estimation.whitening import constant_column
from .._sample.sample import Sample
from .._sample.standard import Standardised, in_units

LARGE_MEAN = 10  # in standard deviations. A smaller one is not worth a copy of the columns
WORST_CONDITION = 1e4  # of coded columns. Their products lose twice as many digits


@dataclass(frozen=True)
class _Layout:
    """How to whiten a chunk that keeps some columns as codes. Which ones depends on its levels."""

    plain: Array  # gives the other columns, net of those and whitened
    basis: Array
    back: Array


@dataclass(frozen=True)
class _Whitening:
    """The pilot's whitening of one equation, to be applied to any chunk's regressors."""

    forward: Array
    backward: Array
    centre: Array  # taken off first, since a large mean would cost digits
    centred_forward: Array
    layouts: dict[bytes, _Layout | None] = field(default_factory=dict)

    @classmethod
    def of(cls, pilot: Matrix, forward: Array, backward: Array) -> _Whitening:
        centre, centred = np.zeros(len(forward)), forward.copy()
        if not pilot.has_factors and (j := constant_column(pilot.dense())) is not None:
            means = pilot.dense().mean(axis=0)
            centre = np.where(np.abs(means) > LARGE_MEAN * pilot.dense().std(axis=0), means, 0.0)
            level, centre[j] = means[j], 0.0
            centred[j] += centre @ forward / level
        return cls(forward, backward, centre, centred)

    def __call__(self, x: Matrix) -> Matrix:
        if not isinstance(x, Coded):
            centred = x.dense() - self.centre if self.centre.any() else x.dense()
            return Dense(centred @ self.centred_forward)
        key = x.places.tobytes()
        if key not in self.layouts:
            self.layouts[key] = self._layout(x.places)
        if (layout := self.layouts[key]) is None:
            return Dense(x @ self.forward)
        starts = np.cumsum([0, *(factor.size for factor in x.factors)])
        factors = (replace(f, start=int(s)) for f, s in zip(x.factors, starts, strict=False))
        coded = Coded(tuple(factors), x @ layout.plain, starts[-1] + np.arange(len(x.places)))
        return Rotated(coded, layout.basis, layout.back)

    def _layout(self, plain_places: Array) -> _Layout | None:
        """None if the coded columns are so nearly collinear that only a dense form is accurate."""
        k = len(self.forward)
        coded_places = np.setdiff1d(np.arange(k), plain_places)
        order = np.append(coded_places, plain_places)
        triangle = np.linalg.qr(self.backward[:, order], mode="r")
        plain = np.zeros((k, len(plain_places)))
        if len(plain_places):
            plain[order] = solve_triangular(triangle, np.eye(k)[:, len(coded_places) :])
        back = np.hstack([self.backward[:, coded_places], self.backward @ plain])
        basis = np.linalg.inv(back)
        condition = np.linalg.norm(basis, axis=1) * np.linalg.norm(back, axis=0)
        return _Layout(plain, basis, back) if condition.max() < WORST_CONDITION else None


@dataclass(frozen=True)
class InUnits:
    """Makes a problem of any chunk's sample. It travels to the workers."""

    whitenings: dict[str, _Whitening]
    constant: Array | None
    centre: float
    y_scale: float
    mean_weight: float

    @classmethod
    def of(cls, pilot: Sample, standard: Standardised, counts: Mapping[str, int]) -> InUnits:
        """``counts`` are the parts of theta, in order."""
        problem, whitenings = standard.problem, {}
        for name, own in equation_spans(counts, problem.equations).items():
            y_scale = problem.y_scale if name == MAIN else 1.0
            maps = standard.forward[own, own] / y_scale, standard.backward[own, own] * y_scale
            whitenings[name] = _Whitening.of(pilot.regressors(name), *maps)
        return cls(
            whitenings, problem.constant, standard.centre, problem.y_scale, standard.mean_weight
        )

    def __call__(self, sample: Sample) -> Problem:
        equations = {name: self.whitenings[name](x) for name, x in sample.matrices().items()}
        w = sample.count
        if not is_filled(sample.weights):
            w = sample.count * sample.weights / self.mean_weight
        problem = in_units(sample, equations[MAIN], self.constant, w, self.centre, self.y_scale)
        return replace(problem, equations=equations)
