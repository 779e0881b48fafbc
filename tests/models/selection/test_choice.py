"""Which maximum of Heckman's likelihood a fit returns, and when it takes the two-step instead."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from smtobit._estimation.selection import heckman, heckman_choice
from tests.models.selection.samples import build, draw
from tests.support import again, assert_same

CLUSTERS = {"groups": "cluster"}


def skewed(n=600, seed=3, rho=0.0, log_scale=0.5):
    return draw(n, seed, rho, own=lambda rng, u: rng.lognormal(0, log_scale, len(u)) / log_scale)


def words(res):
    return " ".join(str(res.summary()).split())


@pytest.mark.parametrize("rho", [0.0, 0.5, -0.9])
def test_normal_errors_keep_the_likelihood(rho):
    model = build("heckman", draw(rho=rho))
    res = model.fit()
    assert res.method == "ml" and "the two-step does not contradict it" in words(res)
    assert_same(res, model.fit(method="ml"))
    assert res.test_selection().statistic == model.fit(method="ml").test_selection().statistic


@pytest.mark.parametrize(
    ("options", "how"),
    [
        ({}, {}),
        ({"weights": "w"}, {}),
        ({}, {"cov_type": "cluster", "cov_kwds": CLUSTERS}),
        ({}, {"cov_type": "jackknife", "cov_kwds": CLUSTERS}),
        ({}, {"cov_type": "bootstrap", "cov_kwds": {"reps": 10, "n_jobs": 1}}),
    ],
)
def test_under_skew_everything_is_the_two_steps(options, how):
    model = build("heckman", skewed(), **options)
    res, named = again(model.fit(**how)), model.fit(method="twostep", **how)
    assert res.method == "twostep" and not hasattr(res, "llf") and not hasattr(res, "aic")
    assert "The two-step is used, since it contradicts maximum likelihood" in words(res)
    assert_same(res, named)
    assert_allclose(res.conf_int(), named.conf_int(), rtol=1e-6)
    assert res.test_selection().pvalue == pytest.approx(named.test_selection().pvalue, rel=1e-5)
    effects = [fit.get_margeff(which="conditional") for fit in (res, named)]
    assert_allclose(effects[0].bse, effects[1].bse, rtol=1e-6)
    assert_same(res.get_robustcov_results("HC1"), named.get_robustcov_results("HC1"))
    assert res.model.fit(method="ml").params["rho"] > 0.7 > 0.3 > abs(res.params["rho"])


def test_the_choice_ignores_units_side_and_how_rows_are_counted():
    data = skewed().assign(w=lambda d: d.w.round().astype(int))
    repeated = data.loc[data.index.repeat(data.w)].iloc[::-1]
    other = repeated.assign(
        x=1e4 * (repeated.x + 50), wage=repeated.wage / 60, hours=-repeated.hours
    )
    fits = build("heckman", data, freq_weights="w"), build("heckman", other, right=0)
    notes = [words(model.fit()).partition("The two-step is used")[2] for model in fits]
    assert notes[0] == notes[1] and "standard errors from here" in notes[0]


@pytest.mark.parametrize("data", [draw(), skewed()])
def test_many_rows_make_the_same_choice(data, monkeypatch):
    res = build("heckman", data).fit()
    monkeypatch.setattr(heckman_choice, "COMPILE_ROWS", 100)
    assert_same(build("heckman", data).fit(), res)


def test_without_an_interior_maximum_it_is_the_two_step():
    model = build("heckman", skewed(200, 0, rho=0.6, log_scale=1.0))
    with pytest.warns(smt.IdentificationWarning, match="rho ends at [+]1"):
        model.fit(method="ml")
    assert "has no maximum short of rho = +1" in words(model.fit())


def test_an_interior_maximum_is_preferred_to_a_higher_edge():
    model = build("heckman", skewed(seed=0, log_scale=1.2))
    res = model.fit(method="ml")
    assert abs(res.params["rho"]) < 0.3 and res.bse.notna().all()
    assert_allclose(model.score(res.params), 0, atol=1e-6)
    assert "also rises towards rho = +1, which is higher by" in words(res)


def test_a_maximum_that_is_narrower_than_the_grid(monkeypatch):
    model = build("heckman", skewed(seed=0, log_scale=1.2))
    res = model.fit(method="ml")
    monkeypatch.setattr(heckman, "GRID", np.array([1.5, heckman.EDGE]))
    assert_same(model.fit(method="ml"), res)


@pytest.mark.filterwarnings("ignore:.*predicts them perfectly")
@pytest.mark.parametrize("is_separated", [False, True])
def test_a_start_leads_to_its_own_maximum(is_separated):
    data = skewed().assign(never=lambda d: (d.hours == 0) & (d.index < 30))
    model = build("heckman", data, first="x + v" + " + never" * is_separated)
    highest = model.fit(method="ml")
    res = model.fit(model.fit(method="twostep").params, method="ml")
    assert abs(res.params["rho"]) < 0.3 < highest.params["rho"]
    rho, gap = highest.params["rho"], highest.llf - res.llf
    assert f"another maximum, at rho = {rho:.3f}, which is higher by {gap:.3g}." in words(res)
    assert res.get_robustcov_results("HC1").llf == res.llf
