import _thread
import signal
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import smtobit as smt

from .support import MODELS, TRUNCATED, build, fit, make_data

CENSORED = [name for name in MODELS if name not in TRUNCATED]


def test_raw_cubic_in_years(data, name):
    data["year"] = 1995 + data.cluster
    raw = fit(name, data, "x + year + I(year**2) + I(year**3)")
    centred = fit(name, data.assign(t=data.year - 2010), "x + t + I(t**2) + I(t**3)")
    assert_allclose(raw.tvalues.iloc[[1, 4]], centred.tvalues.iloc[[1, 4]], rtol=1e-5)
    assert_allclose(raw.get_prediction().se, centred.get_prediction().se, rtol=1e-3, atol=1e-6)
    joint = (res.wald_test(np.eye(len(res.params))[2:5]).statistic for res in (raw, centred))
    assert next(joint) == pytest.approx(next(joint), rel=1e-5)


@pytest.mark.parametrize("name", CENSORED)
@pytest.mark.parametrize("level", ["a", "c"])
def test_category_that_is_all_censored(data, name, level):
    data.loc[data.g == level, "y"] = 0
    with pytest.warns(smt.IdentificationWarning, match=f"in which 'g' is '{level}' are censored"):
        res = fit(name, data)
    rest = fit(name, data[data.g != level])
    assert_allclose(res.params[["x", "z"]], rest.params[["x", "z"]], rtol=1e-3)
    assert_allclose(res.bse[["x", "z"]], rest.bse[["x", "z"]], rtol=2e-3)
    lost = ["g[T.c]"] if level == "c" else ["Intercept", "g[T.b]", "g[T.c]"]
    assert list(res.bse.index[res.bse.isna()]) == lost
    assert res.wald_test("x = 0").pvalue < 0.01 and "no standard error" in " ".join(
        str(res.summary()).split()
    )
    assert (res.predict()[data.g == level] < 1e-6).all()
    with pytest.raises(smt.DataError, match="no standard error"):
        res.wald_test("g[T.c] = 0")


def test_category_censored_on_both_sides_is_not_separated(data):
    data["y"] = np.where(data.g == "c", 3.0 * (data.latent > 1), data.y.clip(upper=3))
    assert fit("tobit", data, left=0, right=3).bse.notna().all()


def test_separated_category_in_the_scale_too(data):
    data.loc[data.g == "c", "y"] = 0
    with pytest.warns(smt.IdentificationWarning, match=r"scale.g\[T.c\]"):
        res = build("tobit", data, scale="~ g").fit(cov_type="bootstrap", cov_kwds={"reps": 20})
    assert res.llf == pytest.approx(fit("tobit", data[data.g != "c"], scale="~ g").llf)
    assert res.bse.isna().sum() == 2


@pytest.mark.parametrize("name", ["scls", "clad"])
def test_category_whose_median_is_hidden(data, name):
    rows = data.index[data.g == "c"]
    data.loc[rows, "y"] = 0
    data.loc[data.x[rows].idxmin(), "y"] = 0.5
    with pytest.warns(smt.IdentificationWarning, match=r"do not determine 'g\[T.c\]'"):
        res = fit(name, data)
    assert_allclose(res.params["x"], fit(name, data.drop(rows)).params["x"])
    assert list(res.bse.index[res.bse.isna()]) == ["g[T.c]"]


@pytest.mark.parametrize("name", ["clad", "spml"])
def test_a_fit_that_lands_on_a_heap(data, name):
    with pytest.warns(smt.IdentificationWarning) as caught:
        fit(name, data.assign(y=data.y.clip(upper=0.3)), "x")
    assert any("one heap" in str(warning.message) for warning in caught)


def test_perfect_fit(data, name):
    with pytest.warns(smt.IdentificationWarning, match="perfectly"):
        res = fit(name, data.assign(y=np.maximum(1 + 2 * data.x, 0)), "x + z")
    assert_allclose(res.params[["Intercept", "x", "z"]], [1, 2, 0], atol=1e-5)
    assert res.bse.isna().all() and "perfectly" in str(res.summary())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rhs", ["1", "x"])
def test_truncated_likelihood_without_a_maximum(seed, rhs):
    data = make_data(500).assign(y=np.random.default_rng(seed + 1).lognormal(size=500))
    with pytest.warns(smt.IdentificationWarning, match="no maximum"):
        res = fit("truncreg", data, rhs)
    assert not res.converged and res.bse.isna().all()


@pytest.mark.parametrize("dist", ["logistic", "t"])
def test_other_truncated_likelihoods_without_a_maximum(data, dist):
    data["y"] = np.random.default_rng(1).lognormal(0, 1.2 if dist == "logistic" else 0.3, 300)
    if dist == "t":
        data["y"] = np.random.default_rng(1).beta(0.5, 0.5, 300)
    with pytest.warns(smt.IdentificationWarning, match="no maximum"):
        res = fit(
            "truncreg",
            data,
            "1",
            dist=dist,
            left=0,
            right=1 if dist == "t" else None,
            df=5 if dist == "t" else None,
        )
    assert not res.converged


def test_intervals_that_one_plane_satisfies(data):
    with pytest.warns(smt.IdentificationWarning, match="no maximum"):
        res = smt.intreg("I(np.floor(x) - 0.2) + I(np.floor(x) + 1.2) ~ x", data).fit()
    assert not res.converged and res.bse.isna().all()


def test_rare_category_in_a_large_sample(name):
    data = make_data(130_000, intercept=2)
    data["rare"] = 1.0 * (data.index % 10_000 == 7)
    res = fit(name, data.assign(y=np.maximum(data.latent + 2 * data.rare, 0)), "x + z + rare")
    assert res.converged and abs(res.params["rare"] - 2) < 1.2 and res.bse.notna().all()


def polish(model, params, scale):
    """What another optimiser can gain from here."""
    return -optimize.minimize(
        lambda t: -model.loglike(params + scale * t), 0 * scale, method="Nelder-Mead"
    ).fun - model.loglike(params)


@pytest.mark.parametrize("dist", ["normal", "logistic", "t"])
def test_residuals_of_fifty_sigma(dist):
    data = make_data(20_000)
    data.loc[0, ["x", "y"]], data.loc[1, ["x", "y"]] = (0, 60), (55, 0)
    res = fit("tobit", data, "x", dist=dist, df=200 if dist == "t" else None)
    assert res.converged and np.abs(res.model.score(res.params) * res.bse).max() < 1e-5
    if dist == "normal":
        m, s = res.predict(which="linear"), res.params["sigma"]
        terms = np.where(data.y > 0, stats.norm.logpdf(data.y, m, s), stats.norm.logcdf(-m / s))
        assert res.llf == pytest.approx(terms.sum()) and np.abs(res.resid_quantile).max() > 40


def test_intervals_deep_in_a_tail():
    data = make_data(20_000).assign(low=lambda d: np.floor(d.latent))
    data.loc[:1, "low"] = 50, -50
    res = smt.intreg("low + I(low + 1) ~ x", data).fit()
    assert res.converged and polish(res.model, res.params.to_numpy(), res.bse.to_numpy()) < 1e-6


@pytest.mark.filterwarnings("ignore::smtobit.IdentificationWarning")
@pytest.mark.parametrize("name", CENSORED)
def test_ninety_nine_percent_censored(name):
    res = fit(name, make_data(8000, intercept=-3.5), "x + z")
    assert res.n_left > 0.985 * res.nobs
    if name in ("scls", "clad"):
        assert "informative" in " ".join(res._estimates.notes)
    else:
        assert res.converged and abs(res.params["x"] - 1) < 3 * res.bse["x"]


def test_intercept_alone(data, name):
    res = fit(name, data, "1")
    assert res.converged and abs(res.params["Intercept"] - 1.33) < 3 * res.bse["Intercept"] < 1.5
    assert "Intercept" in str(res.summary())


def test_no_intercept(data, name):
    res = fit(
        name, make_data(1000, intercept=0).assign(b=lambda d: 1.0 * (d.g == "b")), "0 + x + z + b"
    )
    assert res.converged and abs(res.params["x"] - 1) < 3 * res.bse["x"]
    full, cells = fit(name, data, "x + g"), fit(name, data, "0 + g + x")
    assert cells.params["g[a]"] == pytest.approx(full.params["Intercept"], abs=1e-3)
    assert cells.bse["x"] == pytest.approx(full.bse["x"], rel=1e-2)


@pytest.mark.parametrize("name", ["scls", "stls", "clad"])
def test_a_huge_outlier_does_not_swamp_the_search(data, name):
    fits = [fit(name, data.assign(y=data.y.mask(data.index == 0, size))) for size in (30, 1e12)]
    assert_allclose(fits[0].params, fits[1].params, rtol=1e-6)


def test_converged_needs_the_check_to_pass(data, name):
    with pytest.warns(UserWarning) as caught:
        assert not build(name, data).fit(maxiter=0).converged
    assert any("did not converge" in str(warning.message) for warning in caught)


def test_identifier_as_a_category_is_refused():
    data = pd.DataFrame({"y": np.arange(200_000.0), "id": np.arange(200_000) // 2})
    with pytest.raises(smt.DataError, match=r"'C\(id\)' has 100000 categories.*limit is 2000"):
        smt.tobit("y ~ C(id)", data)


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_memory_limits_are_respected():
    code = """
import resource, numpy as np, smtobit as smt
rng = np.random.default_rng(0)
data = {"x": rng.normal(size=400_000), "id": np.arange(400_000) % 1500}
data["y"] = np.maximum(1 + data["x"] + rng.normal(size=400_000), 0)
res = smt.scls("y ~ x", data).fit()
resource.setrlimit(resource.RLIMIT_AS, (6 * 2**30, 6 * 2**30))
for request in (lambda: smt.tobit("y ~ C(id)", data), lambda: res.test_symmetry(max_points=None)):
    try:
        request()
    except smt.DataError as error:
        print(error)
"""
    lines = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.splitlines()
    assert len(lines) == 2 and all("GiB of memory, and the limit is" in line for line in lines)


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
        res.test_symmetry(reps=2 * 10**6, n_jobs=n_jobs)
