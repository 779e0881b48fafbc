"""The compiled loops of ``sites.py``, over rows.

A row's random part is ``loadings[i] @ u[columns[i]]``. ``places[i]`` says where the lower triangle
of those effects' block lies in a sparse matrix.
"""

from __future__ import annotations

import math

from ..arrays import Array
from ..compiling import compiled
from .quadrature_kernel import row_terms


@compiled
def add_rows(
    loadings: Array,
    columns: Array,
    places: Array,
    index: Array,
    sites: Array,
    matrix: Array,
    vector: Array,
) -> None:
    """Adds the rows' sites to the normal equations of the effects."""
    for i in range(len(loadings)):
        precision, pair = sites[i, 0], 0
        slope = sites[i, 1] - precision * index[i]
        for j in range(loadings.shape[1]):
            vector[columns[i, j]] += slope * loadings[i, j]
            for k in range(j + 1):
                matrix[places[i, pair]] += precision * loadings[i, j] * loadings[i, k]
                pair += 1


@compiled
def row_moments(
    loadings: Array,
    columns: Array,
    places: Array,
    index: Array,
    mean: Array,
    cov: Array,
    out: Array,
) -> None:
    """Adds to ``out`` the mean of each row's η, its variance, and its covariances with u."""
    for i in range(len(loadings)):
        centre, variance, pair = index[i], 0.0, 0
        for j in range(loadings.shape[1]):
            centre += loadings[i, j] * mean[columns[i, j]]
            for k in range(j + 1):
                entry, pair = cov[places[i, pair]], pair + 1
                out[i, 2 + j] += entry * loadings[i, k]
                if k < j:
                    out[i, 2 + k] += entry * loadings[i, j]
        for j in range(loadings.shape[1]):
            variance += loadings[i, j] * out[i, 2 + j]
        out[i, 0], out[i, 1] = centre, variance


@compiled
def match_moments(
    low: Array, high: Array, moments: Array, sigma: float, sites: Array, out: Array
) -> None:
    """Fills ``out[0]`` with the sites that would match each censored row's mean and variance.

    ``out[1]`` takes how far they move those, in units of the row's posterior. ``out[2]`` takes the
    row's term in the log-likelihood, and its derivative in the log of sigma.
    """
    for i in range(len(sites)):
        mean, variance = moments[i, 0], max(moments[i, 1], 0.0)
        slope, left = sites[i, 1] - sites[i, 0] * mean, 1 - sites[i, 0] * variance
        cavity_variance = variance / left
        cavity_mean = mean - cavity_variance * slope
        root = 1 / math.sqrt(cavity_variance + sigma * sigma)
        a, b = (low[i] - cavity_mean) * root, (high[i] - cavity_mean) * root
        value, first, by_scale, second, _, _ = row_terms(a, b, 0.0)
        share, curvature = (sigma * root) ** 2, min(max(-second, 0.0), 1.0)
        gain = root / (1 - curvature + curvature * share)
        out[0, i, 0] = precision = curvature * root * gain
        out[0, i, 1] = shift = first * gain + precision * cavity_mean
        out[1, i, 0] = (precision - sites[i, 0]) * variance
        out[1, i, 1] = (shift - precision * mean - slope) * math.sqrt(variance)
        out[2, i, 0] = value + (cavity_variance * slope * slope - math.log(left)) / 2
        out[2, i, 1] = by_scale * share
