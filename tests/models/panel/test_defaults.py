"""Lagged outcomes, the default covariance, and Honoré's effects on the observed outcome."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import smtobit as smt

from .samples import make_panel


@pytest.fixture(scope="module")
def dynamic():
    """The persistence is 0.3. The rows are in order of time."""
    rng, n, rows = np.random.default_rng(0), 250, []
    first = lag = np.maximum(1 + rng.normal(size=n), 0)
    effect = 0.4 * first + 0.7 * rng.normal(size=n)
    for _ in range(4):
        x = rng.normal(size=n)
        y = np.maximum(0.3 * lag + x + effect + rng.normal(size=n), 0)
        rows.append(pd.DataFrame({"firm": np.arange(n), "y": y, "q": lag, "y0": first, "x": x}))
        lag = y
    data = pd.concat(rows, ignore_index=True)
    return data.assign(mx=data.groupby("firm").x.transform("mean"))


def mundlak(formula, data, **options):
    return smt.xttobit(formula, data, groups="firm", mundlak=True, **options)


def test_a_lagged_outcome_gives_wooldridges_model(dynamic):
    by_hand = smt.xttobit("y ~ q + y0 + x + mx", dynamic, groups="firm").fit()
    assert by_hand.params["q"] == pytest.approx(0.3, abs=0.06)
    shuffled = dynamic.sample(frac=1, random_state=0)
    given, added = (mundlak(f"y ~ {rhs}", shuffled).fit() for rhs in ("q + y0 + x", "q + x"))
    assert_allclose([given.params, given.bse], [by_hand.params, by_hand.bse], 1e-6)
    assert_allclose(added.params[["q", "initial.q"]], by_hand.params[["q", "y0"]], 1e-6)
    assert "Wooldridge" in str(added.summary()) and added.test_mundlak().df == 1
    assert_allclose(added.predict(dynamic.assign(firm=dynamic.firm + 999)), by_hand.predict(), 1e-6)
    mirrored = mundlak("y ~ q + x", shuffled.assign(y=-shuffled.y, q=-shuffled.q), right=0).fit()
    assert_allclose(mirrored.params["q"], added.params["q"], 1e-6)


def test_a_list_chooses_the_means(dynamic):
    def fit(rhs, names):
        return smt.xttobit(f"y ~ {rhs}", data, groups="firm", mundlak=names).fit()

    data = dynamic.assign(z=np.cos(dynamic.index))
    by_hand = smt.xttobit("y ~ q + y0 + z + x + mx", data, groups="firm").fit()
    assert_allclose(fit("q + y0 + z + x", ["x"]).params, by_hand.params, 1e-6)
    added = fit("q + z + np.exp(x / 9) + np.sign(x)", ["x"]).params.index[5:-2]
    assert sorted(added) == ["initial.q", "mean.np.exp(x / 9)", "mean.np.sign(x)"]
    for names, message in ((["w"], "must be one of"), (["y0"], "'y0' is constant within")):
        with pytest.raises(ValueError, match=message):
            fit("y0 + x", names)


@pytest.mark.parametrize(
    ("formula", "change", "in_order"),
    [
        ("y ~ I(y.groupby(firm).shift(1)) + x", {}, True),
        ("y ~ q + x", {"q": lambda d: 1.0 * (d.q > 0)}, True),
        ("y ~ q + x", {"q": lambda d: np.sqrt(d.q)}, True),
        ("y ~ np.sqrt(q) * x", {}, False),
        ("np.log1p(y) ~ q + x", {}, False),
        ("y ~ q + square + x", {"square": lambda d: d.q**2}, False),
        ("y ~ q + x", {"q": lambda d: np.log1p(d.q)}, False),
        ("y ~ q + x", {"q": lambda d: (d.q - 1) / 7}, False),
        ("y ~ q + x", {"q": lambda d: d.q.astype("float32")}, False),
        ("y ~ q + x", {"q": lambda d: d.q.round(), "y": lambda d: d.y.round()}, False),
        ("y ~ q + x", {"x": lambda d: d.x.mask(d.index % 7 == 0)}, False),
    ],
)
def test_no_form_of_a_lag_is_averaged(dynamic, formula, change, in_order):
    data = dynamic.assign(**change)
    for rows in (data, data[::-1]) if in_order else (data.sample(frac=1, random_state=0),):
        names = mundlak(formula, rows).data.param_names
        assert [name for name in names if name.startswith("mean.")] == ["mean.x"]
        assert any(name.startswith("initial.") for name in names)


def test_a_regressor_with_the_outcomes_values_is_no_lag(dynamic):
    data = dynamic.assign(y=dynamic.y.round(), q=(dynamic.x + dynamic.y0).round().clip(lower=0))
    assert "mean.q" in mundlak("y ~ q", data).data.param_names


@pytest.mark.parametrize("model", ["xttobit", "honore", "tobit"])
def test_the_other_models_warn_of_a_lag(dynamic, model):
    bar, options = (" | firm", {}) if model == "tobit" else ("", {"groups": "firm"})
    with pytest.warns(smt.IdentificationWarning, match="lagged outcome, 'q'.*mundlak=True"):
        getattr(smt, model)(f"y ~ q + x{bar}", dynamic, **options).fit()


@pytest.mark.parametrize(("n_groups", "kind"), [(29, "nonrobust"), (30, "robust")])
def test_enough_groups_get_robust_errors(n_groups, kind):
    model = smt.xttobit("y ~ x + z", make_panel(n_groups), groups="firm")
    res, asked = model.fit(), model.fit(cov_type=kind)
    assert res.cov_type == kind and f"{n_groups} groups" in str(res.summary())
    assert_allclose(res.conf_int(), asked.conf_int())


class TestObservedEffects:
    @pytest.fixture
    def data(self):
        data = make_panel(1500, related=0.5)
        data["d"] = 1.0 * (np.random.default_rng(1).random(len(data)) < 0.15)
        return data.assign(y=(data.latent - 0.8 + 1.5 * data.d).clip(lower=0))

    @staticmethod
    def fit(data, rhs="x + z + d", **options):
        return smt.honore(f"y ~ {rhs}", data, groups="firm", **options).fit(n_starts=1)

    def test_a_slope_counts_in_the_uncensored_rows(self, data):
        res = self.fit(data, "x + I(x**2) + z + d", weights="w")
        slopes = (res.params.x + 2 * res.params["I(x ** 2)"] * data.x) * (data.y > 0)
        expected = [
            np.average(own, weights=data.w) for own in (slopes, res.params.z * (data.y > 0))
        ]
        assert_allclose(res.get_margeff(variables=["x", "z"]).margeff, expected, 1e-6)

    @pytest.mark.parametrize("right", [np.inf, 1.5])
    def test_a_dummy_has_its_change(self, data, right):
        data["y"] = data.y.clip(upper=right)
        res, before = self.fit(data, left=0, right=right), data.latent - 0.8
        change = ((before + 1.5).clip(0, right) - before.clip(0, right)).mean()
        effects = res.get_margeff()
        assert effects.params.d == pytest.approx(change, rel=0.04)
        assert res.get_margeff(dummy=False).params.d < 0.9 * change
        other = self.fit(data.assign(y=-10 * data.y), "C(d) + z + x", left=-10 * right, right=0)
        mirrored = other.get_margeff(variables=["x", "z", "d"])
        assert_allclose(
            [mirrored.params, -mirrored.bse], [-10 * effects.params, -10 * effects.bse], 1e-4
        )

    def test_the_errors_are_the_jackknifes(self, data):
        data = data[data.firm < 40]
        left_out = [self.fit(data[data.firm != firm], "x + z") for firm in range(40)]
        effects = np.array([res.get_margeff().margeff for res in left_out])
        found = self.fit(data, "x + z").get_margeff().margeff_se
        assert_allclose(found, np.sqrt(39) * effects.std(axis=0), 0.1)

    def test_what_is_not_identified(self, data):
        with pytest.raises(ValueError, match='no at, data, left or right.*which="linear"'):
            self.fit(data).get_margeff("mean")
        res = self.fit(data[(data.y > 0) & (data.firm < 300)], truncated=True)
        assert_allclose(res.get_margeff().params, res.params)
