import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import smtobit as smt
from tests.models.selection.samples import HURDLES, build, columns, draw, fit
from tests.support import differences


def plain_loglikeobs(params, data, amount, link):
    x, z = columns(data)
    index, sigma, y = x @ params[:2], params[-1], data.hours.where(data.hours > 0, 1.0)
    law = {
        "truncated": lambda: stats.truncnorm(-index / sigma, np.inf, index, sigma),
        "lognormal": lambda: stats.lognorm(sigma, scale=np.exp(index)),
        "gamma": lambda: stats.gamma(sigma**-2, scale=np.exp(index) * sigma**2),
    }[amount]()
    chance = (stats.norm if link == "probit" else stats.logistic).cdf(z @ params[2:5])
    return data.w * np.where(data.hours > 0, np.log(chance) + law.logpdf(y), np.log1p(-chance))


@pytest.mark.parametrize(
    ("amount", "link"), [("truncated", "logit"), ("lognormal", "probit"), ("gamma", "logit")]
)
def test_against_plain_densities(amount, link):
    data = draw()
    model = build(amount, data, link=link, weights="w")
    res = model.fit()
    assert res.llf == pytest.approx(
        plain_loglikeobs(res.params.to_numpy(), data, amount, link).sum()
    )
    assert np.abs(model.score(res.params) * res.bse).max() < 1e-6
    point = res.params.to_numpy() + 0.05
    assert_allclose(model.loglikeobs(point), plain_loglikeobs(point, data, amount, link))
    assert_allclose(model.score_obs(point), differences(model.loglikeobs, point), atol=1e-6)
    assert_allclose(model.score(point), differences(model.loglike, point), atol=1e-5)
    assert_allclose(model.hessian(point), differences(model.score, point), atol=1e-4)


def test_the_parts_are_statsmodels_own_under_clusters():
    data = draw()
    how = {"cov_type": "cluster", "cov_kwds": {"groups": data.cluster}}
    res = fit("lognormal", data, link="logit", how=how)
    logit = sm.Logit(data.hours > 0, columns(data)[1]).fit(disp=0, **how)
    assert_allclose(res.params.iloc[2:5], logit.params, rtol=1e-6)
    assert_allclose(res.bse.iloc[2:5], logit.bse * np.sqrt(597 / 599), rtol=1e-6)


@pytest.mark.parametrize("amount", HURDLES[1:])
def test_an_amount_in_logs_counts_from_its_own_limit(amount):
    data = draw().assign(top=lambda d: 50 + d.v)
    res = fit(amount, data)
    other = fit(amount, data.assign(hours=data.top - 60 * data.hours), right="top")
    assert_allclose(other.params, res.params + np.log(60) * np.eye(6)[0], atol=1e-8)
    assert other.llf == pytest.approx(res.llf - np.log(60) * (data.hours > 0).sum())
    assert_allclose(data.top - other.predict(), 60 * res.predict())
    assert_allclose(
        other.predict(which="quantile", q=0.3), data.top - 60 * res.predict(which="quantile", q=0.7)
    )


def test_skewed_amounts_have_no_truncated_maximum():
    data = draw().assign(hours=lambda d: np.expm1(d.hours))
    with pytest.warns(smt.IdentificationWarning, match='no maximum.*amount="lognormal"'):
        assert not fit("truncated", data, "1").converged
    with pytest.warns(smt.IdentificationWarning, match='amount="lognormal"'):
        assert smt.tobit("hours ~ g", data).fit().test_hurdle().pvalue < 1e-6


def test_a_category_that_is_never_at_the_corner_stays_in_the_amount():
    data = draw()
    data = data[(data.g != "c") | (data.hours > 0)]
    with pytest.warns(smt.IdentificationWarning, match="'g' is 'c' are selected"):
        res = fit("truncated", data, "x + g", "x + g")
    amount = smt.truncreg("hours ~ x + g", data[data.hours > 0]).fit()
    rest = data[data.g != "c"]
    probit = sm.Probit.from_formula("I(1 * (hours > 0)) ~ x + g", rest).fit(disp=0)
    assert list(res.bse.index[res.bse.isna()]) == ["selection.g[T.c]"]
    assert_allclose(res.bse[amount.bse.index], amount.bse, rtol=1e-6)
    assert_allclose(res.bse["selection." + probit.bse.index], probit.bse, rtol=1e-6)
    assert res.llf == pytest.approx(amount.llf + probit.llf)
    assert_allclose(res.predict(which="prob")[data.g == "c"], 1)


def test_a_threshold_in_a_regressor_separates_every_row():
    data = draw().assign(hours=lambda d: (d.v > 0.1) * (1 + d.hours))
    with pytest.warns(smt.IdentificationWarning, match="predicts them perfectly"):
        res = fit("lognormal", data)
    assert list(res.bse.isna()) == list(res.bse.index.str.startswith("selection"))
    assert_allclose(res.predict(which="prob"), data.hours > 0, atol=1e-9)


class TestCragg:
    def test_a_limit_that_the_regressors_do_not_span_joins_the_probit(self):
        data = draw().assign(floor=lambda d: d.w / 4, hours=lambda d: np.maximum(d.hours, d.w / 4))
        tobit = smt.tobit("hours ~ x + v", data, left="floor").fit()
        hurdle = smt.hurdle("hours ~ x + v", data, left="floor", selection="~ x + v + floor").fit()
        test = tobit.test_hurdle()
        assert (test.statistic, test.df) == pytest.approx((2 * (hurdle.llf - tobit.llf), 4))
        mirrored = smt.tobit("I(-hours) ~ x + v", data, right=-data.floor).fit()
        for method in ("lr", "score"):
            ours, theirs = (res.test_hurdle(method).statistic for res in (tobit, mirrored))
            assert ours == pytest.approx(theirs)

    def test_the_score_is_near_the_ratio_in_a_large_sample(self):
        tobit = smt.tobit("hours ~ x + v", draw(20_000)).fit()
        assert tobit.test_hurdle("score").statistic == pytest.approx(
            tobit.test_hurdle().statistic, 0.1
        )

    def test_copies_within_a_cluster_add_nothing(self):
        data = draw()
        copies = data.loc[data.index.repeat(5)].reset_index()
        res = smt.tobit("hours ~ x + v", copies).fit(
            cov_type="cluster", cov_kwds={"groups": "index"}
        )
        once = smt.tobit("hours ~ x + v", data).fit().test_hurdle("score")
        assert res.test_hurdle().statistic == pytest.approx(once.statistic, rel=0.03)
        with pytest.raises(ValueError, match='method="score"'):
            res.test_hurdle("lr")

    def test_it_rejects_under_weights(self):
        data = draw().assign(hours=lambda d: (d.v > np.sin(9 * d.w)) * (1 + np.abs(d.x)))
        assert smt.tobit("hours ~ x + v", data, weights="w").fit().test_hurdle().pvalue < 1e-6

    def test_two_limits_are_refused(self):
        data = draw().assign(hours=lambda d: d.hours.clip(upper=3))
        with pytest.raises(smt.DataError, match="one limit"):
            smt.tobit("hours ~ x", data, left=0, right=3).fit().test_hurdle()


def test_the_gammas_default_errors_need_only_its_mean():
    data = draw()
    res, works = fit("gamma", data), data[data.hours > 0]
    glm = sm.GLM(works.hours, columns(works)[0], sm.families.Gamma(sm.families.links.Log()))
    assert_allclose(res.bse.iloc[:2], glm.fit(method="newton", cov_type="HC0").bse, rtol=1e-5)
    assert (res.cov_type, fit("lognormal", data).cov_type) == ("robust", "nonrobust")


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"cov_type": "robust"},
        {"cov_type": "cluster", "cov_kwds": {"groups": np.arange(600) % 10}},
        {"cov_type": "bootstrap", "cov_kwds": {"reps": 10, "n_jobs": 1}},
        {"cov_type": "jackknife", "cov_kwds": {"groups": "cluster"}},
    ],
)
@pytest.mark.parametrize("amount", ["truncated", "lognormal"])
def test_a_failed_amount_leaves_the_probit_its_errors(amount, how):
    """The truncated normal runs away, and the lognormal fits perfectly."""
    data = draw()
    sizes = np.exp(2 * data.hours if amount == "truncated" else data.x)
    data["hours"] = (data.hours > 0) * sizes
    with pytest.warns(smt.IdentificationWarning, match="no maximum") as caught:
        res = fit(amount, data, how=how)
    sound = fit("lognormal", data.assign(hours=data.hours * data.w), how=how)
    assert len(caught) == 1 and res.bse.isna().tolist() == [True] * 2 + [False] * 3 + [True]
    if how.get("cov_type") != "bootstrap":  # whose draws follow the rows' contents
        assert_allclose(res.bse.iloc[2:5], sound.bse.iloc[2:5], rtol=1e-6)
        effects = [one.get_margeff(which="prob").bse for one in (res, sound)]
        assert_allclose(*effects, rtol=1e-6)
    assert res.get_margeff(variables="x").bse.isna().all()


def test_a_separated_probit_leaves_the_amount_its_errors():
    data = draw()
    with pytest.warns(smt.IdentificationWarning, match="predicts them perfectly"):
        res = fit("truncated", data.assign(v=data.hours - 1e-3))
    names = ["Intercept", "x", "sigma"]
    assert_allclose(res.bse[names], fit("truncated", data).bse[names], rtol=1e-6)
