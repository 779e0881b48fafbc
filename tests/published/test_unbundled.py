"""Against other programs and the best known minima, on data that the package does not hold."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from tests.published import figures
from tests.published.figures import UNBUNDLED
from tests.published.real_data import load


def model(name, dataset):
    known, data = UNBUNDLED[dataset], load(dataset)
    if name == "stls":
        data = data[data[known["formula"].split()[0]] > known["limits"]["left"]]
    return getattr(smt, name)(known["formula"], data, **known["limits"])


@pytest.mark.parametrize(
    ("name", "dataset"), [("tobit", "tobin"), ("tobit", "fringe"), ("truncreg", "pm10trunc")]
)
def test_likelihoods(name, dataset):
    res, known = model(name, dataset).fit(), UNBUNDLED[dataset]
    gap = (res.params - known["params"]) / res.bse
    assert np.abs(gap).max() < (1e-6 if name == "tobit" else 1e-4)
    assert res.llf == pytest.approx(known["llf"], abs=1e-6)
    if "bse" in known:
        assert_allclose(res.bse.iloc[:-1], known["bse"], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "dataset"),
    [
        *((name, dataset) for name in ("scls", "clad") for dataset in ("fringe", "charitable")),
        ("stls", "pm10trunc"),
        ("stls", "fringe"),
    ],
)
def test_minima(name, dataset):
    assert model(name, dataset).fit().objective == pytest.approx(UNBUNDLED[dataset][name], rel=1e-8)


@pytest.mark.parametrize("name", ["scls", "clad"])
def test_nothing_is_identified_on_tobin(name):
    with pytest.warns(smt.IdentificationWarning) as caught:
        assert model(name, "tobin").fit().objective == pytest.approx(UNBUNDLED["tobin"][name])
    assert "No identified solution" in str(caught[0].message)


def test_wilhelm():
    tobit, scls = (model(name, "charitable").fit() for name in ("tobit", "scls"))
    for term, pair in figures.WILHELM_SCLS.items():
        assert [scls.params[term], scls.bse[term]] == pytest.approx(pair, abs=5e-4)
    for test, known in [
        (tobit.test_normality(method="score"), figures.WILHELM_NORMALITY),
        (tobit.test_heteroskedasticity(method="score"), figures.WILHELM_HETEROSKEDASTICITY),
    ]:
        assert (test.statistic, test.df) == pytest.approx(known, abs=0.005)


@pytest.mark.parametrize("dataset", ["fringe", "charitable"])
def test_spml_converges(dataset):
    assert model("spml", dataset).fit().converged
