import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import cumulative_trapezoid
from scipy.special import ndtr

import smtobit as smt
from tests.support import build, differences, fit, make_data


def direct(res, slopes, trimmed=False):
    """(2.13), and its score with or without trimming, from the O(n²) sums."""
    y, x, h = res.model.endog, res.model.exog[:, 1:], res.bandwidth
    truncated, n = any(res._info.truncates), len(y)
    u, entry, event = y - x @ slopes, -x @ slopes, y > 0
    grid = np.linspace(u.min() - 7 * h, u.max() + 7 * h, 6000)

    def at(v):
        """The hazard, and its total derivative as intercept(v) − x · slope(v)."""
        z, w = (v[:, None] - u) / h, (v[:, None] - entry) / h
        kernel = stats.norm.pdf(z) / h
        g, dg = kernel @ event, -z / h * kernel * event
        risk, drisk = ndtr(z).sum(axis=1), kernel
        if truncated:
            risk, drisk = (ndtr(-z) - ndtr(-w)).sum(axis=1), stats.norm.pdf(w) / h - kernel
        g, risk = g + 1e-100, np.maximum(risk, 1e-50)
        weights = dg / g[:, None] - drisk / risk[:, None]
        if trimmed:
            t = np.clip(g * res._estimates.width * risk**2 / n**3 / 0.001 - 1, 0, 1)
            weights *= (t**3 * (6 * t * t - 15 * t + 10))[:, None]
        return g / risk, weights @ x, weights.sum(axis=1)

    def integral(values):
        total = cumulative_trapezoid(values, grid, initial=0)
        own = np.interp(u, grid, total)
        return own - np.interp(entry, grid, total) if truncated else total[-1] - own

    (rate, level, slope), (rates, levels, slopes_) = at(u), at(grid)
    score = event @ (level - x * slope[:, None]) + integral(rates * slopes_) @ x
    score -= [integral(rates * column).sum() for column in levels.T]
    return event @ np.log(rate) - integral(rates).sum(), score


@pytest.mark.slow
@pytest.mark.parametrize("truncated", [False, True])
@pytest.mark.parametrize("tails", [30, 2])
def test_binned_agrees_with_direct(truncated, tails):
    data = make_data(errors=lambda rng, d: rng.standard_t(tails, len(d)))
    res = build("spml", data, "x + z", truncated=truncated).fit(bandwidth="paper")
    slopes, cov = res._estimates.point[1:], res.cov_params().to_numpy()[1:, 1:]
    value, score = direct(res, slopes)
    assert res.model.loglike(res.params) == pytest.approx(value, abs=0.1)
    assert_allclose(score, differences(lambda b: direct(res, b)[0], slopes, 1e-3), atol=0.05)
    for miss in (res.model.score(res.params)[1:] - score, direct(res, slopes, trimmed=True)[1]):
        assert np.sqrt(miss @ cov @ miss) < 0.01


def lognormal(rng, data):
    return rng.lognormal(size=len(data)) - 1


@pytest.mark.parametrize("truncated", [False, True])
def test_default_is_unbiased_under_skewness(truncated):
    data = make_data(20_000, errors=lognormal, intercept=0)
    res = fit("spml", data, truncated=truncated)
    truth = {"Intercept": 0, "x": 1, "z": -0.5}
    assert all(abs(res.params[k] - v) < 3 * res.bse[k] for k, v in truth.items())
    levels = np.array([0.25, 0.5, 0.75])
    assert_allclose(
        res.error_distribution.ppf(levels), np.exp(stats.norm.ppf(levels)) - 1, atol=0.05
    )


def test_errors_are_near_the_tobits_under_normality():
    data = make_data(10_000)
    ratio = fit("spml", data).bse / fit("tobit", data).bse.drop("sigma")
    assert ratio.between(0.95, 1.2).all()
    assert_allclose(
        build("spml", data).fit(cov_type="robust").bse, fit("spml", data).bse, rtol=0.05
    )


def test_distribution_is_one(data):
    errors = fit("spml", data).error_distribution
    grid = np.linspace(-1.5, 8, 4000)
    assert errors.cdf(0) == pytest.approx(0.5, abs=1e-3)
    assert_allclose(errors.cdf(errors.ppf([0.2, 0.9])), [0.2, 0.9])
    assert_allclose(
        cumulative_trapezoid(errors.pdf(grid), grid),
        errors.cdf(grid[1:]) - errors.cdf(-1.5),
        atol=2e-3,
    )


def test_random_censoring_and_zero_slopes():
    data = make_data(4000)
    limit = np.random.default_rng(1).normal(2, 1, 4000)
    data["y"], data["top"] = (
        np.minimum(data.latent, limit),
        np.where(data.latent > limit, limit, np.inf),
    )
    res = fit("spml", data, right="top")
    assert abs(res.params["x"] - 1) < 3 * res.bse["x"]
    data["y"] = np.maximum(limit - 1.7, 0)
    res = fit("spml", data, "x + z")
    assert res.converged and (np.abs(res.tvalues[["x", "z"]]) < 3).all()


@pytest.mark.parametrize("truncated", [False, True])
def test_hidden_median(truncated):
    data = make_data(3000)
    data["y"] = np.maximum(0.1 * data.x + np.random.default_rng(1).normal(-0.9, 1, 3000), 0)
    with pytest.warns(smt.IdentificationWarning, match="median is hidden"):
        res = fit("spml", data, "x", truncated=truncated)
    assert np.isnan(res.params["Intercept"]) and np.isnan(res.bse["Intercept"])
    assert abs(res.params["x"] - 0.1) < 3 * res.bse["x"]
    assert res.predict().mean() == pytest.approx(res.model.endog.mean(), rel=0.1)


def test_an_outlier_neither_moves_the_fit_nor_grows_the_grid(data):
    clean = fit("spml", data)
    data.loc[data.y.idxmax(), "y"] = 1e9
    res = fit("spml", data)
    assert (np.abs(res.params - clean.params) < 0.3 * clean.bse).all()
    assert len(res.error_distribution._points) < 5000


def test_two_limits_are_refused(data):
    with pytest.raises(smt.DataError, match="two limits"):
        build("spml", data, left=0, right=100)


def test_truncated_must_be_true_or_false(data):
    with pytest.raises(ValueError, match="True or False"):
        build("spml", data, truncated="no")
