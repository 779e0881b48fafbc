import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import smtobit as smt
from tests.models.iv.samples import SPARE, TWO, make_sample
from tests.support import again, differences


def with_controls(data):
    return data.assign(**{f"v{n}": smf.ols(f"{n} ~ x + a + b + g", data).fit().resid for n in "wr"})


def test_it_is_clad_with_the_residuals():
    data = with_controls(make_sample(of_r=0.4)).assign(y=lambda d: np.minimum(d.y, d.top))
    res = smt.cqiv(TWO, data, left=0, right="top").fit(0.7, n_starts=60)
    plain = smt.clad("y ~ x + w + r + vw + vr", data, left=0, right="top").fit(0.7, n_starts=60)
    assert list(res.params.index[-2:]) == ["control.w", "control.r"] and res.q == 0.7
    assert_allclose(res.params, plain.params, rtol=1e-6)
    assert (
        res.objective == pytest.approx(plain.objective) and (res.bse > plain.bse.to_numpy()).all()
    )


def test_errors_allow_for_a_first_stage_that_dominates():
    data = make_sample(1500, of_r=0.4)
    data["y"] = (data.latent + 3 * data.v + 2).clip(lower=0)
    model = smt.cqiv(TWO, data)
    res, drawn = model.fit(), model.fit(cov_type="bootstrap", cov_kwds={"reps": 60})
    naive = smt.clad("y ~ x + w + r + vw + vr", with_controls(data)).fit()
    assert_allclose(res.bse, drawn.bse, rtol=0.25)
    assert res.bse["w"] > 3 * naive.bse["w"]


def test_predictions_average_the_quantile_over_the_control():
    data = with_controls(make_sample(of_r=0.4))
    res, rows = smt.cqiv(TWO, data).fit(), data.head(5)
    added = data[["vw", "vr"]].to_numpy() @ res.params.iloc[-2:].to_numpy()
    each = np.maximum(res.predict(rows, "linear").to_numpy() + added[:, None], 0)
    light = again(res)
    light.remove_data()
    assert_allclose(light.predict(rows), each.mean(axis=0), atol=2e-3)
    assert_allclose(res.predict(rows, back_transform=np.exp), np.exp(each).mean(axis=0), rtol=2e-3)
    jacobian = differences(res.model.predict, res.params)
    errors = np.sqrt(np.diag(jacobian @ res.cov_params().to_numpy() @ jacobian.T))
    assert_allclose(res.get_prediction().se, errors, atol=2e-3)
    with pytest.raises(ValueError, match="does not identify which='mean'"):
        res.predict(which="mean")


def test_effects_are_those_of_interventions():
    """Each row's median given its control is its outcome without its own noise."""
    data = make_sample(20_000)
    res = smt.cqiv(SPARE, data).fit()

    def if_set_to(w):
        return np.mean(np.maximum(0.3 + data.x - 0.5 * w + 0.8 * data.v, 0))

    margins, effect = res.get_margins(at={"w": [-1, 2]}), res.get_margeff({"w": 1}, variables="w")
    assert (np.abs(margins.params - [if_set_to(-1), if_set_to(2)]) < 3 * margins.bse).all()
    assert abs(effect.margeff[0] - (if_set_to(1.01) - if_set_to(0.99)) / 0.02) < 3 * effect.bse["w"]
