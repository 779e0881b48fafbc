"""Replicate weights and finite populations against R's package survey 4.1.1.

The figures for replicates are withReplicates' on svrepdesign(mse = TRUE), around a weighted survreg
and the weighted average of its chances. The others are svysurvreg's, and withReplicates' on
as.svrepdesign.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import hadamard

import smtobit as smt

# The errors of the coefficients and of sigma; then of the chance of working and of educ's effect on
# the mean; and the degrees of freedom.
# fmt: off
REPLICATES = {
    "brr": (
        [460.2480272, 25.42343778, 4.961926097, 156.9414641, 49.66005558],
        [0.005527100992, 15.33591349], 7,
    ),
    "fay": (
        [447.4291148, 24.83893027, 4.831813521, 152.9224619, 49.85482553],
        [0.005577172122, 15.03625078], 7,
    ),
    "successive": (
        [450.1233308, 23.39384296, 6.584193689, 130.8528667, 37.30938582],
        [0.002894589655, 13.67193465], 14,
    ),
    "jackknife": (
        [531.6346252, 26.51672842, 6.85889527, 148.4819087, 36.53525457],
        [0.005120791575, 15.72238762], 19,
    ),
    "stratified": (
        [460.1832681, 21.89557659, 6.467195752, 135.9432755, 32.8082278],
        [0.005691950314, 12.88662762], 20,
    ),
}
# The errors of the coefficients.
FINITE = {
    "counts": [376.4671177, 17.79336488, 5.32101671, 110.0798093],
    "shares": [353.7036606, 17.20351937, 4.907188896, 107.6491031],
    "no strata": [200.9084238, 17.46138283, 4.991958557, 81.74516129],
    "rows": [370.2162544, 18.74702249, 5.887490547, 104.6631129],
    "jackknife": [379.1293274, 17.93230579, 5.33393478, 110.9005131],
}
# fmt: on


def survey():
    """Mroz's women, in seven made-up strata. Each has two units, and some more villages."""
    data = smt.datasets.load("mroz")
    row = data.index.to_numpy()
    stratum = row % 7
    return data.assign(
        w=50.0 + 10 * (row % 11),
        stratum=stratum,
        unit=row // 7 % 2,
        village=row // 7 % (3 + stratum % 3),
        villages=6 + 3 * stratum,
        share=(1 + stratum) / 10,
    )


def replicates(data, method):
    """The ``cov_kwds`` of each method."""
    row, stratum = data.index.to_numpy(), data.stratum.to_numpy()
    signs = hadamard(8)[stratum + 1] * (2 * data.unit.to_numpy() - 1)[:, None]
    if method == "brr":
        ratios, scale = 1 + signs, 1 / 8
    elif method == "fay":
        ratios, scale = 1 + 0.7 * signs, 1 / (8 * 0.7**2)
    elif method == "successive":
        first, second = (hadamard(16)[1 + (row + step) % 15] for step in (0, 1))
        ratios, scale = 1 + (first - second) / 2**1.5, 4 / 16
    elif method == "jackknife":
        ratios, scale = (row[:, None] % 20 != np.arange(20)) * 20 / 19, 19 / 20
    else:
        strata, villages = np.unique(data[["stratum", "village"]], axis=0).T
        sizes = np.bincount(strata)[strata]
        rest = (data.village.to_numpy()[:, None] != villages) * sizes / (sizes - 1)
        ratios, scale = np.where(stratum[:, None] == strata, rest, 1.0), (sizes - 1) / sizes
    return {"weights": data.w.to_numpy()[:, None] * ratios, "scale": scale}


def tobit(data):
    return smt.tobit("hours ~ educ + age + kidslt6", data, weights="w")


@pytest.mark.parametrize("method", REPLICATES)
def test_replicate_weights(method):
    data, (bse, averages, df) = survey(), REPLICATES[method]
    res = tobit(data).fit(cov_type="replicate", cov_kwds=replicates(data, method))
    assert_allclose(res.bse, bse, rtol=1e-6)
    found = res.get_margins("prob"), res.get_margeff(variables="educ")
    assert_allclose([table.bse.iloc[0] for table in found], averages, rtol=1e-6)
    assert res.cov_kwds["df"] == df and res.use_t


@pytest.mark.parametrize("case", FINITE)
def test_a_finite_population(case):
    villages = {"groups": "village", "strata": "stratum", "fpc": "villages"}
    kind, design = {
        "counts": ("cluster", villages),
        "shares": ("cluster", villages | {"fpc": "share"}),
        "no strata": ("cluster", {"groups": "stratum", "fpc": 12}),
        "rows": ("cluster", {"fpc": 2000}),
        "jackknife": ("jackknife", villages),
    }[case]
    res = tobit(survey()).fit(cov_type=kind, cov_kwds=design)
    assert_allclose(res.bse.iloc[:-1], FINITE[case], rtol=1e-6)
