"""Predictions for the population and for fitted groups, and the groups' effects."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import smtobit as smt
from tests.support import again, differences

from .samples import trial, with_effects_of


@pytest.fixture(scope="module")
def data():
    return with_effects_of(trial(), "centre")


@pytest.fixture(scope="module")
def nested(data):
    return smt.metobit("y ~ x + (1 + t | id) + (1 | centre)", data).fit()


def censored_mean(index, scale):
    return index * stats.norm.cdf(index / scale) + scale * stats.norm.pdf(index / scale)


def test_the_population_averages_over_every_effect(data, nested):
    z, cov = np.c_[data.t**0, data.t], nested.cov_re
    variance = np.sum(z @ cov["id"].to_numpy() * z, axis=1) + cov["centre"].iloc[0, 0]
    scale, index = np.sqrt(variance + nested.params["sigma"] ** 2), nested.predict(which="linear")
    assert_allclose(nested.predict(data[["x", "t"]]), censored_mean(index, scale))
    jacobian = differences(nested.model.predict, nested.params)
    errors = np.sqrt(np.diag(jacobian @ nested.cov_params().to_numpy() @ jacobian.T))
    assert_allclose(nested.get_prediction().se, errors, 1e-5)
    is_seen = data.y > 0
    assert_allclose(nested.resid_quantile[is_seen], ((data.y - index) / scale)[is_seen])
    assert (nested.resid_quantile < -index / scale)[~is_seen].all()


@pytest.mark.parametrize("random_effects", [False, True])
def test_a_slopes_variable_moves_its_random_part_too(nested, random_effects):
    for fit in (nested, smt.metobit("y ~ t + x + (1 + t | id)", trial(seed=1)).fit()):
        data = fit.model.data.frame
        rises = [
            fit.predict(data.assign(t=data.t + h), random_effects=random_effects) for h in (0, 1e-6)
        ]
        effect = fit.get_margeff(variables="t", random_effects=random_effects).margeff
        assert_allclose(effect, (rises[1] - rises[0]).mean() / 1e-6, 1e-4)


def test_fitted_groups(data, nested):
    effects, sigma = nested.random_effects, nested.params["sigma"]
    of_centre = nested.predict(which="linear") + data.centre.map(effects["centre"].Intercept)
    index = of_centre + data.id.map(effects["id"].Intercept) + data.id.map(effects["id"].t) * data.t
    for fit in (nested, again(nested)):
        assert_allclose(fit.predict(which="linear", random_effects=True), index)
        assert_allclose(fit.predict(data, random_effects=True), censored_mean(index, sigma))
    new = data.assign(id=data.id + 100)  # new patients, in the fitted centres
    assert_allclose(nested.predict(new, "linear", random_effects="centre"), of_centre)
    margins = nested.get_margins("linear", over="centre", random_effects=True)
    assert_allclose(margins.params, index.groupby(data.centre).mean())
    assert nested.predict(data.assign(centre=None), random_effects=True).isna().all()
    with pytest.raises(smt.DataError, match="'id' has groups that the fit never saw"):
        nested.predict(new, random_effects=True)
    with pytest.raises(smt.DataError, match="needs the rows' labels of 'id', 'centre'"):
        nested.predict(data[["x", "t"]], random_effects=True)
    with pytest.raises(ValueError, match="some of 'id', 'centre'"):
        nested.predict(random_effects="lab")


@pytest.mark.parametrize("terms", [["id"], ["id", "centre"]])
def test_errors_for_fitted_groups_are_hendersons(data, terms):
    """Without censoring they come from the inverse of the mixed-model equations."""
    data = data.assign(y=data.latent, x=data.t)  # balanced, so the variances' errors stand apart
    formula = "y ~ t + " + " + ".join(f"(1 | {name})" for name in terms)
    res = smt.metobit(formula, data, left=None).fit(cov_type="nonrobust")
    dummies = [np.eye(res.n_groups[name])[data[name]] for name in terms]
    w, cov = np.column_stack([data.t**0, data.t, *dummies]), res.cov_params().to_numpy()

    def solved(params):
        priors = np.repeat([0, *params[2:-1] ** -2.0], [2, *res.n_groups.values()])
        inverse = np.linalg.inv(w.T @ w / params[-1] ** 2 + np.diag(priors))
        return inverse, w @ inverse @ w.T @ data.y / params[-1] ** 2

    response = differences(lambda params: solved(params)[1], res.params)
    expected = w @ solved(res.params.to_numpy())[0] @ w.T + response @ cov @ response.T
    found = res.get_prediction(which="linear", random_effects=True)
    assert_allclose(found.se, np.sqrt(np.diag(expected)), 1e-4)
    shares = dummies[0] / dummies[0].sum(axis=0)
    margins = res.get_margins("linear", over="id", random_effects=True)
    assert_allclose(margins.bse, np.sqrt(np.diag(shares.T @ expected @ shares)), 1e-4)


def test_xttobit_predicts_for_its_groups_with_their_means(data):
    res = smt.xttobit("y ~ t + x", data, groups="id", mundlak=True).fit()
    expected = res.predict(which="linear") + data.id.map(res.random_effects)
    assert_allclose(res.predict(data[:9], "linear", random_effects=True), expected[:9])
    assert res.get_margeff("mean", random_effects=True).bse.notna().all()


def test_remove_data_drops_the_groups(data):
    res = smt.metobit("y ~ t + (t | id)", data.assign(id="patient " + data.id.astype(str))).fit()
    res.random_effects, res.save(file := io.BytesIO(), remove_data=True)
    assert b"patient" not in file.getvalue()
    light = smt.load(io.BytesIO(file.getvalue()))
    assert str(light.summary()) == str(res.summary())
    assert_allclose(light.get_prediction(data).conf_int(), res.get_prediction(data).conf_int())
    with pytest.raises(smt.DataError, match="may tell of one person"):
        light.predict(data, random_effects=True)


def test_the_caterpillar_plot(nested):
    assert len(nested.plot_random_effects().axes) == 3
    (ax,) = nested.plot_random_effects("centre", alpha=0.1).axes
    effects = nested.random_effects["centre"].Intercept.sort_values()
    reach = stats.norm.ppf(0.95) * nested.random_effects_se["centre"].Intercept[effects.index]
    ends = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert_allclose(ends, np.c_[effects - reach, effects + reach])
    assert [label.get_text() for label in ax.get_yticklabels()] == list(map(str, effects.index))
    plt.close("all")
