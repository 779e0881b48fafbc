"""Margins and effects over rows that the user gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from tests.support import make_data, quick_fit


@pytest.mark.slow
def test_other_rows_are_like_a_group_of_the_fitted_ones(data, name):
    res = quick_fit(name, data, "x + I(x**2) + g", weights="w")
    rows = data.loc[res.fittedvalues.index]
    is_in, which = rows.cluster % 2 == 1, "linear" if name == "honore" else None
    for method in (res.get_margins, res.get_margeff):
        found = method(which=which, data=rows[is_in]).summary_frame()
        expected = method(which=which, over=is_in).summary_frame()
        assert_allclose(found, expected[1::2], 1e-6)


@pytest.mark.parametrize("at", ["overall", "mean", {"z": [0, 1]}])
def test_limits_offsets_a_scale_and_absorbed_effects(at):
    data = make_data().assign(top=lambda d: 3 + d.cluster % 2, shift=lambda d: d.z / 9)
    data["y"] = np.minimum(data.y, data.top)
    options = {"left": 0, "right": "top", "offset": "shift"}
    for res in (
        smt.tobit("y ~ x + z + g", data, scale="z", **options).fit(),
        smt.tobit("y ~ x + z | g", data, **options).fit(),
    ):
        found = res.get_margeff(at, over="g", data=data[::-1]).summary_frame()
        assert_allclose(found, res.get_margeff(at, over="g").summary_frame(), 1e-6)


def test_new_rows_keep_the_fits_levels_and_centres(mroz):
    res = smt.tobit("hours ~ center(age) + I(educ**2) + C(city) + kidsge6", mroz).fit()
    new = {"age": [20, 25], "educ": [0, 3], "city": [1, 1], "kidsge6": [0, 1]}
    assert res.get_margins(data=new).params.iloc[0] == pytest.approx(res.predict(new).mean())
    b = res.params
    expected = [b["center(age)"], 3 * b["I(educ ** 2)"], b["C(city)[T.1]"], b["kidsge6"]]
    found = res.get_margeff(which="linear", data=new, variables=list(new))
    assert_allclose(found.params, expected, 1e-6)


def test_a_model_without_a_formula(mroz):
    x = np.column_stack([np.ones(len(mroz)), mroz.educ, mroz.age])
    res = smt.Tobit(mroz.hours.values, x, scale=x[:, :2]).fit()
    found = res.get_margeff(data=x[:100], scale=x[:100, :2]).summary_frame()
    assert_allclose(found, res.get_margeff(over=np.arange(753) < 100).summary_frame()[1::2], 1e-6)
    with pytest.raises(smt.DataError, match="new columns differ"):
        res.get_margeff(data=x[:100], scale=x[100:200, :2])


def test_rows_with_missing_values_are_counted(mroz):
    res = smt.tobit("hours ~ educ", mroz).fit()
    with pytest.warns(smt.DataWarning, match="Left out of data: 3 rows"):
        found = res.get_margins(data=mroz.assign(educ=mroz.educ[3:]))
    assert found.params.iloc[0] == pytest.approx(res.predict()[3:].mean())
    with pytest.raises(smt.DataError, match="No row of data"):
        res.get_margins(data=mroz.assign(educ=np.nan))


def test_weights_are_never_assumed(mroz):
    res = smt.tobit("hours ~ educ", mroz, weights=mroz.age.values).fit()
    with pytest.raises(smt.DataError, match="Pass those of data as weights="):
        res.get_margins(data=mroz)
    assert_allclose(res.get_margins(data=mroz, weights="age").params, res.get_margins().params)
    assert_allclose(res.get_margins(data=mroz, weights=None).params, res.predict().mean())
    with pytest.raises(smt.DataError, match="no column 'w' of weights"):
        res.get_margins(data=mroz, weights="w")
    with pytest.raises(smt.DataError, match="negative"):
        res.get_margins(data=mroz, weights=-mroz.age)
    with pytest.raises(TypeError, match="only with data="):
        res.get_margins(weights="age")


def test_a_linear_decomposition_has_oaxacas_formulas(mroz):
    town, city = (smt.tobit("hours ~ educ + age", d).fit() for _, d in mroz.groupby("city"))
    a, b = (res.get_margins("linear", over="city", data=mroz) for res in (city, town))
    found = a.nonlinear(
        lambda a, b: [a["city=1"] - a["city=0"], a["city=0"] - b["city=0"]], independent=b
    )
    means = np.c_[[1, 1], mroz.groupby("city")[["educ", "age"]].mean(), [0, 0]]
    gap = means[1] - means[0]
    assert_allclose(found.params, [gap @ city.params, means[0] @ (city.params - town.params)])
    variances = city.cov_params(gap), city.cov_params(means[0]) + town.cov_params(means[0])
    assert_allclose(found.bse**2, variances, 1e-7)
