"""Predictions and effects where the index lies far beyond a limit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize

import smtobit as smt
from tests.support import differences, fit, make_data

# The density at u scales inside a limit that is a scales from the index, and its rough reach.
TAILS = {
    "normal": (lambda a, u: np.exp(-u * (a + u / 2)), lambda a: 60 / a),
    "logistic": (lambda a, u: np.exp(-u) / (1 + np.exp(-a - u)) ** 2, lambda a: 60),
    "t": (lambda a, u: (1 + u * (2 * a + u) / (5 + a * a)) ** -3, lambda a: np.inf),
}


def by_quadrature(dist, a, width, q):
    density, reach = TAILS[dist]
    end = min(width, reach(a))

    def integral(power, top):
        return integrate.quad(lambda u: u**power * density(a, u), 0, top, epsabs=0)[0]

    mass = integral(0, end)
    if q is None:
        return integral(1, end) / mass
    return optimize.brentq(lambda u: integral(0, u) / mass - q, 0, end, xtol=1e-14 * end)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("dist", TAILS)
def test_the_outcome_between_the_limits(dist, side):
    data = make_data().query("y > 0").eval("y = @side * y")
    near, far = ("left", "right")[::side]
    df = 5 if dist == "t" else None
    res = smt.truncreg("y ~ x", data, dist=dist, df=df, **{near: 0, far: None}).fit()
    intercept, slope, sigma = res.params
    for a, q in [(20, None), (50, 0.5), (3e3, None), (1e6, 0.8), (1e12, None)]:
        x = (-side * a * sigma - intercept) / slope
        level = q if q is None or side > 0 else 1 - q

        def expected(p, x=x, level=level):
            return (
                side * p[2] * by_quadrature(dist, -side * (p[0] + p[1] * x) / p[2], 3 / p[2], level)
            )

        found = res.get_prediction({"x": [x]}, "quantile" if q else "mean", q=q, **{far: 3 * side})
        gradient = differences(expected, res.params, 1e-4)
        assert_allclose(found.predicted, expected(res.params.to_numpy()), rtol=1e-7)
        error = np.sqrt(gradient @ res.cov_params() @ gradient)
        assert_allclose(found.se, error, rtol=1e-4, atol=1e-7 * abs(found.predicted[0]))


def test_the_censored_mean_keeps_its_digits(data):
    res = fit("tobit", data, "x")
    intercept, slope, sigma = res.params
    mean = res.predict({"x": [(-20 * sigma - intercept) / slope]})
    exact = integrate.quad(lambda u: u * np.exp(-u * (20 + u / 2)), 0, 3, epsabs=0)[0]
    assert_allclose(mean, sigma * exact * np.exp(-200) / np.sqrt(2 * np.pi), rtol=1e-8)


def test_a_hurdles_amount_is_exponential_far_out(data):
    res = fit("hurdle", data, "x")
    b, row = res.params, {"x": [-1e8]}
    mean = -(b["sigma"] ** 2) / (b["Intercept"] - 1e8 * b["x"])
    assert_allclose(res.predict(row, "conditional"), mean, rtol=1e-8)
    in_levels = res.predict(row, "conditional", back_transform=np.expm1, smearing=False)
    assert_allclose(in_levels, mean, rtol=1e-6)


def test_one_far_row_does_not_set_the_step_of_a_derivative(data):
    row = data.index[data.y == 0][0]
    without = fit("tobit", data.drop(row), "x").get_margeff().margeff
    data.loc[row, "x"] = -1e9
    assert_allclose(fit("tobit", data, "x").get_margeff().margeff, without * 299 / 300, rtol=1e-6)
