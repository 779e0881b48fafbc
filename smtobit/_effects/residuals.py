"""A fit's residuals as smearing takes them: their histogram, its error, and a test of the law."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri_exp

from .._estimation.arrays import ALL, Array, root, sums_by
from .._estimation.estimator import Estimator
from .._estimation.histogram import (
    ResidualHistogram,
    cell_of,
    centre_of,
    moment_functions,
    overlap,
)
from .._estimation.joined import join
from .._estimation.matrix import Matrix
from .._estimation.problem import Problem
from .._estimation.solving import SolvedProblem
from .._inference.covariance import checked_inverse
from .._inference.estimates import Estimates
from .._inference.totals import variance_of_total
from .._sample.sample import Sample
from .._sample.standard import Standardised
from .rule import PredictionRule, Quantity
from .scenario import Scenario
from .smearing import LocationScale
from .transforms import Density

LEVEL = 0.01  # of the test, below which the residuals contradict the law
FINE = 16  # the ends of a range are rounded to this fraction of a cell
STEP = 1e-4  # of a difference in the residuals
FURTHEST = 200.0  # scales to which the law fills in a tail


def with_basis(
    what: Quantity, residuals: ResidualHistogram | None, forced: bool | None
) -> Quantity:
    """A mean in levels, smeared or not as the user or the residuals decide, and the reason."""
    if residuals is None:
        return replace(what, basis="The mean in levels rests on the model's law of the errors.")
    if forced:
        return replace(what, residuals=residuals, basis="The mean in levels is smeared, as asked.")
    pvalue = f"p = {residuals.pvalue:.2g}" if residuals.pvalue > 1e-4 else "p < 0.0001"
    if residuals.pvalue >= LEVEL:
        basis = (
            "The mean in levels rests on the model's law of the errors, which the residuals do not "
            f"contradict ({pvalue}). smearing=True takes it over the residuals."
        )
        return replace(what, basis=basis)
    basis = (
        "The mean in levels is smeared, since the residuals contradict the model's law of the "
        f"errors ({pvalue}). smearing=False keeps to that law."
    )
    if residuals.is_open[1]:
        basis += " Above the right limit, where there are no residuals, the law stands in for them."
    return replace(what, residuals=residuals, basis=basis)


class _Ranges(NamedTuple):
    """The distinct ranges that residuals lie in, and each row's among them."""

    low: Array
    high: Array
    is_exact: Array  # such a range is one whole cell
    of_row: Array

    @classmethod
    def of(cls, low: Array, high: Array) -> _Ranges:
        first, last = cell_of(low), cell_of(high)
        with np.errstate(invalid="ignore"):
            is_exact, cell = last - first < 1, np.round((first + last) / 2)
        ends = np.round(FINE * np.where(is_exact, [cell - 0.5, cell + 0.5], [first, last]))
        keys = 2**21 * np.clip(ends[0], -1e6, 1e6) + np.clip(ends[1], -1e6, 1e6) + is_exact / 2
        rows, of_row = np.unique(keys, return_index=True, return_inverse=True)[1:]
        low, high = centre_of(ends[:, rows] / FINE)
        return cls(low, high, is_exact[rows], of_row)


@dataclass(frozen=True)
class _Spread:
    """How the rows' residuals are spread over the cells."""

    ranges: _Ranges
    cells: Array
    chances: Array  # of each cell, under the law
    are_lost: bool = False  # these stand for the rows that truncation to each range has lost

    def shares(self, shift: float = 0.0, stretch: float = 0.0) -> Array:
        """With a row for each range, once its ends are moved."""
        low, high, is_exact, _ = self.ranges
        inside = overlap(low * (1 + stretch) + shift, high * (1 + stretch) + shift, self.cells)
        chances = np.where(is_exact[:, None], 1.0, self.chances)
        counted = chances * (np.round(1 - inside, 12) if self.are_lost else inside)
        return counted / np.maximum(np.sum(chances * inside, axis=1, keepdims=True), 1e-100)

    def means(self, functions: Array) -> Array:
        """Each row's total of functions of the cells, then its slopes in a shift and a stretch."""
        moves = [(self.shares(*m) - self.shares(*-m)) / (2 * STEP) for m in STEP * np.eye(2)]
        return (np.array([self.shares(), *moves]) @ functions)[:, self.ranges.of_row]


def residual_histogram(
    rule: PredictionRule,
    estimates: Estimates[Estimator],
    solved: SolvedProblem[Estimator],
    sample: Sample,
    standard: Standardised,
    thinning: float = 1.0,
) -> ResidualHistogram:
    """The sample has one in ``thinning`` of the fitted rows."""
    low, high = rule.observed(sample)
    rows = solved.rows_of(np.arange(len(low)))
    used = np.flatnonzero(~np.isnan(low[rows]))
    model = rule.location_scale(estimates.point, Scenario.of(sample).take(rows[used]), None)
    low, high = ((end[rows[used]] - model.centre) / model.scale for end in (low, high))
    problem, w = solved.problem, solved.problem.w[used]
    spreads, is_open = _spreads(model, low, high)
    cells, z = spreads[0].cells, centre_of(spreads[0].cells)
    rate = min(float(np.average(model.scale, weights=w)), 50 / np.abs(z).max())

    # The histogram.
    counts = np.sum([np.bincount(s.ranges.of_row, w) @ s.shares() for s in spreads], axis=0)
    total = counts.sum()
    is_exact = spreads[0].ranges.is_exact[spreads[0].ranges.of_row]
    exact = (low[is_exact] + high[is_exact]) / 2
    shares = (counts + _unrounding(exact, w[is_exact], cells, rate)) / total

    # Each row's part in its moments, and how those move with the parameters.
    shape = _skewness_and_kurtosis(model.law, z, shares)
    functions = np.column_stack([moment_functions(z, rate), shape])
    means = (spread.means(functions - shares @ functions) for spread in spreads)
    own, by_shift, by_stretch = reduce(np.add, means)
    if sample.absorbed is not None:  # the effects move so as to keep the residuals' mean
        response = w @ by_shift / (w @ by_shift[:, 0])
        own, by_shift, by_stretch = (v - v[:, :1] * response for v in (own, by_shift, by_stretch))
    gradients = [
        np.concatenate([(w * f) @ x for f, x in zip(factors, model.columns, strict=True)]) / total
        for factors in map(model.factors, *(-v.T / model.scale for v in (by_shift, by_stretch)))
    ]

    # Their variance. The last two moments are the test's.
    by_row = np.zeros((problem.n, own.shape[1]))
    by_row[used] = own / total
    variance = _variance(problem, solved.moments.scores(ALL), by_row)
    lone, last = w**2 / problem.count[used], slice(-own.shape[1], None)
    if problem.units.are_lone_rows and problem.groups is None:
        design_effect = thinning
        variance[last, last] *= thinning  # which clusters' totals would show
    else:
        design_effect = max(np.trace(variance[-2:, -2:]) / (lone @ by_row[used, -2:] ** 2).sum(), 1)
    expected = np.zeros(2) if model.cumulants is None else np.average(model.cumulants, 1, w)
    gaps = (shares @ shape - expected / np.sqrt([6, 24])) * w.sum()
    pvalue = float(chdtrc(2, gaps @ gaps / lone.sum() / design_effect))

    cov_root = _joint_root(
        estimates, solved, standard, variance[:-2, :-2], np.array(gradients[:-2]), thinning > 1
    )
    return ResidualHistogram(
        int(cells[0]), shares.astype(np.float32), is_open, pvalue, rate, cov_root
    )


def _spreads(
    model: LocationScale, low: Array, high: Array
) -> tuple[list[_Spread], tuple[bool, bool]]:
    """For the rows themselves and any that are lost; and whether each tail is open."""
    ranges = [_Ranges.of(low, high)]
    is_open = bool(np.isinf(low).any()), bool(np.isinf(high).any())
    ends = np.concatenate([ranges[0].low, ranges[0].high])
    if model.truncated:
        a, b = ((end - model.centre) / model.scale for end in (model.left, model.right))
        ranges.append(_Ranges.of(a, b))
        is_open = bool(np.isfinite(a).any()), bool(np.isfinite(b).any())
    ends, tail = ends[np.isfinite(ends)], min(-model.law.ppf(np.array([1e-20]))[0], FURTHEST)
    first = min(ends.min(), -tail) if is_open[0] else ends.min()
    last = max(ends.max(), tail) if is_open[1] else ends.max()
    start, stop = np.round(cell_of(np.array([first, last])))
    cells = np.arange(start - 2, stop + 3)
    z = centre_of(cells)
    chances = np.maximum(np.exp(model.law.logpdf(z)), 1e-50) * np.gradient(z)
    chances[[0, -1]] = 0.0
    spreads = [_Spread(own, cells, chances, place > 0) for place, own in enumerate(ranges)]
    return spreads, is_open


def _unrounding(exact: Array, w: Array, cells: Array, rate: float) -> Array:
    """A small change in the cells' counts, after which these residuals give Duan's own factor."""
    places = np.clip(np.round(cell_of(exact)) - cells[0], 0, len(cells) - 1).astype(int)
    counts = np.bincount(places, w, len(cells))
    if np.count_nonzero(counts) < 3:
        return np.zeros(len(cells))

    def powers(z: Array) -> Array:
        return np.array([np.ones(len(z)), z, np.exp(rate * z)])

    basis = powers(centre_of(cells))
    sizes = np.sqrt(basis**2 @ counts)
    gaps, basis = (powers(exact) @ w - basis @ counts) / sizes, basis / sizes[:, None]
    change = counts * (np.linalg.lstsq((basis * counts) @ basis.T, gaps, rcond=1e-12)[0] @ basis)
    return change if (change >= -counts).all() else np.zeros(len(cells))


def _skewness_and_kurtosis(law: Density, z: Array, shares: Array) -> Array:
    """Jarque and Bera's two terms, of the normal scores. Under the law each has a variance of one.

    That variance is taken as known, so an outlier cannot hide itself. Censoring only lowers it.
    """
    scores = -np.sign(z) * ndtri_exp(law.logcdf(-np.abs(z)))
    scores -= shares @ scores
    scores /= np.sqrt(shares @ scores**2)
    terms = np.column_stack([scores**3 - 3 * scores, scores**4 - 6 * scores**2 + 3])
    return terms / np.sqrt([6, 24])


def _variance(problem: Problem, scores: Matrix, by_row: Array) -> Array:
    """Of the totals of the scores and of the other columns, under the fit's design."""
    if problem.groups is not None:  # each has one score
        groups = np.unique(problem.groups, return_inverse=True)[1]
        by_row = sums_by(groups, np.ones(problem.n), by_row, groups.max() + 1)
    problem, both = problem.scored(), join([scores, by_row])
    if problem.units.are_lone_rows:
        return both.gram(problem.w**2 / problem.count)
    return variance_of_total(problem, problem.units.renumbered(), both)


def _joint_root(
    estimates: Estimates[Estimator],
    solved: SolvedProblem[Estimator],
    standard: Standardised,
    variance: Array,
    gradients: Array,
    is_thinned: bool,
) -> Array:
    """The root of the covariance of the parameters and the residuals' moments.

    The moments move with the parameters, by their ``gradients``, and have a noise of their own.
    What the scores explain of that is moved to the parameters too. Those keep their covariance,
    unless it trusts the very law that is in doubt.
    """
    inverse = checked_inverse(solved.moments)
    k, to_params = len(inverse), standard.forward @ solved.bases.spanned
    of_theta, mixed = inverse @ variance[:k, :k] @ inverse.T, variance[k:, :k] @ inverse.T
    explained = mixed @ np.linalg.pinv(of_theta, 1e-12, hermitian=True)
    if estimates.covariance.trusts_model:
        whole = solved.problem
        theta_root = root(of_theta * whole.nobs / max(whole.nobs - k - whole.n_absorbed, 1))
    else:
        theta_root = solved.bases.spanned.T @ standard.backward @ estimates.cov_root
    # The noise of a part of the rows is explained only as far as the parameters of them all vary.
    shared = explained @ theta_root @ theta_root.T if is_thinned else mixed
    own = root(variance[k:, k:] - shared @ explained.T)
    moved = (gradients @ to_params + explained) @ theta_root
    return np.block([[to_params @ theta_root, np.zeros((len(to_params), len(own)))], [moved, own]])
