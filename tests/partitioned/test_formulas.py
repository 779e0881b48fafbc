"""Terms are learnt over all the partitions, or refused."""

from decimal import Decimal

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from smtobit._formula.engines import new_engine
from tests.partitioned.support import assert_same, both, cut, people

FORMULAIC = new_engine().name == "formulaic"


@pytest.mark.parametrize(
    "terms",
    [
        "center(x) + standardize(z) + I(center(x) ** 2) + scale(year, center=False)",
        "bs(z, df=5) + cr(x, df=3, constraints='center') + cc(year, 3, constraints='center')",
        "I((x - x.mean()) / x.std()) + I(z / np.std(z)) + I(year > year.quantile(0.3))",
        "np.minimum(z, np.percentile(z, 99)) + C(x > x.median()) + center(np.log(z / z.max()))",
        "C(kind, Treatment('c')) * x + C(year // 10) + pd.cut(z, [0, 1, 2, 1000])",
        "np.max([x, z], axis=0) + C(times - times.min())",
        "poly(np.log(x + 2), 3)" if FORMULAIC else "te(cr(x, 3), cr(z, 3), constraints='center')",
    ],
)
def test_terms_are_learnt_over_all_partitions(terms):
    data = people().sort_values("x")
    data.loc[::9, "y"] = np.nan
    one, other = both("tobit", f"y ~ {terms}", data, eval_env={"pd": pd})
    assert_same(one, other)
    assert_allclose(other.predict(data.head()), one.predict(data.head()), rtol=1e-6)


def test_rows_that_a_transform_drops_are_not_learnt_from():
    formula = "y ~ np.log(x + 1) + center(z) + I(year - year.mean()) + kind"
    data = people()
    data.loc[data.x < -1.5, "kind"] = "e"
    assert_same(*both("tobit", formula, data))


def demeaned(values):
    return values - values.mean()


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ I(x.shift())",
        "y ~ I(x.rank())",
        "y ~ demeaned(x)",
        "y ~ I(x.groupby(kind).transform('mean'))",
        "y ~ I(x.groupby(kind).mean()[kind].to_numpy())",
        "y ~ I(x / x.diff().std())",
        "y ~ I(z / x.groupby(kind).transform('mean').std())",
        "y ~ I(x - x.iloc[0])",
        "y ~ I(x / len(x))",
        "y ~ pd.qcut(x, 4)",
        "y ~ I(x - x.mean(skipna=False))",
        "I(y / y.max()) ~ x",
        "demeaned(y) ~ x",
    ],
)
def test_other_terms_that_look_at_other_rows_are_refused(formula):
    with pytest.raises(smt.DataError, match="depends on other rows.*or fit a sample"):
        smt.tobit(formula, cut(people(600)), left=None)


def test_values_from_outside_are_refused():
    data = people(600)
    lazy, other = cut(data), data.z
    for scope in ({"other": other}, {"other": lazy.z}):
        with pytest.raises(smt.DataError, match="'other' comes from outside the data"):
            smt.tobit("y ~ I(x * other)", lazy, eval_env=scope)


def test_each_parquet_file_may_have_its_own_categories_and_types(tmp_path):
    data = people().sort_values("kind", ascending=False)
    for number, start in enumerate(range(0, len(data), 1500)):
        part = data.iloc[start : start + 1500].astype({"kind": "category", "firm": "Int64"})
        part.loc[part.index[:number], "firm"] = None
        part.to_parquet(tmp_path / f"{number}.parquet")
    lazy = dd.read_parquet(tmp_path)
    fit = {"cov_type": "cluster", "cov_kwds": {"groups": "firm"}}
    one, other = both("tobit", "y ~ x + kind", lazy.compute(), lazy, fit)
    assert_same(one, other)
    assert other.n_missing == 3


def test_arguments_may_be_dask_series_or_levels_of_the_index():
    data = people().set_index("firm").sort_index()
    lazy = dd.from_pandas(data, 3)
    one, other = (
        smt.tobit("y ~ x", rows, rows.z < 3, weights=rows.w**2, left=0 * rows.x).fit(
            cov_type="cluster", cov_kwds={"groups": ["firm", rows.year // 2]}
        )
        for rows in (data, lazy)
    )
    assert str(other.summary()) == str(one.summary())


def test_a_lone_dask_series_gives_the_clusters():
    data = people(600)
    one, other = (
        smt.tobit("y ~ x", rows).fit(cov_type="cluster", cov_kwds={"groups": rows.firm // 2})
        for rows in (data, cut(data))
    )
    assert_same(one, other)


def test_a_categoricals_order_and_codes_are_those_of_all_partitions():
    data = people(600).sort_values("kind")
    data["kind"] = pd.Categorical(data.kind, ordered=True)
    assert_same(*both("tobit", "y ~ kind:x + I(kind > 'c') + z:center(kind.cat.codes)", data))


@pytest.mark.parametrize("last", [Decimal(1), Decimal(10**20), "other"])
def test_long_or_mixed_labels_are_the_same_groups_everywhere(last):
    data = people(600)
    data["key"] = [Decimal(10**17 + state) for state in data.state[:-20]] + [last] * 20
    fit = {"cov_type": "cluster", "cov_kwds": {"groups": "key"}}
    with dask.config.set({"dataframe.convert-string": False}):
        assert_same(*both("tobit", "y ~ x", data, fit=fit))
    by_key, by_code = (
        both("tobit", "y ~ x | key", rows)[0] for rows in (data, data.assign(key=data.key.map(str)))
    )
    assert_allclose(by_key.params, by_code.params)


@pytest.mark.parametrize("zones", [(None, None), ("UTC", "Asia/Tokyo")])
def test_equal_times_are_one_label_in_any_unit_and_zone(zones):
    data = people(2000)
    day = pd.to_datetime(data.state, unit="D", utc=True)
    parts = [
        data.assign(day=day.dt.tz_convert(zone).dt.as_unit(unit)).iloc[start::2]
        for start, zone, unit in zip((0, 1), zones, ("ns", "ms"), strict=True)
    ]
    lazy = dd.from_map(lambda j: parts[j], [0, 1], meta=parts[0][:0], enforce_metadata=False)
    for argument in ("groups", "strata"):
        expected, res = (
            smt.tobit("y ~ x", rows).fit(cov_type="CR1", cov_kwds={argument: label})
            for rows, label in ((data, "state"), (lazy, "day"))
        )
        assert_same(expected, res)
