"""Percentile intervals of margins and effects."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from tests.support import MODELS, again, build, fit, make_data

BOOTSTRAP = {"cov_type": "bootstrap", "cov_kwds": {"reps": 40}}


def test_a_tobits_effect_in_each_replicate(data):
    res = build("tobit", data, "x").fit(**BOOTSTRAP)
    by_hand = [b * norm.cdf((a + b * data.x) / s).mean() for a, b, s in res._estimates.draws]
    ends = res.get_margeff().conf_int(0.1, method="percentile")
    assert_allclose(ends, [np.quantile(by_hand, [0.05, 0.95])], rtol=1e-6)
    contrast = res.get_margins("linear", at={"x": [0, 1]}).contrast()
    assert_allclose(
        contrast.conf_int(method="percentile")[0], res.conf_int(method="percentile").loc["x"]
    )


@pytest.mark.parametrize(
    ("name", "rhs", "options"),
    [
        ("tobit", "I(x + 2000) | g", {}),
        ("tobit", "x", {"back_transform": np.exp, "smearing": True}),
        *(pytest.param(name, "x", {}, marks=pytest.mark.slow) for name in MODELS),
    ],
)
@pytest.mark.filterwarnings("ignore:.*bootstrap replicates")
def test_the_replicates_spread_as_the_standard_error_says(name, rhs, options):
    res = build(name, make_data(name=name), rhs).fit(**BOOTSTRAP)
    effect = res.get_margeff(variables="x", **options)
    ((low, high),) = effect.conf_int(method="percentile")
    assert low < effect.margeff[0] < high
    assert effect._replicates().std(ddof=1) == pytest.approx(effect.margeff_se[0], rel=0.2)


def test_a_saved_table_holds_no_rows():
    sizes = []
    for n in (100, 1000):
        effect = build("tobit", make_data(n), "x").fit(**BOOTSTRAP).get_margeff()
        effect.conf_int(method="percentile")
        sizes.append(len(pickle.dumps(effect)))
    assert sizes[1] < sizes[0] + 10 < 2000


def test_without_replicates(data):
    with pytest.raises(ValueError, match="need fit.*bootstrap"):
        fit("tobit", data).get_margeff().conf_int(method="percentile")
    saved = again(build("tobit", data, "x").fit(**BOOTSTRAP).get_margins())
    with pytest.raises(ValueError, match="saved table has no replicates"):
        saved.conf_int(method="percentile")
