"""Errors, intervals and tests, with few groups and with many."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import smtobit as smt
from tests.support import again, assert_same

from .samples import trial, with_effects_of

SLOPE = "y ~ t + arm + (1 + t | id)"


@pytest.fixture(scope="module")
def res():
    return smt.metobit(SLOPE, trial()).fit()


def test_a_balanced_trial_without_censoring_has_the_classical_tests():
    data = trial(10).assign(y=lambda d: d.latent)
    res = again(smt.metobit("y ~ t + arm + (1 | id)", data, left=None).fit())
    between = smf.ols("y ~ arm", data.groupby("id")[["y", "arm"]].mean()).fit()
    within = smf.ols("y ~ t + C(id)", data).fit()
    for name, ols in (("arm", between), ("t", within)):
        null = f"{name} = 0"
        assert res.degrees_of_freedom[name] == pytest.approx(ols.df_resid, rel=1e-4)
        assert_allclose(res.conf_int().loc[name], ols.conf_int().loc[name], rtol=1e-4)
        assert_allclose(res.get_margeff(variables=name).pvalues, ols.pvalues[name], rtol=1e-3)
        tests = [res.t_test(null), res.wald_test(null)]
        tests += [res.test_restrictions(null, method) for method in ("lr", "wald")]
        found = [res.pvalues[name], *(test.pvalue for test in tests)]
        assert_allclose(found, ols.pvalues[name], rtol=1e-3)
    assert_allclose(res.t_test("t = 0, arm = 0").conf_int(), res.conf_int()[1:3])
    assert "t 39.0, arm 8.0" in " ".join(str(res.summary()).split())


def test_the_default_follows_the_top_grouping():
    data = with_effects_of(trial(60), "centre")
    assert smt.metobit(SLOPE, data).fit().cov_kwds == {"n_groups": (60,)}
    nested = smt.metobit("y ~ t + centre + (1 | id) + (1 | centre)", data).fit()
    assert "only 6 groups of centre" in str(nested.summary())
    assert nested.degrees_of_freedom["centre"] < 5 < 200 < nested.degrees_of_freedom["t"]
    drawn = nested.model.fit(cov_type="bootstrap", cov_kwds={"reps": 3})
    assert drawn.cov_kwds["n_groups"] == (6,)
    with pytest.raises(smt.DataError, match="more than one cluster"):
        nested.model.fit(cov_type="cluster", cov_kwds={"groups": "id"})


def test_intervals_stay_within_range(res):
    plain = res.model.fit(cov_type="nonrobust")
    (sd, se), z = (v["sd(t | id)"] for v in (plain.params, plain.bse)), stats.norm.ppf(0.975)
    ends = plain.conf_int()
    assert_allclose(ends.loc["sd(t | id)"], sd * np.exp(np.array([-z, z]) * se / sd))
    assert (res.conf_int(1e-9).iloc[[3, 4, 6]] > 0).all(axis=None)
    assert (res.conf_int(1e-9).iloc[5].abs() <= 1).all() and np.isnan(res.pvalues["sd(t | id)"])
    for fit in (res, plain):  # a test rejects just outside the interval
        for name, end in fit.conf_int()[0].items():
            assert fit.t_test(f"-2 * {name} = {-2 * end}").pvalue == pytest.approx(0.05)
    assert "nan" not in str(res.summary())


@pytest.mark.parametrize(
    ("constraints", "smaller", "dfs"),
    [
        ("sd(t | id) = 0", "y ~ t + arm + (1 | id)", (1, 2)),
        ("sd(Intercept | id) = 0", "y ~ t + arm + (0 + t | id)", (1, 2)),
        ("corr(Intercept, t | id) = 0", "y ~ t + arm + (t || id)", (1, 1)),
        ("sd(t | id) = 0, arm = 0", "y ~ t + (1 | id)", (2, 3)),
        ("sd(t | id) = 0, sd(Intercept | id) = 0", "y ~ t + arm", (2, 3)),
        ("t = 0, arm = 0", "y ~ (t | id)", (2, 2)),
    ],
)
def test_the_likelihood_ratio(res, constraints, smaller, dfs):
    other = (smt.metobit if "|" in smaller else smt.tobit)(smaller, trial()).fit()
    plain, statistic = res.model.fit(cov_type="nonrobust"), 2 * (res.llf - other.llf)
    for test in map(plain.test_restrictions, (constraints, other)):
        assert test.statistic == pytest.approx(statistic, abs=1e-5)
        assert test.pvalue == pytest.approx(stats.chi2.sf(statistic, dfs).mean(), rel=1e-4)


def test_the_ratio_at_any_values_of_the_coefficients(res):
    test = res.test_restrictions("Intercept = 1, t = -0.1, arm = 0.5")
    offset = (data := trial()).eval("-0.1 * t + 0.5 * arm")
    held = smt.metobit("y ~ (t | id)", data, offset=offset).fit()
    gain = 2 * (res.llf - held.llf) + held.test_restrictions("Intercept = 1").statistic
    assert test.statistic == pytest.approx(gain, abs=1e-5)


def test_dropping_a_grouping_compares_like_with_like():
    """The larger model's likelihood is approximate, so the smaller one's must be too."""
    data = trial(level=-1.5, sds=(2, 0.0), seed=1)
    with pytest.warns(smt.IdentificationWarning, match="at the end of its range"):
        res = smt.metobit("y ~ t + (1 | id) + (1 | lab)", data).fit()
    assert res.test_restrictions("sd(Intercept | lab) = 0").statistic == 0


def test_the_ratio_under_weights():
    data = trial(80)
    res = smt.metobit(SLOPE, data, weights=1 + 9 * (data.id % 5 == 0)).fit()
    near = f"arm = {res.params['arm'] + 0.2 * res.bse['arm']}"
    plain = res.get_robustcov_results("HC0")
    assert res.test_restrictions(near, "lr").statistic == pytest.approx(
        plain.wald_test(near).statistic, rel=0.05
    )
    with pytest.raises(ValueError, match="does not cover sampling weights"):
        res.test_restrictions("sd(t | id) = 0")


def test_the_ratio_of_a_wholly_censored_arm():
    data = trial().assign(y=lambda d: d.y * (1 - d.arm))
    with pytest.warns(smt.IdentificationWarning, match="no finite estimate"):
        res = smt.metobit("y ~ t + arm + (1 | id)", data).fit()
    smaller = smt.metobit("y ~ t + (1 | id)", data).fit()
    assert res.test_restrictions("arm = 0").statistic == pytest.approx(2 * (res.llf - smaller.llf))


def test_what_the_ratio_refuses(res):
    assert "Wald" in res.test_restrictions("sigma = 1").name
    with pytest.raises(ValueError, match='use method="wald"'):
        res.test_restrictions("sd(t | id) = 0.5", "lr")
    with pytest.raises(ValueError, match="no special case.*'x'"):
        res.test_restrictions(smt.tobit("y ~ x", trial()).fit())
    with pytest.raises(smt.DataError, match="different rows"):
        res.test_restrictions(smt.tobit("y ~ t", trial()[1:]).fit())


def test_frequencies_count_whole_groups():
    data = trial(12).assign(w=lambda d: 1 + d.arm)
    copies = data.loc[data.index.repeat(data.w)].assign(k=lambda d: d.groupby(level=0).cumcount())
    res, expected = smt.metobit(SLOPE, data, freq_weights="w").fit(), "y ~ t + arm + (t | id:k)"
    assert res.n_groups == {"id": 18}
    assert_same(res, smt.metobit(expected, copies).fit(), 1e-5)
