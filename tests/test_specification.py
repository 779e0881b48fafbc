"""The specification tests: against brute force, and against alternatives that they must find."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import smtobit as smt

from .support import LIMITED, build, differences, fit, make_data


def skewed(rng, data):
    return rng.lognormal(size=len(data)) - 1


def brute_force(res, left, right):
    x, y = res.model.exog, res.model.endog
    m = sum(column * b for column, b in zip(x.T, res.params, strict=True))
    half = np.minimum(m - left, right - m)
    keep = (half > 0) & ((np.abs(y - m) < half) | isinstance(res.model, smt.SCLS))
    v, x = np.clip(y - m, -half, half)[keep].round(11), x[keep]
    below = (x <= x[:, None]).all(axis=2)
    gaps = (below & (v <= v[:, None])).sum(axis=1) - (below & (-v <= v[:, None])).sum(axis=1)
    return np.abs(gaps).max() / np.sqrt(len(v))


@pytest.mark.parametrize("name", ["scls", "stls"])
@pytest.mark.parametrize("right", [np.inf, 4.0])
@pytest.mark.parametrize("rhs", ["x", "x + z + g", "I(np.round(x)) + g", "1"])
@pytest.mark.parametrize("digits", [9, 0])
@pytest.mark.filterwarnings("ignore::smtobit.IdentificationWarning")
def test_symmetry_statistic(data, name, right, rhs, digits):
    data["y"] = data.y.round(digits).clip(upper=right)
    res = fit(name, data.iloc[np.arange(400) % 300], rhs, left=0, right=right)
    assert res.test_symmetry(reps=2).statistic == pytest.approx(brute_force(res, 0, right))


def test_compiled_draws_match_the_plain_ones(data):
    class Square:
        rho, psi = staticmethod(np.square), staticmethod(lambda u: 2 * u)
        psi_deriv = staticmethod(lambda u: 2 + 0 * u)

    draws = [
        fit("scls", data, loss=loss).test_symmetry(reps=40, rng=1).draws
        for loss in ("squared", Square())
    ]
    assert_array_equal(*draws)


def test_one_seed_one_answer_and_no_bar_in_a_log(capsys):
    res = fit("scls", make_data(2000))
    tests = [res.test_symmetry(reps=300, rng=3, n_jobs=n) for n in (1, 2, None)]
    assert all(np.array_equal(test.draws, tests[0].draws) for test in tests)
    assert tests[0].pvalue == (1 + np.sum(tests[0].draws >= tests[0].statistic - 1e-12)) / 301
    assert not np.array_equal(res.test_symmetry(reps=300, rng=4).draws, tests[0].draws)
    assert capsys.readouterr() == ("", "")


def test_a_subset_of_points_is_announced(data):
    res = fit("scls", data)
    test = res.test_symmetry(reps=9, rng=0, max_points=20)
    assert "20 random rows" in str(test) and test.statistic <= res.test_symmetry(reps=9).statistic


@pytest.mark.parametrize("name", LIMITED)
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


def test_hausman_from_influence_functions(data):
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


def test_normality_from_numerical_derivatives(data):
    res = fit("tobit", data, "x")
    y, x = res.model.endog, res.model.exog

    def moments(p):
        m, s = x @ p[:2], p[2]
        z = (y - m) / s
        mills = stats.norm.pdf(z) / stats.norm.cdf(z)
        third, fourth = np.where(
            y > 0, [z**3, z**4 - 3], [-(z * z + 2) * mills, -(z**3 + 3 * z) * mills]
        )
        return np.column_stack([third * s**3, fourth * s**4])

    own, slope = (
        moments(res.params.to_numpy()),
        differences(lambda p: moments(p).sum(axis=0), res.params),
    )
    adjusted = own + res.model.score_obs(res.params) @ res.cov_params().to_numpy() @ slope.T
    expected = own.sum(axis=0) @ np.linalg.solve(adjusted.T @ adjusted, own.sum(axis=0))
    assert res.test_normality().statistic == pytest.approx(expected, rel=1e-5)
    drawn = res.test_normality(199, rng=0)
    assert drawn.statistic == pytest.approx(expected, rel=1e-5) and 1 < drawn.draws.mean() < 5


@pytest.mark.parametrize(
    ("name", "test", "options", "errors"),
    [
        ("scls", "test_symmetry", {"reps": 199, "rng": 0}, skewed),
        ("stls", "test_symmetry", {"reps": 199, "rng": 0}, skewed),
        ("scls", "test_symmetry", {"method": "newey"}, skewed),
        ("tobit", "test_hausman", {}, skewed),
        ("truncreg", "test_hausman", {}, lambda rng, d: rng.normal(size=len(d)) * np.exp(-d.x / 3)),
        ("tobit", "test_normality", {}, skewed),
        (
            "tobit",
            "test_heteroskedasticity",
            {},
            lambda rng, d: rng.normal(size=len(d)) * np.exp(d.z / 2),
        ),
        ("clad", "test_linearity", {"x": "z"}, lambda rng, d: rng.normal(np.cos(9 * d.z))),
        ("clad", "test_linearity", {}, lambda rng, d: rng.normal(d.x**2 / 4)),
        (
            "clad",
            "test_linearity",
            {"x": "z", "method": "quadratic"},
            lambda rng, d: rng.normal(d.z**2),
        ),
    ],
)
def test_rejects_the_alternative_and_not_the_null(name, test, options, errors):
    assert getattr(fit(name, make_data(1500, errors=errors)), test)(**options).pvalue <= 0.01
    assert getattr(fit(name, make_data(1500)), test)(**options).pvalue > 0.02


@pytest.mark.parametrize("q", [0.5, 0.7])
def test_wangs_statistic_as_printed(data, q):
    res, k, n = build("clad", data, "x").fit(q), 9, len(data)
    signs = ((data.y <= res.predict() + 1e-9) - q).to_numpy()[np.argsort(data.x)]
    layout = np.array([signs[s : s + k] for s in np.clip(np.arange(n) - 4, 0, n - k)])
    contrast = k * layout.mean(axis=1).var(ddof=1) - layout.var(axis=1, ddof=1).mean()
    z = contrast * np.sqrt(n / (k * (2 * k - 1) / (24 * (k - 1)))) / (4 * q * (1 - q))
    test = res.test_linearity(window=k, method="paper")
    assert (test.statistic, test.pvalue) == pytest.approx((z, stats.norm.sf(z)))


def test_only_the_printed_linearity_test_fails_under_heavy_censoring():
    res = fit("clad", make_data(1000, intercept=-0.4), "x")
    assert res.test_linearity(method="paper").pvalue < 0.01 < res.test_linearity().pvalue


@pytest.mark.parametrize("method", ["valid", "paper", "quadratic"])
def test_linearity_ignores_row_order_and_side(data, method):
    data["x"] = data.x.round()
    others = (
        fit("clad", data.sample(frac=1, random_state=0), "x + z"),
        fit("clad", data.assign(y=-data.y), "x + z", right=0),
    )
    first = fit("clad", data, "x + z").test_linearity("x", method=method)
    for other in others:
        assert other.test_linearity("x", method=method).pvalue == pytest.approx(first.pvalue)


TESTS = [
    ("scls", lambda r: r.test_symmetry(reps=19, rng=0)),
    ("scls", lambda r: r.test_symmetry("newey")),
    ("tobit", lambda r: r.test_hausman()),
    ("tobit", lambda r: r.test_normality()),
    ("tobit", lambda r: r.test_heteroskedasticity(19, 0)),
    ("tobit", lambda r: r.test_restrictions("z = 0", "lr")),
    ("tobit", lambda r: r.test_restrictions("z = 0", "score")),
    ("clad", lambda r: r.test_restrictions("z = 0", "lr")),
    ("clad", lambda r: r.test_linearity()),
]


@pytest.mark.parametrize(("name", "test"), TESTS)
def test_weights_and_clusters_are_refused_and_frequencies_repeat(data, name, test):
    with pytest.raises(ValueError, match="sampling weights"):
        test(fit(name, data, weights="w"))
    with pytest.raises(ValueError, match="clusters"):
        test(build(name, data).fit(cov_type="cluster", cov_kwds={"groups": "cluster"}))
    one, other = (
        test(fit(name, data, freq_weights="w")),
        test(fit(name, data.loc[data.index.repeat(data.w)])),
    )
    assert (one.statistic, one.pvalue, one.nobs) == pytest.approx(
        (other.statistic, other.pvalue, other.nobs)
    )
    assert one.null.endswith(".") and f"Rows used: {one.nobs}" in str(one)


def test_tests_that_do_not_apply(data):
    with pytest.raises(ValueError, match="Gaussian"):
        fit("tobit", data, dist="logistic").test_hausman()
    with pytest.raises(ValueError, match="constant scale"):
        fit("truncreg", data).test_normality()
    with pytest.raises(ValueError, match="Intervals"):
        fit("intreg", data).test_symmetry()
    with pytest.raises(smt.DataError, match="coincide"):
        smt.tobit("latent ~ x", data, left=None).fit().test_hausman()
    with pytest.raises(smt.DataError, match="already spans"):
        fit("clad", data, "x + I(x**2)").test_linearity("x", method="quadratic")
