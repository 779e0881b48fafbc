"""Extreme-value errors are not symmetric, so everything is checked on each side."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import smtobit as smt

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
