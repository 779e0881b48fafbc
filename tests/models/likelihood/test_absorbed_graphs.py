"""Two absorbed factors whose levels are weakly connected, as by moves between nearby firms."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from smtobit._estimation import absorbing as elimination
from smtobit._estimation.absorbing import Absorbed, LevelSystem

pytestmark = pytest.mark.filterwarnings("ignore::smtobit.IdentificationWarning")


def careers(kind, firms=500):
    """Four rows for each worker, who moves once."""
    rng = np.random.default_rng(0)
    home = np.arange(4 * firms) // 4
    near, anywhere = home + rng.integers(3, size=len(home)), rng.integers(firms, size=len(home))
    later = {
        "chain": np.minimum(near, firms - 1),
        "two rings": home // 250 * 250 + near % 250,
        "chain and core": np.where(home < 250, near, 250 + anywhere // 2),
        "mixed": anywhere,
    }[kind]
    worker, year = np.divmod(np.arange(4 * len(home)), 4)
    return worker, np.where(year < 2, home[worker], later[worker]), (year + worker // 3) % 7


@pytest.mark.parametrize("n_factors", [2, 3])
@pytest.mark.parametrize("kind", ["chain", "two rings", "chain and core", "mixed"])
def test_least_squares_takes_few_steps(kind, n_factors, monkeypatch):
    monkeypatch.setattr(elimination, "FILL", 1)  # so that even this small a core is too large
    monkeypatch.setattr(elimination, "MOST_DEGREE", 15)
    codes, rng, steps = careers(kind)[:n_factors], np.random.default_rng(1), []
    absorbed = Absorbed(codes, tuple(own.max() + 1 for own in codes))
    assert bool(len(absorbed.elimination_order)) == (kind != "mixed")
    schur = LevelSystem._schur
    monkeypatch.setattr(LevelSystem, "_schur", lambda *args: steps.append(1) or schur(*args))
    w = rng.uniform(0.1, 1, len(absorbed)) * (rng.random(len(absorbed)) > 0.1)
    x = np.column_stack([rng.normal(size=len(w)), absorbed @ rng.normal(size=absorbed.size)])
    resid = absorbed.residuals(x, w)[0]
    assert_allclose(absorbed.dummies().T @ (w[:, None] * resid), 0, atol=1e-8)
    assert_allclose(w * resid[:, 1], 0, atol=1e-8)
    assert len(steps) < (120 if kind in ("mixed", "chain and core") else 40)


def test_a_factorisation_shows_an_indefinite_system():
    worker, firm, _ = careers("chain")
    absorbed, w = Absorbed((worker, firm), (2000, 500)), np.ones(len(worker))
    mover = worker[np.flatnonzero(firm != worker // 4)[500]]
    w[worker == mover] = 2, 2, -1.5, -1.5  # each level's own weight stays positive
    with pytest.raises(np.linalg.LinAlgError):
        LevelSystem(absorbed, w).solve(absorbed.sums(w * firm)[:, None], 1e-11, 1.0)


@pytest.mark.parametrize("side", ["left", "right"])
def test_sets_that_only_censored_rows_link(side):
    rng, (worker, year) = np.random.default_rng(0), np.divmod(np.arange(240), 6)
    firm = worker // 10 + (worker % 10 == 9) * (worker < 30) * (year > 3)  # a chain of three movers
    data = pd.DataFrame({"worker": worker, "firm": firm, "x": rng.normal(size=240)})
    is_link = (worker == 19) & (year > 3)
    data["y"] = np.maximum(2 + data.x + rng.normal(size=240), 0) * ~is_link
    data["y"] *= 1 if side == "left" else -1
    ours, explicit = (
        smt.tobit(formula, data, **{"left": None, side: 0}).fit()
        for formula in ("y ~ x | worker + firm", "y ~ x + C(worker) + C(firm)")
    )
    assert_allclose(ours.params, explicit.params[["x", "sigma"]], 1e-7)
    assert_allclose(ours.bse, explicit.bse[["x", "sigma"]], 1e-6)
    assert_allclose(ours.predict(), explicit.predict(), 1e-6)
    one, other = (fit.get_margeff(variables="x") for fit in (ours, explicit))
    assert_allclose([one.margeff, one.margeff_se], [other.margeff, other.margeff_se], 1e-5)
    assert "Those links (2 rows)" in " ".join(str(ours.summary()).split())
    assert ours.predict({"worker": [0], "firm": [3], "x": [0]}).isna().all()


def test_such_links_between_large_groups_outlive_the_data():
    rng, sizes = np.random.default_rng(0), [3, 30, 30, 30]
    data = pd.DataFrame({"a": np.repeat([0, 1, 2, 1], sizes), "b": np.repeat([0, 0, 1, 1], sizes)})
    data["x"] = rng.normal(size=93)
    data["y"] = (9 + data.x + rng.normal(size=93)) * (data.index < 63)
    res = smt.tobit("y ~ x | a + b", data).fit()
    expected = res.predict(data[3:])
    res.remove_data()
    assert (expected[-30:] == 0).all()
    assert_allclose(res.predict(data[3:]), expected)
