import numpy as np
import patsy
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import optimize, stats

import smtobit as smt
from tests.models.iv.samples import ONE, SPARE, TWO, make_sample
from tests.support import assert_same, differences

MROZ = "hours ~ educ + exper + expersq + age + kidslt6 + kidsge6 + [nwifeinc ~ huseduc]"
CLUSTERED = {"cov_type": "cluster", "cov_kwds": {"groups": "cluster"}}


def test_mroz(mroz):
    """Against R's lm and survreg. StatsPAI 1.40 gives the same figures."""
    res = smt.ivtobit(MROZ, mroz).fit()
    known = {"Intercept": 722.103168, "nwifeinc": -31.4821498, "control": 24.4183231}
    assert res.params[[*known]].to_dict() == pytest.approx(known)
    assert (res.params["sigma"], res.llf) == pytest.approx((1148.165916, -6648.350922), abs=1e-5)
    assert res.test_instruments().statistic == pytest.approx(53.5858745)
    assert res.test_exogeneity().statistic == pytest.approx(1.47235479**2)
    assert "First-stage F: 53.59" in " ".join(str(res.summary()).split())


def test_two_regressors_a_spare_instrument_and_two_limits(mroz):
    """Against StatsPAI 1.40."""
    formula = "hours ~ exper + age + [nwifeinc + educ ~ huseduc + motheduc + fatheduc]"
    with pytest.warns(smt.IdentificationWarning, match="weak"):
        res = smt.ivtobit(
            formula, mroz.assign(hours=mroz.hours.clip(0, 2500)), left=0, right=2500
        ).fit()
    assert_allclose(res.params[:5], [-763.4106, 57.666696, -19.722355, -65.512617, 213.49307], 1e-6)
    assert_allclose(res.bse[:5], [1072.378, 17.134945, 14.175945, 37.953746, 113.62], 1e-6)
    assert res.llf == pytest.approx(-8023.5348345, abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"cov_type": "robust"}, CLUSTERED])
@pytest.mark.parametrize("formula", [ONE, "y ~ x + [w + r ~ a + b]"])
def test_with_no_spare_instrument_the_methods_are_one(formula, options):
    model = smt.ivtobit(formula, make_sample(of_r=0.4))
    steps = model.fit(method="twostep", **options)
    assert_same(steps, model.fit(1.05 * steps.params, **options))
    assert not hasattr(steps, "llf")


def plain_loglike(data, params):
    """Of TWO with two limits, from the joint normal law of the errors."""
    x, z = (
        patsy.dmatrix(rhs, data, return_type="dataframe") for rhs in ("x + w + r", "x + a + b + g")
    )
    v = np.column_stack(
        [data[n] - z @ params[[f"first.{n}.{c}" for c in z]].to_numpy() for n in "wr"]
    )
    sizes, rho = params[["first.w.sigma", "first.r.sigma"]].to_numpy(), params["first.rho.w.r"]
    covariance = np.outer(sizes, sizes) * [[1, rho], [rho, 1]]
    slopes = params[["control.w", "control.r"]].to_numpy()
    scale = np.sqrt(params["sigma"] ** 2 - slopes @ covariance @ slopes)
    law = stats.norm(x @ params[x.columns] + v @ slopes, scale)
    given = np.where(
        data.y == 0,
        law.logcdf(0),
        np.where(data.y == data.top, law.logsf(data.y), law.logpdf(data.y)),
    )
    return data.weight * (given + stats.multivariate_normal(cov=covariance).logpdf(v))


def test_the_likelihood_and_its_derivatives():
    data = make_sample(150, of_r=0.4).assign(y=lambda d: np.minimum(d.y, d.top))
    model = smt.ivtobit(TWO, data, left=0, right="top", weights="weight")
    res = model.fit()
    assert res.n_right and res.llf == pytest.approx(plain_loglike(data, res.params).sum())
    assert_allclose(model.score(res.params), 0, atol=1e-7)
    assert model.loglike(model.fit(method="twostep").params) < res.llf
    point = res.params.to_numpy() * 1.1
    assert_allclose(model.loglikeobs(point), plain_loglike(data, res.params * 1.1))
    assert_allclose(model.score_obs(point), differences(model.loglikeobs, point), atol=1e-6)
    assert_allclose(model.score(point), model.score_obs(point).sum(axis=0))
    assert_allclose(model.hessian(point), differences(model.score, point), rtol=1e-5, atol=1e-4)
    with pytest.raises(ValueError, match="sigma above"):
        model.loglike(res.params.mask(res.params.index == "sigma", 0.1))


def test_without_censoring_they_are_2sls_and_liml():
    data = make_sample(strength=0.5).assign(y=lambda d: d.latent)
    model = smt.ivtobit(SPARE, data, left=None)
    fitted = smf.ols("w ~ x + a + b + g", data).fit().fittedvalues
    two_stage = smf.ols("y ~ x + w", data.assign(w=fitted)).fit()
    assert_allclose(model.fit(method="twostep").params[:3], two_stage.params)

    def variance_ratio(b):
        rows = data.assign(e=data.y - b * data.w)
        return smf.ols("e ~ x", rows).fit().ssr / smf.ols("e ~ x + a + b + g", rows).fit().ssr

    liml = optimize.minimize_scalar(variance_ratio, (-1, 0), tol=1e-6).x
    assert model.fit().params["w"] == pytest.approx(liml, abs=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The instruments are weak")
def test_the_maximum_is_found_with_instruments_that_say_nothing():
    """Starting from the two-step, the coefficient may run to infinity, short of the maximum."""
    for seed in range(25):
        data = make_sample(100, seed, strength=0).assign(y=lambda d: d.latent)
        y, z, x = (patsy.dmatrix(rhs, data) for rhs in ("0 + y + w", "x + a + b + g", "x"))
        short, long = (y.T @ (y - m @ np.linalg.lstsq(m, y, rcond=None)[0]) for m in (x, z))
        values, vectors = np.linalg.eig(np.linalg.solve(long, short))
        best = vectors[:, np.argmin(values)]
        res = smt.ivtobit(SPARE, data, left=None).fit()
        assert res.converged and res.params["w"] == pytest.approx(-best[1] / best[0], rel=1e-4)


@pytest.mark.parametrize("method", ["ml", "twostep"])
def test_errors_are_each_clusters_influence(method):
    """A cluster's influence is the slope of the estimates in its weight."""
    data = make_sample(2000, of_r=0.4).assign(cluster=lambda d: d.index % 15)
    res = smt.ivtobit(TWO, data).fit(method=method, **CLUSTERED | {"cov_type": "CR1"})
    slopes = [
        smt.ivtobit(TWO, data, weights=1 + 1e-3 * (data.cluster == c)).fit(method=method).params
        for c in range(15)
    ]
    errors = (
        np.linalg.norm(np.array(slopes) - res.params.to_numpy(), axis=0) * 1e3 * np.sqrt(15 / 14)
    )
    assert_allclose(res.bse, errors, rtol=2e-3 if method == "ml" else 0.03)


def test_predictions_are_those_of_interventions():
    data = make_sample(100_000)
    res = smt.ivtobit(SPARE, data).fit()

    def if_set_to(w):
        return np.mean(np.maximum(0.3 + data.x - 0.5 * w + data.error, 0))

    margins = res.get_margins(at={"w": [-1, 2]})
    assert (np.abs(margins.params - [if_set_to(-1), if_set_to(2)]) < 3 * margins.bse).all()
    effect = res.get_margeff({"w": 1}, variables="w")
    assert abs(effect.margeff[0] - (if_set_to(1.01) - if_set_to(0.99)) / 0.02) < 3 * effect.bse["w"]
    assert list(res.get_margeff().params.index) == ["x", "w"]
    assert_allclose(res.predict(data[["x", "w"]].head()), res.predict().head())


def test_a_censored_category_stays_in_the_first_stage():
    data = make_sample().assign(d=lambda d: 1.0 * (d.cluster < 4))
    data["y"] *= 1 - data.d
    with pytest.warns(smt.IdentificationWarning, match="'d' is 1.0 are censored"):
        model = smt.ivtobit("y ~ x + d + [w ~ a + b]", data)
        res, drawn = (
            model.fit(method="twostep", **how)
            for how in ({}, {"cov_type": "bootstrap", "cov_kwds": {"reps": 9}})
        )
    first = smf.ols("w ~ x + d + a + b", data).fit()
    second = smt.tobit("y ~ x + w + v", data.assign(v=first.resid).query("d == 0")).fit()
    assert_allclose(res.params[["x", "w", "control"]], second.params[["x", "w", "v"]])
    assert res.params["first.d"] == pytest.approx(first.params["d"])
    assert all(list(fit.bse.index[fit.bse.isna()]) == ["d"] for fit in (res, drawn))
    assert res.test_exogeneity().statistic == pytest.approx(second.tvalues["v"] ** 2)
    ((low, high),) = res.conf_int_weak()
    assert low < res.params["w"] < high and res.test_overidentification().df == 1
