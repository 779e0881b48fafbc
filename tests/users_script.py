"""A user's script, for mypy: each type must be as asserted, and each ignored error must arise."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.pyplot import subplots
from typing_extensions import assert_type

import smtobit as smt
from smtobit._diagnose.report import Diagnosis
from smtobit._effects.prediction import Prediction
from smtobit._effects.tables import MarginalEffects, Margins
from smtobit._hypothesis_tests.result import TestResult
from smtobit._models.likelihood import LikelihoodResults
from smtobit._models.quantile import QuantileResults
from smtobit._models.quantile.grid import QuantileGrid
from smtobit._models.spml import SPMLResults
from smtobit._models.trimmed import TrimmedResults


def right_calls(data: pd.DataFrame) -> None:
    formula = "hours ~ age + exper"
    model = assert_type(smt.tobit(formula, data, left=0, dist="t", scale="~ age"), smt.Tobit)
    tobit = assert_type(model.fit(cov_type="cluster", cov_kwds={"groups": "g"}), LikelihoodResults)
    assert_type(smt.truncreg(formula, data, right="top").fit(), LikelihoodResults)
    assert_type(smt.intreg("low + high ~ age", data).fit(), LikelihoodResults)
    assert_type(smt.Tobit.from_formula(formula, data), smt.Tobit)
    assert_type(smt.Tobit([0.0, 1.0], [[1.0], [2.0]], left=None).fit(), LikelihoodResults)
    scls = assert_type(smt.scls(formula, data, loss="huber").fit(), TrimmedResults)
    assert_type(smt.stls(formula, data).fit(window=0.5), TrimmedResults)
    assert_type(smt.clad(formula, data).fit(0.75, cov_type="iid"), QuantileResults)
    assert_type(smt.clad(formula, data).fit([0.5, 0.75]), QuantileGrid)
    assert_type(smt.spml(formula, data, truncated=True).fit(), SPMLResults)
    assert_type(smt.hurdle(formula, data, amount="gamma").fit().llf, float)
    heckman = smt.heckman("wage ~ educ", data, selection=formula).fit(method="twostep")
    assert_type(heckman.test_selection(), TestResult)
    assert_type(
        smt.tobit3("wage ~ educ", data, selection=formula).fit().test_symmetry(), TestResult
    )

    assert_type(tobit.nobs, int)
    assert_type(tobit.converged, bool)
    assert_type(tobit.llf, float)
    assert_type(tobit.summary().as_latex(), str)
    assert_type(tobit.get_robustcov_results("HC1"), LikelihoodResults)
    assert_type(tobit.get_prediction(data, which="prob", left=1), Prediction)
    assert_type(tobit.get_margeff(at={"age": 40}), MarginalEffects)
    assert_type(tobit.get_margins(at={"age": [30, 40]}, over="city", left=None).contrast(), Margins)
    assert_type(scls.test_symmetry(reps=99, rng=0), TestResult)
    assert_type(tobit.test_normality().pvalue, float)
    assert_type(scls.plot_symmetry(ax=subplots()[1]), Figure)
    assert_type(smt.diagnose(tobit), Diagnosis)


def wrong_calls(data: pd.DataFrame) -> None:
    formula = "hours ~ age + exper"
    smt.tobit(formula, data, dist="gauss")  # type: ignore[arg-type]
    smt.tobit(formula, data, lower=0)  # type: ignore[call-arg]
    smt.scls(formula, data, dist="t")  # type: ignore[call-arg]
    smt.intreg(formula, data, left=0)  # type: ignore[call-arg]
    smt.heckman(formula, data)  # type: ignore[call-arg]
    smt.scls(formula, data).fit(cov_type="iid")  # type: ignore[arg-type]
    smt.tobit(formula, data).fit(cov_kwds={"clusters": "g"})  # type: ignore[arg-type]
    smt.tobit(formula, data).fit().predict(which="median")  # type: ignore[arg-type]
