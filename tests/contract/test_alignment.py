"""A model keeps its own rows, and whatever has labels is met by label."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from tests.support import CLUSTERED, assert_same, build, fit, from_one_start


@pytest.mark.filterwarnings("ignore:.*inplace")
def test_later_edits_of_the_frame_and_the_arguments(data, name):
    weights = data.w.to_numpy(float, copy=True)
    model = build(name, data, weights=weights)
    res = from_one_start(model, **CLUSTERED)
    predicted, effects = res.predict().copy(), res.get_margeff().margeff
    data.loc[:, "x"] *= 2
    data.sort_values("z", inplace=True)
    data.index += 5
    weights[:] = 1
    assert_same(from_one_start(model, **CLUSTERED), res)
    pd.testing.assert_series_equal(res.predict(), predicted)
    assert_allclose(res.get_margeff().margeff, effects)


@pytest.mark.parametrize("form", [np.array, pd.DataFrame])
def test_later_edits_of_arrays(data, form):
    exog, endog = form(np.column_stack([np.ones(300), data.x])), np.array(data.y)
    res = smt.Tobit(endog, exog).fit()
    before = np.array(res.resid)
    exog *= 2
    endog *= 2
    assert_allclose(res.resid, before)


def test_later_edits_of_what_a_formula_names(data):
    centre, codes = [0.5], {"a": 1.0, "b": 3.0, "c": 4.0}
    scope = {"codes": codes, "own": lambda x: x - centre[0]}
    res = fit("tobit", data, "own(x) + I(g.map(codes))", eval_env=scope)
    centre[0] = codes["a"] = 9.0
    assert_allclose(res.predict(data), res.predict())


@pytest.mark.parametrize("outside", ["I(other.x)", "I(other['x'])", "series", "I(2 * series)"])
def test_outside_columns_follow_the_index(data, outside):
    scope = {"other": data[["x"]], "series": data.x}
    res = fit("tobit", data.sort_values("z"), outside, eval_env=scope)
    assert_allclose(res.tvalues, fit("tobit", data, "x").tvalues)
    with pytest.raises(smt.DataError, match="index of .* lacks"):
        build("tobit", data.set_axis(data.index + 1), outside, eval_env=scope)


def test_an_outside_matrix_loses_the_rows_that_the_sample_does(data):
    data.loc[5, "y"] = np.nan
    res = fit("tobit", data, "block", eval_env={"block": data[["x", "z"]].to_numpy()})
    assert_same(res, fit("tobit", data, "x + z"))


def test_parameters_go_by_name(data):
    res = fit("tobit", data, "x + z")
    backwards, names = res.params[::-1], res.params.index[::-1]
    assert res.model.loglike(backwards) == pytest.approx(res.llf)
    assert_allclose(res.model.predict(backwards), res.predict())
    assert res.t_test(pd.Series(1.0 * (names == "x"), names)).effect == res.params["x"]
    assert_allclose(res.t_test("x", cov_p=res.cov_params().loc[names, names]).sd, res.bse["x"])
    with pytest.raises(smt.DataError, match="is labelled"):
        res.model.loglike(backwards.rename({"x": "other"}))


def test_polars_goes_by_name_and_keeps_long_identifiers(data):
    pl = pytest.importorskip("polars")
    exog = data[["x", "z"]].assign(const=1.0)
    res = smt.Tobit(data.y, exog).fit()
    frame = pl.DataFrame({name: exog[name].to_numpy() for name in ["const", "z", "x"]})
    assert_allclose(res.predict(frame), res.predict())
    firms = pl.Series([None, *data.cluster[1:]]) + 10**17
    frame = frame.with_columns(y=data.y.to_numpy(), cluster=firms)
    assert_same(*(smt.tobit("y ~ x", rows).fit(**CLUSTERED) for rows in (frame, data[1:])))
