"""The correction for the bias that the effects of short groups give."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import integrate, stats

import smtobit as smt
from smtobit._estimation.likelihood import distribution
from smtobit._estimation.likelihood.expected import expected_products
from smtobit._estimation.matrix import Dense
from smtobit._estimation.problem import MAIN, Problem


def make(n_groups, length=5, dist="normal", uneven=False, scale=0.0):
    """The slope and sigma are one."""
    rng, law = np.random.default_rng(1), distribution(dist, 4.0)
    sizes = rng.geometric(1 / length, n_groups) if uneven else np.full(n_groups, length)
    g = np.repeat(np.arange(n_groups), sizes)
    effect, n = 0.7 * rng.normal(size=n_groups)[g], len(g)
    x, u = 0.5 * effect + rng.normal(size=n), rng.random(n)
    index = 0.6 + x + effect
    latent, limit = index + np.exp(scale * x) * law.ppf(u), rng.normal(size=n)
    return pd.DataFrame({"g": g, "x": x, "index": index, "latent": latent}).assign(
        y=np.maximum(latent, 0),
        cut=index + law.quantile_between(-index, np.full(n, np.inf), u),
        low=np.where(latent < -1, -np.inf, np.minimum(np.floor(latent), 2)),
        high=np.where(latent > 2, np.inf, np.maximum(np.ceil(latent), -1)),
        seen=np.maximum(latent, limit),
        known=np.where(latent < limit, limit, -np.inf),
        h=rng.integers(n // 12, size=n),
        t=rng.integers(3, size=n),
        w=rng.lognormal(0, 0.7, n),
        times=rng.integers(1, 3, n),
    )


@pytest.fixture(scope="module")
def small():
    return make(40)


CASES = {
    "tobit": (smt.tobit, "y", {}),
    "two limits": (smt.tobit, "I(y.clip(upper=2))", {"left": 0, "right": 2}),
    "weights": (smt.tobit, "y", {"weights": "w"}),
    "partial limits": (smt.tobit, "seen", {"left": "known"}),
    "logistic": (smt.tobit, "y", {"dist": "logistic"}),
    "extreme": (smt.tobit, "y", {"dist": "extreme"}),
    "extreme, mirrored": (smt.tobit, "I(latent.clip(upper=1))", {"dist": "extreme", "right": 1}),
    "t": (smt.tobit, "y", {"dist": "t", "df": 4}),
    "truncated": (smt.truncreg, "cut", {"left": 0}),
    "intervals": (smt.intreg, "low + high", {}),
}


@pytest.mark.parametrize("case", CASES)
def test_five_rows_a_group_give_the_truth(case):
    model, outcome, options = CASES[case]
    model = model(f"{outcome} ~ x | g", make(3000, dist=options.get("dist", "normal")), **options)
    assert_allclose(model.fit().params, 1, 0.03)
    assert model.fit(bias_correction=False).params["sigma"] < 0.89


def test_uneven_groups_two_factors_and_a_scale_equation():
    assert_allclose(smt.tobit("y ~ x | g + h", make(3000, uneven=True)).fit().params, 1, 0.03)
    res = smt.tobit("y ~ x | g", make(3000, scale=0.3), scale="~ x").fit()
    assert_allclose(res.params, [1, 0, 0.3], atol=0.04)


def test_average_effects_are_the_true_ones():
    data = make(3000, length=3)
    res = smt.tobit("y ~ x | g", data).fit()
    effect = res.get_margeff().margeff[0] / res.params["x"]
    assert effect == pytest.approx(stats.norm.cdf(data["index"]).mean(), rel=0.015)
    assert res.get_margeff(which="linear").margeff[0] == pytest.approx(res.params["x"])


def test_the_average_outcome_under_skewed_errors():
    data = make(1000, dist="extreme")
    res = smt.intreg("latent + I(latent) ~ x | g", data, dist="extreme").fit()
    assert res.get_margins("mean").params.iloc[0] == pytest.approx(data.latent.mean(), abs=0.04)
    assert "0.10 sigma too low" in " ".join(str(res.summary()).split())


@pytest.mark.parametrize("uneven", [False, True])
def test_without_limits_it_is_least_squares(uneven):
    data = make(40, uneven=uneven)
    res = smt.tobit("latent ~ x + C(t) | g + h", data, left=None).fit()
    ols = smf.ols("latent ~ x + C(t) + C(g) + C(h)", data).fit()
    assert_allclose(
        [res.params.x, res.bse.x, res.params.sigma**2], [ols.params.x, ols.bse.x, ols.scale], 1e-6
    )
    ratio = ols.df_resid * np.log1p(ols.t_test("x = 1.2").tvalue ** 2 / ols.df_resid)
    assert_allclose(res.test_restrictions("x = 1.2").statistic, ratio, 1e-6)


@pytest.mark.parametrize("dist", ["normal", "logistic", "t"])
def test_the_expected_information_by_brute_force(dist):
    law, one = {"normal": stats.norm, "logistic": stats.logistic, "t": stats.t(4)}[dist], np.ones(1)
    problem = Problem({MAIN: Dense(one[:, None])}, one, 0 * one, 3 * one, one, one)
    found = expected_products(problem, dist, 4.0, False, 0.5 * one, 2 * one)[0, 0, 0]
    a, b = -0.25, 1.25
    inside = integrate.quad(lambda z: (law.pdf(z + 1e-5) - law.pdf(z)) ** 2 / law.pdf(z), a, b)[0]
    ends = law.pdf(a) ** 2 / law.cdf(a) + law.pdf(b) ** 2 / law.sf(b)
    assert found == pytest.approx((1e10 * inside + ends) / 4, rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*no finite estimate")
@pytest.mark.parametrize("case", ["weights", "truncated", "intervals"])
def test_dummies_and_the_bar_are_one_model(small, case):
    model, outcome, options = CASES[case]
    ours, explicit = (
        model(f"{outcome} ~ x {rest}", small, **options).fit()
        for rest in ("| g + t + h", "+ C(h) + C(t) + C(g)")
    )
    names = ours.params.index
    assert_allclose([ours.params, ours.bse], [explicit.params[names], explicit.bse[names]], 1e-6)
    one, other = (res.get_margeff(variables="x") for res in (ours, explicit))
    assert_allclose([one.margeff, one.margeff_se], [other.margeff, other.margeff_se], 1e-5)


@pytest.mark.filterwarnings("ignore:.*no finite estimate")
@pytest.mark.parametrize("n_groups", [12, 40])
def test_ready_made_dummies_too(n_groups):
    data = make(n_groups)
    exog = pd.get_dummies(data.g, prefix="g", drop_first=True, dtype=float).assign(one=1, x=data.x)
    expected = smt.tobit("y ~ x | g", data).fit().params
    assert_allclose(smt.Tobit(data.y, exog).fit().params[expected.index], expected, 1e-6)


@pytest.mark.parametrize("case", ["partial limits", "intervals", "truncated"])
def test_units_order_mirrors_and_frequencies(small, case):
    model, outcome, options = CASES[case]
    res = model(f"{outcome} ~ x | g", small, freq_weights="times", **options).fit()
    data = small.loc[small.index.repeat(small.times)].sample(frac=1, random_state=0)
    data[["seen", "known", "cut", "low", "high"]] = (
        -10 * data[["seen", "known", "cut", "high", "low"]]
    )
    mirrored = {"right": options["left"], "left": None} if options else {}
    other = model(f"{outcome} ~ x | g", data.reset_index(drop=True), **mirrored).fit()
    assert_allclose([other.params / [-10, 10], other.bse / 10], [res.params, res.bse], 1e-5)


def test_the_results_are_coherent(small):
    model = smt.tobit("y ~ x | g", small)
    res, plain = model.fit(), model.fit(bias_correction=False)
    assert "are corrected for bias" in str(res.summary())
    assert "are not corrected" in str(plain.summary())
    assert_allclose(model.score(plain.params), 0, atol=1e-6)
    assert res.llf == plain.llf and res.aic == plain.aic
    index = res.params["x"] * small.x + res.fixed_effects["g"][small.g].to_numpy()
    assert_allclose(res.predict(which="prob"), stats.norm.cdf(index / res.params["sigma"]))
    for fit in (res, plain):
        again = pickle.loads(pickle.dumps(fit))
        assert_allclose(again.get_robustcov_results("cluster", groups=small.g).params, fit.params)
        assert_allclose(again.get_margeff().margeff_se, fit.get_margeff().margeff_se)
        assert again.test_restrictions(f"x = {fit.params['x']}").statistic < 1e-8


def test_a_dask_frame(small):
    data, dask = (
        small.assign(y=small.y + 0.1 * (small.index % 5 == 0)),
        pytest.importorskip("dask.dataframe"),
    )
    one, other = (smt.tobit("y ~ x + C(g)", d).fit() for d in (data, dask.from_pandas(data, 2)))
    assert_allclose(other.params, one.params, 1e-6)
    assert_allclose(*(res.get_margeff(variables="x").margeff for res in (one, other)), 1e-6)


def test_a_group_that_is_drawn_twice_is_two_groups():
    kwds = {"groups": "g", "reps": 20, "n_jobs": 1}
    res = smt.tobit("y ~ x | g", make(300, length=3)).fit(cov_type="bootstrap", cov_kwds=kwds)
    middle = res.conf_int(0.5, method="percentile").loc["sigma"].mean()
    assert middle == pytest.approx(res.params["sigma"], rel=0.03)


def test_a_sandwich_allows_for_the_shrunken_residuals():
    model = smt.tobit("y ~ x | g", make(2000, length=3))
    by_group = model.fit(cov_type="cluster", cov_kwds={"groups": "g"}).bse["x"]
    assert_allclose([model.fit(cov_type="robust").bse["x"], model.fit().bse["x"]], by_group, 0.07)


def test_long_groups_are_corrected_on_request():
    data = make(12, length=25)
    model = smt.tobit("latent ~ x | g", data, left=None)
    plain, forced = (model.fit(bias_correction=b).params["sigma"] for b in (False, True))
    assert model.fit().params["sigma"] == plain
    assert forced == pytest.approx(plain * np.sqrt(300 / 287))
    with pytest.raises(smt.DataError, match="no bias to correct"):
        smt.tobit("y ~ x | t", data).fit(bias_correction=True)


def test_a_correction_that_fails_warns():
    model = smt.truncreg("latent ~ x | g", make(200, length=2).query("latent > 0.5"), left=0.5)
    with pytest.warns(smt.IdentificationWarning, match="no solution.*honore with truncated=True"):
        assert_allclose(model.fit().params, model.fit(bias_correction=False).params)
