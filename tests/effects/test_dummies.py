"""A column of zeros and ones is a category, however it is written."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from tests.models.selection import samples
from tests.partitioned.support import cut
from tests.support import fit, quick_fit


@pytest.fixture
def flags(data):
    return data.assign(d=1 * (data.z > 0.2), e=1.0 * (data.w > 1))


def assert_same(ours, theirs):
    assert_allclose(np.sort(ours.params), np.sort(theirs.params), rtol=1e-5)
    assert_allclose(np.sort(ours.bse), np.sort(theirs.bse), rtol=1e-4)


def test_every_model_gives_the_change_in_its_predictions(flags, name):
    res, which = quick_fit(name, flags, "x + d"), "linear" if name in ("stls", "honore") else None
    low, high = res.get_margins(which, {"d": [0, 1]}).params
    assert res.get_margeff(which=which).params["d"] == pytest.approx(high - low)


@pytest.mark.parametrize("at", ["overall", "mean", "median", {"x": [0, 1]}])
def test_one_effect_however_it_is_coded(flags, at):
    plain, coded = (fit("tobit", flags, rhs) for rhs in ("x + d * e", "x + C(d) * C(e)"))
    assert_same(plain.get_margins(at=at), coded.get_margins(at=at))
    for method in ("dydx", "eyex", "dyex", "eydx"):
        assert_same(plain.get_margeff(at, method=method), coded.get_margeff(at, method=method))


@pytest.mark.parametrize("at", ["overall", "median"])
def test_arrays(flags, at):
    res = smt.Tobit(flags.y.to_numpy(), np.c_[np.ones(300), flags.x, flags.d]).fit()
    assert_same(res.get_margeff(at), fit("tobit", flags, "x + C(d)").get_margeff(at))


def test_the_derivative_is_one_argument_away(flags):
    res = fit("tobit", flags, "x + d")
    slopes = res.get_margeff(dummy=False)
    assert slopes.params["d"] == pytest.approx(res.params["d"] * res.predict(which="prob").mean())
    assert "from 0 to 1" in str(res.get_margeff()) and "from 0 to 1" not in str(slopes)


def test_a_dummy_that_is_unknown_in_the_rows_that_are_not_selected():
    data = samples.draw()
    data["d"] = (1.0 * (data.g == "a")).where(data.hours > 0)
    res = samples.fit("heckman twostep", data, "x + d")
    effect = res.get_margeff(method="dyex", variables="d")
    assert effect.params["d"] == pytest.approx(res.params["d"])


@pytest.mark.parametrize("options", [{}, {"at": "median"}, {"at": "median", "dummy": False}])
def test_a_dask_frame(flags, options):
    """Its first partition has no 1 in d, and no 2 in w."""
    flags = flags.sort_values(["d", "w"]).eval("w = w - 1")
    ours, theirs = (smt.tobit("y ~ x + d + w", rows).fit() for rows in (cut(flags), flags))
    assert_same(ours.get_margeff(**options), theirs.get_margeff(**options))
