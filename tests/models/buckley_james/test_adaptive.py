"""Kim and Lai's estimator: its spline, its split and its precision."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import smtobit as smt
from smtobit._estimation.buckley_james import ImputedScores
from smtobit._estimation.buckley_james.halves import first_half
from smtobit._estimation.buckley_james.slopes import SlopeEquation
from smtobit._estimation.buckley_james.splines import SplineFitter, cross_validated
from smtobit._estimation.spml import Residuals, Spells
from tests.support import again, assert_same, build, fit, make_data, skewed


def fitter(law, n, seed):
    """A third of the errors are censored at random."""
    errors, limits = law.rvs(size=(2, n), random_state=seed) + [[0.0], [0.7]]
    return SplineFitter(Spells(np.minimum(errors, limits), None, np.ones(n), errors < limits))


@pytest.mark.parametrize(
    ("law", "score"),
    [(stats.norm, lambda u: u), (stats.t(3), lambda u: 4 * u / (3 + u**2))],
)
def test_the_spline_finds_the_efficient_score(law, score):
    grid = np.linspace(-1.2, 0.7, 9)
    assert_allclose(fitter(law, 200_000, 0).fit(12)(grid), score(grid), atol=0.15)


def test_cross_validation_gives_pieces_where_they_pay():
    def pieces(law, most):
        pairs = [(fitter(law, 4000, seed), fitter(law, 4000, seed + 9)) for seed in range(5)]
        return np.median([len(cross_validated(*pair, most)[0].knots) - 1 for pair in pairs])

    peaked = stats.lognorm(1)
    assert pieces(stats.norm, 16) <= 3 < pieces(peaked, 16) and pieces(peaked, 3) == 3


def test_each_half_takes_the_spline_of_the_other(data):
    problem = fit("adaptive", data)._solved.problem
    at_start = ImputedScores(adaptive=True, maxiter=0).fit(problem)
    equation, (one, other) = SlopeEquation(Residuals(problem), 1.0), at_start.parts
    spells = equation.spells(at_start.theta @ equation.data.basis)
    assert sorted([*one.rows, *other.rows]) == list(range(300))
    for own, source in ((one, other), (other, one)):
        spline = SplineFitter(source.of(spells)).fit(len(own.score.knots) - 1)
        assert_allclose(own.score(spells.exits), spline(spells.exits), atol=1e-6)


def test_the_split_is_even_and_follows_the_rows(data):
    problem = fit("adaptive", data)._solved.problem
    share, order = first_half(problem), np.random.default_rng(0).permutation(300)
    assert_allclose(first_half(problem.take(order)), share[order])
    assert abs(share.sum() - 150) <= 1 and abs((2 * share - 1) @ problem.uncensored()) <= 1
    assert abs(np.corrcoef(share, data.x)[0, 1]) < 0.2
    census = replace(problem, w=1e9 * problem.w, count=1e9 * problem.count)
    assert_allclose(first_half(census), 0.5, atol=1e-4)


def test_a_tie_that_rounding_breaks_moves_no_other_row(data):
    def shares(gap):
        twins = data.iloc[[*range(300), data.y.idxmax()]].reset_index(drop=True)
        twins.loc[300, "y"] += gap
        return first_half(fit("adaptive", twins)._solved.problem)

    assert np.count_nonzero(shares(0.0) != shares(1e-7)) <= 2


def test_repeated_rows_are_frequencies():
    data = make_data(600).round({"x": 0, "y": 1})
    cells = data.value_counts(["x", "g", "y"]).reset_index(name="n")
    assert_same(fit("adaptive", cells, "x + g", freq_weights="n"), fit("adaptive", data, "x + g"))


@pytest.mark.slow
@pytest.mark.parametrize("errors", [skewed, lambda rng, d: rng.standard_cauchy(len(d))])
def test_it_is_far_more_precise_than_least_squares(errors):
    samples = [make_data(400, seed, errors) for seed in range(20)]
    linear, adaptive = (
        np.median([abs(fit(name, data).params["x"] - 1) for data in samples])
        for name in ("buckley_james", "adaptive")
    )
    assert adaptive < min(linear / 1.8, 0.1)


def test_an_outlier_has_a_bounded_pull():
    data = make_data(2000)
    clean, wild = (
        fit("adaptive", data.assign(y=data.y.mask(data.index == 0, y))) for y in (9, 1e12)
    )
    assert (abs(wild.params - clean.params) < 0.5 * clean.bse).all()
    assert_allclose(wild.bse, clean.bse, rtol=0.15)


def test_the_intercept_is_the_median_unless_that_is_hidden():
    res = fit("adaptive", make_data(3000, errors=skewed))
    assert abs(res.params["Intercept"] - 1.2) < 3 * res.bse["Intercept"] < 0.15
    assert res.error_distribution.cdf(0.0) == pytest.approx(0.5, abs=1e-3)
    data = make_data(3000, intercept=-1.5)
    with pytest.warns(smt.IdentificationWarning, match="median is hidden"):
        res = fit("adaptive", data, "z")
    effect, tobit = res.get_margeff(), fit("tobit", data, "z").get_margeff()
    assert np.isnan(res.params["Intercept"])
    assert abs(effect.margeff - tobit.margeff) < effect.margeff_se < 1.5 * tobit.margeff_se


def test_saved_results_give_the_same_errors_of_predictions(data):
    res = fit("adaptive", data)
    assert_allclose(again(res).get_prediction(data[:3]).se, res.get_prediction(data[:3]).se)


def test_too_few_uncensored_rows(data):
    with pytest.raises(smt.DataError, match='too few to estimate a score.*score="linear"'):
        build("adaptive", data[:20], "x")


def test_residuals_that_never_differ_give_no_score():
    with pytest.warns((smt.IdentificationWarning, smt.DataWarning)) as caught:
        res = smt.BuckleyJames(
            [0, 1, 0, 1] * 30, np.eye(2)[[0, 0, 1, 1] * 30], score="adaptive"
        ).fit()
    assert np.isnan(res.bse).all() and any("one heap" in str(one.message) for one in caught)
