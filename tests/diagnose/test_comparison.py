"""The effects and predictions side by side, and the page that shows them."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import smtobit as smt
from smtobit._diagnose.disagreement import differences, how_much_it_matters
from tests.diagnose.samples import report_on, sample
from tests.support import RHS, again


def test_effects_are_each_models_own():
    report, data = report_on("tails"), sample("tails")
    ols = smf.ols(f"y ~ {RHS}", data).fit(cov_type="HC0")
    assert_allclose(report.effects.OLS, ols.params[report.effects.index], rtol=1e-6)
    assert_allclose(report.effects_se.OLS, ols.bse[report.effects.index], rtol=1e-6)
    for name in ("Tobit", "Hurdle (gamma)"):
        assert_allclose(report.effects[name], report.results[name].get_margeff().margeff)
    for name in ("SCLS", "CLAD"):  # a slope times the share of rows that can respond
        share, res = np.mean(data.y > 0), report.results[name]
        assert_allclose(report.effects.loc["x", name], share * res.params["x"], rtol=1e-6)
        assert_allclose(report.effects_se.loc["x", name], share * res.bse["x"], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [None, "spread", "hidden", "detection"])
def test_consistent_estimators_agree_on_the_shared_scale(fault):
    """Even where x also moves the spread, at another quantile, or in logs."""
    report = report_on(fault)
    names = [*report.supported, "OLS"]
    gaps = report.effects[names].sub(report.effects[report.recommended], axis=0)
    assert (gaps.abs() < 2.5 * report.effects_se[names]).all(axis=None)


def test_predictions_beside_the_outcome():
    report, y = report_on("detection"), sample("detection").y
    fit, logs = report.fit, report.results["Tobit (logs)"]
    assert_allclose(fit.Actual[:3], [np.mean(y == 1), y.mean(), y[y > 1].mean()])
    means = logs.predict(back_transform=np.exp)
    expected = [means.mean(), np.sqrt(np.mean((y - means) ** 2)), logs.llf - np.log(y).sum()]
    assert_allclose(fit.loc[["mean", "RMSE", "log-likelihood"], "Tobit (logs)"], expected)
    assert fit.loc["log-likelihood"].idxmax() == "Tobit (logs)"


@pytest.mark.parametrize(
    ("other", "error", "words"),
    [
        (1.03, 0.005, "hardly matters: no effect clearly moves by over 3%"),
        (1.5, 0.5, "agree within their sampling error"),
        (2.0, 0.1, "changes the size of some effects"),
        (-1.0, 0.1, "changes a conclusion"),
    ],
)
def test_how_much_the_choice_matters(other, error, words):
    values = pd.DataFrame({"A": [1.0, 5.0], "B": [other, 5.0], "C": [99.0, 99.0]}, ["x", "z"])
    text = how_much_it_matters(differences(values, 0 * values + error, ["A", "B"]))
    assert words in text and f"{abs(other - 1) / error:.1f} standard errors" in text


def test_the_page_opens_with_the_verdict_and_survives_saving():
    report = report_on("hidden")
    text = str(report)
    assert " ".join(text.split()).split("= ", 1)[1].startswith(report.verdict)
    assert len(text.splitlines()) < 90 and max(map(len, text.splitlines())) <= 100
    assert "mean of y as observed" in text and str(again(report)) == text
    assert "<pre>smt.clad(" in report._repr_html_() and "verbatim" in report.summary().as_latex()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_plot_leaves_out_what_is_not_identified():
    report = report_on("hidden")
    (ax,) = report.plot_coefficients("x").axes
    labels = [label.get_text() for label in ax.get_yticklabels()]
    drawn = {labels[int(bar.lines[0].get_ydata()[0])] for bar in ax.containers}
    assert "SCLS, not identified" in set(labels) - drawn and "Tobit" in drawn
    assert not any("Hurdle" in label for label in labels)
    plt.close("all")


def test_a_report_from_before_there_was_advice():
    report = smt.load(Path(__file__).parents[1] / "saved" / "version1" / "diagnosis.pickle")
    assert list(report.status.status) == ["supported"] * 3 and len(report.advice) == 2


def test_a_gap_must_be_wider_with_few_clusters():
    values = pd.DataFrame({"A": [1.0], "B": [1.3]}, ["x"])
    assert differences(values, 0 * values + 0.1, ["A", "B"], 50)[0].is_large
    assert not differences(values, 0 * values + 0.1, ["A", "B"], 7)[0].is_large
