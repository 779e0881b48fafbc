"""Replicate weights and the finite-population correction, beyond the figures from R."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.linalg import hadamard

import smtobit as smt
from tests.support import again, make_data

COLUMNS = [f"rep{r}" for r in range(16)]
STRATA = {"groups": "cluster", "strata": "stratum"}


def survey(size=0.5, n=600):
    """Fay's replicates for 15 strata of two clusters, and their ``cov_kwds``."""
    data = make_data(n).assign(stratum=lambda d: d.cluster // 2, w=lambda d: 40.0 * d.w)
    signs = hadamard(16)[data.stratum + 1] * (2 * (data[["cluster"]].to_numpy() % 2) - 1)
    data[COLUMNS] = data[["w"]].to_numpy() * (1 + size * signs)
    return data, {"weights": COLUMNS, "scale": 1 / 16 / size**2}


def replicated(model, design):
    return model.fit(cov_type="replicate", cov_kwds=design)


def by_hand(estimate, design):
    changes = np.array([estimate(name) for name in COLUMNS]) - np.asarray(estimate("w"))
    return np.sqrt(design["scale"] * np.sum(changes**2, axis=0))


def text(table):
    return " ".join(str(table.summary()).split())


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x + g", {}),
        ("I(-y) ~ x", {"right": 0, "offset": "z", "freq_weights": "times"}),
        ("y.clip(upper=2) ~ x", {"left": 0, "right": 2, "subset": "is_inside"}),
        ("y ~ x | g", {"dist": "extreme"}),
    ],
)
def test_each_replicate_is_a_weighted_fit(formula, options):
    data, design = survey(n=1500)
    data = data.assign(times=1 + data.index % 2, is_inside=data.z > -0.5)
    data.loc[::50, "x"] = np.nan

    def estimate(weights):
        return smt.tobit(formula, data, weights=weights, **options).fit().params

    res = replicated(smt.tobit(formula, data, weights="w", **options), design)
    assert_allclose(res.bse, by_hand(estimate, design), rtol=1e-6)


@pytest.mark.slow
def test_averages_are_reweighted():
    data, design = survey(size=1.0)

    def tables(res):
        return res.get_margins(over=data.g), res.get_margeff("mean")

    def estimate(weights):
        found = tables(smt.tobit("y ~ x", data, weights=weights).fit())
        return np.concatenate([table.params for table in found])

    res = again(replicated(smt.tobit("y ~ x", data, weights="w"), design))
    errors = np.concatenate([table.bse for table in tables(res)])
    assert_allclose(errors, by_hand(estimate, design), rtol=1e-5)


@pytest.mark.slow
def test_averages_over_absorbed_effects_are_about_those_over_dummies():
    data = make_data(510)
    signs = hadamard(256)[1 + data.index // 2] * (2 * (data.index.to_numpy()[:, None] % 2) - 1)
    design = {"weights": 1 + signs / 2, "scale": 4 / 256}
    fits = (replicated(smt.tobit(formula, data), design) for formula in ("y ~ x | g", "y ~ x + g"))
    assert_allclose(*(res.get_margins().bse for res in fits), rtol=0.06)


def test_a_tobit_is_refitted_under_negative_weights():
    data, design = survey()
    data.loc[::40, COLUMNS[:4]] *= -0.5
    x = np.column_stack([np.ones(len(data)), data.x])

    def estimate(weights):
        def score(params):
            z = (data.y - x @ params[:2]) / params[2]
            mean = np.where(data.y > 0, z, -stats.norm.pdf(z) / stats.norm.cdf(z))
            return data[weights] @ np.column_stack([x * mean[:, None], mean * z - (data.y > 0)])

        return optimize.root(score, [1.0, 1.0, 1.0], tol=1e-12).x

    res = replicated(smt.tobit("y ~ x", data, weights="w"), design)
    assert_allclose(res.bse, by_hand(estimate, design), rtol=1e-6)
    assert "some are negative" in text(replicated(smt.scls("y ~ x", data, weights="w"), design))


def test_clad_takes_a_jackknife_through_its_scores():
    data = make_data(600).assign(stratum=0)
    design = {
        "weights": (data[["cluster"]].to_numpy() != np.arange(30)) * 30 / 29,
        "scale": 29 / 30,
    }
    model = smt.clad("y ~ x", data)
    res = replicated(model, design)
    assert_allclose(res.bse, model.fit(cov_type="cluster", cov_kwds=STRATA).bse, rtol=0.01)
    assert "moves in jumps" in text(res)


def test_a_category_that_some_replicates_lack_has_no_error():
    data, design = survey(size=1.0, n=6000)
    model = smt.tobit("y ~ x + I(cluster == 3)", data, weights="w")
    with pytest.warns(smt.IdentificationWarning, match="Some replicates lack the rows"):
        assert replicated(model, design).bse.isna().tolist() == [False, True, False, False]


def test_a_replicate_without_any_of_a_subpopulation_fails():
    data, design = survey(size=1.0)
    model = smt.tobit("y ~ x", data, weights="w", subset=data.cluster.isin([0, 2]))
    with pytest.warns(UserWarning, match="4 of 16 replicates failed"):
        assert replicated(model, design).get_margins().bse.notna().all()


def test_any_table_of_weights_and_any_scale_of_the_models_own():
    data, design = survey()
    expected = replicated(smt.tobit("y ~ x", data, weights="w"), design).bse
    model = smt.tobit("y ~ x", data, weights=data.w / data.w.mean())
    for weights in (data[COLUMNS].iloc[::-1], data[COLUMNS].to_numpy(), pd.Index(COLUMNS)):
        assert_allclose(replicated(model, design | {"weights": weights}).bse, expected)


def test_the_tests_take_the_design():
    data, design = survey()
    model = smt.tobit("y ~ x + z", data, weights="w")
    res, strata = replicated(model, design), model.fit(cov_type="cluster", cov_kwds=STRATA)
    for test in (lambda r: r.test_restrictions("x = 1"), lambda r: r.test_symmetry("newey")):
        assert test(res).statistic == pytest.approx(test(strata).statistic, rel=0.05)
    with pytest.raises(ValueError, match="do not show the sampling units"):
        res.test_symmetry()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scale": None}, r"4 / R for successive differences"),
        ({"weights": None}, "needs cov_kwds"),
        ({"weights": "rep0"}, "two or more column names"),
        ({"weights": ["w", "w"]}, "no variance"),
        ({"weights": [*COLUMNS[1:], "gaps"]}, "'gaps' is missing or infinite in 200 rows"),
        ({"scale": [1, 2]}, "one for each of the 16"),
        ({"scale": -1}, "positive"),
    ],
)
def test_wrong_replicates_are_refused(change, message):
    data, design = survey()
    model = smt.tobit("y ~ x", data.assign(gaps=data.w.where(data.index % 3 > 0)), weights="w")
    with pytest.raises(ValueError, match=message):
        replicated(model, design | change)


def test_replicates_that_contradict_the_weights_or_the_scale():
    data, design = survey()
    model, multipliers = smt.tobit("y ~ x", data, weights="w"), data[COLUMNS].div(data.w, axis=0)
    for one, weights in ((smt.tobit("y ~ x", data), COLUMNS), (model, multipliers)):
        with pytest.raises(smt.DataError, match="do not vary about the model's own"):
            replicated(one, design | {"weights": weights})
    with pytest.warns(smt.DataWarning, match=r"0\.25 times the variance"):
        replicated(model, design | {"scale": 1 / 16})
    with pytest.raises(smt.DataError, match="varies within"):
        replicated(smt.xttobit("y ~ x", data, groups="stratum"), design | {"weights": multipliers})


def test_a_bootstrap_of_a_finite_population():
    model, draws = smt.tobit("y ~ x", survey()[0]), STRATA | {"reps": 30}
    whole, part = (
        model.fit(cov_type="bootstrap", cov_kwds=draws | {"fpc": f}) for f in (None, 0.75)
    )
    assert_allclose(part.bse, whole.bse / 2, rtol=0.05)
    assert "finite-population" in text(part)


def test_a_unit_that_was_certain_to_be_drawn_may_be_alone():
    data = survey()[0]
    data["share"] = np.where(data.stratum == 0, 1.0, 0.1)
    fits = [
        smt.tobit("y ~ x", rows).fit(cov_type="cluster", cov_kwds=STRATA | {"fpc": "share"})
        for rows in (data, data.assign(cluster=data.cluster.clip(lower=1)))
    ]
    assert_allclose(fits[0].bse, fits[1].bse)


@pytest.mark.parametrize(
    ("fpc", "message"), [("w", "one positive number"), (-1, "one positive"), (1.5, "2 were drawn")]
)
def test_a_wrong_fpc_is_refused(fpc, message):
    with pytest.raises(smt.DataError, match=message):
        smt.tobit("y ~ x", survey()[0]).fit(cov_type="cluster", cov_kwds=STRATA | {"fpc": fpc})
