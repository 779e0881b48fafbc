"""The estimates and errors are those of memory, however the rows are partitioned."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import smtobit as smt
from smtobit._partitioned import pilot, scheduler
from tests.partitioned.support import FORMULA, assert_same, both, cut, outcome_of, people

SEED = 0
SURVEY = {"weights": "w", "freq_weights": "times", "offset": "shift"}
DOMAIN = {"subset": "is_inside"}


def clustered(**design):
    return {"cov_type": "cluster", "cov_kwds": design}


CASES = {
    "survey": ("tobit", "capped ~ x + kind", {"left": 0, "right": "cap", **SURVEY}, {}),
    "mirrored": ("tobit", "I(-y) ~ x + kind", {"right": 0}, {"cov_type": "HC1"}),
    "two limits": ("tobit", "y.clip(upper=2) ~ x", {"left": 0, "right": 2, "weights": "w"}, {}),
    "t errors": ("tobit", FORMULA, {"dist": "t", "scale": "~ x + kind"}, clustered(groups="firm")),
    "no intercept": ("tobit", "y ~ 0 + x", {"dist": "logistic"}, {}),
    "extreme": ("tobit", "I(-y) ~ x + kind", {"right": 0, "dist": "extreme"}, {}),
    "coded": ("tobit", FORMULA + " + C(state) + x:C(state)", {}, clustered(groups="firm")),
    "two ways": ("tobit", FORMULA, {}, clustered(groups=["firm", "year"])),
    "clipped": ("tobit", FORMULA, {}, clustered(groups=["cap", "times"])),
    "strata": ("truncreg", FORMULA, SURVEY, clustered(strata="state")),
    "clusters in strata": ("truncreg", FORMULA, {}, clustered(groups="year", strata="state")),
    "few clusters": ("scls", FORMULA, SURVEY, clustered(groups="state")),
    "subpopulation": ("tobit", FORMULA, DOMAIN, clustered(groups="year", strata="state")),
    "subpopulation of rows": ("tobit", FORMULA, DOMAIN | SURVEY, clustered(strata="state")),
    "intervals": ("intreg", "low + high ~ x + kind", {"weights": "w"}, {}),
    "scls": ("scls", "capped ~ x + kind", {"left": 0, "right": "cap", **SURVEY}, {}),
    "huber": ("scls", FORMULA, {"loss": "huber"}, clustered(groups="firm")),
    "corrected": ("scls", FORMULA, {}, {"cov_type": "corrected"}),
    "clad": ("clad", "capped ~ x + kind", {"left": 0, "right": "cap", **SURVEY}, {"q": 0.7}),
    "coded clad": ("clad", "y ~ x + C(state)", {}, {}),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_each_option(case):
    name, formula, options, fit = CASES[case]
    one, other = both(
        name, formula, people().eval("is_inside = year < 2000 + state"), fit=fit, **options
    )
    assert_same(one, other)
    assert name == "clad" or other.cov_kwds == one.cov_kwds
    assert other.cov_kwds.get("clipped", False) == (case == "clipped")


@pytest.mark.parametrize("name", ["tobit", "scls", "clad"])
@settings(max_examples=2)
@given(seed=st.integers(0, 100), by=st.sampled_from(["y", "kind", "year"]))
@pytest.mark.slow
def test_any_partitioning(name, seed, by):
    """Sorted rows leave some partitions wholly censored, and others without a level."""
    data = people().sort_values(by)
    ends = np.sort(np.random.default_rng(seed).integers(0, len(data), 3))
    assert_same(*both(name, FORMULA, data, cut(data, 0, 1, *ends)))


def test_the_summary_is_the_same(monkeypatch):
    monkeypatch.setattr(scheduler, "CHUNK", 900)
    data = people()
    data.loc[::50, "x"], data.loc[::70, "w"] = np.nan, 0.0
    for name in ("tobit", "scls"):
        one, other = both(name, "y ~ x + kind", data, weights="w")
        assert str(other.summary()) == str(one.summary())


@pytest.mark.parametrize("cov_type", ["robust", "iid"])
def test_clads_errors(cov_type):
    one, other = both("clad", "y ~ x + z", people(), fit={"cov_type": cov_type})
    assert_allclose(other.params, one.params, rtol=1e-6)
    assert_allclose(other.bse, one.bse, rtol=1e-6)


def test_clad_with_ties_on_the_plane_and_at_the_limit():
    data = people().assign(y=lambda d: (d.latent - 1).clip(0), x=lambda d: d.x.round())
    assert_same(*both("clad", "y ~ x + kind", data))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*heap")
@pytest.mark.parametrize("n", [4_000, 90_001])
def test_clad_on_whole_numbers(n):
    """Its minima lie a whole unit apart, and a sample of the rows may lack the lowest."""
    data = people(n).assign(y=lambda d: (2 * d.latent - 2).clip(0).round(), x=lambda d: d.x.round())
    cells = data.value_counts(["y", "x", "kind"]).reset_index()
    lowest = smt.clad("y ~ x + kind", cells, freq_weights="count").fit()
    for rows in (data, cut(data)):
        assert_same(lowest, smt.clad("y ~ x + kind", rows).fit())


@pytest.mark.slow
def test_clad_under_heavy_censoring(monkeypatch):
    """One descent from a subsample's best ends too high here, so both search further."""
    monkeypatch.setattr(pilot, "pilot_size", lambda n, n_columns: 10_000)
    rng, affairs = np.random.default_rng(SEED), smt.datasets.load("affairs")
    data = affairs[["age", "yearsmarried", "religiousness", "rating"]].sample(
        20_000, replace=True, random_state=rng
    )
    index = 0.06 * data.yearsmarried - 0.015 * data.age - 0.25 * data.religiousness
    data["y"] = (1.2 + index - 0.4 * data.rating + rng.normal(size=len(data))).clip(0)
    formula = "y ~ age + yearsmarried + religiousness + rating"
    one, other = both("clad", formula, data)
    assert_same(one, other)
    hasty = outcome_of(lambda: smt.clad(formula, data).fit(n_starts=3))[0]
    assert one.objective < hasty.objective * (1 - 1e-6)


@pytest.mark.parametrize("name", ["tobit", "scls"])
def test_a_rare_category_reaches_the_pilot(name):
    data = people().assign(rare=0.0)
    data.loc[data.y[data.y > 1].index[:3], "rare"] = 1.0
    assert_same(*both(name, "y ~ x + rare", data))


def test_a_category_with_one_uncensored_row_is_not_taken_for_separated():
    data = people()
    data.loc[(data.kind == "d") & (data.index != data.y[data.kind == "d"].idxmax()), "y"] = 0.0
    one, other = both("tobit", "y ~ x + kind", data)
    assert_same(one, other)
    assert other.bse.notna().all()


@pytest.mark.parametrize("name", ["tobit", "scls", "clad"])
def test_separation(name):
    data = people().sort_values("kind")
    data.loc[data.kind == "d", "y"] = 0.0
    one, other = both(name, "y ~ x + kind", data, cut(data, 3500), {"cov_type": "robust"})
    assert_same(one, other)
    assert list(other.bse.isna()) == [False, False, False, True, False, False][: len(other.bse)]


def test_errors_that_rest_on_one_cluster_warn():
    one, other = both("tobit", "y ~ x + C(state)", people(), fit=clustered(groups="state"))
    assert "Each rests on a single cluster" in " ".join(str(other.summary()).split())
    assert_same(one, other)


def test_t_errors_that_are_normal():
    data = people().assign(y=lambda d: (d.x + 20 * d["shift"].clip(-0.15, 0.15)).clip(0))
    assert_same(*both("tobit", "y ~ x", data, dist="t"))


def test_a_likelihood_without_a_maximum():
    one, other = both("tobit", "y ~ latent", people())
    assert not other.converged and "no maximum" in str(one.summary())


def test_as_many_rows_as_a_cluster_could_hold():
    """Frequencies make sums of the size that ten billion rows would."""
    data = people().assign(times=2_500_000)
    for name in ("tobit", "scls"):
        assert_same(*both(name, FORMULA, data, freq_weights="times"))


def test_start_params_and_maxiter():
    data = people()
    best = smt.tobit(FORMULA, data).fit()
    model = smt.tobit(FORMULA, cut(data))
    assert_same(best, model.fit(best.params * [1, 1, 1, 1, 2, 1, 1, 3]))
    with pytest.warns(Warning, match="did not converge in 1 steps"):
        model.fit(maxiter=1)


@pytest.mark.parametrize("name", ["tobit", "scls", "clad"])
def test_a_small_frame_is_its_own_pilot(name, mroz):
    one, other = both(name, "hours ~ educ + exper + kidslt6", mroz, fit=clustered(groups="age"))
    assert str(other.summary()) == str(one.summary())


def test_too_many_unusual_rows_are_drawn_again():
    rng, frame = np.random.default_rng(0), pd.DataFrame({"row": range(6000)})
    leverages = np.where(frame.row % 2, 1.0, 0.0)
    drawn = pilot.Drawn.of(frame, frame.row.to_numpy(), (0,), 0.05, leverages * rng.uniform(), 300)
    assert drawn.cut > 1 and len(drawn.frame) < 700
    assert drawn.stands_for().sum() == pytest.approx(6000, rel=0.15)
