"""The intervals and p-values that a weak instrument gets by default."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import optimize, stats

import smtobit as smt
from tests.models.iv.samples import SPARE, TWO, make_sample
from tests.support import again

JUST_IDENTIFIED = "y ~ x + [w ~ a]"
CLUSTERED = {"cov_type": "cluster", "cov_kwds": {"groups": "cluster"}}
pytestmark = [
    pytest.mark.filterwarnings("ignore:The instruments are weak"),
]


def words(page):
    return " ".join(str(page).split())


@pytest.mark.parametrize("model", [smt.ivtobit, smt.cqiv])
@pytest.mark.parametrize("options", [{}, CLUSTERED])
def test_every_member_gives_anderson_and_rubins_answer(model, options):
    res = model(JUST_IDENTIFIED, make_sample(seed=1, strength=0.2)).fit(**options)
    [ends], pvalue = res.conf_int_weak(), res.pvalues["w"]
    assert_allclose(res.conf_int().loc["w"], ends)
    assert_allclose(res.summary2().tables[1].loc["w"].iloc[3:], [pvalue, *ends])
    assert_allclose(res.t_test("x = 0, -2 * w = 0").conf_int()[1], -2 * np.array(ends[::-1]))
    assert res.t_test("x = 0, w = 0").pvalue[1] == pytest.approx(pvalue)
    assert res.wald_test_terms().table.pvalue["w"] == pytest.approx(pvalue)
    for end in ends:
        assert res.t_test(f"w = {end}").pvalue == pytest.approx(0.05)
        assert res.wald_test(f"2 * w = {2 * end}").pvalue == pytest.approx(0.05)
    assert "'w' are those of the Anderson–Rubin test" in words(res.summary())

    wald = res.model.fit(weak_instruments=False, **options)
    assert wald.conf_int().loc["w"].mean() == pytest.approx(res.params["w"])
    assert_allclose(wald.conf_int().drop("w"), res.conf_int().drop("w"))
    assert_allclose(wald.get_robustcov_results("HC0").conf_int().mean(axis=1), res.params)
    assert_allclose(res.model.fit(**options).pvalues, res.pvalues)
    res.remove_data()
    assert_allclose(again(res).conf_int(0.1).loc["w"], res.conf_int_weak(0.1)[0])


@pytest.mark.parametrize(("model", "plain"), [(smt.ivtobit, smt.tobit), (smt.cqiv, smt.clad)])
def test_the_pvalue_without_an_effect_of_the_control_is_the_reduced_forms(model, plain):
    """At a coefficient equal to the control's there, the first stage adds no variance."""
    data = make_sample(seed=1, strength=0.15)
    first = smf.ols("w ~ x + a", data).fit()
    reduced = plain("y ~ x + a + v", data.assign(v=first.resid)).fit()
    b = reduced.params["v"]
    expected = reduced.t_test(f"a = {b * first.params['a']}").pvalue
    assert model(JUST_IDENTIFIED, data).fit().t_test(f"w = {b}").pvalue == pytest.approx(
        expected, rel=1e-4
    )


def test_two_rays_span_the_line_and_the_summary_names_the_gap():
    res = smt.ivtobit(JUST_IDENTIFIED, make_sample(seed=6, strength=0.08)).fit()
    (_, low), (high, _) = res.conf_int_weak()
    assert res.conf_int().loc["w"].tolist() == [-np.inf, np.inf]
    assert f"rejects the values between {low:.4g} and {high:.4g}" in words(res.summary())


@pytest.mark.parametrize("model", [smt.ivtobit, smt.cqiv])
def test_an_effect_has_its_coefficients_test(model):
    data = make_sample(seed=1, strength=0.2)
    res = model(JUST_IDENTIFIED, data).fit()
    effects, wald = again(res.get_margeff()), res.model.fit(weak_instruments=False).get_margeff()
    share = effects.margeff[1] / res.params["w"]
    expected = [res.pvalues["w"], *share * res.conf_int().loc["w"]]
    assert_allclose(effects.summary_frame().loc["w"].iloc[3:], expected)
    assert_allclose(effects.summary_frame().loc["x"], wald.summary_frame().loc["x"])
    assert_allclose(res.get_margeff(which="linear").conf_int()[1], res.conf_int().loc["w"])
    assert "may be too narrow" in words(res.get_margins().summary())


def test_an_effect_through_two_coefficients_keeps_walds_interval():
    model = smt.ivtobit("y ~ x + [w + w:x ~ a + a:x]", make_sample())
    effects = (model.fit(weak_instruments=choice).get_margeff() for choice in (True, False))
    assert_allclose(*(table.conf_int() for table in effects))


@pytest.mark.parametrize("strength", [0.45, 1.0])
def test_walds_interval_stays_where_it_is_right(strength):
    """The first F is under 104.7, but the regressor is exogenous."""
    data = make_sample(strength=strength).assign(y=lambda d: (d.latent - 0.8 * d.v).clip(lower=0))
    res = smt.ivtobit(JUST_IDENTIFIED, data).fit()
    assert (res.test_instruments().statistic < 104.7) == (strength < 1)
    assert_allclose(res.conf_int(), res.model.fit(weak_instruments=False).conf_int())
    forced = res.model.fit(weak_instruments=True)
    assert_allclose(forced.conf_int().loc["w"], res.conf_int_weak()[0])


@pytest.mark.parametrize(("formula", "names"), [(SPARE, ["w"]), (TWO, ["w", "r"])])
def test_without_censoring_it_is_moreiras_test(formula, names):
    """The ratio is that of LIML, and its p-value is drawn given the least concentration."""
    data = make_sample(4000, strength=0.03).assign(y=lambda d: d.latent)
    res = smt.ivtobit(formula, data, left=None).fit()
    whole, part = (
        np.column_stack([smf.ols(f"{name} ~ {rhs}", data).fit().resid for name in ["y", *names]])
        for rhs in ("x + a + b + g", "x")
    )
    omega, explained = whole.T @ whole / 4000, part.T @ part - whole.T @ whole
    roots = np.sort(np.linalg.eigvals(np.linalg.solve(omega, explained)).real)
    others = [0, 2][: len(names)]  # the columns that are left if w has no effect
    held = np.sort(
        np.linalg.eigvals(np.linalg.solve(*(m[np.ix_(others, others)] for m in (omega, explained))))
    )[0]
    strength = roots[0] + roots[1] - held
    score, spare = np.random.default_rng(0).chisquare([1, 4 - len(names)], (400_000, 2)).T
    excess = score + spare - strength
    drawn = (excess + np.sqrt(excess**2 + 4 * score * strength)) / 2
    assert res.pvalues["w"] == pytest.approx(np.mean(drawn > held - roots[0]), abs=0.005)
    assert "conditional likelihood-ratio test" in words(res.summary())


def test_another_regressor_is_set_where_it_fits_best():
    data = make_sample(strength=0.15, of_r=0.4)
    res, excluded = smt.ivtobit("y ~ x + [w + r ~ a + b]", data).fit(), ["a", "b"]
    first = [smf.ols(f"{name} ~ x + a + b", data).fit() for name in "wr"]
    resid = np.column_stack([stage.resid for stage in first])
    reduced = smt.tobit("y ~ x + a + b + v + u", data.assign(v=resid[:, 0], u=resid[:, 1])).fit()

    def statistic(other):
        t = reduced.params[["v", "u"]].to_numpy() - [-1, other]
        gap = (reduced.params + first[0].params - other * first[1].params)[excluded]
        cov = reduced.cov_params() + first[0].normalized_cov_params * np.sum((resid @ t) ** 2) / 396
        return gap @ np.linalg.solve(cov.loc[excluded, excluded], gap)

    least = optimize.minimize_scalar(statistic, (0, 1)).fun
    assert res.t_test("w = -1").pvalue == pytest.approx(stats.chi2.sf(least, 1), rel=1e-5)


@pytest.mark.parametrize("formula", [SPARE, TWO])
def test_the_set_follows_units_order_and_side(formula):
    data = make_sample(strength=0.15, of_r=0.4 * (formula == TWO))
    [ends] = smt.ivtobit(formula, data).fit(**CLUSTERED).conf_int_weak(regressor="w", method="clr")
    other = data.assign(y=7 - 60 * data.y, w=data.w / 1e3, a=data.a + data.b).iloc[::-1]
    res = smt.ivtobit(formula, other, right=7).fit(weak_instruments=True, **CLUSTERED)
    assert_allclose(res.conf_int().loc["w"], -6e4 * np.array(ends[::-1]), rtol=1e-5)
    assert res.t_test(f"w = {-6e4 * ends[0]}").pvalue == pytest.approx(0.05, rel=1e-4)


def test_few_uneven_clusters_widen_the_set_as_they_do_walds_interval():
    data = make_sample(strength=3).assign(cluster=lambda d: np.log1p(d.index) // 0.5)
    model, design = (
        smt.ivtobit(JUST_IDENTIFIED, data),
        {"cov_kwds": {"groups": "cluster"}, "use_t": True},
    )
    fits = [model.fit(cov_type=kind, **design) for kind in ("cluster", "CR1")]
    widths = [np.ptp(res.conf_int_weak()) for res in fits]
    assert widths[0] > 1.1 * widths[1]
    assert_allclose(widths, [np.ptp(res.conf_int().loc["w"]) for res in fits], rtol=0.03)
