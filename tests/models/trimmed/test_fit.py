import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import smtobit as smt
from smtobit._estimation.trimmed.losses import Squared
from smtobit._estimation.trimmed.objective import TrimmedObjective
from tests.support import assert_same, build, fit, make_data


def censored_sum(y, m, rho=np.square):
    """Powell's (2.10) and (5.2)."""
    return rho(y - np.maximum(y / 2, m)) + (y > 2 * m) * (rho(y / 2) - rho(np.maximum(0, m)))


def truncated_sum(y, m, rho=np.square):
    return rho(y - np.maximum(y / 2, m))


def two_limit_sum(lower):
    """Each row is trimmed at the nearer of 0 and 4; with a truncating 0, that is (5.6)."""
    return lambda y, m: np.where(m < 2, lower(y, m), censored_sum(4 - y, 4 - m))


@pytest.mark.parametrize(
    ("name", "options", "terms"),
    [
        ("scls", {"right": None}, censored_sum),
        ("stls", {"right": None}, truncated_sum),
        ("scls", {"left": 0, "right": 4}, two_limit_sum(censored_sum)),
        (
            "stls",
            {"left": 0, "right": 4, "censored": "right", "trimming": "paper"},
            two_limit_sum(truncated_sum),
        ),
    ],
)
def test_objective_is_the_papers_and_nothing_is_lower(data, name, options, terms):
    res = fit(name, data.assign(y=data.y.clip(upper=4)), "x + z", **options)
    y, x = res.model.endog, res.model.exog
    assert res.objective == pytest.approx(terms(y, x @ res.params).sum())
    for start in np.random.default_rng(0).normal([1, 1, 0], 0.5, (8, 3)):
        found = minimize(lambda b: terms(y, x @ b).sum(), start, method="Nelder-Mead")
        assert res.objective <= found.fun + 1e-8


@pytest.mark.parametrize("name", ["scls", "stls"])
@pytest.mark.parametrize("loss", ["squared", "huber"])
def test_sandwich(data, name, loss):
    res = build(name, data, loss=loss).fit(**({"window": 0.4} if name == "stls" else {}))
    y, x = res.model.endog, res.model.exog
    m, bend = x @ res.params.to_numpy(), res._estimates.width or np.inf
    inside = (y > 0) & (y < 2 * m)
    curvature = 1.0 * inside * (np.abs(y - m) < bend)
    psi = np.clip(np.minimum(y - m, m), -bend, bend) * (m > 0)
    if name == "stls":
        edges = 1.0 * (y < 0.4) + ((y > 2 * m) & (y < 2 * m + 0.4))
        curvature, psi = curvature - np.clip(m, 0, bend) * edges / 0.4, psi * inside
    inverse = np.linalg.inv((x.T * curvature) @ x)
    assert_allclose(psi @ x, 0, atol=1e-6)
    assert_allclose(res.cov_params(), inverse @ (x.T * psi**2) @ x @ inverse, rtol=1e-8)


@pytest.mark.parametrize("name", ["scls", "stls"])
@pytest.mark.parametrize("outlier", [3.0, 1e9])
def test_compiled_descent_matches_the_plain_one(data, name, outlier):
    data.loc[0, "y"] = outlier
    problem = build(
        name, data, left=0, right=np.where(data.y < 3, 3.0, np.inf)
    )._spec.standard.problem
    plain, compiled = (TrimmedObjective(problem, Squared(), 200, flag) for flag in (False, True))
    for start in np.random.default_rng(0).normal(0, 0.2, (10, 5)):
        (one,), (other,) = plain.descend(start), compiled.descend(start)
        assert one.converged and other.converged
        assert one.value == pytest.approx(other.value, rel=1e-10)


class Absolute:
    rho, psi, psi_deriv = staticmethod(np.abs), staticmethod(np.sign), staticmethod(np.zeros_like)


def test_absolute_loss_is_clad(data):
    with pytest.warns(UserWarning):
        res = build("scls", data, "x", loss=Absolute()).fit(n_starts=6)
    assert res.objective == pytest.approx(np.abs(data.y - res.predict()).sum())
    assert res.objective == pytest.approx(fit("clad", data, "x").objective, rel=1e-5)


def test_a_statsmodels_norm_is_a_loss(data):
    norm = sm.robust.norms.HuberT(0.8)
    res = fit("scls", data, loss=norm)
    assert res.objective == pytest.approx(
        censored_sum(data.y, res.predict(which="linear"), norm.rho).sum()
    )
    with pytest.raises(ValueError, match="convex"):
        build("scls", data, loss=sm.robust.norms.TukeyBiweight())


@pytest.mark.parametrize("name", ["scls", "stls"])
@pytest.mark.parametrize("analytic", [False, True])
def test_nonlinear_form_of_a_linear_model(data, name, analytic):
    def jacobian(p, x):
        return x * [1, np.exp(p[1])]

    options = {
        "function": lambda p, x: p[0] + np.exp(p[1]) * x[:, 1],
        "jacobian": jacobian if analytic else None,
    }
    res, line = (
        build(name, data, "x", **options).fit({"level": 1, "log_slope": 0}, cov_type="robust"),
        build(name, data, "x").fit(cov_type="robust"),
    )
    assert res.objective == pytest.approx(line.objective)
    assert np.exp(res.params["log_slope"]) == pytest.approx(line.params["x"])
    assert res.bse["log_slope"] == pytest.approx(line.bse["x"] / line.params["x"], rel=1e-5)
    assert_allclose(
        res.get_prediction(data.head()).se, line.get_prediction(data.head()).se, rtol=1e-4
    )
    assert res.test_symmetry("ks", 9).statistic == line.test_symmetry("ks", 9).statistic


@pytest.mark.slow
@pytest.mark.parametrize("name", ["scls", "stls"])
def test_a_search_that_strays_to_where_the_index_overflows(data, name):
    plain = fit(name, data, "x")

    def walled(params, x):
        is_near = (np.abs(params - plain.params) < 4 * plain.bse).all()
        return x @ params * (1.0 if is_near else np.exp(np.float64(1000)))

    res = build(name, data, "x", function=walled).fit(plain.params.to_numpy(), n_starts=40)
    assert_allclose(res.params, plain.params, rtol=1e-5)


def test_nonlinear_mistakes(data):
    model = build("scls", data, "x", function=lambda p, x: x @ p, jacobian=lambda p, x: 2 * x)
    with pytest.raises(ValueError, match="start_params"):
        model.fit()
    with pytest.raises(smt.DataError, match="jacobian does not match"):
        model.fit([1, 1])


def test_close_mixed_limits_warn_of_their_bias():
    data = make_data(30_000)
    data["y"] = data.y.clip(upper=2.5)
    with pytest.warns(smt.IdentificationWarning, match="biased"):
        res = fit("stls", data, left=0, right=2.5, censored="right", trimming="paper")
    assert res.params["Intercept"] - 1.2 > 2 * res.bse["Intercept"]


def test_indefinite_bread_points_to_the_bootstrap(data):
    data.loc[data.x.idxmax(), "y"] = 1e-6
    with pytest.warns(smt.IdentificationWarning, match="bootstrap"):
        assert build("stls", data).fit(window=1e-5).bse.isna().all()


@pytest.mark.parametrize("name", ["scls", "stls"])
def test_large_samples(name):
    data = make_data(60_000)
    model = build(name, data, "x + z")
    res = model.fit()
    assert res.converged and abs(res.params["x"] - 1) < 3 * res.bse["x"]
    assert_same(model.fit(n_starts=4), res, 0.1 if name == "stls" else 1e-6)


@pytest.mark.parametrize("side", ["left", "right"])
def test_mixed_limits_are_consistent_by_default(side):
    data, sign = make_data(5000), 1 if side == "right" else -1
    data = data.assign(y=sign * data.y.clip(upper=2.5))[data.y > 0]
    limits = dict(zip(("left", "right"), sorted([0, sign * 2.5]), strict=True))
    res = build("stls", data, censored=side, **limits).fit(cov_type="robust", n_starts=3)
    inside = data[data.y.abs() < 2.5]
    assert_same(res, build("stls", inside, **limits).fit(cov_type="robust", n_starts=3), 1e-9)
    assert abs(res.params["Intercept"] - sign * 1.2) < 2 * res.bse["Intercept"]
    text = " ".join(str(res.summary()).split())
    assert f"being censored: {len(data) - len(inside)} rows" in text and 'trimming="paper"' in text
