"""Analytic gradients and shifted designs, against differences and designs that are built anew."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from smtobit._effects.variables import Variables
from tests.support import build, differences, fit

pytestmark = pytest.mark.usefixtures("short_search")


@pytest.mark.parametrize("which", ["mean", "conditional", "prob", "quantile"])
@pytest.mark.parametrize("name", ["tobit", "truncreg"])
@pytest.mark.parametrize(
    "options", [{"scale": "~ z"}, {"dist": "logistic"}, {"dist": "t", "df": 5}]
)
def test_gradients_of_predictions(data, name, which, options):
    data = data.assign(y=data.y.clip(upper=3), top=np.where(data.y > 1, 3, np.inf))
    res = build(name, data, left=0, right="top", **options).fit()
    jacobian = differences(lambda params: res.model.predict(params, which=which), res.params)
    expected = np.sqrt(np.diag(jacobian @ res.cov_params().to_numpy() @ jacobian.T))
    assert_allclose(res.get_prediction(which=which).se, expected, 1e-6, 1e-9)


@pytest.mark.parametrize("at", ["overall", "mean", {"z": 0.3, "g": "b"}])
def test_a_shift_is_a_new_design(data, name, at, monkeypatch):
    res = fit(name, data)
    which = "linear" if name == "honore" and at != "overall" else None
    shifted = res.get_margeff(at, which)
    monkeypatch.setattr(Variables, "stands_alone", lambda *_: False)
    monkeypatch.setattr(Variables, "direction", lambda *_: None)
    built = res.get_margeff(at, which)
    assert_allclose(shifted.margeff, built.margeff, 1e-8)
    assert_allclose(shifted.margeff_cov, built.margeff_cov, 1e-5, 1e-9)


def test_asking_for_some_variables(data, name):
    res = fit(name, data)
    every, some = res.get_margeff().summary_frame(), res.get_margeff(variables=["z", "g"])
    assert list(some.summary_frame().index) == ["z", "g[T.b]", "g[T.c]"]
    assert_allclose(some.summary_frame(), every.loc[some.summary_frame().index], 1e-10)
    assert list(res.get_margeff(variables="x").summary_frame().index) == ["x"]
    for wrong in (["g[T.b]"], []):
        with pytest.raises(smt.DataError, match="variables takes any of .*'x'"):
            res.get_margeff(variables=wrong)
