"""The rank tests that ``diagnose`` uses where the errors are not normal."""

import numpy as np
import pytest

from smtobit._models.spml import RankTests
from tests.support import fit, make_data, skewed


@pytest.mark.parametrize("truncated", [False, True])
def test_the_log_rank_sum_against_brute_force(truncated):
    data = make_data(150)
    data = data[data.y > 0] if truncated else data
    res, column = fit("spml", data, "x + z", truncated=truncated, weights="w"), data.x**2
    index = (data[["x", "z"]] @ res.params[["x", "z"]]).to_numpy()
    resid, w, seen = data.y.to_numpy() - index, data.w.to_numpy() / data.w.mean(), data.y > 0
    total = 0.0
    for row in np.flatnonzero(seen):
        further = resid >= resid[row] if truncated else resid <= resid[row]
        at_risk = further & (-index < resid[row]) if truncated else further
        weight = (w @ (further & seen) - w[row] / 2) / (w @ seen)
        total += w[row] * weight * (column.iloc[row] - np.average(column, weights=w * at_risk))
    by_row, _ = RankTests(res._solved)._moments(column.to_numpy()[:, None], 1)
    assert (w @ by_row).item() == pytest.approx(total)


@pytest.mark.slow
def test_skewness_passes_and_a_varying_spread_does_not():
    def pvalue(seed, errors):
        data = make_data(400, seed, errors, intercept=0.5)
        ranks = RankTests(fit("spml", data, "x + z")._solved)
        return ranks.spread(data[["x", "z"]].to_numpy()).result("", "", 400).pvalue

    assert 0.3 < np.mean([pvalue(seed, skewed) for seed in range(20)]) < 0.7
    assert pvalue(0, lambda rng, d: skewed(rng, d) * np.exp(d.x / 2)) < 0.005
