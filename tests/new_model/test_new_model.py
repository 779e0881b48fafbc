"""What a new model gets without asking, checked against statsmodels' least squares."""

import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from tests.support import again, assert_same

from .model import naive

FORMULA = "y ~ x + I(x**2) + g"


@pytest.mark.parametrize("cov_type", ["HC0", "HC1", "cluster"])
def test_weights_missing_values_and_covariances(data, cov_type):
    data.loc[::20, "x"] = None
    kept = data.dropna()
    ours, theirs = (
        {"groups": g} if cov_type == "cluster" else {} for g in ("cluster", kept.cluster)
    )
    plain = cov_type.replace("cluster", "CR1")
    res = naive(FORMULA, data, weights="w").fit(cov_type=plain, cov_kwds=ours)
    peer = smf.wls(FORMULA, kept, weights=kept.w).fit(cov_type=cov_type, cov_kwds=theirs)
    assert_allclose(res.params, peer.params)
    # statsmodels' clustered errors have a further small-sample factor.
    factor = peer.df_resid / (len(kept) - 1) if cov_type == "cluster" else 1
    assert_allclose(res.cov_params(), peer.cov_params() * factor)


def test_bootstrap(data):
    model = naive(FORMULA, data)
    assert_same(model.fit(cov_type="bootstrap"), model.fit(), 0.15)


def test_summary_effects_and_saving(data):
    res = again(naive(FORMULA, data).fit())
    assert all(words in str(res.summary()) for words in ("Sum of squares", "ignore any censoring"))
    assert_allclose(res.predict(data), smf.ols(FORMULA, data).fit().predict(data))
    slope = res.t_test(f"x + {2 * data.x.mean()} * I(x ** 2)")
    effect = res.get_margeff().summary_frame().loc["x"]
    assert_allclose(effect.iloc[:2], [slope.effect.item(), slope.sd.item()], rtol=1e-5)


@pytest.mark.parametrize("cov_type", ["CR1", "bootstrap", "jackknife"])
def test_its_own_rows_are_dropped_reordered_resampled_and_saved(data, cov_type):
    data = data.assign(v=data.v.mask(data.index % 17 == 0), cluster=data.cluster.mask(data.z > 0.9))
    design = {"cov_type": cov_type, "cov_kwds": {"groups": "cluster"}}
    model = naive(FORMULA, data, less="v", subset=data.x > -1)
    res, kept = model.fit(**design), data[data.x > -1].dropna()
    assert_allclose(res.params, smf.ols(FORMULA.replace("y", "I(y - v)"), kept).fit().params)
    shuffled = kept.sample(frac=1, random_state=0)
    loaded = again(naive(FORMULA, shuffled, less=shuffled.v.to_numpy()))
    assert_same(loaded.fit(cov_type=cov_type, cov_kwds={"groups": shuffled.cluster}), res)
