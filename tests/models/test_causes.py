"""A refusal or a warning names its real cause."""

import numpy as np
import pytest

import smtobit as smt
from tests.support import assert_same, build, fit, make_data


def test_logged_zeros_are_not_selected(data):
    data["flow"] = np.exp(data.wage).where(data.y > 0, 0)
    implicit, explicit = (
        smt.heckman("np.log(flow) ~ x", data, selection=f"{outcome} ~ x + v").fit()
        for outcome in ("", "flow")
    )
    assert_same(implicit, explicit)
    with pytest.raises(smt.DataError, match=f"never missing.* 0 in {(data.y == 0).sum()} rows"):
        smt.heckman("flow ~ x", data, selection="~ x + v")
    with pytest.raises(smt.DataError, match="count as selected.*logs of zeros"):
        smt.heckman("np.log(flow) ~ x", data, selection="I(z > 0) ~ x + v")


@pytest.mark.parametrize("name", ["heckman", "tobit3", "tobit", "scls"])
def test_a_binary_outcome_is_flagged(name):
    data = make_data()
    outcome = "wage" if name in ("heckman", "tobit3") else "y"
    data[outcome] = 1.0 * (data[outcome] > 0.5)
    with pytest.warns(Warning) as caught:
        build(name, data, "x").fit()
    assert any("binary outcome" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("test", ["test_normality", "test_heteroskedasticity", "test_hurdle"])
@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("intreg", {"dist": "logistic"}, "an outcome in intervals"),
        ("truncreg", {}, "a truncated sample"),
        ("tobit", {"scale": "~ z"}, "a scale formula"),
    ],
)
def test_what_a_plain_tobits_test_does_not_cover(data, test, name, options, cause):
    with pytest.raises(ValueError, match=f"does not cover {cause}"):
        getattr(fit(name, data, "x", **options), test)()
