"""Ratios and adjusted comparisons, against formulas written apart and scipy's own tests."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.stats.multitest import multipletests

import smtobit as smt
from smtobit._effects.tables import Margins


def table(values, cov, df=None):
    """Margins in scenarios 0, 1 and so on, with these estimates."""
    values, n = np.array(values, float), len(values)
    cov = np.diag(cov) if np.ndim(cov) == 1 else np.array(cov)
    keys = pd.RangeIndex(n, name="g")
    return Margins(values, 1.0 * cov, [""] * n, keys, [["Dep. Variable:", "y"]], [], df, 100)


def excludes(found, null, alpha=0.05):
    low, high = found.conf_int(alpha).T
    return (low > null) | (high < null)


@pytest.fixture
def margins(mroz):
    res = smt.tobit("hours ~ educ + exper + age", mroz).fit()
    return res.get_margins(at={"educ": [8, 12, 16]})


def test_a_ratio_is_on_the_log_scale(margins):
    found, m, v = margins.contrast(ratio=True), margins.params.values, margins.cov_params().values
    ratio = m[2] / m[0]
    of_log = np.sqrt(v[2, 2] / m[2] ** 2 + v[0, 0] / m[0] ** 2 - 2 * v[0, 2] / m[0] / m[2])
    ends = ratio * np.exp(stats.norm.ppf([0.025, 0.975]) * of_log)
    z = np.log(ratio) / of_log
    expected = [ratio, ratio * of_log, z, 2 * stats.norm.sf(z), *ends]
    np.testing.assert_allclose(found.summary_frame().iloc[1], expected)
    change = margins.contrast(percent=True)
    expected = [100 * (ratio - 1), 100 * ratio * of_log, *expected[2:4], *(100 * (ends - 1))]
    np.testing.assert_allclose(change.summary_frame().iloc[1], expected)
    assert "% change" in repr(change) and "log scale" in repr(found)


def test_weights_are_powers():
    four = table([-2, -4, -3, -12], [0.01] * 4)
    found = four.contrast([[1, -1, -1, 1], [-0.5, -0.5, 1, 0]], ratio=True)
    np.testing.assert_allclose(found.params, [2, 3 / np.sqrt(8)])
    assert found.bse.iloc[0] == pytest.approx(0.2 * np.linalg.norm(1 / four.params))
    with pytest.raises(ValueError, match="add up to zero"):
        four.contrast([1, 1, 0, 0], ratio=True)


@pytest.mark.parametrize("top", [-3.0, 0.0, 0.5])
def test_a_ratio_that_may_not_be_positive_has_fiellers_interval(top):
    found = table([4, top], [[1, 0.3], [0.3, 0.5]]).contrast(ratio=True)

    def z(r):
        return (top - 4 * r) / np.sqrt(0.5 - 0.6 * r + r**2)

    ends = [optimize.brentq(lambda r, c=c: z(r) - c, -50, 50) for c in (1.959964, -1.959964)]
    np.testing.assert_allclose(found.conf_int()[0], ends, 1e-5)
    assert found.tvalues[0] == pytest.approx(max(z(1), -4))
    for alpha in found.pvalues[0] * np.array([0.99, 1.01]):
        assert excludes(found, 1, alpha)[0] == (found.pvalues[0] < alpha)
    assert "Fieller" in repr(found)


def test_a_denominator_near_zero_leaves_a_ratio_unbounded():
    with pytest.warns(smt.IdentificationWarning, match="no bounds to 'g=1 vs g=0', 'g=2 vs g=0'"):
        found = table([1, 9, 12], [1, 1, 1]).contrast("pairwise", ratio=True, adjust="tukey")
    np.testing.assert_array_equal(found.conf_int()[:2], [[-np.inf, np.inf]] * 2)
    assert found.bse.isna().tolist() == np.isnan(found.pvalues).tolist() == [True, True, False]


@pytest.mark.parametrize("adjust", ["holm", "tukey"])
@pytest.mark.parametrize("ratio", [False, True])
def test_what_is_undetermined_spoils_only_its_own_rows(ratio, adjust):
    options = {"ratio": ratio, "adjust": adjust}
    found = table([9, 11, 13, np.nan, 5], [1, 1, 1, np.nan, np.nan]).contrast(**options)
    frame = found.summary_frame()
    np.testing.assert_allclose(
        frame[:2], table([9, 11, 13], [1, 1, 1]).contrast(**options).summary_frame()
    )
    assert frame.iloc[2:, 1:].isna().all(axis=None) and np.isfinite(frame.iloc[3, 0])


@pytest.mark.parametrize("df", [None, 8])
@pytest.mark.parametrize("n", [3, 12])
def test_balanced_pairs_have_the_studentized_range(n, df):
    found = table(np.linspace(0, 5, n), np.ones(n), df).contrast("pairwise", adjust="tukey")
    law, rows = stats.studentized_range(n, df or np.inf), [0, n - 2]
    expected = law.sf(np.sqrt(2) * np.abs(found.tvalues[rows]))
    np.testing.assert_allclose(found.pvalues[rows], expected, atol=5e-4)
    reach = np.diff(found.conf_int()[0])[0] / 2
    assert law.sf(reach) == pytest.approx(0.05, abs=5e-4)


def test_dunnett_goes_by_the_correlation():
    found = table([0, 2, 3, 1], [0.3, 1, 2, 0.5]).contrast(adjust="dunnett")
    # Given the control, the comparisons are independent.
    control = np.sqrt(0.3) * stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)[:, None]
    for t, pvalue in zip(found.tvalues, found.pvalues, strict=True):
        own, reach = stats.norm(0, np.sqrt([1, 2, 0.5])), t * found.bse.values
        inside = (own.cdf(control + reach) - own.cdf(control - reach)).prod(axis=1).mean()
        assert pvalue == pytest.approx(1 - inside, abs=3e-4)


@pytest.mark.parametrize("adjust", ["holm", "bonferroni"])
def test_pvalues_are_statsmodels(adjust):
    five = table([0, 3.0, 3.1, 0.1, 5], np.ones(5))
    expected = multipletests(five.contrast("pairwise").pvalues, method=adjust)[1]
    np.testing.assert_allclose(five.contrast("pairwise", adjust=adjust).pvalues, expected)


def test_holm_steps_down():
    three = table([0, 3.0, 2.3, 2.0], [0, 1, 1, 1])
    plain, found = three.contrast().pvalues, three.contrast(adjust="holm")
    np.testing.assert_allclose(found.pvalues, plain * [3, 2, 1])
    reach = np.diff(found.conf_int())[:, 0] / 2
    np.testing.assert_allclose(reach, stats.norm.isf(0.025 / np.array([3, 2, 1])))


@pytest.mark.parametrize("adjust", ["holm", "bonferroni", "tukey"])
@pytest.mark.parametrize("ratio", [False, True])
def test_adjusted_pvalues_and_intervals_agree(ratio, adjust):
    found = table([9, 10, 12.5, 14], [1, 0.5, 1, 2], 20).contrast(
        "pairwise", ratio=ratio, adjust=adjust
    )
    pvalues = found.pvalues
    for alpha in np.outer(pvalues[pvalues < 0.9], [0.999, 1.001]).ravel():
        np.testing.assert_array_equal(excludes(found, 1.0 * ratio, alpha), pvalues < alpha)
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)
    assert "adjusted for 6" in repr(found) and "adjusted" not in repr(found.contrast(np.ones(6)))


def test_percentiles_of_ratios(mroz):
    res = smt.tobit("hours ~ educ", mroz).fit(cov_type="bootstrap", cov_kwds={"reps": 60})
    found = res.get_margins("linear", at={"educ": [12, 14, 16]})
    draws = res._estimates.draws[:, :2] @ [[1, 1, 1], [12, 14, 16]]
    ends = found.contrast(ratio=True, adjust="bonferroni").conf_int(0.2, method="percentile")
    np.testing.assert_allclose(ends.T, np.quantile(draws[:, 1:] / draws[:, :1], [0.05, 0.95], 0))


def test_an_unknown_adjustment_is_refused(margins):
    with pytest.raises(ValueError, match="adjust"):
        margins.contrast(adjust="scheffe")


def test_tables_of_format_7_take_the_methods():
    folder = Path(__file__).parents[1] / "saved" / "version7"
    for name in ("margins", "elasticities"):
        old = smt.load(folder / f"{name}.pickle")
        weights = np.eye(len(old.params))[1] - np.eye(len(old.params))[0]
        found = old.contrast(weights, ratio=True, adjust="holm")
        expected = old.nonlinear(lambda p: p.iloc[1] / p.iloc[0])
        np.testing.assert_allclose([found.params, found.bse], [expected.params, expected.bse], 1e-7)
