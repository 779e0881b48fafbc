"""Against other programs and the best known minima, on the bundled data."""

from contextlib import nullcontext

import numpy as np
import patsy
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from tests.published import figures
from tests.published.figures import FITS
from tests.support import MROZ


def model(function, dataset):
    return function(FITS[dataset]["formula"], smt.datasets.load(dataset), **FITS[dataset]["limits"])


@pytest.mark.parametrize("dataset", FITS)
def test_tobit(dataset):
    res, known = model(smt.tobit, dataset).fit(), FITS[dataset]
    names = patsy.dmatrices(known["formula"], smt.datasets.load(dataset))[
        1
    ].design_info.column_names
    order = [*names, "sigma"]
    assert (np.abs(res.params[order] - known["params"]) < 1e-6 * res.bse[order]).all()
    assert_allclose(res.bse[names], known["bse"], rtol=1e-6)
    assert res.llf == pytest.approx(known["llf"], abs=1e-6)


@pytest.mark.parametrize("variant", figures.MROZ_VARIANTS)
def test_mroz_variants(mroz, variant):
    band = (mroz.hours // 500 * 500).clip(upper=2500)
    mroz["low"] = np.where(mroz.hours == 0, -np.inf, band)
    mroz["high"] = np.where(mroz.hours >= 2500, np.inf, (band + 500) * (mroz.hours > 0))
    res = {
        "logistic": lambda: smt.tobit(MROZ, mroz, dist="logistic"),
        "scale": lambda: smt.tobit(MROZ, mroz, scale="~ age + kidslt6"),
        "two limits": lambda: smt.tobit(
            MROZ, mroz.assign(hours=mroz.hours.clip(0, 2000)), left=0, right=2000
        ),
        "bands": lambda: smt.intreg(MROZ.replace("hours", "low + high"), mroz),
        "truncated": lambda: smt.truncreg(MROZ, mroz, subset=mroz.hours > 0),
    }[variant]().fit()
    params, llf = figures.MROZ_VARIANTS[variant]
    assert_allclose(res.params, params, rtol=1e-5)
    assert res.llf == pytest.approx(llf, abs=1e-6)
    if variant == "truncated":
        assert_allclose(res.bse.iloc[:-1], figures.MROZ_TRUNCATED_BSE, rtol=1e-5)


def test_robust_errors_and_wooldridges_effect(mroz):
    tobit = smt.tobit(MROZ, mroz)
    assert_allclose(tobit.fit(cov_type="HC0").bse.iloc[:-1], figures.MROZ_HC0, rtol=1e-6)
    clustered = tobit.fit(cov_type="CR1", cov_kwds={"groups": "age"})
    assert_allclose(clustered.bse.iloc[:-1], figures.MROZ_CLUSTERED_BY_AGE, rtol=1e-6)
    effects = tobit.fit().get_margeff().summary_frame()
    assert effects.loc["educ", "dy/dx"] == pytest.approx(47.47311, abs=1e-4)


@pytest.mark.parametrize("dataset", ["mroz", "lee", "recid"])
@pytest.mark.parametrize("name", ["scls", "clad"])
def test_best_known_minimum(name, dataset):
    few_untrimmed = pytest.warns(smt.IdentificationWarning, match="only 7.0 rows for each")
    with few_untrimmed if (name, dataset) == ("scls", "recid") else nullcontext():
        res = model(getattr(smt, name), dataset).fit()
    assert res.converged
    assert res.objective == pytest.approx(FITS[dataset][name], rel=1e-8)


@pytest.mark.parametrize("dataset", ["mroz", "lee"])
def test_best_known_truncated_minimum(dataset):
    workers = smt.datasets.load(dataset).query("hours > 0")
    res = smt.stls(FITS[dataset]["formula"], workers).fit()
    assert res.objective == pytest.approx(FITS[dataset]["stls"], rel=1e-8)


def test_affairs_has_a_lower_minimum_that_is_not_identified():
    with pytest.warns(smt.IdentificationWarning) as caught:
        res = model(smt.scls, "affairs").fit()
    messages = [str(warning.message) for warning in caught]
    assert len(messages) == 2
    assert any("Only 47 of 601" in message for message in messages)
    assert any("only 2.0 rows for each coefficient" in message for message in messages)
    assert res.objective == pytest.approx(FITS["affairs"]["scls"], rel=1e-8)
    assert "A lower minimum" in str(res.summary())
    assert model(smt.clad, "affairs").fit().objective == pytest.approx(FITS["affairs"]["clad"])
    with pytest.warns(smt.IdentificationWarning):
        assert model(smt.clad, "affairs").fit(min_informative=0).objective == pytest.approx(827)


@pytest.mark.parametrize(
    ("dataset", "statistic", "low", "high"),
    [("mroz", 0.86548, 0.08, 0.15), ("lee", 0.95445, 0, 0.01)],
)
def test_symmetry(dataset, statistic, low, high):
    test = model(smt.scls, dataset).fit().test_symmetry("ks")
    assert test.statistic == pytest.approx(statistic, abs=1e-5)
    assert low < test.pvalue < high


@pytest.mark.parametrize("dataset", FITS)
@pytest.mark.parametrize("bandwidth", [None, "paper"])
def test_spml_converges(dataset, bandwidth):
    res = model(smt.spml, dataset).fit(bandwidth=bandwidth)
    assert res.converged and np.isfinite(res.bse).all()


@pytest.mark.parametrize("dataset", [*FITS, "jtrain"])
def test_every_column_is_described(dataset):
    text = smt.datasets.describe(dataset)
    described = [line.split()[0] for line in text.split("\n\n")[-1].splitlines()]
    assert described == list(smt.datasets.load(dataset)) and "Source:" in text
