"""What ``cov_type="cluster"`` does beyond the plain sandwich."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import smtobit as smt
from tests.support import MROZ, again, assert_same, build, make_data


def in_clusters(sizes, seed=0):
    """``town`` varies only between the clusters, and the errors share a part within them."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    rng, data = np.random.default_rng(seed), make_data(len(groups), seed).assign(c=groups)
    town, shared = rng.normal(size=(2, len(sizes)))[:, groups]
    latent = data.latent + 0.5 * town + 0.6 * shared
    return data.assign(town=town, latent=latent, y=latent.clip(lower=0))


UNEVEN = np.geomspace(3, 120, 12).astype(int)


def fits(model, *kinds, groups="c"):
    return [model.fit(cov_type=kind, cov_kwds={"groups": groups}) for kind in kinds]


@pytest.mark.filterwarnings("ignore:.*single cluster")
@pytest.mark.parametrize("rhs", ["x + town", "x + z | c", "x + z + C(c)", "x + town | g"])
def test_without_censoring_it_is_the_jackknife_of_least_squares(rhs):
    data = in_clusters(np.geomspace(25, 120, 18).astype(int))
    (res,) = fits(smt.tobit(f"latent ~ {rhs}", data, left=None, weights="w"), "cluster")
    formula, slopes = "latent ~ " + re.sub(r"\| (.)", r"+ C(\1)", rhs), ["x", rhs.split()[2]]

    def wls(rows):
        return smf.wls(formula, rows, weights=rows.w).fit().params[slopes]

    changes = pd.DataFrame([wls(data[data.c != gone]) for gone in range(18)]) - wls(data)
    assert_allclose(res.cov_params().loc[slopes, slopes], changes.T @ changes * 17 / 18, rtol=1e-6)


@pytest.mark.parametrize("name", ["tobit", "truncreg", "hurdle", "buckley_james"])
def test_it_is_near_the_jackknife_by_refits(name):
    model = build(name, in_clusters(UNEVEN), "x + town")
    res, plain, jackknife = fits(model, "cluster", "CR1", "jackknife")
    assert res.bse["town"] == pytest.approx(jackknife.bse["town"], rel=0.15)
    assert res.bse["town"] > 1.1 * plain.bse["town"]
    assert "few or uneven" in str(res.summary())
    assert "With only 12 clusters" in str(plain.summary())


def test_many_even_clusters_keep_the_plain_errors_and_take_t():
    res, plain = fits(build("tobit", in_clusters([10] * 60), "x + town"), "cluster", "CR1")
    assert_same(res, plain, 1e-12)
    assert_allclose(res.pvalues, 2 * stats.t.sf(abs(res.tvalues), 59))
    assert_allclose(plain.pvalues, 2 * stats.norm.sf(abs(res.tvalues)))
    assert res.get_robustcov_results("robust").use_t is False
    assert plain.model.fit().get_robustcov_results("cluster", groups="c").use_t
    assert not res.get_robustcov_results("cluster", groups="c", use_t=False).use_t


def test_few_treated_among_many_even_clusters():
    data = in_clusters([4] * 600).assign(treated=lambda d: 1 * (d.c < 3))
    res, plain = fits(build("tobit", data, "x + treated"), "cluster", "CR1")
    assert res.bse["treated"] / plain.bse["treated"] == pytest.approx(1.5, abs=0.15)
    assert res.bse["x"] == pytest.approx(plain.bse["x"], rel=0.005)


@pytest.mark.filterwarnings("ignore:.*single cluster")
def test_absorbed_effects_have_their_dummies_leverage():
    """Exactly where the clusters hold the levels, and nearly where they cross them."""
    data = in_clusters(np.geomspace(30, 300, 8).astype(int)).assign(year=lambda d: d.index % 4)
    data["on"] = 1 * (data.c % 2 == 1) * (data.year > 1)
    for bar, dummies, tolerance in ("c", "C(c)", 1e-6), ("c + year", "C(c) + C(year)", 0.03):
        one, other = (
            fits(smt.tobit(f"y ~ x + on {rest}", data), "cluster")[0].bse[["x", "on", "sigma"]]
            for rest in (f"| {bar}", f"+ {dummies}")
        )
        assert_allclose(one, other, rtol=tolerance)


def test_one_treated_cluster_has_no_standard_error():
    """Its own shock cannot be told from the treatment, however large the others make the error."""
    data = in_clusters([40] * 10).assign(treated=lambda d: 1 * (d.c == 3))
    with pytest.warns(smt.IdentificationWarning, match="'treated'. Each rests on a single cluster"):
        res, plain = fits(build("tobit", data, "x + treated"), "cluster", "CR1")
    assert list(res.bse.isna()) == [False, False, True, False] and plain.bse.notna().all()
    assert list(again(res).get_margeff().bse.isna()) == [False, True]
    assert np.isnan(res.t_test("treated").pvalue) and res.get_margins().bse.notna().all()


def test_two_ways_correct_each():
    data = in_clusters(UNEVEN).assign(year=lambda d: d.index % 5)
    model = build("tobit", data, "x + town")
    one, two, both = (fits(model, "cluster", groups=g)[0] for g in ("c", "year", ["c", "year"]))
    (cells,) = fits(model, "CR1", groups=data.c * 5 + data.year)
    assert not both.cov_kwds["clipped"]
    assert_allclose(both.cov_params(), one.cov_params() + two.cov_params() - cells.cov_params())


def test_a_panels_robust_errors_are_its_clustered_ones():
    data = in_clusters(UNEVEN)
    model = smt.honore("y ~ x + z", data, groups="c")
    res, (clustered,) = model.fit(), fits(model, "cluster")
    assert_allclose(res.conf_int(), clustered.conf_int())
    assert (res.bse > model.fit(cov_type="HC0").bse).all() and res.t_test("x").df_denom == 11


@given(st.floats(1e-3, 1e3), st.floats(-100, 100), st.booleans(), st.integers(0, 9))
def test_units_order_and_side(scale, shift, mirrored, seed):
    data = in_clusters(UNEVEN)
    (res,) = fits(smt.tobit("y ~ x + town", data), "cluster")
    sign = -1 if mirrored else 1
    other = data.assign(y=sign * data.y, town=scale * data.town + shift, c=-data.c)
    limit = {"right": 0} if mirrored else {}
    model = smt.tobit("y ~ town + x", other.sample(frac=1, random_state=seed), **limit)
    (moved,) = fits(model, "cluster")
    assert_allclose(moved.bse[["x", "town"]] * [1, scale], res.bse[["x", "town"]], rtol=1e-6)


def test_joint_tests_are_hotellings():
    res, plain = fits(build("tobit", in_clusters(UNEVEN), "x + z + g"), "cluster", "CR1")
    restrictions = "z = 0, g[T.b] = 0, g[T.c] = 0"
    wald = res.wald_test(restrictions, use_f=False).statistic
    d = round(UNEVEN.sum() ** 2 / (UNEVEN @ UNEVEN)) - 1
    want = stats.f.sf(wald * (d - 3 + 1) / (d * 3), 3, d - 3 + 1)
    assert res.wald_test(restrictions).pvalue == pytest.approx(want)
    assert res.test_restrictions(restrictions, method="wald").pvalue == pytest.approx(want)
    assert again(res).wald_test(restrictions).pvalue == pytest.approx(want)
    assert plain.wald_test(restrictions, use_f=True).df_denom == 11


def test_trimmed_estimators_take_their_small_sample_covariances(mroz):
    groups = {"groups": np.arange(len(mroz)) % 50}
    half = smt.scls(MROZ, mroz, subset=mroz.index % 2 == 0)
    assert half.fit(cov_type="cluster", cov_kwds=groups).cov_type == "corrected"
    working = smt.stls("hours ~ exper + age", mroz, subset=mroz.hours > 0)
    assert working.fit(cov_type="cluster", cov_kwds=groups).cov_type == "fast-bootstrap"


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_contradictory_restrictions_are_refused(mroz, scale):
    res = smt.tobit("hours ~ educ + age", mroz.assign(educ=scale * mroz.educ)).fit()
    for restrictions in (f"educ = 0, educ = {200 / scale:g}", "age = 0, 2*age = 1"):
        with pytest.raises(ValueError, match="contradict"):
            res.wald_test(restrictions)
    repeated = res.wald_test("educ = 0, age = 1, 2*age = 2")
    assert repeated.pvalue == pytest.approx(res.wald_test("educ = 0, age = 1").pvalue)
