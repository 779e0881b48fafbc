"""Both formula engines, in one run. SM_FORMULA_ENGINE=formulaic runs every test on the second."""

import pickle

import numpy as np
import pytest
import statsmodels.formula
from numpy.testing import assert_allclose

import smtobit as smt
from tests.support import fit

pytestmark = pytest.mark.skipif(
    not hasattr(statsmodels.formula, "options"), reason="statsmodels 0.14 has only patsy"
)


@pytest.mark.parametrize(
    "rhs",
    ["x * g", "center(x) + C(w) + np.exp(z)", "0 + C(g):x + bs(z, df=4)", "C(g, Treatment('b'))"],
)
def test_engines_agree_and_survive_saving(data, monkeypatch, rhs):
    fits = []
    for engine in ("formulaic", "patsy"):
        monkeypatch.setattr(statsmodels.formula.options, "formula_engine", engine)
        fits.append(pickle.loads(pickle.dumps(fit("tobit", data, rhs))))
    assert fits[0]._info.design.engine_name == "formulaic"
    assert_allclose(fits[0].predict(data.tail(2)), fits[1].predict().tail(2))
    assert_allclose(*(np.sort(res.get_margeff().margeff) for res in fits), rtol=1e-5)


def test_formulaics_own_syntax_and_unseen_categories(data, monkeypatch):
    monkeypatch.setattr(statsmodels.formula.options, "formula_engine", "formulaic")
    spaced = data.rename(columns={"x": "my x", "y": "my y"})
    res = smt.tobit("`my y` ~ `my x` + {`my x`**2} + g", spaced).fit()
    assert res.llf == pytest.approx(fit("tobit", data, "x + I(x**2) + g").llf)
    with pytest.raises(smt.DataError, match="never saw"):
        res.predict(spaced.assign(g="d"))
