"""What results on a Dask frame can do, what they refuse, and what reaches the client."""

import copy
import pickle

import cloudpickle
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from smtobit._inference import progress
from tests.partitioned.support import FORMULA, assert_same, both, cut, people

SAMPLE = r"needs all the rows at once.*data\.sample"
TERMS = "y ~ x + I(x**2) + np.log(z) + kind + x:kind"


def rows():
    data = people().sort_values("kind")
    data.loc[::40, "x"], data.loc[::30, "times"] = np.nan, np.nan
    return data


@pytest.fixture(scope="module")
def fits():
    found = {}

    def of(name):
        if name not in found:
            found[name] = both(name, TERMS, rows(), weights="w")
        return found[name]

    return of


@pytest.mark.parametrize(
    ("name", "method", "options"),
    [
        ("tobit", "get_margeff", {}),
        ("tobit", "get_margeff", {"at": "mean", "which": "prob", "over": "times"}),
        ("tobit", "get_margeff", {"at": "median", "method": "eyex", "right": 4.0}),
        ("tobit", "get_margins", {"at": {"x": [0, 1]}, "over": "kind", "back_transform": np.exp}),
        ("scls", "get_margeff", {}),
        ("scls", "get_margins", {"over": "times"}),
    ],
)
def test_effects(fits, name, method, options):
    one, other = (getattr(res, method)(**options) for res in fits(name))
    pd.testing.assert_frame_equal(other.summary_frame(), one.summary_frame(), rtol=1e-5)
    assert_allclose(other.summary_frame().iloc[:, :2], one.summary_frame().iloc[:, :2], rtol=1e-6)
    assert str(other.summary()) == str(one.summary())


def test_a_limit_that_only_some_rows_have_has_no_mean():
    frame = cut(people(600))
    res = smt.tobit("y ~ x", frame).fit()
    with pytest.raises(smt.DataError, match="Only some rows have a limit"):
        res.get_margeff("mean", right=frame.cap.mask(frame.cap > 3, np.inf))


def test_another_covariance_forgets_the_clusters():
    fit = {"cov_type": "cluster", "cov_kwds": {"groups": "times"}}
    one, other = (
        res.get_robustcov_results("HC0") for res in both("tobit", "y ~ x", rows(), fit=fit)
    )
    assert_same(one, other)


def test_rows_that_lacked_a_cluster_stay_out_under_other_clusters():
    data = people(2000).assign(a=lambda d: d.state.mask(d.x > 1), b=lambda d: d.firm.mask(d.z > 3))
    fit = {"cov_type": "cluster", "cov_kwds": {"groups": "a"}}
    rest = smt.tobit("y ~ x", data.dropna()).fit(cov_type="cluster", cov_kwds={"groups": "b"})
    for res in both("tobit", "y ~ x", data, fit=fit):
        assert_same(rest, res.get_robustcov_results("cluster", groups="b"))


def test_the_fits_own_limit_by_its_name():
    for res in both("tobit", "capped ~ x", people(2000), left=0, right="cap"):
        assert_allclose(res.get_margins(right="cap").params, res.get_margins().params)


def test_wald_tests(fits):
    one, other = fits("tobit")
    for test in (
        lambda res: res.wald_test("x = 1").statistic,
        lambda res: res.wald_test_terms().table["statistic"],
        lambda res: res.test_restrictions("x = 1", "wald").pvalue,
    ):
        assert_allclose(test(other), test(one), rtol=1e-5)


def test_predictions_are_lazy(fits):
    one, other = fits("tobit")
    data, reads = rows(), []
    lazy = cut(data).map_partitions(lambda part: reads.append(1) or part, meta=cut(data))
    new = other.predict(lazy, "conditional", right="cap"), one.predict(lazy, "linear")
    assert not reads and all(isinstance(series, dd.Series) for series in new)
    pd.testing.assert_series_equal(new[0].compute(), one.predict(data, "conditional", right="cap"))
    pd.testing.assert_series_equal(new[1].compute(), one.predict(data, "linear"))
    pd.testing.assert_series_equal(other.fittedvalues.compute(), one.fittedvalues)
    with pytest.raises(smt.DataError, match="no column 'z'"):
        other.predict(lazy[["x", "kind"]])


@pytest.mark.parametrize("name", ["tobit", "scls"])
def test_saving_leaves_out_the_rows(fits, name, tmp_path):
    res, path = fits(name)[1], tmp_path / "fit.pickle"
    res.save(path)
    assert path.stat().st_size < 12_000
    for twin in (smt.load(path), pickle.loads(pickle.dumps(res)), copy.deepcopy(res)):
        assert str(twin.summary()) == str(res.summary())
        assert_allclose(twin.predict(rows().tail()), res.predict(rows().tail()))
    with pytest.raises(smt.DataError, match="stayed in a Dask frame"):
        smt.load(path).get_margeff()


@pytest.mark.parametrize(
    "job",
    [
        lambda res: res.resid,
        lambda res: res.resid_quantile,
        lambda res: res.get_prediction(),
        lambda res: res.get_prediction(cut(people())),
        lambda res: res.test_symmetry(),
        lambda res: res.test_normality(),
        lambda res: res.test_hausman(),
        lambda res: res.test_restrictions("x = 1"),
        lambda res: res.plot_fit(),
        lambda res: res.model.fit(cov_type="bootstrap"),
        lambda res: res.model.loglikeobs(res.params),
        lambda res: res.model.predict(res.params),
        smt.diagnose,
    ],
)
def test_what_needs_the_rows_is_refused(fits, job):
    with pytest.raises(smt.DataError, match=SAMPLE):
        job(fits("tobit")[1])


@pytest.mark.parametrize(
    "build",
    [
        *(
            lambda d, f=f: f("y ~ x", d)
            for f in (smt.stls, smt.spml, smt.hurdle, smt.buckley_james)
        ),
        *(lambda d, f=f: f("y ~ x", d, selection="y ~ z") for f in (smt.heckman, smt.tobit3)),
        *(lambda d, f=f: f("y ~ x", d, groups="firm") for f in (smt.xttobit, smt.honore)),
        *(lambda d, f=f: f("y ~ [x ~ z]", d) for f in (smt.ivtobit, smt.cqiv)),
        lambda d: smt.scls("y ~ x", d, function=lambda params, exog: exog @ params),
        lambda d: smt.tobit("y ~ x | firm", d),
        lambda d: smt.Tobit(d["y"], d[["x"]]),
    ],
)
def test_other_models_refuse_without_reading(build):
    unreadable = cut(people()).map_partitions(lambda part: 1 / 0, meta=people().head(0))
    with pytest.raises(smt.DataError, match="(f|F)it a sample"):
        build(unreadable)


def test_arguments_that_are_not_in_the_frame_are_refused():
    data = people(600)
    with pytest.raises(smt.DataError, match="weights is the name of a column or a Dask Series"):
        smt.tobit("y ~ x", cut(data), weights=data.w)
    with pytest.raises(smt.DataError, match=r"right is a number.*Add \.compute\(\)"):
        smt.tobit("y ~ x", cut(data), right=cut(data).y.max())
    with pytest.raises(smt.DataError, match="groups is the name of a column"):
        smt.tobit("y ~ x", cut(data)).fit(cov_type="cluster", cov_kwds={"groups": data.firm.values})


def test_dasks_arrays_are_not_collected_in_silence():
    lazy = cut(people(600))
    with pytest.warns(smt.DataWarning, match="held in memory"):
        assert (
            smt.Tobit(lazy["y"].to_dask_array(True), lazy[["x"]].to_dask_array(True)).fit().nobs
            == 600
        )


def test_a_frame_that_changes_between_passes_is_refused():
    rng = np.random.default_rng(0)
    lazy = cut(people()).map_partitions(lambda d: d[rng.uniform(size=len(d)) < 0.5], meta=people())
    with pytest.raises(smt.DataError, match="must not change"):
        smt.tobit("y ~ x", lazy)


@pytest.mark.parametrize("cov_type", ["nonrobust", "robust"])
def test_the_tobit_reads_the_data_at_most_six_times(cov_type):
    data, reads = people(), []
    lazy = cut(data, 2000).map_partitions(lambda part: reads.append(1) or part, meta=cut(data))
    smt.tobit("y ~ center(x) + kind", lazy).fit(cov_type=cov_type).summary()
    assert 0 < len(reads) <= 6 * lazy.npartitions


def test_what_reaches_the_client_does_not_grow_with_the_rows(passes, monkeypatch):
    monkeypatch.setattr("smtobit._partitioned.build.SUBSAMPLE", 500)
    monkeypatch.setattr("smtobit._estimation.quantile.passes.MOST_ROWS", 1000)
    monkeypatch.setattr("smtobit._estimation.ranks.BINS", 1000)
    sizes = []
    for n in (8_000, 80_000):
        passes.clear()
        fit = {"cov_type": "cluster", "cov_kwds": {"groups": "firm"}}
        smt.clad("y ~ x + z", cut(people(n))).fit(n_starts=1, **fit).get_margeff()
        sizes.append(max(len(cloudpickle.dumps(found)) for found in passes))
    assert sizes[1] < 2 * sizes[0] < 8 * 80_000


def test_the_progress_bar_follows_the_partitions(monkeypatch):
    steps = []
    monkeypatch.setattr(progress, "_is_watched", lambda: True)
    monkeypatch.setattr("tqdm.tqdm.update", lambda bar, n: steps.append((bar.desc, bar.total, n)))
    smt.tobit(FORMULA, cut(people(600)))
    assert ("Pass 1: Checking", 3, 1) in steps and ("Pass 2: Sampling", 3, 3) in steps


def test_groups_keep_their_order_and_may_share_a_name():
    data = people(600).astype({"kind": pd.CategoricalDtype(list("dbca"))})
    lazy = cut(data).assign(kind=lambda d: d.kind.cat.as_unknown())
    one, other = (
        smt.tobit("y ~ x", rows).fit().get_margins(over=["kind", rows.x > 0, rows.x > 1])
        for rows in (data, lazy)
    )
    assert str(other.summary()) == str(one.summary())


@pytest.mark.filterwarnings("ignore::smtobit.IdentificationWarning")
def test_a_new_group_does_not_take_its_means_from_one_partition():
    data = people(600)
    seen = data[data.state < 12]
    res = smt.xttobit("y ~ x", seen, groups="state", mundlak=True).fit()
    pd.testing.assert_series_equal(res.predict(cut(seen)).compute(), res.predict(seen))
    with pytest.raises(smt.DataError, match="never saw the groups.*in memory"):
        res.predict(cut(data)).compute()
