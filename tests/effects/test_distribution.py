"""The predictive distribution under each law and limit, against scipy and the likelihood."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime

import smtobit as smt
from smtobit._models.selection.distributions import Selected
from tests.effects.integration import check_against_integration
from tests.support import fit, make_data

DATA = make_data()
ROWS = DATA.head(3)
LAWS = [{"dist": "normal"}, {"dist": "logistic"}, {"dist": "t", "df": 6}, {"dist": "extreme"}]


def cube(y):
    return y**3 + y


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law["dist"])
def test_each_law_under_each_kind_of_limit(law):
    data = DATA.assign(y=DATA.y.clip(upper=3))
    res = smt.tobit("y ~ x", data, left=0, right=3, scale="~ z", **law).fit()
    assert_allclose(res.get_distribution().log_score(DATA.latent), res.model.loglikeobs(res.params))
    for which in ("observed", "conditional", "latent"):
        check_against_integration(res.get_distribution(ROWS, which), 1e-5)
    check_against_integration(res.get_distribution(ROWS, left=None, right=1), 1e-5)
    check_against_integration(res.get_distribution(ROWS, left=-1, back_transform=cube), 1e-6)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("amount", ["truncated", "lognormal", "gamma"])
def test_a_hurdle_on_either_side_and_at_further_limits(amount, side):
    data, limit = DATA.assign(y=2 + side * DATA.y), "left" if side > 0 else "right"
    res = smt.hurdle("y ~ x", data, amount=amount, link="logit", **{limit: 2}).fit()
    law, (low, high) = res.get_distribution(ROWS), sorted([2 + side * 0.5, 2 + side * 3])
    assert_allclose(res.get_distribution().log_score(data.y), res.model.loglikeobs(res.params))
    check_against_integration(law, 1e-5)
    further = res.get_distribution(ROWS, left=low, right=high)
    check_against_integration(further, 1e-6)
    assert_allclose(further.cdf(low), law.cdf(low))
    for which, expected in {"prob": law.cdf(high) - law.cdf(low), "mean": further.mean()}.items():
        options = {"which": which, "left": low, "right": high, "smearing": False}
        found = res.get_prediction(ROWS, **options)
        assert_allclose(found.predicted, expected)
        at = partial(res.model.predict, exog=res.model.exog[:3], which=which, left=low, right=high)
        gradient = approx_fprime(res.params.to_numpy(), at, centered=True)
        assert_allclose(found.se**2, np.diag(gradient @ res.cov_params() @ gradient.T), 1e-4)


def test_a_lognormal_amount_is_smeared_at_further_limits():
    res = smt.hurdle("y ~ x", DATA, amount="lognormal").fit()
    positive, rows = DATA[DATA.y > 0], ROWS.head(1)
    errors = np.log(positive.y) - res.predict(positive, "linear")
    amounts, chance = np.exp(res.predict(rows, "linear")[0] + errors), res.predict(rows, "prob")[0]
    expected = 0.5 * (1 - chance) + chance * amounts.clip(0.5, 2).mean()
    assert res.predict(rows, left=0.5, right=2, smearing=True)[0] == pytest.approx(expected, 2e-3)


@pytest.mark.parametrize("rho", [-0.999, 0.5, 0.95])
def test_a_selected_outcome_is_skew_normal_at_an_index_of_zero(rho):
    law, y = Selected(np.ones(1), np.zeros(1), 2.0, rho), np.array([[-1.0], [1.0], [2.5]])
    skew, q = stats.skewnorm(rho / np.sqrt(1 - rho**2), 1, 2), np.array([[1e-4], [0.3], [0.999]])
    assert_allclose(law.cdf(y), skew.cdf(y), atol=1e-14)
    assert_allclose(law.logpdf(y), skew.logpdf(y))
    with np.errstate(all="ignore"):
        assert_allclose(skew.cdf(law.ppf(q)), q, atol=2e-11)


def test_heckman_in_rows_that_are_seldom_selected():
    res = fit("heckman", DATA)
    rows = ROWS.assign(x=[-3.0, -5.0, -9.0])
    assert res.predict(rows, "prob").min() < 1e-15
    check_against_integration(res.get_distribution(rows, back_transform=cube), 1e-5)
    latent = stats.norm(res.predict(rows), res.params["sigma"])
    assert_allclose(res.get_distribution(rows, "latent").cdf(-4), latent.cdf(-4))


def test_far_beyond_a_limit_it_keeps_its_digits():
    res = smt.tobit("y ~ x", DATA).fit()
    rows = pd.DataFrame({"x": [-12.0, -50.0]})
    index, sigma = res.predict(rows, "linear"), res.params["sigma"]
    assert_allclose(res.get_distribution(rows).log_score(1), stats.norm.logpdf(1, index, sigma))
    check_against_integration(res.get_distribution(rows, "conditional"), 1e-6)
    steep = smt.tobit("y ~ x", DATA, dist="extreme").fit()
    rows = pd.DataFrame({"x": [-3.0, -6.0, -9.0]})
    check_against_integration(steep.get_distribution(rows, "conditional"), 1e-6)


def test_a_log_score_in_levels_has_the_jacobian_except_at_a_limit():
    levels, top = np.exp(DATA.latent).clip(upper=17.3), np.log(17.3)
    res = smt.tobit("y ~ x", DATA.assign(y=np.log(levels)), right=top).fit()
    expected = res.model.loglikeobs(res.params) - np.log(levels) * (levels < 17.3)
    for function in (np.exp, lambda y: np.exp(y)):
        law = res.get_distribution(back_transform=function)
        assert_allclose(law.log_score(levels), expected, 1e-7)
        assert (law.log_score(-1) == -np.inf).all() and (law.cdf(0) == 0).all()


def test_the_log_score_of_bands_is_their_likelihood():
    data = DATA.assign(low=np.floor(DATA.latent).where(DATA.latent > 0, -np.inf))
    data["high"] = np.ceil(data.latent).clip(lower=0).where(data.latent < 3, np.inf)
    res = smt.intreg("low + high ~ x", data).fit()
    scores = res.get_distribution().log_score(data.low, data.high)
    assert_allclose(scores, res.model.loglikeobs(res.params))
    assert [ax.get_xlabel() for ax in res.plot_fit().axes] == ["Randomised PIT"]


@pytest.mark.parametrize("formula", ["y ~ x + g", "y ~ x | g"])
@pytest.mark.filterwarnings("ignore")
def test_a_wholly_censored_category_is_at_its_limit_for_sure(formula):
    data = DATA.assign(y=DATA.y.mask(DATA.g == "c", 0.0))
    res, rows = smt.tobit(formula, data).fit(), ROWS.assign(g=["a", "c", "b"])
    law = res.get_distribution(rows)
    assert_allclose(law.mean(), res.predict(rows))
    found = [law.cdf(0), law.ppf(0.99), law.var(), law.log_score(0), law.crps(0), law.crps(2)]
    assert [values[1] for values in found] == [1, 0, 0, 0, 0, 2]
    assert res.get_distribution(rows, "latent").mean().isna().tolist() == [False, True, False]
    with pytest.raises(smt.DataError, match="whole of a category is censored"):
        res.impute()


@pytest.mark.filterwarnings("ignore")
def test_a_category_that_never_passes_a_hurdle_is_at_the_corner():
    res = smt.hurdle("y ~ x + g", DATA.assign(y=DATA.y.mask(DATA.g == "c", 0.0))).fit()
    rows = ROWS.assign(g=["a", "c", "b"])
    assert_allclose(res.get_distribution(rows).mean(), res.predict(rows), equal_nan=False)
    assert res.get_distribution(rows, "conditional").mean().isna().tolist() == [False, True, False]


def test_what_heavy_tails_leave_infinite():
    res = smt.tobit("y ~ x", DATA, dist="t", df=1.5).fit()
    assert np.isinf(res.get_distribution(ROWS).var()).all()
    check_against_integration(res.get_distribution(ROWS, left=0, right=4), 1e-6)
    with pytest.raises(ValueError, match="no finite CRPS"):
        res.get_distribution(ROWS, back_transform=np.exp).crps(1.0)


def test_a_hidden_tail_has_no_log_score():
    res = smt.spml("y ~ x", DATA.assign(y=DATA.latent.clip(lower=2.5)), left=2.5).fit()
    with pytest.warns(smt.IdentificationWarning, match="hides the lowest"):
        law = res.get_distribution(ROWS, left=None)
    with pytest.warns(smt.IdentificationWarning, match="NaN in 3 rows"):
        assert law.log_score(-9).isna().all()
    with pytest.warns(smt.IdentificationWarning, match="hides the lowest"):
        res.predict(ROWS, "quantile", q=[0.9, 0.01], left=None)
    with pytest.warns(smt.IdentificationWarning, match="only upper bounds"):
        res.impute(1)
    assert np.isfinite(res.resid_quantile).all()


def test_arrays_give_arrays_and_bad_arguments_are_named():
    res = smt.Tobit(DATA.y.to_numpy(), np.column_stack([np.ones(300), DATA.x])).fit()
    law = res.get_distribution(exog=[[1, 0.0], [1, 1.0]])
    assert law.rvs(5).shape == (5, 2) and type(law.mean()) is np.ndarray
    assert res.predict(which="quantile", q=(0.1, 0.5, 0.9)).shape == (300, 3)
    for action, message in [
        (lambda: law.ppf([0.1, 0.5, 0.9]), "give a column"),
        (lambda: law.ppf(1.5), "from 0 to 1"),
        (lambda: law.log_score(2, 1), "lower bound first"),
        (lambda: res.predict(which="quantile", q=[]), "empty"),
        (lambda: res.predict(which="quantile", q=[0.5, 1]), "between 0 and 1"),
        (lambda: res.get_distribution(which="latent", left=0), "do not bear"),
        (lambda: res.get_distribution(back_transform=np.negative), "increasing"),
    ]:
        with pytest.raises(ValueError, match=message):
            action()
