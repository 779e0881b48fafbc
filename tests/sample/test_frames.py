"""Other libraries' frames, dicts, and columns of unusual types."""

import copy
import decimal
import enum
import uuid

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import smtobit as smt
from smtobit._input import frames
from tests.support import again, assert_same

pa = pytest.importorskip("pyarrow")


@pytest.fixture
def data(data):
    """Its times, periods and identifiers each make the same three groups as w."""
    hours = pd.to_timedelta(7 * data.w, "h")
    return data.assign(
        time=pd.Timestamp("2020-01-01", tz="Asia/Tokyo") + hours,
        month=pd.PeriodIndex([f"2020-{3 * w}" for w in data.w], freq="M"),
        site=[uuid.UUID(int=w) for w in data.w],
        key=pd.array(2**60 + data.cluster, "Int64"),
        price=[decimal.Decimal(w) / 4 for w in data.w],
    )


def polars(data):
    pl = pytest.importorskip("polars")
    unused = {"pair": pl.struct("x", "z"), "both": pl.concat_list("x", "z")}
    return pl.from_pandas(data).with_columns(**unused, long=pl.col("w").cast(pl.Int128))


def arrow(data):
    return pa.Table.from_pandas(data).append_column("pair", pa.array([{"a": 1}] * len(data)))


KINDS = {
    "polars": polars,
    "lazy": lambda data: polars(data).lazy(),
    "arrow": arrow,
    "arrow-backed": lambda data: pa.table(data).to_pandas(types_mapper=pd.ArrowDtype),
    "dict": lambda data: {name: pa.array(data[name]) for name in data} | {"unused": np.eye(2)},
}


@pytest.mark.parametrize(
    "kind", ["polars", *(pytest.param(kind, marks=pytest.mark.slow) for kind in list(KINDS)[1:])]
)
def test_any_frame_gives_the_fit_of_pandas(data, kind):
    data.loc[3, "key"], data.loc[5, "time"] = pd.NA, pd.NaT
    other = KINDS[kind](data.drop(columns=["month", "site"]))
    expected, res = (
        smt.tobit("y ~ x + I(1 * (time.dt.hour > 12)) + price + g", frame, weights="w").fit(
            cov_type="CR1", cov_kwds={"groups": "key"}
        )
        for frame in (data, other)
    )
    assert_same(res, expected)
    assert res.nobs == len(data) - 2 and tuple(res.cov_kwds["n_groups"]) == (30,)
    assert_allclose(again(res).predict(other), expected.predict(data))
    assert_allclose(*(fit.get_margins(over="w").params for fit in (res, expected)))
    with pytest.raises(smt.DataError, match="Did you mean 'cluster'"):
        smt.tobit("y ~ Cluster", other)


def test_only_the_used_columns_are_converted(data, monkeypatch):
    table, converted = arrow(data[["y", "x", "z", "w"]]), []
    convert = frames.as_column
    monkeypatch.setattr(frames, "as_column", lambda v: converted.append(v) or convert(v))
    res = smt.tobit("y ~ x", table, weights="w").fit()
    res.predict(table)
    assert converted == [table[name] for name in "yxwx"]
    assert list(copy.copy(res.model.data).frame) == table.column_names


def test_polars_columns_keep_their_order_and_serve_as_arguments(data):
    pl = pytest.importorskip("polars")
    frame = polars(data[["y", "x", "z", "g", "w", "cluster"]]).cast({"g": pl.Enum(list("cbad"))})
    res = smt.tobit("y ~ x + g", frame, weights=frame["long"], subset=frame["z"] > 0)
    expected = smt.tobit("y ~ x + C(g, Treatment('c'))", data, weights="w", subset=data.z > 0)
    assert_allclose(np.sort(res.fit().params), np.sort(expected.fit().params))
    assert smt.tobit("y ~ I(g > 'b')", frame).exog[:, 1].sum() == (data.g == "a").sum()


def test_an_arrow_table_keeps_the_index_by_which_a_series_is_aligned(data):
    shuffled = data[["y", "x", "z", "w"]].sample(frac=1, random_state=0)
    res = smt.tobit("y ~ x", arrow(shuffled), weights=data.w).fit()
    assert_same(res, smt.tobit("y ~ x", data, weights="w").fit())


def test_a_dict_with_columns_of_two_lengths(data):
    with pytest.raises(smt.DataError, match="one value a row"):
        smt.tobit("y ~ x", {"y": data.y.tolist(), "x": [1, 2]})


@pytest.mark.parametrize(
    "term", ["site", "C(site)", "month", "C(month.dt.quarter)", "C(time)", "C(time.dt.floor('h'))"]
)
def test_levels_of_any_type(data, term):
    expected = smt.tobit("y ~ x + C(w)", data).fit()
    res = again(smt.tobit(f"y ~ x + {term}", data).fit())
    assert_allclose(res.predict(data.tail(3)), expected.predict().tail(3))
    assert_allclose(*(np.sort(fit.get_margeff().margeff) for fit in (res, expected)))


def test_a_label_as_a_number_and_as_text_is_one_label(data):
    data["code"] = data.cluster.astype(object).mask(data.index >= 150, data.cluster.astype(str))
    for formula in ("y ~ x + C({})", "y ~ x | {}"):
        mixed, plain = (smt.tobit(formula.format(name), data).fit() for name in ("code", "cluster"))
        assert_allclose(mixed.predict(data), plain.predict(data))
    res = smt.tobit("y ~ x", data).fit(cov_type="CR1", cov_kwds={"groups": "code"})
    assert tuple(res.cov_kwds["n_groups"]) == (30,)


def test_sparse_regressors(data):
    x = pd.get_dummies(data.g).to_numpy(float)
    res, dense = smt.Tobit(data.y, sparse.csr_matrix(x)).fit(), smt.Tobit(data.y, x).fit()
    assert_same(res, dense)
    assert_allclose(res.predict(sparse.coo_matrix(x[:2])), dense.predict(x[:2]))


def test_groups_that_have_no_order_are_absorbed(data):
    members = list(enum.Enum("Kind", "a b c"))
    data = data.assign(kind=[members[w - 1] for w in data.w])
    res, expected = (smt.tobit(f"y ~ x | {name}", data).fit() for name in ("kind", "w"))
    assert_allclose(res.predict(data), expected.predict(data))
