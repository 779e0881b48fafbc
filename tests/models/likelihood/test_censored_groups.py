"""Comparisons of groups, of which some are wholly censored."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import smtobit as smt

pytestmark = pytest.mark.filterwarnings("ignore::smtobit.IdentificationWarning")


@pytest.fixture
def wells():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"w": np.repeat(list("abcde"), 40), "x": rng.normal(size=200)})
    data["y"] = np.maximum(0.3 * data.x + rng.normal(size=200), 0) * ~data.w.isin(["a", "d"])
    return data.assign(site=np.arange(200) % 4)


@pytest.mark.parametrize(("side", "bar"), [(1, ""), (-1, ""), (1, "| site")])
@pytest.mark.parametrize(
    ("hypothesis", "merged"),
    [
        ("w[T.b] = 0, w[T.d] = 0, w[T.c] = 0", "abcd"),
        ("w[T.b] = 0", "ab"),
        ("w[T.d] = 0", "ad"),
        ("w[T.b] = w[T.c]", "bc"),
    ],
)
def test_the_likelihood_ratio_is_that_of_merged_groups(wells, side, bar, hypothesis, merged):
    wells["y"] *= side
    limits = {"left": 0} if side > 0 else {"left": None, "right": 0}
    res, null = (
        smt.tobit(f"y ~ x + w {bar}", data, **limits).fit()
        for data in (wells, wells.replace({"w": dict.fromkeys(merged, merged[0])}))
    )
    test = res.test_restrictions(hypothesis)
    assert test.statistic == pytest.approx(2 * (res.llf - null.llf), abs=1e-6)
    assert test.df == len(merged) - 1


def test_a_wald_test_points_to_the_likelihood_ratio(wells):
    res = smt.tobit("y ~ w", wells).fit(cov_type="robust")
    with pytest.raises(smt.DataError, match='method="lr"'):
        res.wald_test("w[T.b] = 0")
    assert res.test_restrictions("w[T.b] = 0").name.startswith("Likelihood-ratio")


def test_pairs_that_cannot_be_tested_leave_the_others_alone(wells):
    frame, tested = (
        smt.tobit("y ~ w", data).fit().t_test_pairwise("w", "fdr_bh").result_frame
        for data in (wells, wells[~wells.w.isin(["a", "d"])])
    )
    assert frame["reject-fdr_bh"].dropna().to_dict() == tested["reject-fdr_bh"].to_dict()
    assert_allclose(frame["pvalue-fdr_bh"].dropna(), tested["pvalue-fdr_bh"], rtol=1e-6)
