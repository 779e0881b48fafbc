import numpy as np
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import smtobit as smt
from tests.support import assert_same, differences, fit, make_data

FAMILIES = [{}, {"dist": "logistic"}, {"dist": "t", "df": 4}, {"dist": "t"}, {"dist": "extreme"}]


def heavy(n=400):
    data = make_data(n, errors=lambda rng, d: rng.standard_t(4, len(d)))
    data["top"] = np.where(np.arange(n) % 3, 3 + data.z, np.inf)
    data["y"] = np.minimum(data.y, data.top)
    data["low"] = np.where(data.y == 0, -np.inf, np.where(data.w == 1, data.y, np.floor(data.y)))
    data["high"] = np.where(
        data.y == data.top, np.inf, np.where(data.w == 1, data.y, np.ceil(data.y))
    )
    return data


def by_scipy(kind, data, params, options):
    laws = {"normal": stats.norm, "logistic": stats.logistic, "extreme": stats.gumbel_l}
    dist = laws.get(options.get("dist", "normal")) or stats.t(options.get("df") or params["df"])
    index = params["Intercept"] + params["x"] * data.x + data.z
    scale = (
        params["sigma"]
        if "sigma" in params
        else np.exp(params["scale.Intercept"] + params["scale.z"] * data.z)
    )
    exact = dist.logpdf((data.y - index) / scale) - np.log(scale)

    def between(low, high):
        a, b = (low - index) / scale, (high - index) / scale
        with np.errstate(divide="ignore"):
            return np.log(np.where(a > 0, dist.sf(a) - dist.sf(b), dist.cdf(b) - dist.cdf(a)))

    if kind == "truncreg":
        return exact - between(0, data.top)
    if kind == "intreg":
        return np.where(data.low == data.high, exact, between(data.low, data.high))
    return np.select(
        [data.y == 0, data.y == data.top], [between(-np.inf, 0), between(data.top, np.inf)], exact
    )


@pytest.mark.parametrize("scale", [None, "~ z"])
@pytest.mark.parametrize("family", FAMILIES, ids=str)
@pytest.mark.parametrize("kind", ["tobit", "truncreg", "intreg"])
def test_likelihood_and_derivatives(kind, family, scale):
    data, options = heavy(), {**family, "scale": scale, "offset": "z", "freq_weights": "w"}
    if kind == "truncreg":
        data = data.query("0 < y < top")
    if kind == "intreg":
        model = smt.intreg("low + high ~ x", data, **options)
    else:
        model = getattr(smt, kind)("y ~ x", data, left=0, right="top", **options)
    names = model.data.param_names
    point = np.array([5.0 if name == "df" else 0.9 if "." not in name else 0.1 for name in names])
    expected = data.w * by_scipy(kind, data, dict(zip(names, point, strict=True)), options)
    assert_allclose(model.loglikeobs(point), expected, rtol=1e-7)
    assert model.loglike(point) == pytest.approx(expected.sum())
    assert_allclose(model.score_obs(point), differences(model.loglikeobs, point), atol=1e-5)
    assert_allclose(model.score(point), model.score_obs(point).sum(axis=0))
    assert_allclose(model.hessian(point), differences(model.score, point), rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("family", FAMILIES, ids=str)
def test_fit_is_the_maximum_and_inverts_the_hessian(family):
    res = smt.tobit("y ~ x + g", heavy(), left=0, right="top", scale="~ z", **family).fit()
    assert np.abs(res.model.score(res.params) * res.bse).max() < 1e-5
    assert res.llf == pytest.approx(res.model.loglike(res.params))
    assert_allclose(
        res.cov_params(), np.linalg.inv(-res.model.hessian(res.params)), rtol=1e-3, atol=1e-8
    )


def test_without_limits_it_is_least_squares(data):
    res, ols = (
        smt.tobit("latent ~ x + g", data, left=None).fit(),
        smf.ols("latent ~ x + g", data).fit(),
    )
    assert_allclose(res.params[ols.params.index], ols.params)
    assert res.llf == pytest.approx(ols.llf)
    assert res.prsquared == pytest.approx(ols.rsquared)


def test_degrees_of_freedom():
    res = smt.tobit("y ~ x + z + g", heavy(4000), left=0, right="top", dist="t").fit()
    assert list(res.params.index[-2:]) == ["df", "sigma"]
    assert abs(res.params["df"] - 4) < 2 * res.bse["df"]
    light = make_data(errors=lambda rng, d: rng.uniform(-1, 1, len(d)))
    with pytest.warns(smt.IdentificationWarning, match="degrees of freedom"):
        res = smt.tobit("y ~ x", light, dist="t").fit()
    assert np.isnan(res.bse["df"]) and res.bse.drop("df").notna().all()


def test_null_model_and_criteria(data):
    res, null = smt.tobit("y ~ x + z", data).fit(), smt.tobit("y ~ 1", data).fit()
    assert res.llnull == pytest.approx(null.llf)
    assert res.llr == pytest.approx(res.test_restrictions("x = 0, z = 0").statistic)
    assert res.llr_pvalue == pytest.approx(stats.chi2.sf(res.llr, 2))
    assert (res.aic, res.bic) == pytest.approx((8 - 2 * res.llf, 4 * np.log(300) - 2 * res.llf))
    tiny = smt.tobit("I(y / 1000) ~ x + z", data).fit()
    assert tiny.llf > 0 and 0 < tiny.prsquared == pytest.approx(res.prsquared)


def test_three_tests_of_restrictions(data):
    res, held = (
        smt.tobit("y ~ x + z", data).fit(),
        smt.tobit("y ~ z", data, offset=0.9 * data.x).fit(),
    )
    point = np.insert(held.params.to_numpy(), 1, 0.9)
    score = res.model.score(point)
    expected = {
        "lr": 2 * (res.llf - held.llf),
        "wald": ((res.params["x"] - 0.9) / res.bse["x"]) ** 2,
        "score": score @ np.linalg.solve(-res.model.hessian(point), score),
    }
    for method, statistic in expected.items():
        for constraints in ("x = 0.9", ([[0, 1, 0, 0]], [0.9]), "x = 0.9, 2 * x = 1.8"):
            test = res.test_restrictions(constraints, method)
            assert (test.statistic, test.df) == pytest.approx((statistic, 1), rel=1e-5)
    everything = res.test_restrictions((np.eye(4), [1.3, 1, -0.5, 1]))
    assert everything.statistic == pytest.approx(
        2 * (res.llf - res.model.loglike([1.3, 1, -0.5, 1]))
    )
    with pytest.raises(ValueError, match="contradict"):
        res.test_restrictions("x = 0, x = 1")
    with pytest.raises(smt.DataError, match="scale positive"):
        res.test_restrictions("sigma = 0")


def test_far_start_and_too_few_steps(data):
    model = smt.tobit("y ~ x", data)
    assert_same(model.fit([300, -200, 0.01]), model.fit())
    with pytest.warns(UserWarning, match="did not converge"):
        assert not model.fit(maxiter=1).converged


def test_large_samples_take_the_same_path_to_the_maximum():
    data = make_data(150_000)
    res = smt.tobit("y ~ x + z", data).fit()
    assert np.abs(res.model.score_obs(res.params).sum(axis=0) * res.bse).max() < 1e-6


@pytest.mark.parametrize("kind", ["tobit", "truncreg"])
def test_residuals_are_centred_and_normal(kind):
    data = make_data(3000).query("y > 0" if kind == "truncreg" else "y >= 0")
    res = getattr(smt, kind)("y ~ x + z + g", data).fit()
    by_score = res.model.score_obs(res.params)[:, 0] * res.params["sigma"] ** 2
    assert_allclose(res.resid_generalized, by_score, atol=1e-9)
    assert stats.kstest(res.resid_quantile, "norm").pvalue > 0.05


def test_normality_from_numerical_derivatives(data):
    res = fit("tobit", data, "x")
    y, x = res.model.endog, res.model.exog

    def moments(p):
        m, s = x @ p[:2], p[2]
        z = (y - m) / s
        mills = stats.norm.pdf(z) / stats.norm.cdf(z)
        third, fourth = np.where(
            y > 0, [z**3, z**4 - 3], [-(z * z + 2) * mills, -(z**3 + 3 * z) * mills]
        )
        return np.column_stack([third * s**3, fourth * s**4])

    own, slope = (
        moments(res.params.to_numpy()),
        differences(lambda p: moments(p).sum(axis=0), res.params),
    )
    adjusted = own + res.model.score_obs(res.params) @ res.cov_params().to_numpy() @ slope.T
    expected = own.sum(axis=0) @ np.linalg.solve(adjusted.T @ adjusted, own.sum(axis=0))
    assert res.test_normality(method="score").statistic == pytest.approx(expected, rel=1e-5)
    drawn = res.test_normality(199, method="score")
    assert drawn.statistic == pytest.approx(expected, rel=1e-5) and 1 < drawn.draws.mean() < 5


@given(st.integers(0, 10_000))
def test_mirrored_intervals(seed):
    data = make_data(seed=seed).assign(low=lambda d: np.floor(d.latent))
    res, other = (
        smt.intreg(f"{ends} ~ x", data).fit()
        for ends in ("low + I(low + 1)", "I(-low - 1) + I(-low)")
    )
    assert_allclose(other.params * [-1, -1, 1], res.params)
