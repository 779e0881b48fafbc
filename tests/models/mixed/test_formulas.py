"""lme4's terms, the array classes, and what is refused."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from tests.support import assert_same

from .samples import trial, with_effects_of

pytestmark = pytest.mark.filterwarnings("ignore:There is no standard error for")


@pytest.fixture(scope="module")
def data():
    data = with_effects_of(trial(), "centre", "lab")
    return data.assign(within=data.id // 12 * 2 + data.arm, stage=np.where(data.t < 2, "a", "b"))


@pytest.mark.parametrize(
    ("terms", "spreads"),
    [
        ("(t | id)", "sd(Intercept | id); sd(t | id); corr(Intercept, t | id)"),
        ("(0 + t | id)", "sd(t | id)"),
        ("(t - 1 | C(id))", "sd(t | id)"),
        ("(t || id)", "sd(Intercept | id); sd(t | id)"),
        ("(1 | centre/within)", "sd(Intercept | centre); sd(Intercept | centre:within)"),
        ("(1 | centre:arm)", "sd(Intercept | centre:arm)"),
        ("(0 + stage || id)", "sd(stage[a] | id); sd(stage[b] | id)"),
        ("(0 + np.sqrt(t) | id) + (1 | lab)", "sd(np.sqrt(t) | id); sd(Intercept | lab)"),
    ],
)
def test_the_parameters_of_each_term(data, terms, spreads):
    for formula in (f"y ~ x + {terms}", f"y ~ {terms} + x"):
        names = smt.metobit(formula, data).data.param_names
        assert names == ["Intercept", "x", *spreads.split("; "), "sigma"]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("(t || id)", "(1 | id) + (0 + t | id)"),
        ("(1 | centre/within)", "(1 | centre) + (1 | id)"),  # the labels show the nesting
        ("(1 | centre:within)", "(1 | id)"),
    ],
)
def test_two_ways_to_write_one_model(data, one, other):
    fits = (smt.metobit(f"y ~ t + {terms}", data).fit(cov_type="robust") for terms in (one, other))
    assert_same(*fits, 1e-5)


def test_arrays(data):
    x, z = data[["arm", "t"]].assign(one=1), np.c_[data.t**0, data.t]
    res = smt.MixedTobit(data.y, x, data[["id", "centre"]], z).fit()
    expected = smt.metobit("y ~ 0 + arm + t + I(t**0) + (t | id) + (1 | centre)", data).fit()
    assert_same(res, expected, 1e-5)
    assert_allclose(res.get_margeff().bse, expected.get_margeff().bse, 1e-4)
    fitted = res.predict(x, exog_re=z, groups=[data.id, data.centre], random_effects=True)
    assert_allclose(fitted, expected.predict(random_effects=True), 1e-5)
    bare = smt.MixedTobit(data.y.to_numpy(), x.to_numpy(), data[["id", "lab"]].to_numpy())
    assert bare.fit().n_groups == {"group": 24, "group2": 5}
    with pytest.raises(smt.DataError, match="Pass theirs as exog_re="):
        res.predict(x)


def test_rows_without_a_label_or_a_slope_are_dropped(data):
    gaps = data.assign(id=data.id.astype(str).mask(data.x > 1.5), x=data.x.mask(data.t == 4))
    res = smt.metobit("y ~ t + (x | id)", gaps, subset=gaps.centre > 0).fit()
    assert_same(res, smt.metobit("y ~ t + (x | id)", gaps.dropna().query("centre > 0")).fit())
    by_index = smt.metobit("y ~ t + (x | id)", gaps.set_index("id"), subset=gaps.centre.values > 0)
    assert res.n_missing > 20 and by_index.fit().llf == pytest.approx(res.llf)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("t", "needs a random term.*use tobit"),
        ("t | id", "needs a random term"),
        ("t + (1 | id) | lab", r"Put a random term in brackets.*\+ C\(lab\)"),
        ("t * (1 | id)", "added by itself"),
        ("t + (1 | id + lab)", "a term each"),
        ("t + (0 | id)", "cannot be read"),
        ("t + (1 | ID)", "no column 'ID'"),
        ("t + (1 | id) + (t | id)", r"could determine all of 'sd\(Intercept \| id\)'"),
        ("t + (arm | id)", "is constant within groups"),
        ("t + (1 | id) + (1 | centre:within)", "written twice"),
        ("t + (0 + C(t) | id)", "no more rows than effects"),
        ("t + (t + I(2 * t) | id)", "zero or collinear"),
        ("t + (I(t + 1.7e9) | id)", "such as a timestamp"),
        ("t + (1 | id:t)", "single row"),
        ("t + (C(id) | lab)", r"24 random effects.*\(1 \| lab/category\)"),
        ("t + I(x.shift()) + (1 | id)", "crosses the model's groups"),
    ],
)
def test_what_cannot_be_fitted(data, terms, message):
    with pytest.raises(smt.DataError, match=message):
        smt.metobit(f"y ~ {terms}", data)


def test_crossed_groupings_have_no_independent_units(data):
    formula = "y ~ t + (1 | id) + (1 | lab)"
    res = smt.metobit(formula, data).fit()
    assert res.cov_type == "satterthwaite" and "approximate" in str(res.summary())
    for kind in ("robust", "bootstrap"):
        with pytest.raises(ValueError, match="needs independent groups.*crossed"):
            res.get_robustcov_results(kind)
    with pytest.raises(smt.DataError, match="crossed groupings leave none"):
        smt.metobit(formula, data, weights="arm")
    with pytest.raises(smt.DataError, match="crossed groupings leave no independent"):
        res.model.loglikeobs(res.params)
    with pytest.raises(smt.DataError, match="weights differs within 6 groups"):
        smt.metobit("y ~ t + (1 | centre) + (1 | id)", data, weights=1 + data.id)


@pytest.mark.slow
def test_too_many_crossed_effects():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(6_000, size=(200_000, 2)), columns=["a", "b"])
    with pytest.raises(smt.DataError, match="More than 5,000 random effects"):
        smt.metobit("y ~ (1 | a) + (1 | b)", data.assign(y=rng.normal(size=200_000).clip(0)))


@pytest.mark.parametrize(
    "build",
    [
        lambda d: smt.tobit("y ~ t + (1 | id)", d),
        lambda d: smt.scls("y ~ t + (t || id)", d),
        lambda d: smt.tobit("y ~ t", d, scale="~ (1 | id)"),
        lambda d: smt.ivtobit("y ~ [t ~ x] + (1 | id)", d),
        lambda d: smt.xttobit("y ~ t + (t | id)", d, groups="id"),
        lambda d: smt.xttobit("y ~ t", d, groups=["centre", "id"]),
    ],
)
def test_other_models_point_here(data, build):
    with pytest.raises(smt.DataError, match="metobit"):
        build(data)
