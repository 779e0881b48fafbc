"""Functions of estimates, against gradients written by hand."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import smtobit as smt


def peak(p):
    return -p["exper"] / (2 * p["square"])


def fit(mroz, unit=1.0, origin=0.0, **options):
    rows = mroz.assign(exper=mroz.exper * unit + origin).eval("square = exper**2")
    return smt.tobit("hours ~ educ + exper + square", rows).fit(**options)


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-8, 0), (1e8, 0), (1, 2000)])
def test_a_turning_point_in_any_units(mroz, unit, origin):
    res = fit(mroz)
    b, c = res.params[["exper", "square"]]
    gradient = np.array([0, 0, -1 / (2 * c), b / (2 * c**2), 0])
    found = fit(mroz, unit, origin).nonlinear(peak)
    assert found.params["value"] == pytest.approx(origin - unit * b / (2 * c), 1e-6)
    assert found.bse["value"] == pytest.approx(unit * res.cov_params(gradient) ** 0.5, 1e-5)


@pytest.mark.parametrize(
    ("function", "names"),
    [
        (lambda p: [p["educ"], 2 * p["exper"]], ["value 1", "value 2"]),
        (lambda p: {"a": p["educ"], "b": 2 * p["exper"]}, ["a", "b"]),
        (lambda p: p[["educ", "exper"]] * [1, 2], ["educ", "exper"]),
    ],
)
def test_several_values_have_their_joint_covariance(mroz, function, names):
    res = fit(mroz, use_t=True)
    found, r = res.nonlinear(function), np.eye(5)[1:3] * [[1], [2]]
    assert list(found.params.index) == names
    assert_allclose(found.cov_params(), res.cov_params(r), 1e-7)
    assert_allclose(found.conf_int(), res.t_test(r).conf_int(), 1e-7)
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_margins_and_effects_go_by_their_rows(mroz):
    res = fit(mroz)
    margins, effects = res.get_margins(at={"educ": [12, 16]}), res.get_margeff()
    found = margins.nonlinear(lambda m: m["educ=16"] / m["educ=12"])
    assert_allclose(found.bse, margins.contrast(ratio=True).bse, 1e-7)
    assert_allclose(effects.nonlinear(pd.Series.sum).bse, effects.contrast([1, 1, 1]).bse, 1e-7)


def test_a_fit_on_arrays_gives_an_array(mroz):
    res = smt.Tobit(mroz.hours.values, np.vander(mroz.educ, 2)).fit()
    assert res.nonlinear(lambda p: p[-1] ** 2).bse.iloc[0] == pytest.approx(
        2 * res.params[-1] * res.bse[-1]
    )


def test_an_infinite_coefficient_spoils_only_what_rests_on_it(mroz):
    with pytest.warns(smt.IdentificationWarning):
        res = smt.tobit("hours ~ educ + three", mroz.eval("three = 1 * (kidslt6 == 3)")).fit()
    found = res.nonlinear(lambda p: [p["educ"] / p["sigma"], p["educ"] + p["three"], 1.0])
    assert found.bse.isna().tolist() == [False, True, True]
    assert "no standard error for 'value 2', 'value 3'" in " ".join(repr(found).split())


def test_a_denominator_near_zero_is_warned_of(mroz):
    res = smt.tobit("hours ~ educ + city", mroz).fit()
    with pytest.warns(smt.IdentificationWarning, match="far from linear for 'bad', as"):
        res.nonlinear(lambda p: {"good": p["city"] / p["sigma"], "bad": p["educ"] / p["city"]})


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda p: p["age"], r"at the estimates, with KeyError\('age'\).*'Intercept', 'educ'"),
        (lambda p: math.log(p["square"]), "failed at the estimates, with ValueError"),
        (lambda p: None, "must return a real number"),
        (lambda p: [p, 1], "must return a real number"),
        (lambda p: np.outer(p, p), "must return a real number"),
    ],
)
def test_a_function_that_fails(mroz, function, message):
    with pytest.raises(ValueError, match=message):
        fit(mroz).nonlinear(function)


def test_a_value_that_is_not_finite(mroz):
    with pytest.warns(smt.IdentificationWarning, match="not finite for 'square'"):
        found = fit(mroz).nonlinear(lambda p: np.log(p[["exper", "square"]]))
    assert found.bse.isna().tolist() == [False, True]


def test_independent_fits(mroz):
    town, city = (fit(part) for _, part in mroz.groupby("city"))
    found = city.nonlinear(lambda a, b: a["educ"] - b["educ"], independent=town)
    assert found.bse.iloc[0] == pytest.approx(np.hypot(city.bse["educ"], town.bse["educ"]))
    assert found.nobs == len(mroz)
    saved = pickle.loads(pickle.dumps(city.get_margins().contrast([1])))
    with pytest.raises(ValueError, match="one fit"):
        city.get_margeff().nonlinear(lambda a, b: 1, independent=[town, saved])


def test_percentiles_of_a_function(mroz):
    res = fit(mroz, cov_type="bootstrap", cov_kwds={"reps": 41})
    ends = res.nonlinear(lambda p: np.log(p["sigma"])).conf_int(method="percentile")
    assert_allclose(ends[0], np.log(res.conf_int(method="percentile").loc["sigma"]))


def test_without_a_bootstrap_percentiles_come_from_normal_draws(mroz):
    res = smt.Tobit(mroz.hours.values, np.vander(mroz.age, 2)).fit()
    found = res.nonlinear(lambda p: np.exp(p[0] / 12))
    assert "far from linear" in repr(found)
    ends = 12 * np.log(found.conf_int(method="percentile")[0])
    assert_allclose(ends, res.conf_int()[0], atol=0.06 * res.bse[0])
