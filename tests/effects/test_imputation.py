"""What imputations are drawn from, and Rubin's rules."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import smtobit as smt
from tests.support import make_data

DATA = make_data()


def test_the_imputations_vary_as_the_estimates_do():
    """With nearly all censored, the completed mean is as uncertain as the intercept."""
    data = make_data(1500).assign(y=lambda d: d.latent.clip(lower=2.5))
    res = smt.tobit("y ~ 1", data, left=2.5).fit()
    means = res.impute(200).mean()
    complete = res.params["sigma"] ** 2 / len(data)
    assert means.var() + complete == pytest.approx(res.bse["Intercept"] ** 2, 0.25)
    assert means.mean() == pytest.approx(res.params["Intercept"], abs=0.02)


@pytest.mark.parametrize("dist", ["normal", "t", "extreme"])
def test_each_stays_in_its_band_and_follows_the_law_there(dist):
    data = DATA.assign(low=2 * np.floor(DATA.latent / 2)).assign(high=lambda d: d.low + 2)
    data.loc[data.low < 0, "low"], data.loc[data.high > 4, "high"] = -np.inf, np.inf
    res = smt.intreg("low + high ~ x", data, dist=dist).fit()
    imputed, law = res.impute(30).to_numpy().T, res.get_distribution()
    low, high = law.cdf(data.low).to_numpy(), law.cdf(data.high).to_numpy()
    levels = (law.cdf(imputed) - low) / (high - low)
    assert levels.min() > 0 and levels.max() < 1
    assert stats.kstest(levels.ravel(), "uniform").statistic < 0.02


def test_equal_rows_keep_their_draws_by_their_labels():
    data = DATA.assign(y=DATA.y.mask(DATA.index == 4))
    first, second = (smt.tobit("y ~ g", d).fit().impute(2) for d in (data, data[::-1]))
    assert 4 not in first.index
    pd.testing.assert_frame_equal(first, second[::-1], atol=1e-7)


def test_absorbed_effects_are_drawn_as_their_dummies_are():
    data = make_data(120, intercept=-0.3)
    variances = []
    for formula in ("y ~ x + g", "y ~ x | g"):
        means = smt.tobit(formula, data).fit().impute(300).groupby(data.g).mean()
        variances.append(means.var(axis=1))
    assert_allclose(*variances, rtol=0.25)


@pytest.mark.slow
def test_a_mixed_model_imputes_given_the_groups_own_rows():
    """Against quadrature, in large groups that are wholly, nearly and partly censored."""
    rng = np.random.default_rng(0)
    effects = np.append([-4.5, -2.0, 0.0], rng.normal(0, 2, 150))
    data = pd.DataFrame({"id": np.repeat(np.arange(153), [100] * 3 + [3] * 150)})
    data["y"] = np.maximum(effects[data.id] + rng.normal(size=len(data)), 0)
    res = smt.metobit("y ~ 1 + (1 | id)", data).fit()
    (mean, sd, sigma), imputed, grid = res.params, res.impute(60), np.linspace(-14, 4, 900)
    for group in range(3):
        y = data.y[data.id == group]
        logs = stats.norm.logpdf(grid, mean, sd) + (y == 0).sum() * stats.norm.logcdf(-grid / sigma)
        logs += stats.norm.logpdf(y[y > 0].to_numpy()[:, None], grid, sigma).sum(axis=0)
        w = np.exp(logs - logs.max())
        hidden = stats.truncnorm.mean(-np.inf, -grid / sigma, grid, sigma)
        expected, means = np.average(hidden, weights=w), imputed.loc[y.index[y == 0]].mean()
        assert means.mean() == pytest.approx(expected, abs=3.5 * means.sem())
        if group == 0:
            assert means.std() == pytest.approx(np.sqrt(np.cov(hidden, aweights=w)), 0.35)


def test_imputing_refuses_frequency_weights_and_needs_the_data():
    with pytest.raises(smt.DataError, match="Repeat the rows"):
        smt.tobit("y ~ x", DATA, freq_weights="w").fit().impute()
    res = smt.tobit("y ~ x", DATA).fit()
    with pytest.raises(ValueError, match="m must be"):
        res.impute(0)
    res.remove_data()
    with pytest.raises(smt.DataError, match="needs the data"):
        res.impute()


def fits(df):
    estimates = [[1.0, -2.0], [1.3, -2.1], [0.8, -1.7], [1.1, -2.4]]
    entries = [(0.04, 0.01, 0.5), (0.05, 0.0, 0.4), (0.03, 0.02, 0.6), (0.04, 0.01, 0.5)]
    for params, (a, b, c) in zip(estimates, entries, strict=True):
        cov = np.array([[a, b], [b, c]])
        yield SimpleNamespace(params=np.array(params), cov_params=cov.copy, df_resid=df)


def test_rubins_rules_agree_with_mitools():
    pooled = smt.pool(fits(None))
    assert_allclose(pooled.params, [1.05, -2.05])
    assert_allclose(pooled.cov_params(), [[0.0941666666667, -0.04], [-0.04, 0.604166666667]], 1e-9)
    assert_allclose(pooled.degrees_of_freedom, [9.06674556213, 100.92], 1e-7)
    assert_allclose(pooled.fraction_missing, [0.645626098123, 0.188341164291], 1e-7)
    t = stats.t(pooled.degrees_of_freedom, pooled.params, pooled.bse)
    assert_allclose(pooled.conf_int(0.1).T, t.interval(0.9))
    assert_allclose(pooled.pvalues, 2 * np.minimum(t.cdf(0), t.sf(0)))
    # By hand, since mitools leaves the factor 1 + 1/m out of the observed data's count.
    observed = 31 / 33 * 30 * np.array([0.04, 0.5]) / pooled.bse**2
    expected = 1 / (1 / pooled.degrees_of_freedom + 1 / observed)
    assert_allclose(smt.pool(fits(30)).degrees_of_freedom, expected)


def test_it_pools_results_margins_and_effects():
    imputed = smt.tobit("y ~ x + z", DATA).fit().impute(3)
    frames = [DATA.assign(v=imputed[k], band=pd.cut(DATA.wage, 3, labels=False)) for k in imputed]
    tobits = [smt.tobit("w ~ v", frame, left=1).fit() for frame in frames]
    clusters = {"cov_type": "cluster", "cov_kwds": {"groups": DATA.cluster}}
    clustered = [smf.ols("v ~ x", frame).fit(**clusters) for frame in frames]
    margins = [res.get_margins(at={"v": [0, 1]}) for res in tobits]
    for several in (
        clustered,
        [smf.mnlogit("band ~ v", frame).fit(disp=0) for frame in frames],
        tobits,
        [res.get_margeff() for res in tobits],
        margins,
        [table.contrast() for table in margins],
    ):
        estimates, errors = (
            np.array([np.ravel(getattr(fit, name), "F") for fit in several])
            for name in ("params", "bse")
        )
        pooled = smt.pool(several)
        assert_allclose(pooled.params, estimates.mean(axis=0))
        assert_allclose(pooled.bse**2, np.mean(errors**2, 0) + 4 / 3 * estimates.var(0, ddof=1))
        assert "3 imputations" in str(pooled.summary())
    logits = [smf.logit("I(1 * (wage > 1)) ~ v", frame).fit(disp=0) for frame in frames]
    theirs = [res.get_margeff() for res in logits]
    assert smt.pool(theirs).params["v"] == pytest.approx(np.mean([e.margeff for e in theirs]))
    assert smt.pool(clustered).degrees_of_freedom.max() < 29


def test_it_matches_parameters_by_name_and_refuses_others():
    first, turned = (smf.ols(formula, DATA).fit() for formula in ("y ~ x + z", "y ~ z + x"))
    pooled = smt.pool([first, turned])
    assert_allclose(pooled.bse, first.bse)
    assert "all alike" in str(pooled)
    for several, error, message in [
        ([first, smf.ols("y ~ x + v", DATA).fit()], smt.DataError, "only one has 'z', 'v'"),
        ([first, smf.ols("y ~ x + z", DATA[1:]).fit()], smt.DataError, "numbers of rows"),
        ([first], ValueError, "at least two"),
        (first, ValueError, "at least two"),
        ([first.model, first.model], TypeError, "not OLS"),
    ]:
        with pytest.raises(error, match=message):
            smt.pool(several)
