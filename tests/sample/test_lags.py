"""A lag stays within a panel's or an absorbed factor's groups."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import smtobit as smt

MODELS = {
    "xttobit": lambda term, data, **kw: smt.xttobit(f"y ~ {term}", data, groups="firm", **kw),
    "honore": lambda term, data, **kw: smt.honore(f"y ~ {term}", data, groups="firm", **kw),
    "absorbed": lambda term, data, **kw: smt.tobit(f"y ~ {term} | year + firm", data, **kw),
}


@pytest.fixture(params=["by firm", "by year", "unbalanced"])
def panel(request):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"firm": np.repeat(np.arange(30), 6), "year": np.tile(np.arange(6), 30)})
    data = data.assign(x=rng.normal(size=180), y=np.maximum(1 + rng.normal(size=180), 0))
    data["state"] = data.firm // 5
    if request.param == "unbalanced":
        return data[data.year <= 3 + data.firm % 3]
    return data.sort_values(["year", "firm"]) if request.param == "by year" else data


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", ["shift(1)", "diff(-1)", "cumsum()"])
def test_the_refusal_has_the_lag_by_group(panel, model, method):
    with pytest.raises(smt.DataError, match="crosses") as error:
        MODELS[model](f"I(x.{method})", panel)
    cure = re.search(r"write (.*)\. If", str(error.value))[1]
    expected = eval(f"by_firm.{method}", {"by_firm": panel.groupby("firm").x}).dropna()
    assert_array_equal(MODELS[model](cure, panel).exog[:, -1], expected)


@pytest.mark.parametrize("model", ["xttobit", "absorbed"])
@pytest.mark.parametrize(
    "term",
    [
        "np.roll(x, 1)",
        "I(x.rolling(2).mean())",
        "I(x.groupby(state).shift(1))",
        "C(x.shift(1).fillna(0) > 0)",
        "lag(x)",
        "I(outside.shift(1))",
    ],
)
def test_any_way_of_crossing(panel, model, term):
    names = {"lag": lambda v: v.shift(1), "outside": panel.x}
    with pytest.raises(smt.DataError, match=r"crosses.*groupby\(firm\)"):
        MODELS[model](term, panel, eval_env=names)


@pytest.mark.filterwarnings("ignore:The formula gives NaN")
@pytest.mark.parametrize("model", ["xttobit", "absorbed"])
def test_lags_that_stay_within_groups(panel, model):
    panel = panel.sort_values(["firm", "year"])
    expected = panel.groupby("firm").x.shift(1).dropna()
    names = {"lag": lambda v, by: v.groupby(by).shift(1)}
    for term, subset in [
        ("lag(x, firm)", None),
        ("I(x.shift(1).where(firm == firm.shift(1)))", None),
        ("I(x.shift(1))", panel.year > 0),
    ]:
        built = MODELS[model](term, panel, subset=subset, eval_env=names)
        assert_array_equal(built.exog[:, -1], expected)
    assert MODELS[model]("I(x.rank() - x.mean())", panel).nobs == len(panel)


def test_a_lag_by_firm_may_cross_the_years(panel):
    assert smt.tobit("y ~ I(x.groupby(firm).diff()) | year", panel).nobs == len(panel) - 30


def test_the_outcome_and_groups_in_the_index(panel):
    panel = panel.set_index(["firm", "year"])
    with pytest.raises(smt.DataError, match=r"I\(y.groupby\('firm'\).diff\(\)\)"):
        smt.xttobit("I(y.diff()) ~ x", panel, groups="firm", left=None)
    model = smt.xttobit("y ~ I(x.groupby('firm').shift(1))", panel, groups="firm")
    assert model.nobs == len(panel) - 30
