"""Extreme-value errors against R 4.2's survreg(dist = "extreme"), of the package survival."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smtobit as smt

RHS = "workprg + priors + tserved + felon + alcohol + drugs + black + married + educ + age"

# The coefficients and the scale, their standard errors, and the log-likelihood.
# Under sampling weights, the errors are from the weighted dfbeta residuals.
# fmt: off
SURVREG = {
    "weibull": (
        [4.221670123, -0.1127848325, -0.1101757062, -0.01682971456, 0.3716227043, -0.5551319683,
         -0.3492653792, -0.5630161848, 0.1881041121, 0.02891108269, 0.004621884889, 1.240903612],
        [0.3413114176, 0.112534616, 0.01706746134, 0.002130287778, 0.1319951135, 0.1322427129,
         0.1218801446, 0.110816999, 0.1357518704, 0.02411532576, 0.0006648204982, 0.04828958348],
        -1633.03247526,
    ),
    "left": (
        [4.187959467, -0.01124731621, -0.002696760337, 0.492756916],
        [0.01755733389, 0.004414331311, 0.0005763808068, 0.01256249736],
        -1381.00451101,
    ),
    "both": (
        [5.820451483, -0.07803035783, -0.01379596892, 1.550748459],
        [0.1182673164, 0.01863423153, 0.002282836688, 0.07562244754],
        -1527.58425038,
    ),
    "interval": (
        [5.744110422, -0.07410135661, -0.0131034425, 1.473910758],
        [0.111772624, 0.01766563103, 0.002179373202, 0.07072214825],
        -1862.20901400,
    ),
    "counts": (
        [5.560305843, -0.06467337814, -0.01157982141, 1.285310905],
        [0.06454463704, 0.01078386341, 0.001380255995, 0.03600653849],
        -3361.95485390,
    ),
    "weights": (
        [5.560305843, -0.06467337814, -0.01157982141, 1.285310905],
        [0.0921902289, 0.01941478585, 0.002295474825, 0.03621488933],
        -3361.95485390,
    ),
}
# fmt: on


def prisoners():
    data = smt.datasets.load("recid")
    y, is_open = np.log(data.durat), data.cens == 1
    year = np.floor(data.durat / 12)
    return data.assign(
        y=y,
        end=np.log(data.follow),
        start=y.clip(lower=np.log(12)),
        low=np.log(12 * year.where(year > 0)).where(~is_open, y),
        high=np.log(12 * year + 12).where(~is_open),
        w=1 + data.index % 3,
    )


@pytest.mark.parametrize("case", SURVREG)
def test_survreg(case):
    data, short = prisoners(), "priors + tserved"
    model, formula, options = {
        "weibull": (smt.tobit, f"y ~ {RHS}", {"right": "end"}),
        "left": (smt.tobit, f"start ~ {short}", {"left": np.log(12)}),
        "both": (smt.tobit, f"start ~ {short}", {"left": np.log(12), "right": "end"}),
        "interval": (smt.intreg, f"low + high ~ {short}", {}),
        "counts": (smt.tobit, f"y ~ {short}", {"right": "end", "freq_weights": "w"}),
        "weights": (smt.tobit, f"y ~ {short}", {"right": "end", "weights": "w"}),
    }[case]
    res, (params, bse, llf) = model(formula, data, dist="extreme", **options).fit(), SURVREG[case]
    assert_allclose([res.params, res.bse], [params, bse], rtol=1e-6)
    assert res.llf == pytest.approx(llf, abs=1e-6)
