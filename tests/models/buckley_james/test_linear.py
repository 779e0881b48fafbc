"""Buckley and James's estimator, against their own iteration, R and least squares."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import smtobit as smt
from smtobit._estimation.buckley_james.imputation import Influence, impute
from smtobit._estimation.spml import Spells
from tests.support import RHS, assert_same, build, differences, fit, make_data, skewed

# The average over the cycle of R's rms::bj, with eps = 1e-8.
RECID = {
    "Intercept": 4.364371,
    "workprg": -0.05846511,
    "priors": -0.1590693,
    "tserved": -0.02211454,
    "felon": 0.4913344,
    "alcohol": -0.6905792,
    "drugs": -0.3301775,
    "black": -0.5974109,
    "married": 0.3583526,
    "educ": 0.02801053,
    "age": 0.004185465,
}


def test_the_recidivism_data():
    formula = "ldurat ~ " + " + ".join(list(RECID)[1:])
    model = smt.buckley_james(formula, smt.datasets.load("recid"), right="lfollow")
    res = model.fit()
    assert res.converged and (abs(res.params - pd.Series(RECID)) < 0.01 * res.bse).all()
    assert "mean is not identified" in str(res.summary())


def by_redistribution(resid, w, event):
    """Efron's (1967) way: each censored row hands its weight to the rows beyond it."""
    order = np.lexsort([~event, resid])
    mass, is_seen = w.astype(float), event.copy()
    is_seen[resid == resid.max()] = True
    for place, row in enumerate(order):
        if not is_seen[row]:
            beyond = order[place + 1 :]
            mass[beyond] += mass[row] * w[beyond] / w[beyond].sum()
            mass[row] = 0.0
    means = resid.copy()
    for row in np.flatnonzero(~is_seen):
        means[row] = np.average(resid[resid > resid[row]], weights=mass[resid > resid[row]])
    return means


def by_iteration(y, x, w, event):
    """Impute and refit, and average over the last steps in case they cycle."""
    beta, path = np.zeros(x.shape[1]), []
    for _ in range(40):
        imputed = by_redistribution(np.round(y - x @ beta, 10), w, event)
        beta = beta + np.linalg.solve((x.T * w) @ x, (w * imputed) @ x)
        path.append(beta)
    return np.mean(path[-12:], axis=0)


@pytest.mark.parametrize("limit", ["fixed", "random", "tied"])
def test_against_the_iteration(limit):
    data, rng = make_data(150, errors=skewed), np.random.default_rng(1)
    latent = data.latent.to_numpy()
    top = np.full(150, 2.5) if limit == "fixed" else rng.uniform(0, 6, 150)
    x = np.column_stack([np.ones(150), data.x, data.g == "b"])
    if limit == "tied":  # equal rows, of which some are censored and some are not
        latent, top, x[:, 1] = np.round(2 * latent), np.round(2 * top), np.round(data.x)
    y, event = np.minimum(latent, top), latent <= top
    res = smt.BuckleyJames(y, x, None, np.where(event, np.inf, top), weights=data.w.values).fit()
    assert (abs(res.params - by_iteration(y, x, data.w.values, event)) < 0.02 * res.bse).all()


@pytest.mark.parametrize("cov_type", ["HC0", "HC1", "cluster"])
def test_without_a_limit_it_is_least_squares(cov_type):
    data = make_data(errors=lambda rng, d: rng.standard_cauchy(len(d)) * np.exp(d.x))
    how = {"cov_type": cov_type}
    if cov_type == "cluster":
        how["cov_kwds"] = {"groups": data.cluster}
    plain = how | ({"cov_type": "CR1"} if cov_type == "cluster" else {})
    ours = smt.buckley_james(f"latent ~ {RHS}", data, left=None, weights="w").fit(**plain)
    theirs = smf.wls(f"latent ~ {RHS}", data, weights=data.w).fit(**how)
    factor = np.sqrt(299 / 295) if cov_type == "cluster" else 1.0  # statsmodels' for the columns
    assert (abs(ours.params - theirs.params) < 1e-6 * theirs.bse).all()
    assert_allclose(ours.bse * factor, theirs.bse, rtol=1e-5)
    assert_allclose(ours.predict(), theirs.fittedvalues, atol=1e-4)
    assert "not identified" not in str(ours.summary())


@pytest.mark.parametrize("name", ["buckley_james", "adaptive"])
@given(st.integers(0, 10_000), st.sampled_from([0.0, 1.0, 1e6]))
def test_no_start_changes_the_solution(name, seed, size):
    model = build(name, make_data(80, seed, skewed))
    start = size * np.random.default_rng(seed).normal(size=5)
    assert_array_equal(model.fit(start).params, model.fit().params)


def test_a_start_rescues_a_fit_that_runs_out_of_steps(data):
    model = build("buckley_james", data)
    assert_same(model.fit(model.fit().params, maxiter=0), model.fit())


def spells(n=40):
    rng = np.random.default_rng(0)
    return Spells(np.round(rng.normal(size=n), 1), None, rng.uniform(1, 2, n), rng.random(n) < 0.6)


def test_imputation_has_no_jump_where_two_residuals_cross():
    rows, smoothing = spells(), 1e-3
    for width in (0.0, smoothing):
        assert_allclose(impute(rows, np.positive, width), by_redistribution(rows[0], *rows[2:]))
    moves = np.outer(np.linspace(-2 * smoothing, smoothing, 301), ~rows.event)
    path = np.array(
        [impute(rows._replace(exits=rows[0] + m), np.positive, smoothing) for m in moves]
    )
    assert np.abs(np.diff(path, axis=0)).max() < 0.02 * np.ptp(path, axis=0).max()


def test_scores_are_the_derivatives_in_the_weights():
    rows, column = spells(), np.random.default_rng(1).normal(size=40)

    def covariance(w):
        imputed = impute(rows._replace(w=w), np.tanh, 1e-6)
        return w @ ((column - np.average(column, weights=w)) * imputed)

    exact = Influence(rows, np.tanh).on_covariance(column)
    assert_allclose(exact, differences(covariance, rows.w), atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["buckley_james", "adaptive"])
@pytest.mark.filterwarnings("ignore:.*median is hidden")
@pytest.mark.parametrize("intercept", [1.2, -1.5])
def test_errors_match_the_spread_over_samples(name, intercept):
    """With 80% censored, too long a step for the equation's slope would make them too small."""
    samples = [make_data(600, seed, intercept=intercept) for seed in range(40)]
    fits = [fit(name, data, "x + z") for data in samples]
    trusting = fits[0].get_robustcov_results("nonrobust")
    params, errors = (pd.DataFrame([getattr(f, a) for f in fits]) for a in ("params", "bse"))
    judged = ["x", "z"] + ["Intercept"] * (intercept > 0)
    assert_allclose(errors[judged].mean(), params[judged].std(), rtol=0.25)
    assert_allclose(trusting.bse[judged], fits[0].bse[judged], rtol=0.2)


@pytest.mark.parametrize(("sign", "words"), [(1, "lowest.*an upper"), (-1, "highest.*a lower")])
def test_a_hidden_tail_leaves_a_bound_and_the_right_means(sign, words):
    data = make_data(4000, intercept=-0.3).assign(y=lambda d: sign * d.y)
    limits = {"left": 0} if sign > 0 else {"right": 0}
    res = fit("buckley_james", data, "z", **limits)
    assert re.search(words, " ".join(str(res.summary()).split()))
    tobit = fit("tobit", data, "z", **limits)
    assert sign * (res.params["Intercept"] - tobit.params["Intercept"]) > 0.1
    assert_allclose(res.predict(), tobit.predict(), atol=0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bound_has_a_one_sided_interval_and_p_value(sign):
    data = make_data(1000, intercept=-0.3).assign(y=lambda d: sign * d.y, half=lambda d: d.x > 0)
    limits = {"left": 0} if sign > 0 else {"right": 0}
    res = fit("buckley_james", data, "z", **limits)
    estimate, error = res.params["Intercept"], res.bse["Intercept"]
    for alpha in (0.05, 0.7):
        end = estimate + sign * stats.norm.isf(alpha) * error
        ends = sorted([-sign * np.inf, end])
        assert_allclose(res.conf_int(alpha).loc["Intercept"], ends)
        at_end = res.t_test(([1, 0], end))
        assert_allclose([at_end.pvalue, *at_end.conf_int(alpha)[0]], [alpha, *ends])
        index = res.get_prediction({"z": [0]}, which="linear")
        assert alpha > 0.5 or np.allclose(index.conf_int(alpha)[0], ends)
    two_sided = 2 * stats.norm.sf(abs(res.tvalues["z"]))
    assert_allclose(res.pvalues, [stats.norm.cdf(sign * estimate / error), two_sided])
    # Each of a full set of dummies is a bound, and their difference is none.
    cells = fit("buckley_james", data, "0 + C(half) + z", **limits)
    assert np.isinf(cells.conf_int()).sum(axis=1).tolist() == [1, 1, 0]
    assert np.isfinite(cells.t_test([1, -1, 0]).conf_int()).all()
    cells.remove_data()
    assert np.isinf(pickle.loads(pickle.dumps(cells)).conf_int()).to_numpy().sum() == 2


def test_without_an_intercept_the_slopes_stay(data):
    res, whole = (fit("buckley_james", data, rhs) for rhs in ("0 + x + z", "x + z"))
    assert (abs(res.params - whole.params[1:]) < 0.02 * res.bse).all()
    assert_allclose(res.predict(), whole.predict(), atol=0.01)
    assert "takes the place of an intercept" in " ".join(str(res.summary()).split())


@pytest.mark.filterwarnings("ignore:.*one heap")
@pytest.mark.parametrize("seed", [0, 18, 22])
def test_whole_numbers_in_a_few_cells_still_have_a_root(seed):
    """Whole cells of residuals then cross at once, which can stall Broyden's method."""
    data = make_data(1500, seed, intercept=0.3).round({"y": 0})
    res = fit("buckley_james", data, "g + C(cluster % 6)")
    assert res.converged
    assert_same(fit("buckley_james", data[::-1], "g + C(cluster % 6)"), res, 1e-4)


def test_what_is_refused_or_warned_of(data):
    with pytest.warns(smt.IdentificationWarning, match="rows are uncensored, for 5 coefficients"):
        fit("buckley_james", data[:28])
    with pytest.raises(smt.DataError, match="BuckleyJames takes one limit"):
        build("buckley_james", data, left=0, right=100)
    with pytest.raises(ValueError, match="score must be.*adaptive"):
        build("buckley_james", data, score="efficient")


def long_tailed(seed):
    """The quadratic bends down at the furthest row, which is then censored beyond the others."""
    rng = np.random.default_rng(seed)
    x = np.append(np.exp(0.6 * np.random.default_rng(0).normal(size=396)), [5, 7, 9, 11])
    return pd.DataFrame({"x": x, "y": np.maximum(x - 0.11 * x**2 - 1.2 + rng.normal(size=400), 0)})


def test_errors_do_not_depend_on_the_coding_of_a_long_tail():
    data = long_tailed(2)
    forms = "x + I(x**2)", "I(x - 1) + I((x - 1)**2)", "I(x - 6) + I((x - 6)**2)"
    errors = [smt.buckley_james(f"y ~ {form}", data).fit().bse.iloc[-1] for form in forms]
    assert_allclose(errors, errors[0], rtol=1e-5)


def test_censored_outliers_do_not_make_it_seem_more_precise_than_the_tobit():
    def error(model, seed):
        return model("y ~ x + I(x**2)", long_tailed(seed)).fit(cov_type="nonrobust").bse.iloc[2]

    ratios = [error(smt.buckley_james, seed) / error(smt.tobit, seed) for seed in range(10)]
    assert 0.95 < np.median(ratios) < 1.1
