"""With extreme values too, absorbed effects converge to what explicit dummies give."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import smtobit as smt

pytestmark = pytest.mark.filterwarnings("ignore::smtobit.IdentificationWarning")


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("fault", ["skewed", "x", "y"])
@pytest.mark.parametrize("options", [{}, {"dist": "logistic"}, {"dist": "t", "df": 5}], ids=str)
def test_a_skewed_regressor_or_one_far_cell(options, fault, seed):
    rng, n = np.random.default_rng([seed, len(options), len(fault)]), 240
    g, h, (x, z) = np.arange(n) % 10, rng.integers(3, size=n), rng.normal(size=(2, n))
    x = np.exp(4 * x) if fault == "skewed" else x
    y = np.maximum(2 - x + z + rng.normal(size=10)[g] + rng.normal(size=n), 0)
    data = pd.DataFrame({"g": g, "h": h, "x": x, "z": z, "y": y})
    if fault in data:
        sign = rng.choice([-1, 1]) if fault == "x" else 1
        data.loc[rng.integers(n), fault] = sign * 10 ** rng.uniform(4, 12)
    factors = ["g", "h"][: 1 + seed]
    ours = smt.tobit("y ~ x + z | " + " + ".join(factors), data, **options).fit()
    explicit = smt.tobit("y ~ x + z" + "".join(f"+ C({f})" for f in factors), data, **options).fit()
    assert ours.converged and explicit.converged
    names = ours.params.index
    assert_allclose((ours.params - explicit.params[names]) / ours.bse, 0, atol=1e-4)
    assert_allclose(ours.bse, explicit.bse[names], 1e-4)
