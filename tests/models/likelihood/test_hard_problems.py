"""Likelihoods that have no maximum, or have it far in a tail."""

import numpy as np
import pytest
from scipy import optimize, stats

import smtobit as smt
from tests.support import build, fit, make_data


def test_category_censored_on_both_sides_is_not_separated(data):
    data["y"] = np.where(data.g == "c", 3.0 * (data.latent > 1), data.y.clip(upper=3))
    assert fit("tobit", data, left=0, right=3).bse.notna().all()


def test_separated_category_in_the_scale_too(data):
    data.loc[data.g == "c", "y"] = 0
    with pytest.warns(smt.IdentificationWarning, match=r"scale.g\[T.c\]"):
        res = build("tobit", data, scale="~ g").fit(cov_type="bootstrap", cov_kwds={"reps": 20})
    assert res.llf == pytest.approx(fit("tobit", data[data.g != "c"], scale="~ g").llf)
    assert res.bse.isna().sum() == 2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rhs", ["1", "x"])
def test_truncated_likelihood_without_a_maximum(seed, rhs):
    data = make_data(500).assign(y=np.random.default_rng(seed + 1).lognormal(size=500))
    with pytest.warns(smt.IdentificationWarning, match="no maximum"):
        res = fit("truncreg", data, rhs)
    assert not res.converged and res.bse.isna().all()


@pytest.mark.parametrize("dist", ["logistic", "t"])
def test_other_truncated_likelihoods_without_a_maximum(data, dist):
    data["y"] = np.random.default_rng(1).lognormal(0, 1.2 if dist == "logistic" else 0.3, 300)
    if dist == "t":
        data["y"] = np.random.default_rng(1).beta(0.5, 0.5, 300)
    with pytest.warns(smt.IdentificationWarning, match="no maximum"):
        res = fit(
            "truncreg",
            data,
            "1",
            dist=dist,
            left=0,
            right=1 if dist == "t" else None,
            df=5 if dist == "t" else None,
        )
    assert not res.converged


def test_intervals_that_one_plane_satisfies(data):
    with pytest.warns(smt.IdentificationWarning, match="no maximum"):
        res = smt.intreg("I(np.floor(x) - 0.2) + I(np.floor(x) + 1.2) ~ x", data).fit()
    assert not res.converged and res.bse.isna().all()


def polish(model, params, scale):
    """What another optimiser can gain from here."""
    return -optimize.minimize(
        lambda t: -model.loglike(params + scale * t), 0 * scale, method="Nelder-Mead"
    ).fun - model.loglike(params)


@pytest.mark.parametrize("dist", ["normal", "logistic", "t"])
def test_residuals_of_fifty_sigma(dist):
    data = make_data(20_000)
    data.loc[0, ["x", "y"]], data.loc[1, ["x", "y"]] = (0, 60), (55, 0)
    res = fit("tobit", data, "x", dist=dist, df=200 if dist == "t" else None)
    assert res.converged and np.abs(res.model.score(res.params) * res.bse).max() < 1e-5
    if dist == "normal":
        m, s = res.predict(which="linear"), res.params["sigma"]
        terms = np.where(data.y > 0, stats.norm.logpdf(data.y, m, s), stats.norm.logcdf(-m / s))
        assert res.llf == pytest.approx(terms.sum()) and np.abs(res.resid_quantile).max() > 40


def test_intervals_deep_in_a_tail():
    data = make_data(20_000).assign(low=lambda d: np.floor(d.latent))
    data.loc[:1, "low"] = 50, -50
    res = smt.intreg("low + I(low + 1) ~ x", data).fit()
    assert res.converged and polish(res.model, res.params.to_numpy(), res.bse.to_numpy()) < 1e-6
