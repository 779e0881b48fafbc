"""Intervals lie within the values that their quantity can take."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import smtobit as smt
from tests.support import again, fit, make_data

FAR = [-9.0, -4.0, 0.0, 4.0, 9.0]


@pytest.mark.parametrize("name", ["tobit", "truncreg", "clad", "spml", "hurdle", "xttobit"])
def test_far_from_the_data(name):
    res = fit(name, make_data(150, name=name), "x")
    for which in (None,) if name == "clad" else ("mean", "conditional", "prob"):
        for found in (res.get_margins(which, {"x": FAR}), res.get_prediction({"x": FAR}, which)):
            value, *_, low, high = found.summary_frame().to_numpy().T
            assert (low >= 0).all() and (high <= (1 if which == "prob" else 40)).all()
            assert (low <= value + 1e-12).all() and (value <= high + 1e-12).all()


def test_a_probability_and_a_mean_follow_their_index():
    """Against the limit on the other side too, and in other units."""
    data = make_data(150)
    res, mirrored = fit("tobit", data, "x"), smt.tobit("I(5 - 9 * y) ~ x", data, right=5).fit()
    new = pd.DataFrame({"x": [-4.0, -2.0]})
    chance = res.get_prediction(new, "prob")
    z = stats.norm.ppf(chance.predicted)
    reach = stats.norm.ppf(0.975) * chance.se / stats.norm.pdf(z)
    assert_allclose(chance.conf_int(), stats.norm.cdf([z - reach, z + reach]).T)
    mean, sigma = res.get_prediction(new), res.params["sigma"]
    ends = z + np.outer([-1, 1], stats.norm.ppf(0.975) * mean.se / chance.predicted / sigma)
    expected = sigma * (ends * stats.norm.cdf(ends) + stats.norm.pdf(ends))
    assert_allclose(mean.conf_int(), expected.T, rtol=2e-3)
    assert_allclose(mirrored.get_prediction(new).conf_int(), 5 - 9 * mean.conf_int()[:, ::-1])
    assert_allclose(res.get_margins(at={"x": new.x}).conf_int(), mean.conf_int())


@pytest.mark.parametrize("function", [np.exp, np.expm1, lambda y: 10**y, lambda y: -np.exp(-y)])
@pytest.mark.parametrize("which", ["linear", "quantile"])
def test_what_passes_through_a_function_takes_its_interval_along(which, function):
    res, at = fit("tobit", make_data(60), "x"), {"x": [1.0, 3.0]}
    for method in (res.get_margins, lambda which, at, **o: res.get_prediction(at, which, **o)):
        plain, found = (method(which, at, back_transform=f) for f in (None, function))
        assert_allclose(found.conf_int(0.1), function(plain.conf_int(0.1)), rtol=1e-6)


@pytest.mark.slow
def test_a_lognormal_mean_covers():
    covers, limit = [], 1.5 * stats.norm.ppf(0.4)
    for y in 1.5 * np.random.default_rng(0).normal(size=(100, 25)):
        res = smt.Tobit(np.maximum(y, limit), np.ones((25, 1)), left=limit).fit()
        found = res.get_prediction([[1.0]], left=None, back_transform=np.exp, smearing=False)
        low, high = found.conf_int()[0]
        covers.append(0 < low < np.exp(1.5**2 / 2) < high)
    assert np.mean(covers) >= 0.91


def test_contrasts_files_and_plots():
    res = fit("tobit", make_data(60), "x + g")
    margins = res.get_margins(at={"x": [-4, -3]}, left=None, back_transform=np.exp)
    assert (margins.conf_int() > 0).all()
    assert_allclose(again(margins).conf_int(0.2), margins.conf_int(0.2))
    change = margins.contrast([1, -1])
    expected = change.params.item() + stats.norm.ppf([0.025, 0.975]) * change.bse.item()
    assert_allclose(change.conf_int()[0], expected)
    bars = res.plot_effect("g", "prob", at={"x": -3}).axes[0].collections[0].get_segments()
    expected = res.get_margins("prob", {"x": -3, "g": list("abc")}).conf_int()
    assert_allclose(np.array(bars)[:, :, 1], expected)
