"""With no method named, a test answers the question in its name, and gives one answer."""

import inspect

import numpy as np
import pytest
from scipy import stats

import smtobit as smt
from smtobit._models.likelihood.conditional_moments import _information
from tests.support import MROZ, build, fit, make_data, skewed
from tests.test_api import public


def test_everything_random_is_seeded():
    things = list(public().values())
    methods = [method for thing in things for _, method in inspect.getmembers(thing)]
    functions = [f for f in things + methods if inspect.isfunction(f)]
    seeds = [inspect.signature(function).parameters.get("rng") for function in functions]
    assert {seed.default for seed in seeds if seed} == {0}


def test_symmetry_is_combined_and_prints_the_papers_test_first(mroz):
    res = smt.scls(MROZ, mroz).fit()
    test, paper = res.test_symmetry(), res.test_symmetry("ks")
    assert test.pvalue == res.test_symmetry("combined", rng=0).pvalue < 0.01 < paper.pvalue
    assert test.parts[0] == ("Chen-Tripathi", paper.statistic, paper.pvalue)
    assert "Chen-Tripathi: statistic 0.86548, p-value 0.14" in str(test).splitlines()[3]


def test_symmetry_needs_no_covariance(data):
    data.loc[data.x.idxmax(), "y"] = 1e-6
    with pytest.warns(smt.IdentificationWarning):
        res = build("stls", data).fit(window=1e-5)
    assert res.test_symmetry(reps=19).parts[0][1] == res.test_symmetry("ks", 19).statistic


def test_normality_without_censoring_is_jarque_and_beras(data):
    res = smt.tobit("latent ~ x + z", data, left=None).fit()
    test = res.test_normality()
    assert (test.statistic, test.pvalue) == pytest.approx(tuple(stats.jarque_bera(res.resid)))


def test_normality_takes_the_variance_of_its_moments(data):
    """Against the moments of 4,000 evenly spaced errors in each row, cut by both limits."""
    solved = fit("tobit", data[:40].assign(y=data.y.clip(0, 2)), "x", left=0, right=2)._solved
    problem, theta = solved.problem, solved.theta
    z, expected = stats.norm.ppf((np.arange(40_000) + 0.5) / 40_000), 0.0
    for x, left, right in zip(problem.x.dense(), problem.left, problem.right, strict=True):
        powers = z[:, None] ** np.arange(1, 5)
        latent = x @ theta[:-1] + theta[-1] * z
        for hidden in filter(np.any, (latent < left, latent > right)):
            powers[hidden] = powers[hidden].mean(axis=0)
        expected += np.cov(np.column_stack([np.outer(powers[:, 0], x), powers[:, 1:]]).T)
    np.testing.assert_allclose(_information(problem, theta, True), expected, rtol=0.02, atol=0.05)


DESIGNS = [{}, {"cov_type": "cluster", "cov_kwds": {"groups": "cluster"}}]


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("outlier", [{"y": 25}, {"x": 12, "y": 0}])
def test_an_outlier_does_not_blind_normality(design, weights, outlier):
    data = make_data(600)
    data.loc[0, list(outlier)] = list(outlier.values())
    res = build("tobit", data, weights=weights).fit(**design)
    assert res.test_normality().pvalue < 1e-4


def test_limits_known_only_where_they_censor():
    def pvalues(seed):
        data = make_data(200, seed)
        limit = data.w - 1.5
        data["y"], data["limit"] = (
            data.latent.clip(limit),
            limit.where(data.latent < limit, -np.inf),
        )
        res = fit("tobit", data, "x + z + g", left="limit")
        return res.test_normality().pvalue, res.test_heteroskedasticity().pvalue

    np.testing.assert_allclose(
        np.mean([pvalues(seed) for seed in range(25)], axis=0), 0.5, atol=0.15
    )


@pytest.mark.slow
@pytest.mark.parametrize("top", [np.inf, 2.5])
def test_heteroskedasticity_allows_skewed_errors(top):
    def tobit(seed, errors):
        data = make_data(800, seed, errors)
        return fit("tobit", data.assign(y=data.y.clip(upper=top)), left=0, right=top)

    fits = [tobit(seed, skewed) for seed in range(15)]
    assert 0.3 < np.mean([res.test_heteroskedasticity().pvalue for res in fits]) < 0.7
    varying = tobit(0, lambda rng, d: skewed(rng, d) * np.exp(d.z))
    assert varying.test_heteroskedasticity().pvalue < 0.001
    drawn, plain = fits[0].test_heteroskedasticity(999), fits[0].test_heteroskedasticity()
    assert drawn.pvalue == pytest.approx(plain.pvalue, abs=0.05)


@pytest.mark.parametrize("name", ["test_normality", "test_heteroskedasticity"])
@pytest.mark.parametrize("top", [np.inf, 2.5])
def test_units_order_and_side_do_not_matter(data, name, top):
    data["y"] = data.y.clip(upper=top)
    other = data.assign(y=7 - 60 * data.y, x=1000 * data.x + 2000)[::-1]
    one = fit("tobit", data, left=0, right=top)
    two = fit("tobit", other, "g + z + x", left=7 - 60 * top, right=7)
    assert getattr(one, name)().statistic == pytest.approx(getattr(two, name)().statistic, rel=1e-4)


def test_the_rank_test_ignores_the_fits_law_and_an_idle_limit(data):
    plain = fit("tobit", data).test_heteroskedasticity().statistic
    for options in ({"dist": "logistic"}, {"left": 0, "right": 100}):
        test = fit("tobit", data, **options).test_heteroskedasticity()
        assert test.statistic == pytest.approx(plain)


@pytest.mark.parametrize("design", [*DESIGNS, {"cov_type": "bootstrap", "cov_kwds": {"reps": 20}}])
def test_clads_restrictions_follow_its_covariance(data, design):
    res = build("clad", data).fit(**design)
    assert res.test_restrictions("z = 0").statistic == pytest.approx(res.tvalues["z"] ** 2)
    with pytest.raises(ValueError, match='method="lr"'):
        res.test_restrictions("z = 0", reps=19)


def test_a_likelihoods_restrictions_follow_robust_errors(data):
    res = build("tobit", data).fit(cov_type="robust")
    assert res.test_restrictions("z = 0").statistic == pytest.approx(res.tvalues["z"] ** 2)
    assert "takes the model as right" in str(res.test_restrictions("z = 0", "lr"))


def test_clads_restrictions_are_zhaos_for_identical_errors(data):
    res = build("clad", data).fit(cov_type="iid")
    assert str(res.test_restrictions("z = 0")) == str(res.test_restrictions("z = 0", "lr"))


@pytest.mark.parametrize("name", ["tobit", "clad"])
@pytest.mark.parametrize("method", [(), ("lr",), ("wald",), ("score",)])
def test_contradictory_restrictions_are_refused(data, name, method):
    with pytest.raises(ValueError, match="contradict"):
        fit(name, data).test_restrictions("x + z = 1, x = 0, z = 0", *method)
