"""The tests that rest on Powell's fit, against brute force."""

import _thread
import signal
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import smtobit as smt
from tests.support import CROSS_SECTIONS, LIMITED, MROZ, fit, make_data, skewed


def brute_force(res, left, right, w=1.0, on_index=False):
    x, y = res.model.exog, res.model.endog
    m = sum(column * b for column, b in zip(x.T, res.params, strict=True))
    half = np.minimum(m - left, right - m)
    keep = (half > 0) & ((np.abs(y - m) < half) | isinstance(res.model, smt.SCLS))
    v, x = np.clip(y - m, -half, half)[keep].round(11), (m[:, None] if on_index else x)[keep]
    w = (w * np.ones(len(y)))[keep]
    below = (x <= x[:, None]).all(axis=2)
    gaps = (below & (v <= v[:, None])) @ w - (below & (-v <= v[:, None])) @ w
    return np.abs(gaps).max() / np.linalg.norm(w)


@pytest.mark.parametrize("name", ["scls", "stls"])
@pytest.mark.parametrize("right", [np.inf, 4.0])
@pytest.mark.parametrize("rhs", ["x", "x + z + g", "I(np.round(x)) + g", "1"])
@pytest.mark.parametrize("digits", [9, 0])
@pytest.mark.filterwarnings("ignore::smtobit.IdentificationWarning")
def test_symmetry_statistic(data, name, right, rhs, digits):
    data["y"] = data.y.round(digits).clip(upper=right)
    res = fit(name, data.iloc[np.arange(400) % 300], rhs, left=0, right=right)
    assert res.test_symmetry("ks", 2).statistic == pytest.approx(brute_force(res, 0, right))


@pytest.mark.parametrize("method", ["ks", "index"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("rhs", ["x + z + g", "I(np.round(x)) + g"])
def test_statistic_with_weights_and_on_the_index(data, method, weighted, rhs):
    w = np.exp(data.z).to_numpy() if weighted else 1.0
    res = fit(
        "scls",
        data.assign(y=data.y.clip(upper=4)),
        rhs,
        right=4,
        left=0,
        weights=w if weighted else None,
    )
    expected = brute_force(res, 0, 4, w, method == "index")
    assert res.test_symmetry(method, 2).statistic == pytest.approx(expected)


def test_combined_shares_its_draws_and_keeps_the_power_of_many_regressors(mroz):
    index = smt.tobit(MROZ, mroz).fit().predict(which="linear") / 1100
    mroz["hours"] = np.maximum(index + skewed(np.random.default_rng(1), mroz), 0)
    res = smt.scls(MROZ, mroz).fit()
    ks, on_index, combined = (res.test_symmetry(m, 499, 0) for m in ("ks", "index", "combined"))
    assert [combined.details[m] for m in ("ks", "index")] == [ks.pvalue, on_index.pvalue]
    assert combined.statistic <= combined.pvalue <= 3 * combined.statistic <= 0.02 < ks.pvalue
    assert (
        'method="combined"' in str(ks)
        and not fit("scls", make_data(), "x").test_symmetry("ks").notes
    )


def test_compiled_draws_match_the_plain_ones(data):
    class Square:
        rho, psi = staticmethod(np.square), staticmethod(lambda u: 2 * u)
        psi_deriv = staticmethod(lambda u: 2 + 0 * u)

    draws = [
        fit("scls", data, loss=loss).test_symmetry("ks", reps=40, rng=1).draws
        for loss in ("squared", Square())
    ]
    assert_array_equal(*draws)


def test_one_seed_one_answer_and_no_bar_in_a_log(capsys):
    res = fit("scls", make_data(2000))
    tests = [res.test_symmetry("ks", reps=300, rng=3, n_jobs=n) for n in (1, 2, None)]
    assert all(np.array_equal(test.draws, tests[0].draws) for test in tests)
    assert tests[0].pvalue == (1 + np.sum(tests[0].draws >= tests[0].statistic - 1e-12)) / 301
    assert not np.array_equal(res.test_symmetry("ks", reps=300, rng=4).draws, tests[0].draws)
    assert capsys.readouterr() == ("", "")


def test_a_subset_of_points_is_announced(data):
    res = fit("scls", data)
    test = res.test_symmetry("ks", reps=9, rng=0, max_points=20)
    assert (
        "20 random rows" in str(test)
        and test.statistic <= res.test_symmetry("ks", reps=9).statistic
    )


@pytest.mark.parametrize("name", [name for name in LIMITED if name in CROSS_SECTIONS])
def test_every_model_tests_symmetry_through_powells_fit(data, name):
    powell = fit("stls" if name in ("truncreg", "stls") else "scls", data)
    for method in ("ks", "newey"):
        ours, theirs = (r.test_symmetry(method, 19, 0) for r in (fit(name, data), powell))
        assert (ours.statistic, ours.pvalue) == pytest.approx((theirs.statistic, theirs.pvalue))


def test_newey_is_the_contrast_with_one_step_gmm(data):
    res = fit("scls", data, "x")
    y, x, m = res.model.endog, res.model.exog, res.predict(which="linear").to_numpy()
    v, inside = np.clip(y - m, -m, m) * (m > 0), (y > 0) & (y < 2 * m)
    moments = np.hstack([x * v[:, None], x * v[:, None] ** 3])
    slope = np.vstack([(x.T * inside) @ x, (x.T * inside * 3 * v**2) @ x])
    weighted = np.linalg.solve(moments.T @ moments, slope).T
    cov = np.linalg.inv(weighted @ slope)
    step = cov @ weighted @ moments.sum(axis=0)
    expected = step @ np.linalg.solve(res.cov_params() - cov, step)
    assert res.test_symmetry("newey").statistic == pytest.approx(expected)


def test_newey_allows_for_a_few_large_cubes_in_a_small_sample():
    small, large = (
        fit("scls", make_data(n, errors=skewed)).test_symmetry("newey") for n in (300, 900)
    )
    assert small.pvalue < stats.chi2.sf(small.statistic, 5) / 1.5 < 0.05
    assert large.pvalue == pytest.approx(stats.chi2.sf(large.statistic, 5))


@pytest.mark.parametrize("name", ["tobit", "truncreg"])
def test_hausman_in_its_score_form(data, name):
    """The slope of the expected score comes here from a numerical integral."""
    res = fit(name, data, "x")
    y, x, m = res.model.endog, res.model.exog, res.predict(which="linear").to_numpy()

    def trimmed(y, m):
        return np.clip(y - m, -m, m) * (m > 0) * ((y < 2 * m) | (name == "tobit"))

    latent = np.linspace(-9 * (name == "tobit"), 12, 200_001)[:, None]
    grid = np.linspace(0, m.max(), 60)
    density = np.exp(-0.5 * ((latent - grid) / res.params["sigma"]) ** 2)
    ends = [
        np.sum(density * trimmed(latent.clip(0), grid + step), axis=0) for step in (-0.01, 0.01)
    ]
    slopes = np.interp(m, grid, (ends[0] - ends[1]) / 0.02 / density.sum(axis=0), left=0)
    shared = (res.model.score_obs(res.params) @ res.cov_params().to_numpy())[:, :2]
    scores = x * trimmed(y, m)[:, None]
    noise, total = scores - shared @ ((x.T * slopes) @ x), scores.sum(axis=0)
    test = res.test_hausman()
    assert test.statistic == pytest.approx(total @ np.linalg.solve(noise.T @ noise, total), 0.01)
    assert "score form" in str(test)


def test_hausman_from_influence_functions():
    data = make_data(1000)
    tobit, scls = fit("tobit", data, "x"), fit("scls", data, "x")
    y, x, m = scls.model.endog, scls.model.exog, scls.predict(which="linear").to_numpy()
    robust = (
        x
        * (np.clip(y - m, -m, m) * (m > 0))[:, None]
        @ np.linalg.inv((x.T * ((y > 0) & (y < 2 * m))) @ x)
    )
    noise = robust - (tobit.model.score_obs(tobit.params) @ tobit.cov_params().to_numpy())[:, :2]
    gap = scls.params - tobit.params.iloc[:2]
    for res in (tobit, scls):
        assert res.test_hausman().statistic == pytest.approx(
            gap @ np.linalg.solve(noise.T @ noise, gap)
        )


@pytest.fixture
def interruptible():
    """A shell's background job ignores interrupts, and the test would then never end."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_interrupt_stops_a_long_bootstrap(data, n_jobs):
    res = fit("scls", data)
    res.test_symmetry(reps=2)
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        res.test_symmetry(reps=10**6, n_jobs=n_jobs)
