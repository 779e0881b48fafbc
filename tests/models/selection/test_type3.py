import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import smtobit as smt
from tests.models.selection.samples import build, columns, draw, fit
from tests.support import differences


def test_symmetric_trimming_by_hand():
    data = draw()
    res, first = fit("tobit3 symmetric", data), smt.scls("hours ~ x + v", data)
    first = first.fit(cov_type="corrected")
    kept = (data.hours > 0) & (data.hours < 2 * first.predict(which="linear"))
    assert_allclose(
        res.params.iloc[:2], sm.OLS(data.wage[kept], columns(data)[0][kept]).fit().params
    )
    assert_allclose(res.params.iloc[2:], first.params)
    assert_allclose(res.bse.iloc[2:], first.bse)


@pytest.mark.slow
def test_its_errors_allow_for_the_first_step():
    """With so strong a link between the errors, those of least squares are far too small."""
    data = draw(4000, rho=0.95)
    res = fit("tobit3 symmetric", data)
    drawn = res.get_robustcov_results("bootstrap", reps=300)
    kept = data.hours.between(1e-9, 2 * columns(data)[1] @ res.params.iloc[2:])
    naive = sm.OLS(data.wage[kept], columns(data)[0][kept]).fit(cov_type="HC0")
    assert_allclose(res.bse, drawn.bse, rtol=0.15)
    assert res.bse["Intercept"] > 1.4 * naive.bse.iloc[0]


def test_two_steps_against_stacked_equations():
    data = draw()
    res, (x, z) = fit("tobit3 twostep", data, weights="w"), columns(data)
    tobit, w = smt.Tobit(data.hours, z, weights=data.w), (data.w * (data.hours > 0)).to_numpy()

    def equations(params):
        regressors = np.c_[x, data.hours - z @ params[2:5]]
        e = data.wage.fillna(0).to_numpy() - regressors @ params[[0, 1, 6]]
        return np.c_[regressors * (w * e)[:, None], tobit.score_obs(params[2:6])]

    scores = equations(res.params.to_numpy())
    inverse = np.linalg.inv(differences(lambda p: equations(p).sum(axis=0), res.params))
    assert_allclose(scores.sum(axis=0), 0, atol=1e-7)
    assert_allclose(res.cov_params(), inverse @ scores.T @ scores @ inverse.T, rtol=1e-5)
    assert res.test_selection().pvalue == pytest.approx(res.pvalues["control"])


def test_one_model_takes_each_method_in_turn():
    model = fit("tobit3 twostep", draw()).model
    assert len(model.fit().params) == 5 and len(model.fit(method="twostep").params) == 7
    with pytest.raises(ValueError, match="only to method"):
        model.fit(method="twostep", n_starts=3)


def test_the_test_of_selection_after_trimming():
    assert fit("tobit3 symmetric", draw()).test_selection().pvalue < 1e-6
    assert fit("tobit3 symmetric", draw(rho=0.0)).test_selection().pvalue > 0.05


def test_the_amount_as_a_regressor_warns():
    with pytest.warns(smt.IdentificationWarning, match="'hours' is a regressor"):
        fit("tobit3 symmetric", draw(), "x + np.sqrt(hours)")


@pytest.mark.parametrize(
    ("own", "part"),
    [
        (lambda rng, u: rng.standard_t(3, len(u)), None),
        (lambda rng, u: rng.exponential(size=len(u)) - 1, "outcome"),
        (lambda rng, u: u**2 - 1 + rng.normal(size=len(u)), "curve"),
    ],
)
def test_joint_symmetry_sees_what_the_selections_error_does_not(own, part):
    test = fit("tobit3 symmetric", draw(1500, own=own)).test_symmetry(reps=199, rng=0)
    assert test.details["selection"] > 0.05 and (test.pvalue < 0.05) == bool(part)
    assert part is None or test.details[part] <= 0.01


def test_joint_symmetry_has_one_answer():
    data, how = draw(), {"cov_type": "cluster", "cov_kwds": {"groups": "cluster"}}
    other = (
        data.sample(frac=1, random_state=0).eval("wage = 3 - 7 * wage").eval("hours = 60 * hours")
    )
    one = fit("tobit3 symmetric", data, how=how, weights="w").test_symmetry(reps=99, rng=1)
    two = fit("tobit3 twostep", other, first="v + x", how=how, weights="w")
    two = two.test_symmetry(reps=99, rng=1, n_jobs=1)
    assert_array_equal(one.draws, two.draws)
    assert one.details == two.details


def test_the_amount_as_a_regressor_makes_the_two_step_the_default():
    res = build("tobit3", draw(5000), "x + hours").fit()
    assert res.params["hours"] == pytest.approx(0, abs=0.04)
    assert "the two-step is used" in " ".join(str(res.summary()).split())
