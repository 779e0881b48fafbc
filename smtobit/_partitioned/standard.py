"""Each partition's rows in the standard units that the pilot chose."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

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


def standardiser(
    pilot: Sample, standard: Standardised, counts: Mapping[str, int]
) -> Callable[[Sample], Problem]:
    """What makes a problem of any chunk's sample. ``counts`` are the parts of theta, in order."""
    # The function travels to the workers, so it must refer to nothing that holds the pilot's rows.
    constant, y_scale = standard.problem.constant, standard.problem.y_scale
    centre, mean_weight, whiteners = standard.centre, standard.mean_weight, {}
    for name, own in equation_spans(counts, standard.problem.equations).items():
        scale = y_scale if name == MAIN else 1.0
        maps = standard.forward[own, own] / scale, standard.backward[own, own] * scale
        whiteners[name] = _whitener(pilot.regressors(name), *maps)

    def standardise(sample: Sample) -> Problem:
        equations = {name: whiteners[name](x) for name, x in sample.matrices().items()}
        w = sample.count
        if not is_filled(sample.weights):
            w = sample.count * sample.weights / mean_weight
        problem = in_units(sample, equations[MAIN], constant, w, centre, y_scale)
        return replace(problem, equations=equations)

    return standardise


def _whitener(pilot: Matrix, forward: Array, backward: Array) -> Callable[[Matrix], Matrix]:
    """The pilot's whitening of one equation, to be applied to any chunk's regressors."""
    centre, centred_forward = np.zeros(len(forward)), forward.copy()
    if not pilot.has_factors and (j := constant_column(pilot.dense())) is not None:
        means = pilot.dense().mean(
            axis=0
        )  # a large one is taken off first, or it would cost digits
        centre = np.where(np.abs(means) > LARGE_MEAN * pilot.dense().std(axis=0), means, 0.0)
        centre[j] = 0.0
        centred_forward[j] += centre @ forward / means[j]
    # Which columns a chunk keeps as codes depends on its levels.
    by_places: dict[bytes, Callable[[Coded], Matrix]] = {}

    def whiten(x: Matrix) -> Matrix:
        if not isinstance(x, Coded):
            return Dense((x.dense() - centre if centre.any() else x.dense()) @ centred_forward)
        if (key := x.places.tobytes()) not in by_places:
            by_places[key] = _coded_whitener(forward, backward, x.places)
        return by_places[key](x)

    return whiten


def _coded_whitener(
    forward: Array, backward: Array, plain_places: Array
) -> Callable[[Coded], Matrix]:
    """It keeps the codes, unless they are so collinear that only a dense form is accurate."""
    k = len(forward)
    coded_places = np.setdiff1d(np.arange(k), plain_places)
    order = np.append(coded_places, plain_places)
    triangle = np.linalg.qr(backward[:, order], mode="r")
    plain = np.zeros((k, len(plain_places)))  # gives the other columns, net of those and whitened
    if len(plain_places):
        plain[order] = solve_triangular(triangle, np.eye(k)[:, len(coded_places) :])
    back = np.hstack([backward[:, coded_places], backward @ plain])
    basis = np.linalg.inv(back)
    condition = np.linalg.norm(basis, axis=1) * np.linalg.norm(back, axis=0)

    def whiten(x: Coded) -> Matrix:
        starts = np.cumsum([0, *(factor.size for factor in x.factors)])
        factors = (replace(f, start=int(s)) for f, s in zip(x.factors, starts, strict=False))
        coded = Coded(tuple(factors), x @ plain, starts[-1] + np.arange(len(x.places)))
        return Rotated(coded, basis, back)

    return whiten if condition.max() < WORST_CONDITION else lambda x: Dense(x @ forward)
