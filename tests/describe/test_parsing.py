"""Laboratories' columns are read rightly, or with a word on what is unclear."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import smtobit as smt

INF, NAN = np.inf, np.nan


def second(cell, flag=None, **options):
    """The row of a cell that follows a non-detect."""
    flags = None if flag is None else ["<", flag]
    return smt.parse_censored(["<9", cell], flag=flags, **options).iloc[1].tolist()


@pytest.mark.parametrize(
    "cell",
    ["0.5 U", " .5u ", "<0.5U", "0.5 UJ", "U 0.5", "ND (<0.5)", "nd<0.5", "ND (0.5)", "ND @ 0.5"]
    + ["≤0.5", "＜\xa00.5", "&lt;0.5", "'<0.5", '="<0.5"', "<5E-1", "<MDL (0.5)", "<0.5 J"]
    + ["less than 0.5", "<0.5 µg/L", "0.5 mg/kg U", "0.5 U, D", "n.d. (0.5)"],
)
def test_nondetects_with_their_limit(cell):
    assert second(cell) == [0.5, 0.5, INF]


@pytest.mark.parametrize("cell", ["ND", "N/D", "U", "BDL", "<MRL", "< rl", "<PQL", "Not Detected"])
def test_nondetects_without_it(cell):
    assert second(cell, nondetect=0.5) == second(None, cell, nondetect=0.5) == [0.5, 0.5, INF]
    with pytest.raises(smt.DataError, match="give no limit"):
        second(cell)


@pytest.mark.parametrize("cell", ["0.5 J", "0.5J-", "E0.5", "0.5 (J)", "=0.5", "0.5 U/L", "5e-1"])
def test_measured_values(cell):
    assert second(cell) == [0.5, -INF, INF]


@pytest.mark.parametrize(
    ("cell", "options"),
    [
        (">2419.6", {}),
        ("≥ 2 419,6", {"decimal": ","}),
        (">2.419,6", {"decimal": ",", "thousands": "."}),
        (">2,419.6 MPN/100 mL", {"thousands": ","}),
        ("tntc", {"codes": {"TNTC": ">2419.6"}}),
        (2419.6, {"flag": ">"}),
    ],
)
def test_values_above_a_limit(cell, options):
    assert second(cell, **options) == [2419.6, -INF, 2419.6]


@pytest.mark.parametrize(
    "cell",
    ["0,5", "1,234", "1.2.3", "5,", ",5", "0.5-1.0", "ND-0.5", "0.5<", "(0.5)", "10³", "1/2", "-"]
    + [
        "0.5 X",
        "5 DL",
        "1 23",
        "#VALUE!",
        "2 x 10^3",
        "<>5",
        pd.Timestamp("2020-01-05"),
        True,
        INF,
    ],
)
def test_what_is_unclear_is_refused_without_advice_to_drop_it(cell):
    with pytest.raises(smt.DataError, match="cannot be read|contradict") as error:
        second(cell)
    assert "missing" not in str(error.value) and "drop" not in str(error.value)


@pytest.mark.parametrize(
    "flags",
    [[True, False], [1, 0], [1.0, 0.0], ["TRUE", "false"], [" u ", "J"], ["<", NAN], ["UJ", "="]],
)
def test_flags(flags):
    values = pd.Series([0.5, 2.0], [7, 3])
    for flag in (flags, pd.Series(flags, [7, 3])[::-1], pd.Categorical(flags)):
        assert smt.parse_censored(values, flag=flag).left.tolist() == [0.5, -INF]


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1, 2], {"flag": ["N", "Y"]}, "unknown codes: 'N', 'Y'"),
        (["<1", 2], {"flag": [0, 0]}, r"contradict.*<1 \[0\]"),
        ([">1", 2], {"flag": ["U", ""]}, "contradict"),
        ([1, 2, 3], {"flag": [1, 0, NAN]}, "without a flag"),
        ([0, 2], {"flag": ["ND", ""]}, "give no limit"),
        (["ND", 2], {"limit": [NAN, 1]}, "give no limit"),
        (["TNTC", 2], {}, "limit that they do not give"),
        (["J", 2], {}, "without a number"),
        (["detected", 2], {}, "without a number"),
        (["DNQ", 2], {"limit": 1}, "between two limits"),
        (["1 mg/L", "2 ug/L"], {}, "several units"),
        (["1", "2 ug/L"], {}, "several units"),
        (["<1 ug/L", "2 ug/L"], {"limit": "1 mg/L"}, "values' unit"),
        (["<1", 2], {"limit": [True, False]}, "limit must be a number"),
        (["<1", 2], {"limit": 1, "quantification": 0.5}, "Swap"),
        (["<0", 2], {"log": True}, "no log"),
    ],
)
def test_refusals(values, options, message):
    with pytest.raises(smt.DataError, match=message):
        smt.parse_censored(values, **options)


@pytest.mark.parametrize(
    ("values", "options", "message", "outcome"),
    [
        (["<1", "5 R"], {}, "rejected", [1, NAN]),
        ([1, 5], {"flag": ["U", "r"]}, "rejected", [1, NAN]),
        ([0, -0.5, 2], {}, "zeros or negative", [0, -0.5, 2]),
        ([0, 0.4, 2], {"limit": 1}, "below limit=", [1, 1, 2]),
        ([0.5, 2], {"flag": ["U", ""], "limit": 1}, "own limit differs", [1, 2]),
        (["", 2], {}, "blanks", [NAN, 2]),
        (["<LOD", "<LOQ"], {"nondetect": 1}, "between two limits", [1, 1]),
        ([1, 1, 2, 3, 4], {"flag": [0, 0, 1, 1, 1]}, "turn it round", [1, 1, 2, 3, 4]),
    ],
)
def test_warnings(values, options, message, outcome):
    with pytest.warns(smt.DataWarning, match=message):
        assert_allclose(smt.parse_censored(values, **options).outcome, outcome)


def test_codes():
    codes = {0: "ND", "": "ND", -999: None, "b": "="}
    parsed = smt.parse_censored([0.0, None, -999, "3 B"], codes=codes, nondetect=1)
    assert_allclose(parsed[["outcome", "left"]].T, [[1, 1, NAN, 3], [1, 1, -INF, -INF]])
    parsed = smt.parse_censored([1, 2], flag=[False, True], codes={False: "<", True: "="})
    assert parsed.left.tolist() == [1, -INF]
    parsed = smt.parse_censored([1, 2], flag=[0, 1], codes={0: "<", 1: "="})
    assert parsed.left.tolist() == [1, -INF]


def test_values_between_the_two_limits():
    values = ["ND", "<LOQ", "DNQ", "0.4 J", "2", ">8", None]
    parsed = smt.parse_censored(values, limit=0.2, quantification=1, log=True)
    assert_allclose(np.exp(parsed.low), [0, 0.2, 0.2, 0.2, 2, 8, NAN])
    assert_allclose(np.exp(parsed.high), [0.2, 1, 1, 1, 2, INF, NAN])
    assert_allclose(np.exp(parsed.outcome), [1, 1, 1, 1, 2, 8, NAN])
    assert (parsed.left == 0).all()
    assert smt.parse_censored(["<LOQ", 2], limit=0.2, quantification=1).low[0] == -INF


@pytest.mark.parametrize("log", [False, True])
def test_every_rows_limit_serves_scls_and_a_detect_at_it_stays_one(log):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=200), "limit": rng.choice([0.5, 1.0], 200)})
    value = np.exp(0.5 + data.x + rng.normal(0, 0.5, 200)).round(1)
    assert (value == data.limit).sum() > 3
    below = value < data.limit
    lab = smt.parse_censored(value.mask(below), flag=below, limit=data.limit, log=log)
    for model in (smt.tobit, smt.scls)[: 1 + log]:
        assert model("outcome ~ x", data.join(lab), left="left").fit().n_left == below.sum()


def test_a_forgotten_column_of_limits_is_named():
    lab = smt.parse_censored(["<3", "<10", ">40", *range(4, 34)])
    with pytest.raises(smt.DataError, match='left="left", right="right"'):
        smt.tobit("outcome ~ 1", lab)
    with pytest.raises(smt.DataError, match='Write right="right"'):
        smt.describe_censored("outcome ~ 1", lab, left="left")
    assert smt.tobit("outcome ~ 1", lab, left="left", right=None).fit().n_right == 0
