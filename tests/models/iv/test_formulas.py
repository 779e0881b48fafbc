"""How the instruments are read, and when they cannot serve."""

import numpy as np
import pandas as pd
import pytest

import smtobit as smt
from tests.models.iv.samples import SPARE, make_sample
from tests.support import assert_same


@pytest.fixture
def data():
    return make_sample(of_r=0.4).assign(one=1.0, d=lambda d: 1.0 * (d.cluster % 2))


@pytest.mark.parametrize(
    "rhs",
    [
        "[w ~ a + b + g] + x",
        "x+[w~a+b+C(g)]+1",
        "x + [Q('w') ~ twice(a) + center(b) + C(g, Sum)]",
        "I(x * [1][0]) + [I(w + 0) ~ a + b + I(~(g == 'p')) + I(g == 's')]",
    ],
)
def test_ways_to_write_one_model(data, rhs):
    def twice(values):
        return 2 * values

    expected = smt.ivtobit(SPARE, data).fit()
    for function in (smt.ivtobit, smt.IVTobit.from_formula):
        res = function(f"y ~ {rhs}", data).fit()
        assert res.llf == pytest.approx(expected.llf) and "control" in res.params


def test_interactions_and_transforms_are_endogenous_columns(data):
    data = data.assign(wd=data.w * data.d, ad=data.a * data.d, e=np.exp(data.r / 3), b2=data.b**2)
    res = smt.ivtobit("y ~ d + [w + w:d + np.exp(r / 3) ~ a + d:a + b + I(b**2)]", data).fit()
    by_hand = smt.ivtobit("y ~ d + [w + wd + e ~ a + ad + b + b2]", data).fit()
    assert res.llf == pytest.approx(by_hand.llf) and len(res.params.filter(like="control")) == 3
    assert res.params["w:d"] == pytest.approx(by_hand.params["wd"])
    slopes = smt.ivtobit("y ~ g + [w:g ~ g:a]", data).fit(method="twostep")
    assert len(slopes.params.filter(like="control")) == 3


@pytest.mark.parametrize("cls", [smt.IVTobit, smt.CQIV])
def test_arrays(data, cls):
    data.loc[3, "b"] = np.nan
    expected = cls.from_formula("y ~ x + [w + r ~ a + b]", data).fit()
    parts = data.y, data[["one", "x"]], data[["w", "r"]], data[["a", "b"]]
    for given in (parts, [part.to_numpy() for part in parts]):
        res = cls(*given).fit()
        assert_same(res, expected)
    assert res.n_missing == 1 and res.model.exog_names == ["const", "x1", "w1", "w2"]
    assert res.predict([1, 0, 1, 1]) == pytest.approx(expected.predict({"x": 0, "w": 1, "r": 1}))
    with pytest.raises(smt.DataError, match="has 'x'. Give each column once"):
        cls(data.y, data[["one", "x"]], data.w, data[["x", "a"]])
    for made, source in ((np.log1p(data.y), "y"), (-(data.w**3), "w")):
        with pytest.raises(smt.DataError, match=f"'made' .* same order as '{source}'"):
            cls(data.y, data[["one", "x"]], data.w, data[["a"]].assign(made=made))
    with pytest.raises(smt.DataError, match="needs both"):
        cls(data.y, data[["one", "x"]])


@pytest.mark.parametrize(
    ("rhs", "message"),
    [
        ("x + w", "one pair of brackets"),
        ("x + w | x + a", "one pair of brackets"),
        ("[w ~ a] + [r ~ b]", "one pair of brackets"),
        ("x:[w ~ a]", "a term of their own"),
        ("x + [w ~ ]", "a term of their own"),
        ("x + w + [w ~ a]", "'w' is endogenous, so it cannot"),
        ("x + [w + r ~ a + w]", "'w' is endogenous, so it cannot"),
        ("x + [1 ~ a]", "no endogenous regressor"),
        ("x + [w ~ 0]", "no instrument"),
        ("x - [w ~ a]", "a term of their own"),
        ("x + ([w ~ a])", "a term of their own"),
        ("x + [w ~ a | g]", "has a bar"),
        ("x | g | w ~ a", "several tildes"),
        ("x + [w ~ a + I(w**3)]", "made from the endogenous 'w' alone"),
        ("x + [np.log(w + 99) ~ w]", "'w' is made from the endogenous"),
        ("x + [w ~ I(w > w.median())]", "made from the endogenous 'w' alone"),
        ("x + [w ~ a + w.rank()]", "made from the endogenous 'w' alone"),
        ("x + [w ~ a + y]", "'y' is made from the outcome"),
        ("x + [w ~ a + np.log1p(y)]", "made from the outcome 'y' alone"),
        ("x + [w + r ~ a]", "too few instruments: 1 for 'w', 'r'"),
        ("x + [w ~ x]", "too few instruments: 0"),
        ("x + [d ~ a]", "'d' takes only two values, so this model does not apply"),
        ("x + [g ~ a + b]", r"'g\[T.q\]' takes only two values"),
        ("x + [w ~ I(2 * w + x)]", "give 'w' perfectly"),
        ("x + [w + I(x - w + a) ~ a + b]", "a combination of 'w'"),
        ("x + [w ~ a + I(a + x)]", "collinear"),
        ("x + [w ~ unrelated]", "say nothing at all of 'w'"),
        ("x + [w ~ A]", "Did you mean 'a'"),
        ("x + [w ~ text]", "'text' holds numbers stored as text"),
        ("x + [w ~ a] | g", r"cannot absorb.*C\(g\)"),
    ],
)
@pytest.mark.filterwarnings("ignore:The instrument .* is made from")
def test_faults_are_named(data, rhs, message):
    known = data[["one", "x", "w"]].to_numpy()
    data["unrelated"] = data.a - known @ np.linalg.lstsq(known, data.a, rcond=None)[0]
    with pytest.raises(smt.DataError, match=message):
        smt.ivtobit(f"y ~ {rhs}", data.assign(text="1,5"))


@pytest.mark.parametrize(
    ("rhs", "meant"),
    [
        ("x + [0 + w ~ a]", "x + [w ~ a]"),
        ("[w - 1 ~ (0 + a)] + x", "[w ~ a] + x"),
        ("0 + x + [1 + w ~ 1 + a]", "x + [w ~ a] - 1"),
        ("x + [w - x ~ a * x - x]", "x + [w ~ a + a:x]"),
        ("x * d + [w ~ a + x:d] - x:d", "x + d + [w ~ a + x:d]"),
    ],
)
def test_the_brackets_and_the_rest_have_no_say_in_each_other(data, rhs, meant):
    res, expected = (smt.ivtobit(f"y ~ {one}", data).fit() for one in (rhs, meant))
    pd.testing.assert_series_equal(res.params, expected.params)
    assert ("Intercept" in res.params) == ("- 1" not in meant)


@pytest.mark.parametrize(
    ("rhs", "message"),
    [
        ("x + [w ~ a + w:b]", "instrument 'w:b' .* made from the endogenous 'w'"),
        ("x + [w ~ a + I(y * b)]", "made from the outcome 'y'"),
        ("d + [w:d ~ a:d + w:b]", "made from the endogenous 'w:d'"),
        ("x + I(w > 0) + [w ~ a]", r"'I\(w > 0\)' is taken as exogenous"),
        ("d + w + [w:d ~ a + a:d]", "made from 'd', 'w', which are all taken as exogenous"),
        ("C(d) + np.exp(w) + [I(w * d) ~ a:d]", "which are all taken as exogenous"),
    ],
)
def test_doubtful_exogeneity(data, rhs, message):
    for function in (smt.ivtobit, smt.cqiv):
        with pytest.warns(smt.DataWarning, match=message):
            function(f"y ~ {rhs}", data)


def test_lags_and_shared_controls_raise_no_doubt(data):
    model = smt.ivtobit("y ~ d + [w + w:d ~ a + a:d + w.shift(1) + y.shift(1)]", data)
    assert model.nobs == len(data) - 1
    model = smt.ivtobit("I(y / (1 + d)) ~ x + [I(w / (1 + d)) ~ I(a / (1 + d))]", data)
    assert model.nobs == len(data)


def test_other_mistakes(data):
    with pytest.raises(smt.DataError, match="Use ivtobit or cqiv"):
        smt.tobit(SPARE, data)
    with pytest.raises(TypeError, match="write the instruments in it"):
        smt.ivtobit("y ~ x + w", data, instruments="a")
    with pytest.warns(smt.DataWarning, match=r"'I\(w \*\* 2\)' is taken as exogenous"):
        smt.ivtobit("y ~ I(w ** 2) + [w ~ a]", data)
    with pytest.raises(ValueError, match="all exogenous"):
        smt.diagnose(smt.ivtobit(SPARE, data).fit())


@pytest.mark.filterwarnings("ignore:The instruments are weak", "ignore:.*replicates failed")
@pytest.mark.parametrize("function", [smt.ivtobit, smt.cqiv])
def test_many_categories_among_the_instruments(data, function):
    data["judge"] = np.where(data.index < 2, 99, pd.qcut(data.a, 24, labels=False))
    model = function("y ~ x + [w + r ~ C(judge) + b]", data)
    dummies = pd.get_dummies(data.judge, drop_first=True, dtype=float) @ np.tri(24)
    plain = type(model)(data.y, data[["one", "x"]], data[["w", "r"]], np.c_[dummies, data.b]).fit()
    res, drawn = model.fit(), model.fit(cov_type="bootstrap", cov_kwds={"reps": 20})
    np.testing.assert_allclose(res.tvalues[:4], plain.tvalues[:4], rtol=1e-5)
    assert res.test_instruments().statistic == pytest.approx(plain.test_instruments().statistic)
    # Only the Tobit reports the first stage, and so needs the rare judge in every replicate.
    assert (drawn.cov_kwds["n_failed"] > 0) == (function is smt.ivtobit) and drawn.bse.notna().all()
