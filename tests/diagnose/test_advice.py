"""The advice names the fault, and its calls run as they are printed."""

import numpy as np
import pytest
import statsmodels.api as sm

import smtobit as smt
from smtobit._diagnose.calls import Calls
from smtobit._diagnose.comparison import Comparison
from smtobit._diagnose.rivals import OWN
from smtobit._display.code import Code
from tests.diagnose.samples import REPS, follow, report_on, sample
from tests.support import assert_same, fit


@pytest.mark.parametrize(
    ("fault", "words", "rival"),
    [
        ("tails", "heavy tails", "SPML"),
        ("spread", 'scale="~ x"', "Tobit (scale)"),
        ("skew", "skewed", "SPML"),
        ("hurdle", "separate equations", "Hurdle"),
        ("lognormal", "in logs", "Hurdle (lognormal)"),
        ("detection", "take logs", "Tobit (logs)"),
        ("hidden", "Keep the Tobit", "CLAD (q=0.9)"),
    ],
)
@pytest.mark.slow
def test_the_first_call_gives_the_rival(fault, words, rival):
    report, data = report_on(fault), sample(fault)
    assert words in report.advice[0]
    followed = follow(report.advice[0], data=data)
    assert_same(followed, report.results[rival])
    if fault != "hidden":  # the rival knows its formula, as a fit of the user's own would
        np.testing.assert_allclose(report.results[rival].predict(data[:5]), followed.predict()[:5])
    assert all(
        follow(text, data=data).nobs == len(data) for text in report.advice[1:] if "`" in text
    )


@pytest.mark.slow
def test_a_square_and_a_count():
    followed = follow(report_on("square").advice[0], data=sample("square"))
    assert followed.params.filter(like="**").item() == pytest.approx(0.3, abs=0.06)
    followed = follow(report_on("count").advice[0], data=sample("count"))
    assert followed.params["x"] == pytest.approx(0.5, abs=0.06) and followed.cov_type == "HC0"


@pytest.mark.slow
def test_a_call_keeps_the_score_of_buckley_james():
    data = sample("square", 600)
    report = smt.diagnose(fit("adaptive", data), reps=REPS)
    calls = [text for text in report.advice if "buckley_james" in text]
    assert report.status.loc[OWN, "status"] == "contradicted"
    assert "Kim-Lai" in str(follow(calls[0], data=data).summary())


def diagnose_in(scope):
    """As from a script or a notebook, whose names the calls then use."""
    return eval(f"smt.diagnose(res, reps={REPS})", {"smt": smt, **scope})


@pytest.mark.parametrize("fault", ["spread", "count"])
def test_calls_keep_the_rows_and_the_design(fault):
    firms = sample(fault, 600).rename(columns={"z": "my z"})
    firms.loc[:9, "x"] = np.nan
    model = smt.tobit('y ~ x + Q("my z")', firms, weights=firms.w)
    res = model.fit(cov_type="cluster", cov_kwds={"groups": firms.cluster})
    report = diagnose_in({"res": res, "firms": firms, "data": firms[::-1]})
    followed = follow(report.advice[0], firms=firms)
    assert followed.nobs == 590 and '"cluster"' in report.advice[0] and '"w"' in report.advice[0]
    if fault == "spread":
        assert_same(followed, report.results["Tobit (scale)"])


@pytest.mark.slow
def test_calls_for_some_rows_and_for_arrays():
    data = sample("square", 600)
    res = fit("tobit", data, subset=data.z > -0.8)
    assert follow(diagnose_in({"res": res}).advice[0], res=res).nobs == res.nobs
    names = {"hours": data.y.to_numpy(), "X": sm.add_constant(data[["x", "z"]])}
    report = diagnose_in({"res": smt.Tobit(names["hours"], names["X"]).fit(), **names})
    assert np.asarray(follow(report.advice[0], **names).params)[3] == pytest.approx(0.3, abs=0.1)


def test_the_poisson_call_keeps_to_the_subset():
    data = sample("count", 200).eval("keep = 1 * (z > 0)")
    mask, x, w = data.keep == 1, sm.add_constant(data[["x", "z"]]), data.w.to_numpy()
    expected = sm.GLM(data.y[mask], x[mask], sm.families.Poisson(), var_weights=w[mask]).fit()
    by_name = smt.tobit("y ~ x + z", data, subset="keep", weights="w")
    for res, scope in [
        (by_name.fit(), {"data": data}),
        (by_name.fit(cov_type="cluster", cov_kwds={"groups": "cluster"}), {"data": data}),
        (smt.tobit("y ~ x + z", data, subset=data.index[mask], weights=w).fit(), {"data": data}),
        (smt.Tobit(data.y, x, subset=mask, weights=w).fit(), {"y": data.y, "x": x, "w": w}),
    ]:
        call = Calls(Comparison(res, 0.05), scope).poisson()
        followed = follow(f"`{call}`", subset=mask, weights=w, **scope)
        np.testing.assert_allclose(followed.params, expected.params, rtol=1e-5)


def test_a_call_in_logs_keeps_the_rows_that_have_no_limit():
    data = sample("detection", 200)
    data["floor"] = np.where(data.index < 50, -np.inf, 1.0)
    data["y"] = np.maximum(np.exp(data.latent), data.floor)
    comparison = Comparison(fit("tobit", data, left="floor"), 0.05)
    comparison._add_gaussian()
    comparison._add_logs()
    rival = comparison.rivals["Tobit (logs)"]
    assert_same(follow(f"`{Calls(comparison, {'data': data}).fit(rival)}`", data=data), rival.fit)


def test_a_long_call_is_wrapped_where_python_allows():
    text = 'dict(a="y ~ {}", b="q\\"uote, + x", c=[1, 2])'.format(" + ".join(["long_name"] * 20))
    lines = Code(text).lines(40)
    assert eval(lines) == eval(text) and max(map(len, lines.splitlines())) <= 40


@pytest.mark.parametrize(
    ("name", "low", "high", "limits"),
    [
        ("tobit", 0, 2, {"right": None}),
        ("tobit", 0, 2, {"left": None, "right": 2}),
        ("tobit", -1, np.inf, {"left": 0}),
        ("truncreg", 1, np.inf, {"left": 0}),
    ],
)
@pytest.mark.filterwarnings("ignore::smtobit.DataWarning")
def test_calls_keep_a_limit_that_the_default_would_refuse(name, low, high, limits):
    data = sample("square", 600)
    data["y"] = data.latent.clip(low, high)
    data = data[data.y > low] if name == "truncreg" else data
    res = fit(name, data, **limits)
    comparison = Comparison(res, 0.05)
    comparison._add_gaussian()
    assert_same(
        follow(f"`{Calls(comparison, {'data': data}).fit(comparison.own)}`", data=data), res
    )


def test_calls_keep_the_whole_design_of_a_subpopulation():
    data = sample("square", 600).eval("stratum = cluster % 3")
    mask, design = data.cluster < 22, {"groups": "cluster", "strata": "stratum"}
    res = smt.tobit("y ~ x + z", data, subset=mask).fit(cov_type="cluster", cov_kwds=design)
    comparison = Comparison(res, 0.05)
    comparison._add_gaussian()
    call = Calls(comparison, {"data": data, "res": res}).fit(comparison.own)
    assert_same(follow(f"`{call}`", data=data, res=res, subset=mask), res)
    assert_same(comparison.fit(res._spec), res)
