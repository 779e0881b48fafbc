"""Checks a predictive distribution against itself, by integrals of its own cdf and density."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.special import ndtr

NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)


def check_against_integration(law, tolerance):
    """The quantiles only choose the cells, so a wrong one cannot make the integrals agree."""
    first, last = np.asarray(law.ppf([[0.0], [1.0]]))
    edges = law.ppf(ndtr(np.linspace(-7.9, 7.9, 120))[:, None])
    edges[0], edges[-1] = (np.where(np.isinf(e), edges[i], e) for i, e in ((0, first), (-1, last)))
    y = edges[70]
    widths = np.diff(edges, axis=0)[:, None] / 2
    points = (edges[:-1, None] + widths * (NODES[:, None] + 1)).reshape(-1, len(law))
    w = (widths * WEIGHTS[:, None]).reshape(points.shape)
    cdf, sf, spread = law.cdf(points), law.sf(points), np.sqrt(np.asarray(law.var()))

    def close(found, expected, scale=1.0):
        assert_allclose(np.asarray(found) / scale, expected / scale, tolerance, tolerance)

    close(cdf + sf, np.ones(cdf.shape))
    signed = np.where(points < y, -cdf, sf)
    mean = y + np.sum(w * signed, axis=0)
    close(law.mean(), mean, spread)
    close(law.var(), np.sum(2 * w * (points - y) * signed, axis=0) - (mean - y) ** 2, spread**2)
    close(law.crps(y), np.sum(w * signed**2, axis=0), spread)
    close(law.crps(edges[0]), np.sum(w * sf**2, axis=0), spread)

    low, high = edges[55], edges[80]
    inside = (points > low) & (points < high)
    density = np.exp(law.log_score(np.where(inside, points, y)))
    chance = np.maximum(np.asarray(law.cdf(high - 1e-10 * spread) - law.cdf(low)), 0)
    close(np.sum(w * inside * density, axis=0), chance)
    for end, mass in ((first, law.cdf(first)), (last, law.sf(last - 1e-10 * spread))):
        has_mass = np.asarray(mass) > 1e-6
        score = np.asarray(law.log_score(np.where(has_mass, end, y)))
        close(np.exp(score)[has_mass], np.asarray(mass)[has_mass])

    levels = np.array([[0.05], [0.5], [0.95]])
    quantiles = law.ppf(levels)
    assert (law.cdf(quantiles + 1e-9 * spread) >= levels - 1e-9).all()
    assert (law.cdf(quantiles - 1e-9 * spread) <= levels + 1e-9).all()
    draws = law.rvs(2000)
    assert_allclose((draws[:, None] <= quantiles).mean(axis=0), law.cdf(quantiles), atol=0.04)
    assert (np.abs(draws.mean(axis=0) - mean) < 4 * spread / np.sqrt(2000)).all()
