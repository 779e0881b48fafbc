"""With an extreme value in any cell, a semiparametric fit is right or says that it failed."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from smtobit._input.errors import collected_warnings
from tests.contract.extreme import FAILED, draw, verdict
from tests.contract.semiparametric_optima import check
from tests.support import LIKELIHOODS, MODELS, again, assert_same, fit, make_data

SEMIPARAMETRIC = [name for name in MODELS if name not in LIKELIHOODS]
RHS = "x + z"


def drawn(name, seed, **options):
    """Every other case is censored on the right. No covariance is a bootstrap, for speed."""
    errors = {"cov_type": "robust"} if name == "stls" or "truncated" in options else {}
    case = draw(name, seed, fit_options=errors, **options)
    return case.mirrored() if seed % 2 else case


def with_value(value, name=None, column="x", censored=True):
    """A sample with this value in one row, and the sample without that row."""
    data = make_data(intercept=0.7, name=name).assign(shift=0.0)
    row = data.latent.idxmin() if censored else data.index[data.y > 0][0]
    return data.assign(**{column: data[column].mask(data.index == row, value)}), data.drop(row)


@pytest.mark.parametrize("name", SEMIPARAMETRIC)
def test_one_extreme_cell(name):
    assert FAILED not in [verdict(drawn(name, seed), check) for seed in (0, 1)]


@pytest.mark.slow
@pytest.mark.parametrize("name", SEMIPARAMETRIC)
def test_more_extreme_cells(name):
    assert [verdict(drawn(name, seed), check) for seed in range(2, 8)].count(FAILED) < 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["spml", "honore"])
@pytest.mark.parametrize(("column", "value"), [("x", -1e9), ("shift", 1e9)])
def test_truncated_row_far_from_its_index(name, column, value):
    case = drawn(name, 0, truncated=True)
    case = replace(case, row=case.clean.y.idxmax(), column=column, value=value)
    assert verdict(case, check) != FAILED


@pytest.mark.parametrize("column", ["x", "shift"])
@pytest.mark.parametrize("name", ["scls", "clad", "spml", "buckley_james", "adaptive"])
def test_far_censored_row_changes_nothing(name, column):
    far, rest = (fit(name, d, RHS, offset="shift") for d in with_value(-1e12, column=column))
    assert_same(far, rest, 0.02)


@pytest.mark.parametrize("name", ["scls", "spml"])
def test_code_in_many_rows_beside_a_wide_factor(name):
    data = make_data(600, intercept=0.7).assign(k=np.arange(600) % 17)
    coded = data.index[data.y == 0][::4]
    data.loc[coded, "x"] = -9_999_999
    far, rest = (fit(name, rows, "x + z + C(k)") for rows in (data, data.drop(coded)))
    assert_allclose([far.params["x"], far.bse["x"]], [rest.params["x"], rest.bse["x"]], rtol=0.02)


def test_a_dummy_for_the_code_absorbs_it():
    data = make_data().assign(unknown=lambda d: 1.0 * (d.index % 7 == 0))
    far, near = (data.assign(x=data.x.mask(data.unknown == 1, code)) for code in (9_999_999, 0))
    slopes = [fit("spml", rows, "x + unknown").params["x"] for rows in (far, near)]
    assert slopes[0] == pytest.approx(slopes[1], rel=1e-3)


@pytest.mark.parametrize("name", ["scls", "clad", "honore"])
def test_outlier_that_holds_a_slope_at_zero_is_named(name):
    with pytest.warns(smt.IdentificationWarning) as caught:
        res = fit(name, with_value(1e11, name)[0], RHS)
    said = " ".join(str(warning.message) for warning in caught)
    assert "'x' is held near zero by outliers" in said and "no finite estimate" not in said
    assert res.converged and abs(res.params["x"]) < 1e-9


def test_skewed_regressor_that_fits_stays_in_the_fit():
    rng = np.random.default_rng(0)
    data = make_data().assign(x=np.exp(3 * rng.normal(size=300)))
    data["y"] = np.maximum(data.x - 1 + rng.normal(size=300), 0)
    res = fit("spml", data, "x")
    assert abs(res.params["x"] - 1) < 4 * res.bse["x"] < 0.01


def test_ignored_outlier_is_no_error_in_a_predicted_mean():
    far, rest = with_value(-1e9, censored=False)
    means = [fit("spml", rows, RHS).get_prediction(rest[:5]) for rows in (far, rest)]
    assert_allclose(means[0].predicted, means[1].predicted, atol=0.02)
    assert_allclose(means[0].se, means[1].se, rtol=0.2)


@pytest.mark.parametrize("name", ["tobit", "scls"])
def test_tests_of_a_loaded_fit_ignore_the_row(name):
    far, rest = (again(fit(name, rows, RHS)) for rows in with_value(-1e12))
    assert far.test_hausman().statistic == pytest.approx(rest.test_hausman().statistic, rel=0.02)
    one, other = (res.test_symmetry("newey").statistic for res in (far, rest))
    assert one == pytest.approx(other, rel=0.02)


def test_nonlinear_function_ignores_the_row():
    def line(params, x):
        return x @ params

    fits = (smt.scls("y ~ x", rows, function=line) for rows in with_value(-1e10))
    assert_same(*(model.fit(start_params=[0.5, 0.5]) for model in fits), 1e-4)


def test_instrument_that_is_one_outlier_is_weak():
    with pytest.warns(smt.IdentificationWarning) as caught:
        fit("cqiv", with_value(1e9, "cqiv", "s", censored=False)[0], RHS)
    assert any("instruments are weak" in str(warning.message) for warning in caught)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["scls", "clad"])
def test_far_censored_row_in_a_dask_frame(name):
    dd = pytest.importorskip("dask.dataframe")
    data = make_data(60_000)[["y", "x", "z"]]
    rest = data.drop(row := data.index[data.y == 0][2000])
    data.loc[row, "x"] = -1e12
    assert_same(fit(name, dd.from_pandas(data, 2), RHS), fit(name, rest, RHS), 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "lowest"), [("scls", 2174943848.2), ("clad", 2341812.44)])
def test_a_cubic_in_a_skewed_regressor_reaches_the_lowest_minimum(model, lowest):
    """Some of the highest incomes are ignored, and one is not. The bound is the plain search's."""
    formula = "hours ~ income + I(income**2) + I(income**3) + age + education + child5"
    assert getattr(smt, model)(formula, smt.datasets.load("lee")).fit().objective <= lowest


def test_a_long_tail_hides_no_minimum_and_is_not_taken_for_a_code():
    rng = np.random.default_rng(3)
    x, z = np.exp(2 * rng.normal(size=600)), rng.normal(size=600)
    y = np.maximum(1 - np.log1p(x) / 2 + z + rng.normal(size=600), 0)
    assert smt.CLAD(y, np.column_stack([np.ones(600), x, x**2, z])).fit().objective < 308.606


def test_an_outlier_does_not_set_the_bandwidth_under_heavy_censoring():
    data = make_data(2000)
    data["y"] = np.maximum(0.1 * data.x + np.random.default_rng(77).normal(size=2000) - 0.1, 0)
    row = data.index[data.y > 0][0]
    far = data.assign(x=data.x.mask(data.index == row, 1e5))
    with collected_warnings():  # the limit may hide the median
        res, rest = (fit("spml", rows, RHS) for rows in (far, data.drop(row)))
    assert res.bandwidth == pytest.approx(rest.bandwidth, rel=0.2)
    assert abs(res.params["x"] - rest.params["x"]) < rest.bse["x"] / 2
