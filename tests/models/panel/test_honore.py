import tracemalloc

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import smtobit as smt
from smtobit._estimation.panel import pairs
from tests.models.panel.samples import make_panel, pair_scores, with_limits
from tests.support import assert_same, differences, fit, make_data

KINDS = [(False, False), (False, True), (True, False), (True, True)]  # truncated, and two limits


def honore(data, rhs="x + z", **options):
    return smt.honore(f"y ~ {rhs}", data, groups="firm", **options)


def limited(data, truncated, two):
    data = with_limits(data)
    if not two:
        data = data.assign(high=np.inf, y=np.maximum(data.latent, data.low))
    data = data.query("low < y < high") if truncated else data
    return data, honore(data, left="low", right="high", truncated=truncated)


def test_without_limits_it_is_the_within_estimator():
    data = make_panel(30, gaps=0.2, related=1).assign(y=lambda d: d.latent)
    res = honore(data, left=None).fit(cov_type="HC0")
    within = data[["y", "x", "z"]] - data.groupby("firm")[["y", "x", "z"]].transform("mean")
    plain = {"groups": data.firm, "use_correction": False}
    assert_same(res, ols := smf.ols("y ~ 0 + x + z", within).fit("pinv", "cluster", plain))
    assert res.objective == pytest.approx(ols.ssr)


@pytest.mark.parametrize(("truncated", "two"), KINDS)
def test_against_residuals_that_are_cut_back(truncated, two):
    data, model = limited(make_panel(60, related=1, gaps=0.1), truncated, two)
    res = model.fit()
    scores = pair_scores(data, res.params, truncated)
    assert_allclose(scores.sum(), 0, atol=1e-8)
    assert res.objective <= model.fit(n_starts=100).objective * (1 + 1e-12)
    if not truncated:
        bread = differences(lambda b: pair_scores(data, 0 * res.params + b).sum(), res.params, 1e-7)
        errors = np.linalg.norm(scores @ np.linalg.inv(bread), axis=0)
        assert_allclose(res.bse, errors, rtol=1e-5)


@pytest.mark.parametrize(("truncated", "two"), KINDS)
def test_it_is_consistent_with_two_periods(truncated, two):
    """The effects go with x, and the errors are skewed."""
    data = make_panel(40_000, 2, related=1)
    noise = np.random.default_rng(0).gamma(2, 0.3, len(data))
    data["latent"] = data.x - 0.5 * data.z + data.effect / 2 + noise
    res = limited(data, truncated, two)[1].fit(n_starts=2)
    assert (np.abs(res.params - [1, -0.5]) < 3 * res.bse).all() and (res.bse < 0.03).all()


@pytest.mark.slow
def test_the_truncated_sandwich_agrees_with_the_bootstrap():
    model = limited(make_panel(500), True, False)[1]
    drawn = model.fit(n_starts=3, cov_type="bootstrap", cov_kwds={"reps": 50})
    assert_allclose(model.fit(n_starts=3).bse, drawn.bse, rtol=0.25)


@pytest.mark.parametrize(("truncated", "two"), KINDS)
def test_pairs_that_are_listed_anew_in_blocks(truncated, two, monkeypatch):
    model = limited(make_panel(20, 12, gaps=0.3), truncated, two)[1]
    whole = model.fit(n_starts=3)
    monkeypatch.setattr(pairs, "KEPT", 0)
    monkeypatch.setattr("smtobit._estimation.blocks.BLOCK", 37)
    assert_same(model.fit(n_starts=3), whole)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Only 2 clusters")
def test_long_groups_do_not_hold_their_pairs():
    model = honore(make_panel(2, 1500, level=1))
    tracemalloc.start()
    try:
        assert model.fit().converged
        assert tracemalloc.get_traced_memory()[1] < 8 * 1500 * 1499 / 2  # half a number for each
    finally:
        tracemalloc.stop()


def test_the_groups_levels_and_the_base_category_do_not_matter():
    data = make_data(name="honore")
    res, shift = fit("honore", data), 1e4 * np.sin(data.firm)
    assert_same(fit("honore", data.assign(y=data.y + shift), left=shift), res)
    other = fit("honore", data, "x + z + C(g, Sum)")
    assert_allclose(
        other.get_margeff().summary_frame().sort_index(),
        res.get_margeff().summary_frame().sort_index(),
        rtol=1e-6,
    )


def test_a_category_that_is_all_censored():
    data = make_data(name="honore")
    data["y"] *= data.g != "c"
    with pytest.warns(smt.IdentificationWarning, match=r"do not determine 'g\[T.c\]',"):
        res, other = (fit("honore", rows) for rows in (data, data[::-1]))
    assert list(res.bse.index[res.bse.isna()]) == ["g[T.c]"]
    assert_same(res, other)
    pushed = res.params.mask(res.bse.isna(), -50)
    rows = data.assign(low=0, high=np.inf, **{f"g[T.{g}]": 1.0 * (data.g == g) for g in "bc"})
    assert_allclose(pair_scores(rows, pushed).sum(), 0, atol=1e-8)


def test_what_is_constant_within_groups_is_named():
    data = make_panel().assign(union=lambda d: d.firm % 2, age=lambda d: d.t + d.firm / 10)
    with pytest.raises(smt.DataError, match="constant within groups.*: 'union'.*mundlak"):
        honore(data, "x + union")
    with pytest.raises(smt.DataError, match="collinear within groups.*'t', 'age'"):
        honore(data, "x + t + age")
    with pytest.raises(smt.DataError, match="constant within groups.*: 'const'"):
        smt.Honore(data.y, np.column_stack([np.ones(len(data)), data.x]), data.firm)
    with pytest.raises(smt.DataError, match="Add a regressor"):
        honore(data, "1")


def test_it_predicts_only_changes_in_the_index():
    data = make_panel()
    res = honore(data).fit()
    assert_allclose(res.predict(data), data[["x", "z"]] @ res.params)
    linear = res.get_margeff(which="linear")
    assert_allclose(linear.summary_frame().iloc[:, :2], np.c_[res.params, res.bse])
    assert "only changes in the index" in str(res.get_margins().summary())
    for refused in (
        *(lambda w=which: res.predict(which=w) for which in ("mean", "prob", "quantile")),
        lambda: res.get_margeff(method="eyex"),
        lambda: res.predict(back_transform=np.exp),
        res.plot_fit,
    ):
        with pytest.raises(ValueError, match="identifies only changes in the index"):
            refused()
