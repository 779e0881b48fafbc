"""What the shared suite asks of each model's default, for its other methods and amounts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.models.selection.samples import draw, fit
from tests.support import again, assert_same

pytestmark = pytest.mark.parametrize(
    "case", ["lognormal", "gamma", "heckman twostep", "tobit3 twostep"]
)


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC1", "cluster", "jackknife"])
def test_frequencies_are_repeated_rows(case, cov_type):
    data = draw(300).assign(w=lambda d: d.w.round().astype(int), cluster=lambda d: d.index % 16)
    design = {"groups": "cluster"} if cov_type in ("cluster", "jackknife") else {}
    how = {"cov_type": cov_type, "cov_kwds": design}
    weighted = fit(case, data, how=how, freq_weights="w")
    assert_same(again(weighted), fit(case, data.loc[data.index.repeat(data.w)], how=how))
    assert_same(weighted.get_robustcov_results(cov_type, **design), weighted)


@given(seed=st.integers(0, 1000), unit=st.sampled_from([1e-8, 60.0, 1e9]))
def test_units_order_and_side(case, seed, unit):
    data = draw(300, seed, rho=0.2)
    other = data.assign(x=(data.x + 2000) * unit, hours=-data.hours * unit, wage=data.wage / unit)
    other = fit(case, other.sample(frac=1, random_state=seed), first="v + x", right=0)
    names = ["x", "selection.x", "selection.v", other.params.index[-1]]
    assert_allclose(other.tvalues[names].abs(), fit(case, data).tvalues[names].abs(), rtol=1e-6)


@pytest.mark.slow
def test_the_bootstrap_agrees_with_the_formula(case):
    res = fit(case, draw(), how={"cov_type": "robust"}, weights="w")
    drawn = res.get_robustcov_results("bootstrap", reps=100)
    assert np.abs(drawn.bse / res.bse - 1).max() < 0.25
