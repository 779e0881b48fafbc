"""A regressor with a long tail, whose furthest rows one fit ignores and another does not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smtobit as smt

pytestmark = pytest.mark.filterwarnings("ignore::smtobit.IdentificationWarning")


def simulated(seed, intercept):
    firms = smt.datasets.load("jtrain")[["hrsemp", "grant", "sales", "employ"]].dropna()
    sales = firms.sales / 1e7
    x = np.column_stack([np.ones(len(firms)), firms.grant, sales, firms.employ / 100, sales**2])
    noise = np.random.default_rng(seed).standard_normal(len(x))
    return np.maximum(x @ [intercept, 2.092, 0.381, -0.469, -0.025] + noise, 0), x


def test_scls_reports_the_objective_of_its_estimates():
    y, x = simulated(5, -0.299)
    res = smt.SCLS(y, x).fit()
    m = x @ res.params
    costs = (y - np.maximum(y / 2, m)) ** 2 + (y > 2 * m) * ((y / 2) ** 2 - np.maximum(m, 0) ** 2)
    assert res.objective == pytest.approx(costs.sum(), rel=1e-10)


def test_clad_reports_the_objective_of_its_estimates():
    y, x = simulated(8, -0.299)
    res = smt.CLAD(y, x).fit()
    assert res.objective == pytest.approx(
        np.abs(y - np.maximum(x @ res.params, 0)).sum(), rel=1e-10
    )


def test_stls_resamples_the_rows_as_they_are(monkeypatch):
    firms = smt.datasets.load("jtrain").query("hrsemp > 0")
    formula = "hrsemp ~ grant + sales + employ + I(sales**2)"
    res = smt.stls(formula, firms).fit()
    monkeypatch.setattr(type(res._spec), "can_ignore_rows", False)
    assert_allclose(res.bse, smt.stls(formula, firms).fit().bse, rtol=1e-6)


def test_scls_has_the_errors_of_the_rows_as_they_are(monkeypatch):
    firms = smt.datasets.load("jtrain")[["hrsemp", "grant", "sales", "employ"]].dropna()
    x = simulated(0, 0.0)[1]
    index = x @ np.linalg.lstsq(x, firms.hrsemp.rank(), rcond=None)[0]
    index = 0.4 + 0.734 * (index - index.mean()) / index.std(ddof=1)
    y = np.maximum(index + np.random.default_rng(0).standard_normal(len(x)), 0)
    res = smt.SCLS(y, x).fit()
    monkeypatch.setattr(type(res._spec), "can_ignore_rows", False)
    assert_allclose(res.bse, smt.SCLS(y, x).fit(res.params, n_starts=1).bse, rtol=1e-6)
