"""What rests on an infinite coefficient is its limit, or NaN."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from tests.models.selection import samples
from tests.support import again, fit, make_data

pytestmark = [
    pytest.mark.filterwarnings("ignore::smtobit.IdentificationWarning"),
]


def never_beyond(name=None):
    data = make_data(name=name).assign(d=lambda d: 1 * (d.g == "c"))
    return data.assign(y=data.y * (1 - data.d))


@pytest.mark.parametrize(
    ("name", "options"),
    [("tobit", {}), ("tobit", {"dist": "t", "df": 3}), ("hurdle", {"link": "logit"}), ("clad", {})],
)
def test_a_category_that_is_always_censored(name, options):
    data = never_beyond()
    res, rest = fit(name, data, "x + d", **options), fit(name, data[data.d == 0], "x", **options)
    assert_allclose(res.predict(), rest.predict(data) * (1 - data.d), rtol=1e-5)
    effects = res.get_margeff()
    assert effects.params["d"] == pytest.approx(-rest.predict(data).mean())
    assert effects.params["x"] == pytest.approx(rest.get_margeff().margeff[0] * (1 - data.d.mean()))
    assert np.isnan(effects.bse["d"]) and effects.bse["x"] > 0
    within = res.get_margeff({"d": 1}, variables="x")
    assert within.margeff[0] == 0 and np.isnan(within.margeff_se[0])
    for found in (res.get_margeff("mean"), res.get_margins("linear")):
        assert found.params.isna().all() and "infinite coefficient" in " ".join(str(found).split())
    assert np.isnan(res.get_margeff(dummy=False).params["d"])
    linear = res.get_margeff("mean", "linear").params
    assert linear["x"] == pytest.approx(res.params["x"]) and np.isnan(linear["d"])


def test_the_first_level_on_the_right_without_data():
    data = never_beyond().assign(g=lambda d: d.g.replace("c", "_"), y=lambda d: 7 - d.y)
    res = smt.tobit("y ~ x + g", data, right=7).fit()
    assert np.isnan(res.get_margeff(method="eyex", right=None, variables="x").margeff[0])
    res.remove_data()
    new = {"x": [3.0, 3.0], "g": ["_", "a"]}
    for which, limit in {"linear": np.inf, "conditional": 7, "prob": 0}.items():
        found = again(res).get_prediction(new, which)
        assert found.predicted[0] == limit and np.isnan(found.se[0]) and found.se[1] > 0


@pytest.mark.parametrize("case", ["heckman twostep", "tobit3 twostep"])
def test_a_category_that_is_never_selected(case):
    data = samples.draw().assign(hours=lambda d: d.hours * (d.g != "c"))
    res = samples.fit(case, data.assign(wage=data.wage.where(data.hours > 0)), "x + g", "x + v + g")
    is_lost = data.g == "c"
    assert (res.predict(which="mean")[is_lost] == 0).all()
    assert (res.predict(which="conditional").isna() == is_lost).all()
    assert res.get_margeff("mean", "conditional", variables=["x", "v"]).params.isna().all()
    assert res.get_margeff().params["x"] == pytest.approx(res.params["x"])


def test_a_dummy_that_always_selects():
    data = samples.draw().assign(d=lambda d: 1 * ((d.g == "c") & (d.hours > 0)))
    res = samples.fit("heckman twostep", data, "x", "x + v + d")
    change = 1 - res.predict(data.assign(d=0), "prob").mean()
    assert res.get_margeff(which="prob").params["d"] == pytest.approx(change)
    assert np.isnan(res.get_margeff(which="prob", dummy=False).params["d"])
    assert_allclose(res.predict(data.assign(d=1), "conditional"), res.predict())


def test_absorbed_effects_that_are_infinite():
    data = never_beyond().eval("x = x - d")
    res, rest = fit("tobit", data, "x | g"), fit("tobit", data[data.d == 0], "x | g")
    assert_allclose(
        res.get_margeff("mean").summary_frame(), rest.get_margeff("mean").summary_frame()
    )
    for options in ({}, {"method": "eydx", "back_transform": np.exp}):
        assert res.get_margeff(left=None, **options).margeff[0] == pytest.approx(res.params["x"])
    assert np.isnan(res.get_margeff(method="eyex").margeff[0])
    by_group = res.get_margins(at="mean", over="g")
    assert by_group.params.iloc[2] == 0 and by_group.bse.isna().tolist() == [False, False, True]
