from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import linprog

import smtobit as smt
from tests.published.figures import FITS
from tests.support import MROZ, build, fit, make_data


def twice_check(y, fitted, q):
    return 2 * np.sum((y - fitted) * (q - (y < fitted)), axis=-1)


@pytest.mark.filterwarnings("ignore::smtobit.IdentificationWarning", "ignore::smtobit.DataWarning")
@pytest.mark.parametrize("seed", range(40))
def test_same_minimum_as_every_vertex(seed):
    rng = np.random.default_rng(seed)
    n, q = 22, rng.choice([0.25, 0.5, 0.8])
    x = np.column_stack([np.ones(n), rng.integers(0, 4, n), np.arange(n) % 2])
    left = rng.integers(-1, 1, n) * (seed % 2)
    right = np.full(n, 3 if seed % 3 == 0 else np.inf)
    y = np.clip(np.round(x @ [0, 0.7, 0.5] + rng.normal(size=n)), left, right)
    planes = np.unique(
        [
            (*row, v)
            for row, *ends in zip(x, y, left, right, strict=True)
            for v in ends
            if v < np.inf
        ],
        axis=0,
    )
    chosen = planes[np.array(list(combinations(range(len(planes)), 3)))]
    chosen = chosen[np.abs(np.linalg.det(chosen[..., :3])) > 1e-9]
    vertices = np.linalg.solve(chosen[..., :3], chosen[..., 3:])[..., 0]
    lowest = twice_check(y, np.clip(vertices @ x.T, left, right), q).min()
    res = smt.CLAD(y, x, left, right).fit(q, min_informative=0)
    assert res.objective == pytest.approx(lowest, abs=1e-9)
    assert res.objective == pytest.approx(twice_check(y, res.predict(), q))


@pytest.mark.parametrize(
    ("n", "q", "digits"), [(300, 0.5, 9), (300, 0.9, 0), (20_000, 0.3, 9), (20_000, 0.5, 0)]
)
def test_without_censoring_it_is_the_linear_program(n, q, digits):
    data = make_data(n)
    data["y"], data["x"] = data.latent.round(digits), data.x.round(digits)
    res = build("clad", data, left=None).fit(q)
    y, x = res.model.endog, res.model.exog
    dual = linprog(-y, A_eq=sparse.csr_matrix(x.T), b_eq=np.zeros(5), bounds=(q - 1, q))
    assert res.converged and res.objective == pytest.approx(-2 * dual.fun, rel=1e-9)


def test_large_censored_sample_reaches_a_minimum_of_the_whole():
    from smtobit._estimation.quantile.objective import QuantileObjective

    res = fit("clad", make_data(40_000))
    problem = res.model._spec.standard.problem
    whole = QuantileObjective(problem, 0.5, 10_000).local(res._solved.theta)
    assert res.objective == pytest.approx(whole.value * problem.y_scale, rel=1e-10)


@pytest.mark.parametrize("q", [0.5, 0.7])
def test_zhaos_covariance_and_statistics(data, q):
    res = build("clad", data, "x + z").fit(q, cov_type="iid", bandwidth=0.3)
    held = build("clad", data, "x", offset=-0.3 * data.z).fit(q)
    y, x, m = res.model.endog, res.model.exog, res.predict(which="linear").to_numpy()
    inverse = np.linalg.inv(x[m > 1e-9].T @ x[m > 1e-9])
    density = np.mean(((y - m > 1e-9) & (y - m <= 0.3))[m > 1e-9]) / 0.3
    assert_allclose(res.cov_params(), q * (1 - q) * inverse / density**2)
    rise, distance = held.objective - res.objective, (res.params["z"] + 0.3) ** 2 / inverse[2, 2]
    m = held.predict(which="linear").to_numpy()
    score = ((m > 1e-9) * (np.abs(y - m) > 1e-9) * (q - (y < m))) @ x
    expected = {
        "lr": density * rise,
        "wald": density**2 * distance,
        "score": score @ inverse @ score,
        "ratio": rise**2 / distance,
    }
    for method, statistic in expected.items():
        test = res.test_restrictions("z = -0.3", method)
        assert (test.statistic, test.df) == pytest.approx((statistic / (q * (1 - q)), 1))


@pytest.mark.slow
def test_score_and_ratio_are_simulated_in_a_small_sample(data):
    res = fit("clad", data)
    for method in ("score", "ratio"):
        drawn, plain = (res.test_restrictions("z = -0.5", method, reps=n) for n in (None, 0))
        assert drawn.statistic == plain.statistic and plain.draws is None
        assert len(drawn.draws) == 199 and 0.3 < np.median(drawn.draws) < 1.2  # chi²(1) has 0.45
        assert res.test_restrictions("x = 0.5", method).pvalue == 1 / 200
    assert res.test_restrictions("z = 0").draws is None


def test_every_coefficient_restricted(data):
    res = fit("clad", data, "x")
    assert res.test_restrictions((np.eye(2), res.params)).statistic == pytest.approx(0, abs=1e-8)
    assert res.test_restrictions((np.eye(2), [0, 3])).pvalue < 1e-6


def test_sandwich_is_near_the_true_one_under_heteroskedasticity():
    data = make_data(40_000, errors=lambda rng, d: rng.normal(size=len(d)) * np.exp(d.z))
    res = fit("clad", data)
    rows = res.predict() > 0
    x = res.model.exog[rows]
    inverse = np.linalg.inv((x.T / np.exp(data.z[rows].to_numpy())) @ x / np.sqrt(2 * np.pi))
    assert_allclose(res.bse, np.sqrt(np.diag(inverse @ x.T @ x @ inverse) / 4), rtol=0.07)


def test_grid_marks_hidden_quantiles(mroz):
    model = smt.clad(MROZ, mroz)
    grid = model.fit([0.75, 0.02, 0.5])
    assert grid.hidden == [0.02] and grid.params.loc[0.02].isna().all()
    assert_allclose(grid.params.loc[0.75], model.fit(0.75).params)
    assert grid[0.75].q == 0.75 and "Hidden by censoring: q = 0.02" in str(grid)


def test_a_flat_face_gives_its_centre_and_a_note():
    """The median of an even number of values is anywhere between the middle two."""
    values = np.random.default_rng(0).uniform(1, 9, 80)
    data = pd.DataFrame({"y": values, "g": np.repeat(["a", "b"], 40)})
    res = smt.clad("y ~ 0 + g", data, left=None).fit()
    assert_allclose(res.params, data.groupby("g").y.median(), rtol=1e-7)
    assert "not unique" in str(res.summary())
    odd = smt.clad("y ~ 0 + g", data.iloc[1:-1], left=None).fit()
    assert "not unique" not in str(odd.summary())


def test_clad_on_a_large_tied_sample():
    """Such a sample is searched on a subsample, and finished on the rows near the plane."""
    data = smt.datasets.load("mroz").sample(40_000, replace=True, random_state=0)
    noise = 1100 * np.random.default_rng(0).standard_t(4, len(data))
    data["hours"] = (50 * data.educ + 60 * data.exper - 20 * data.age - 300 + noise).round(-1)
    data["hours"] = data.hours.clip(lower=0)
    res = smt.clad("hours ~ educ + exper + age + kidslt6 + C(city)", data).fit()
    shuffled = data.sample(frac=1, random_state=1)
    other = smt.clad("hours ~ C(city) + kidslt6 + exper + educ + age", shuffled).fit()
    assert_allclose((other.params - res.params) / res.bse, 0, atol=1e-6)
    assert_allclose(other.bse / res.bse, 1, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:Only .* are informative")
def test_rival_minima_get_a_note_and_an_unsettled_search_a_warning(monkeypatch):
    model = smt.clad(FITS["affairs"]["formula"], smt.datasets.load("affairs"))
    assert "Rival minima of almost equal depth" in str(model.fit().summary())
    monkeypatch.setattr("smtobit._estimation.search.CHAINS", 2)  # too few to agree
    with pytest.warns(smt.IdentificationWarning, match="a lower one may exist"):
        smt.clad(model.formula, smt.datasets.load("affairs")).fit()


@pytest.mark.parametrize("name", ["clad", "cqiv"])
@pytest.mark.parametrize("sign", [1, -1])
def test_no_error_where_no_row_lies_near_the_fit(name, sign):
    """The two rare rows are 6σ either side of their median, and their kernel weights near zero."""
    data = make_data(name=name).assign(rare=0.0)
    data.loc[:1, ["rare", "x", "z", "v", "s", "y"]] = [[1, 0, 0, 0, 0, 1], [1, 0, 0, 0, 0, 13]]
    data["y"], limit = sign * data.y, {"left" if sign > 0 else "right": 0}
    with pytest.warns(smt.IdentificationWarning, match="do not determine 'rare'"):
        res = fit(name, data, "x + z + rare", **limit)
    others = fit(name, data[2:], "x + z", **limit).bse
    assert np.isnan(res.bse["rare"])
    np.testing.assert_allclose(res.bse[others.index], others, rtol=0.1)
