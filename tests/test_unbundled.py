"""Data that cannot be shipped. SMTOBIT_REFERENCE names a folder with reference.json and data/."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import smtobit as smt

FOLDER = Path(os.environ.get("SMTOBIT_REFERENCE", "absent"))
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="SMTOBIT_REFERENCE is not set")


def case(function, dataset, positive=False):
    known = json.loads((FOLDER / "reference.json").read_text())[dataset]
    data = pd.read_csv(FOLDER / "data" / known["file"])
    subset = data[known["formula"].split()[0]] > 0 if positive else None
    return function(known["formula"], data, subset, left=known["left"]), known


@pytest.mark.parametrize(
    ("name", "dataset"), [("tobit", "tobin"), ("tobit", "fringe"), ("truncreg", "pm10trunc")]
)
def test_likelihoods(name, dataset):
    model, known = case(getattr(smt, name), dataset)
    res, known = model.fit(), known[name]
    gap = (res.params - pd.Series(known["params"] | {"sigma": known["sigma"]})) / res.bse
    assert np.abs(gap).max() < (1e-6 if name == "tobit" else 1e-4)
    assert res.llf == pytest.approx(known["llf"], abs=1e-6)
    for term, error in known.get("bse", {}).items():
        assert res.bse[term] == pytest.approx(error, rel=1e-6)


@pytest.mark.parametrize(
    ("key", "dataset"),
    [
        *((name, dataset) for name in ("scls", "clad") for dataset in ("fringe", "charitable")),
        ("stls", "pm10trunc"),
        ("stls_positive_outcomes", "fringe"),
    ],
)
def test_minima(key, dataset):
    model, known = case(getattr(smt, key[:4]), dataset, "positive" in key)
    assert model.fit().objective == pytest.approx(known[key]["objective"], rel=1e-8)


@pytest.mark.parametrize("name", ["scls", "clad"])
def test_nothing_is_identified_on_tobin(name):
    model, known = case(getattr(smt, name), "tobin")
    with pytest.warns(smt.IdentificationWarning) as caught:
        assert model.fit().objective == pytest.approx(known["unrestricted_minimum"][name])
    assert "No identified solution" in str(caught[0].message)


def test_wilhelm():
    model, known = case(smt.tobit, "charitable")
    tobit, scls = model.fit(), case(smt.scls, "charitable")[0].fit()
    for term, pair in known["published"]["scls"].items():
        assert [scls.params[term], scls.bse[term]] == pytest.approx(pair, abs=5e-4)
    normality, variance = tobit.test_normality(), tobit.test_heteroskedasticity()
    assert (normality.statistic, normality.df) == pytest.approx((116.35, 2), abs=0.005)
    assert (variance.statistic, variance.df) == pytest.approx((103.59, 12), abs=0.005)


@pytest.mark.parametrize("dataset", ["fringe", "charitable"])
def test_spml_converges(dataset):
    assert case(smt.spml, dataset)[0].fit().converged
