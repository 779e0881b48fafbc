"""The tests of the instruments, and the Anderson–Rubin set."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import smtobit as smt
from tests.models.iv.samples import ONE, SPARE, TWO, make_sample

CLUSTERED = {"cov_type": "cluster", "cov_kwds": {"groups": "cluster"}}
EXCLUDED = ["a", "b", "g[T.q]", "g[T.s]"]


@pytest.fixture
def data():
    data = make_sample(of_r=0.4)
    return data.assign(v=smf.ols("w ~ x + a + b + g", data).fit().resid)


@pytest.mark.parametrize(
    ("ours", "theirs"), [("nonrobust",) * 2, ("robust", "HC1"), ("cluster",) * 2]
)
def test_first_stage_f(data, ours, theirs):
    design = {"groups": data.cluster} if ours == "cluster" else None
    res = smt.ivtobit(SPARE, data).fit(cov_type=ours, cov_kwds=design)
    first = smf.ols("w ~ x + a + b + g", data).fit(cov_type=theirs, cov_kwds=design)
    f, test = first.f_test(EXCLUDED), res.test_instruments()
    assert (test.statistic, test.df) == (pytest.approx(f.fvalue, rel=3e-3 if design else 1e-9), 4)
    assert f"{test.statistic:.2f}" in str(res.summary())
    assert ours != "nonrobust" or test.pvalue == pytest.approx(f.pvalue, rel=1e-6, abs=0)


def test_regressors_that_the_instruments_move_as_one_are_weak(data):
    data["r"] = 2 * data.w + np.random.default_rng(1).normal(size=len(data))
    with pytest.warns(smt.IdentificationWarning, match="instruments are weak"):
        test = smt.ivtobit(TWO, data).fit().test_instruments()
    fitted = {n: smf.ols(f"{n} ~ x + a + b + g", data).fit().fittedvalues for n in "wr"}
    data["e"] = data.w - smf.ols("w ~ x + r", data.assign(**fitted)).fit().predict(data)
    conditional = smf.ols("e ~ x + a + b + g", data).fit().f_test(EXCLUDED).fvalue * 4 / 3
    assert test.details["f"][0] == pytest.approx(conditional) and test.statistic < 4


@pytest.mark.parametrize("options", [{}, {"cov_type": "robust"}, CLUSTERED])
def test_exogeneity_is_the_naive_test_of_the_control(data, options):
    for ours, plain in ((smt.ivtobit, smt.tobit), (smt.cqiv, smt.clad)):
        test = ours(SPARE, data).fit(**options).test_exogeneity()
        naive = plain("y ~ x + w + v", data).fit(**options)
        assert test.statistic == pytest.approx(naive.tvalues["v"] ** 2) and test.pvalue < 1e-4


def test_overidentification_without_censoring_is_sargans(data):
    data["y"] = data.latent - 0.4 * data.r
    res = smt.ivtobit(SPARE, data, left=None).fit(method="twostep")
    sargan = (
        smf.ols("e ~ x + a + b + g", data.assign(e=data.y - res.predict())).fit().rsquared * 400
    )
    test = res.test_overidentification()
    assert (test.statistic, test.df) == (pytest.approx(sargan, rel=0.02), 3)  # to order 1 / n


@pytest.mark.parametrize("options", [{}, {"cov_type": "robust"}, CLUSTERED])
def test_overidentification_finds_an_instrument_that_is_not_excluded(data, options):
    wrong, right = (smt.ivtobit(formula, data).fit(**options) for formula in (SPARE, TWO))
    assert wrong.test_overidentification().pvalue < 1e-3 < right.test_overidentification().pvalue
    assert wrong.conf_int_weak() == []
    with pytest.raises(ValueError, match="for one endogenous regressor"):
        right.conf_int_weak()
    with pytest.raises(ValueError, match="none is left over"):
        smt.ivtobit(ONE, data).fit().test_overidentification()


@pytest.mark.filterwarnings("ignore:The instruments are weak")
@pytest.mark.parametrize(
    ("strength", "seed", "shape"), [(1, 0, (1, 0)), (0.08, 3, (2, 2)), (0, 1, (1, 2))]
)
def test_the_anderson_rubin_set(strength, seed, shape):
    """Its shape is the number of its intervals, and of its infinite ends."""
    data = make_sample(seed=seed, strength=strength)
    found = smt.ivtobit(SPARE, data).fit().conf_int_weak(0.1)
    assert (len(found), np.isinf(found).sum()) == shape
    first = smf.ols("w ~ x + a + b + g", data).fit()
    reduced = smt.tobit("y ~ x + a + b + g + v", data.assign(v=first.resid)).fit()

    def pvalue(b):
        gap = (reduced.params - b * first.params)[EXCLUDED]
        cov = reduced.cov_params() + (reduced.params["v"] - b) ** 2 * first.cov_params()
        return stats.chi2.sf(gap @ np.linalg.solve(cov.loc[EXCLUDED, EXCLUDED], gap), 4)

    for b in np.tan(np.linspace(-1.56, 1.56, 40)):
        assert (pvalue(b) > 0.1) == any(low < b < high for low, high in found)
    assert_allclose([pvalue(end) for end in np.ravel(found) if np.isfinite(end)], 0.1, rtol=1e-5)


@pytest.mark.parametrize("options", [{}, CLUSTERED])
def test_the_set_follows_the_units_and_is_walds_with_a_strong_instrument(options):
    data = make_sample(3000, strength=3)
    res = smt.ivtobit(ONE, data).fit(use_t=True, **options)
    assert_allclose(res.conf_int_weak()[0], res.conf_int().loc["w"], atol=0.1 * res.bse["w"])
    other = smt.ivtobit(ONE, data.assign(y=7 - 60 * data.y, w=data.w / 1e3), right=7).fit(**options)
    assert_allclose(other.conf_int_weak()[0][::-1], -6e4 * np.array(res.conf_int_weak()[0]))


def test_a_weak_instrument_warns():
    data = make_sample(strength=0.05)
    with pytest.warns(smt.IdentificationWarning, match="F for 'w' is .*conf_int_weak"):
        smt.ivtobit(ONE, data).fit()
    with pytest.warns(smt.IdentificationWarning, match="instruments are weak"):
        smt.cqiv(ONE, data).fit()


def test_an_instruments_category_may_be_all_censored(data):
    data["y"] *= data.g != "s"
    res = smt.ivtobit(SPARE, data).fit(cov_type="robust")
    assert res.bse.notna().all() and res.test_overidentification().pvalue < 1e-6
    assert np.isfinite(res.conf_int_weak(1e-9)).all()


def test_more_instruments_than_clusters(data):
    model = smt.ivtobit("y ~ x + [w ~ a + C(judge)]", data.assign(judge=data.index // 20))
    with pytest.warns(smt.IdentificationWarning, match="no first-stage F"):
        res = model.fit(cov_type="cluster", cov_kwds={"groups": data.cluster % 16})
    for refused in (res.test_instruments, res.test_overidentification, res.conf_int_weak):
        with pytest.raises(smt.DataError, match="cluster"):
            refused()
