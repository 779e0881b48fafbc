"""The default covariances, in samples that are too small for Powell's sandwich."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from tests.support import MROZ, assert_same, build, fit, make_data


def test_the_sample_chooses_and_the_summary_says_why(mroz):
    assert smt.scls(MROZ, mroz).fit().cov_type == "robust"
    assert fit("stls", make_data(8000), "x").cov_type == "robust"
    assert build("stls", make_data()).fit(window=0.5).cov_type == "robust"
    for name, kind, words in (
        ("scls", "corrected", "leverage"),
        ("stls", "fast-bootstrap", "seed"),
    ):
        model = build(name, make_data(150))
        res, powell = model.fit(), model.fit(cov_type="robust")
        assert res.cov_type == kind and words in str(res.summary())
        assert_same(model.fit(cov_type=kind), res)
        assert f'cov_type="{kind}"' in str(powell.summary())


def test_corrected_is_the_sandwich_with_leverages():
    res = fit("scls", make_data(150))
    y, x, m = res.model.endog, res.model.exog, res.predict(which="linear").to_numpy()
    inverse = np.linalg.inv((x.T * ((y > 0) & (y < 2 * m))) @ x)
    leverages = np.einsum("ij,jk,ik->i", x, inverse, x)
    effects = x @ inverse * (np.clip(y - m, -m, m) * (m > 0) / (1 - leverages) ** 2)[:, None]
    assert_allclose(res.cov_params(), effects.T @ effects)


@pytest.mark.slow
def test_both_approach_the_sandwich_and_see_clusters():
    data = make_data(4000, intercept=2)
    twice = data.assign(person=data.index)[:400].loc[np.arange(800) // 2]
    for name, kind in (("scls", "corrected"), ("stls", "fast-bootstrap")):
        model = build(name, data, "x")
        assert_allclose(model.fit(cov_type=kind).bse, model.fit(cov_type="robust").bse, rtol=0.2)
        clustered = build(name, twice, "x").fit(cov_type=kind, cov_kwds={"groups": "person"})
        assert_allclose(clustered.bse, build(name, data[:400], "x").fit(cov_type=kind).bse, 0.2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::smtobit.IdentificationWarning")
def test_stls_covers_on_real_regressors_where_the_sandwich_does_not(mroz):
    x = smt.tobit(MROZ, mroz).exog
    beta = np.array([0.67, -0.007, 0.067, 0.109, -0.0013, -0.046, -0.62, -0.015])
    rng, hits = np.random.default_rng(0), []
    for _ in range(20):
        y = x @ beta + rng.standard_normal(len(x))
        model = smt.STLS(y[y > 0], x[y > 0])
        fits = (model.fit(cov_type=kind, n_starts=60) for kind in (None, "robust"))
        hits.append([np.abs(res.params - beta) < 1.96 * res.bse for res in fits])
    default, sandwich = np.mean(hits, axis=(0, 2))
    assert default > 0.88 and sandwich < 0.85


@pytest.mark.parametrize(("name", "kind"), [("scls", None), ("stls", "robust")])
def test_too_few_rows_for_any_interval(name, kind):
    with pytest.warns(smt.IdentificationWarning, match="no interval is reliable.*SPML"):
        build(name, make_data(60)).fit(cov_type=kind)


def test_fast_bootstrap_warns_only_when_the_estimates_are_mostly_noise():
    assert fit("stls", make_data(60)).cov_type == "fast-bootstrap"
    with pytest.warns(smt.IdentificationWarning, match="under 5 the estimates are mostly noise"):
        fit("stls", make_data(70, intercept=0))


def test_fast_bootstrap_allows_for_a_plane_that_is_too_steep(data, monkeypatch):
    model = build("stls", data)
    res, y = model.fit(), model.endog
    monkeypatch.setattr("smtobit._models.trimmed.covariance.STEEPNESS", 0.0)
    added = res.cov_params() - model.fit().cov_params()
    index = model.exog @ res.params
    rows = np.sum(y < 2 * index) / len(res.params)
    bias = 2.5 / rows * (res.params - np.linalg.lstsq(model.exog, y, rcond=None)[0])
    assert_allclose(added, np.outer(bias, bias), rtol=1e-6)


def test_stls_warns_where_its_bootstrap_cannot_serve(data):
    data["other"] = data.index // 7
    with pytest.warns(smt.IdentificationWarning, match="much too small. Cluster one way"):
        build("stls", data).fit(cov_type="cluster", cov_kwds={"groups": ["cluster", "other"]})


def test_rows_without_a_limit_are_like_those_with_a_distant_one(data):
    data = data[(data.latent > 0) | (data.z > 0)]
    absent, distant = (
        smt.stls("latent ~ x", data, left=np.where(data.z > 0, far, 0)).fit(window=0.5)
        for far in (-np.inf, -1e3)
    )
    assert_same(absent, distant)


@pytest.mark.filterwarnings("ignore::smtobit.IdentificationWarning")
def test_an_undetermined_slope_is_bounded_by_a_score_test(mroz):
    """No mother of two young children has an index above zero."""
    data = mroz.query("kidslt6 < 3").assign(one=mroz.kidslt6 == 1, two=1.0 * (mroz.kidslt6 == 2))
    res = smt.scls("hours ~ educ + exper + age + one + two", data).fit()
    low, high = res.conf_int().loc["two"]
    assert np.isnan(res.bse["two"]) and low == -np.inf and res.params["two"] < high
    assert res.pvalues["two"] < 0.001 and "one-sided" in str(res.summary())
    assert res.t_test(f"2 * two = {2 * high}").pvalue == pytest.approx(0.05)

    x, y = (np.asarray(a)[data.two == 1] for a in (res.model.exog, data.hours))
    half = np.maximum(x[:, :-1] @ res.params[:-1] + high, 0)
    v, slope = np.clip(y - half, -half, half), x[(y > 0) & (y < 2 * half), :-1].sum(axis=0)
    variance = v @ v + slope @ res.cov_params().iloc[:-1, :-1] @ slope
    assert -v.sum() / np.sqrt(variance) == pytest.approx(1.645, abs=0.02)

    formula = "I(-60 * hours) ~ two + one + age + exper + educ"
    mirrored = smt.scls(formula, data[::-1], left=None, right=0).fit()
    mirrored.remove_data()
    assert_allclose(
        pickle.loads(pickle.dumps(mirrored)).conf_int().loc["two"], [-60 * high, np.inf]
    )
