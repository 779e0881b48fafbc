import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import smtobit as smt
from tests.models.selection.samples import HURDLES, SELECTIONS, columns, draw, fit
from tests.support import differences

WITH_LAWS = HURDLES + SELECTIONS[:3]
NEW = pd.DataFrame({"x": [-1.0, 0.8], "v": [0.3, -0.2]})
DRAWS = 400_000, 2


def simulate(case, params, rng):
    """Whether each draw is selected, and its outcome."""
    (x, z), (u, own) = columns(NEW), rng.normal(size=(2, *DRAWS))
    index, first = x @ params[:2], z @ params[2:5]
    if case.startswith("heckman"):
        sigma, rho = params[5:]
        return first + u > 0, index + sigma * (rho * u + np.sqrt(1 - rho**2) * own)
    if case.startswith("tobit3"):
        return first + params[5] * u > 0, index + params[6] * params[5] * u + own / 2
    sigma = params[5]
    amounts = {
        "truncated": lambda: (
            index + sigma * stats.norm.isf(rng.random(DRAWS) * stats.norm.cdf(index / sigma))
        ),
        "lognormal": lambda: np.exp(index + sigma * own),
        "gamma": lambda: rng.gamma(sigma**-2, np.exp(index) * sigma**2, DRAWS),
    }
    return first + u > 0, amounts[case]()


@pytest.mark.parametrize("case", WITH_LAWS)
def test_against_simulation(case):
    res = fit(case, draw())
    passes, outcome = simulate(case, res.params.to_numpy(), np.random.default_rng(0))
    expected = {"prob": passes.mean(axis=0), "mean": (passes * outcome).mean(axis=0)}
    expected["conditional"] = expected["mean"] / expected["prob"]
    if case not in HURDLES:
        expected["linear"] = expected[None] = outcome.mean(axis=0)
    for which, values in expected.items():
        assert_allclose(res.predict(NEW, which, smearing=False), values, rtol=0.006)
    for q in (0.2, 0.8) if case in HURDLES else ():
        values = np.quantile(passes * outcome, q, axis=0)
        assert_allclose(res.predict(NEW, "quantile", q=q), values, atol=0.01)


@pytest.mark.parametrize("which", ["mean", "conditional", "prob"])
@pytest.mark.parametrize("case", WITH_LAWS)
def test_errors_and_effects_against_differences(case, which):
    data = draw(300).assign(hours=lambda d: 7 - d.hours)
    res, (x, z) = fit(case, data, right=7), columns(data)

    def predict(params, dx=0.0, dv=0.0):
        return res.model.predict(params, x + [0, dx], which, selection=z + [0, dx, dv])

    def effects(params):
        moves = 1e-4 * np.eye(2)
        return np.array([np.mean(predict(params, *m) - predict(params, *-m)) / 2e-4 for m in moves])

    def errors(function):
        slopes = differences(function, res.params)
        return np.sqrt(np.sum(slopes @ res.cov_params().to_numpy() * slopes, axis=1))

    assert_allclose(res.get_prediction(which=which, smearing=False).se, errors(predict), rtol=1e-5)
    found = res.get_margeff(which=which, smearing=False)
    assert list(found.summary_frame().index) == ["x", "v"]
    assert_allclose(found.margeff, effects(res.params), atol=1e-7)
    assert_allclose(found.margeff_se, errors(effects), rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize("case", SELECTIONS[:3])
def test_the_selections_limit_does_not_bound_the_outcome(case):
    data = draw()
    res = fit(case, data.assign(wage=data.wage - 9))
    mirrored = fit(case, data.assign(wage=data.wage - 9, hours=7 - data.hours), right=7)
    assert (res.get_prediction(NEW, "conditional").conf_int() < -5).all()
    assert_allclose(mirrored.predict(NEW, "mean"), res.predict(NEW, "mean"))
    assert_allclose(res.resid, data.wage - 9 - res.predict(which="linear"))


def test_a_transformed_latent_mean_needs_nothing_of_the_selection():
    data = draw(300)
    data = data[(data.g != "c") | (data.hours > 0)]
    with pytest.warns(smt.IdentificationWarning, match="'g' is 'c' are selected"):
        res = fit("heckman twostep", data, first="x + v + g")
    own, new = (res.get_prediction(rows, back_transform=np.exp) for rows in (None, data[["x"]]))
    assert_allclose(new.predicted, np.exp(res.predict() + res.params["sigma"] ** 2 / 2))
    assert_allclose(new.se, own.se, equal_nan=False)
    assert res.get_margins(back_transform=np.exp).summary_frame().notna().all(axis=None)


def test_what_is_not_identified_is_refused():
    data = draw()
    hurdle, heckman, symmetric = (fit(c, data) for c in ("gamma", "heckman ml", "tobit3 symmetric"))
    for action, reason in [
        (lambda: symmetric.predict(which="prob"), 'method="twostep"'),
        (lambda: heckman.predict(which="quantile"), "has no quantile"),
        (lambda: hurdle.get_margeff(which="quantile"), "no standard errors or effects"),
        (lambda: hurdle.predict(left=-1), "what would happen beyond it"),
        (lambda: heckman.predict(which="prob", right=5), "fitted for one limit"),
        (lambda: smt.diagnose(heckman), "every row has"),
    ]:
        with pytest.raises(ValueError, match=reason):
            action()


@pytest.mark.parametrize("case", HURDLES[:1] + SELECTIONS)
def test_the_summary_has_a_block_for_each_equation(case):
    res = fit(case, draw(), first="x + v + g")
    main, first, *_ = (table.data for table in res.summary().tables[1:])
    assert [row[0] for row in main[1:]] == ["Intercept", "x"]
    assert first[0][0] == "Selection" and len(first) == 6
    assert res.wald_test_terms().table.loc["selection.g", "df_constraint"] == 2
