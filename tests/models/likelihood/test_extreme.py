"""Extreme-value errors are not symmetric, so everything is checked on each side."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import smtobit as smt
from tests.support import again, differences

SIDES = {"left": (0.0, np.inf), "right": (-np.inf, 1.5), "both": (-1.0, 2.0)}
each_side = pytest.mark.parametrize("side", SIDES)


def sample(side, sigma=1.0, n=400):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=n), "g": np.arange(n) % 8})
    data["latent"] = 1 + data.x + sigma * stats.gumbel_l.rvs(size=n, random_state=rng)
    return data.assign(y=data.latent.clip(*SIDES[side]))


def build(kind, side, data, rhs="x", **options):
    left, right = SIDES[side]
    data = data[data.y == data.latent] if kind == "truncreg" else data
    return getattr(smt, kind)(f"y ~ {rhs}", data, left=left, right=right, dist="extreme", **options)


@each_side
@pytest.mark.parametrize("kind", ["tobit", "truncreg"])
def test_the_likelihood_is_scipys(kind, side):
    res, (left, right) = build(kind, side, sample(side)).fit(), SIDES[side]
    y, law = res.model.endog, stats.gumbel_l(res.predict(which="linear"), res.params["sigma"])
    if kind == "truncreg":
        expected = law.logpdf(y) - np.log(law.sf(left) - law.sf(right))
    else:
        expected = np.select([y == left, y == right], [law.logcdf(y), law.logsf(y)], law.logpdf(y))
    assert_allclose(res.model.loglikeobs(res.params), expected, atol=1e-10)
    assert res.llf == pytest.approx(expected.sum())
    assert np.abs(res.model.score(res.params) * res.bse).max() < 1e-5


@each_side
@pytest.mark.parametrize("intercept", [-50, 500])
def test_a_start_far_into_either_tail(side, intercept):
    plain, spread = (build("tobit", side, sample(side), scale=scale) for scale in (None, "~ x"))
    assert_allclose(plain.fit([intercept, 0, 1e-3]).params, plain.fit().params, 1e-6)
    assert_allclose(spread.fit([intercept, 0, -7, 0]).params, spread.fit().params, 1e-6)


@each_side
@pytest.mark.parametrize("sigma", [1.0, 1e-4])
def test_absorbed_effects_are_dummies(side, sigma):
    data = sample(side, sigma)
    ours, explicit = (build("tobit", side, data, rhs).fit() for rhs in ("x | g", "x + C(g)"))
    names = ours.params.index
    assert_allclose([ours.params, ours.bse], [explicit.params[names], explicit.bse[names]], 1e-5)


def test_an_end_where_the_tail_overflows_is_open():
    data = sample("both").assign(low=lambda d: np.floor(d.latent))
    fits = [
        smt.intreg("low + high ~ x", data.assign(high=high), dist="extreme").fit(cov_type="robust")
        for high in ((data.low + 1).where(data.low < 2, top) for top in (1e9, np.inf))
    ]
    assert_allclose(*([res.params, res.bse] for res in fits), 1e-7)


def by_integration(which, index, sigma, side, truncated, function=np.positive):
    (left, right), law = SIDES[side], stats.gumbel_l(index, sigma)
    inside = law.sf(left) - law.sf(right)
    if which == "prob":
        return inside
    if which == "quantile":
        return np.clip(law.ppf(law.cdf(left) + 0.3 * inside if truncated else 0.3), left, right)
    y = np.linspace(max(left, index - 40 * sigma), min(right, index + 5 * sigma), 2**12 + 1)
    total = integrate.romb(function(y) * law.pdf(y), y[1] - y[0])
    if truncated or which == "conditional":
        return total / inside
    return total + function(y[0]) * law.cdf(left) + function(y[-1]) * law.sf(right)


@each_side
@pytest.mark.parametrize("kind", ["tobit", "truncreg"])
def test_predictions_and_their_errors(kind, side):
    res, xs = again(build(kind, side, sample(side)).fit()), np.array([-2.0, 0.0, 2.0])
    in_levels = {"back_transform": np.exp, "smearing": False}
    cases = [("mean", {}), ("conditional", {}), ("prob", {}), ("quantile", {"q": 0.3})]
    for which, options in [*cases, ("mean", in_levels)]:

        def expected(params, which=which, options=options):
            at = params[2], side, kind == "truncreg", options.get("back_transform", np.positive)
            return np.array([by_integration(which, params[0] + params[1] * x, *at) for x in xs])

        found, params = res.get_prediction({"x": xs}, which, **options), res.params.to_numpy()
        assert_allclose(found.predicted, expected(params), 1e-7)
        slopes = differences(expected, params)
        errors = np.sqrt(np.diag(slopes @ res.cov_params().to_numpy() @ slopes.T))
        assert_allclose(found.se, errors, 1e-4, 1e-8)


def test_without_limits_the_mean_is_not_the_index():
    res = smt.intreg("latent + I(latent) ~ x", sample("left"), dist="extreme").fit()
    index, sigma = res.predict(which="linear"), res.params["sigma"]
    assert_allclose(res.predict(which="mean"), index - np.euler_gamma * sigma)
    weibull = res.predict(which="mean", back_transform=np.exp, smearing=False)
    assert_allclose(weibull, np.exp(index) * special.gamma(1 + sigma), 1e-7)


@pytest.mark.parametrize("z", [3.0, 4.0, 12.0, 25.0])
def test_far_beyond_a_limit(z):
    """The light tail falls at the rate of its hazard, and the other at the rate of one."""
    model, excess = build("tobit", "both", sample("both")), np.exp(-z)
    at = {"exog": [[1.0, 0.0]], "which": "conditional"}
    expected = integrate.quad(lambda u: np.log1p(excess * u) * np.exp(-u), 0, np.inf, epsabs=0)[0]
    assert_allclose(model.predict([-z, 0, 1], left=0, right=None, **at), expected, 1e-6)
    assert_allclose(model.predict([1e3 * z, 0, 1], left=None, right=0, **at), -1.0, 1e-6)


def test_a_mean_in_levels_where_the_density_overflows():
    res = build("tobit", "left", sample("left")).fit()
    assert res.predict({"x": [-1e4]}, "conditional", back_transform=np.exp).tolist() == [1.0]


@pytest.mark.slow
@each_side
def test_residuals_and_smearing_find_nothing_amiss(side):
    res = build("tobit", side, sample(side, n=2000)).fit()
    assert stats.kstest(res.resid_quantile, "norm").pvalue > 0.01
    assert abs(res.resid_generalized.mean()) < 0.02
    plain, smeared = (res.get_margins(back_transform=np.exp, smearing=s) for s in (None, True))
    assert "do not contradict" in " ".join(str(plain.summary()).split())
    assert_allclose(smeared.params, plain.params, 0.01)


@each_side
def test_the_predictive_distribution(side):
    res, (left, right) = build("tobit", side, sample(side)).fit(), SIDES[side]
    ours, y = res.get_distribution({"x": [0.5]}), np.array([0.7])
    law = stats.gumbel_l(res.params @ np.array([1, 0.5, 0]), res.params["sigma"])
    assert_allclose([ours.cdf(y), ours.log_score(y)], [law.cdf(y), law.logpdf(y)])
    moments = [by_integration("mean", *law.args, side, False, f) for f in (np.positive, np.square)]
    assert_allclose([ours.mean(), ours.var() + ours.mean() ** 2], np.c_[moments], 1e-6)
    below = integrate.quad(lambda t: law.cdf(t) ** 2, max(left, -50), y[0])[0]
    above = integrate.quad(lambda t: law.sf(t) ** 2, y[0], min(right, 10))[0]
    assert_allclose(ours.crps(y), below + above, 1e-6)


@each_side
def test_imputations_are_like_the_hidden_outcomes(side):
    data = sample(side, n=3000)
    is_hidden, imputed = data.y != data.latent, build("tobit", side, data).fit().impute(1)
    assert stats.ks_2samp(imputed[is_hidden].iloc[:, 0], data.latent[is_hidden]).pvalue > 0.01
