"""Every kind of covariance, from an estimator's bread and scores or from its refits."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._estimation.arrays import ALL, Array, complement, gram, root
from .._estimation.blocks import add_up, blocks
from .._estimation.canonical import cluster_order
from .._estimation.estimator import E, Moments
from .._estimation.problem import ROUNDING, Problem
from .._estimation.solving import SolvedProblem
from .._estimation.units import Units
from .._sample.errors import DataError
from .._saving import saved_as
from .bootstrap import Resampler, usable
from .request import CovarianceRequest

SINGULAR = (
    "The information matrix is singular at these estimates, so there are no standard errors. "
    "Use fewer regressors, or merge rare categories."
)
EXACT = (
    "Every row that bears on the estimates is fitted exactly, so there are no standard errors. "
    "Use fewer regressors, or a likelihood model."
)


@saved_as("CovarianceInfo")
@dataclass(frozen=True)
class CovarianceInfo:
    """How a covariance was made."""

    kind: str
    n_groups: tuple[int, ...] = ()  # in each way of clustering
    width_name: str | None = None
    width: float | None = None
    clipped: bool | None = None  # whether a two-way covariance had negative eigenvalues
    reps: int | None = None
    n_failed: int = 0

    @property
    def trusts_model(self) -> bool:
        """Whether the scores' variance comes from the model, and not from the rows."""
        return self.kind in ("nonrobust", "iid")

    def highest_rank(self) -> float:
        """What so few clusters or replicates allow."""
        replicates = np.inf if self.reps is None else self.reps - self.n_failed
        return min((replicates, *self.n_groups)) - 1

    def as_keywords(self) -> dict[str, object]:
        """What results show as ``cov_kwds``."""
        keywords: dict[str, object] = {}
        if self.n_groups:
            keywords["n_groups"] = self.n_groups
        if self.width_name is not None:
            keywords[self.width_name] = self.width
        if self.clipped is not None:
            keywords["clipped"] = self.clipped
        if self.reps is not None:
            keywords |= {"reps": self.reps, "n_failed": self.n_failed}
        return keywords


@dataclass(frozen=True)
class Covariance:
    info: CovarianceInfo
    root: Array | None = None  # LL' is the covariance, in standard units
    null: Array | None = None
    trouble: str | None = None
    draws: Array | None = None
    unsampled: Array | None = None  # directions that the bootstrap's replicates do not determine
    usual: Array | None = None  # the root of a covariance of like size and of full rank


def covariance(solved: SolvedProblem[E], request: CovarianceRequest) -> Covariance:
    units = solved.problem.units.renumbered()
    info = CovarianceInfo(request.kind, units.counts())
    if min(info.n_groups, default=2) < 2:
        raise DataError("groups has a single cluster. Clustered errors need many.")
    if request.kind == "bootstrap":
        return _bootstrap(solved, units, info, request)
    moments = solved.moments
    if moments.width is not None:
        info = replace(info, width_name=moments.width.name, width=moments.width.value)
    inverse = None if moments.trouble else invert_bread(moments)
    if inverse is None:
        return Covariance(info, None, moments.null, moments.trouble or SINGULAR)
    if info.trusts_model:
        assert moments.meat is not None
        return Covariance(info, inverse @ root(moments.meat), moments.null)
    return _sandwich(solved.problem, moments, inverse, units, info)


def _sandwich(
    problem: Problem, moments: Moments, inverse: Array, units: Units, info: CovarianceInfo
) -> Covariance:
    def of_lone_rows(rows: slice) -> Array:
        return gram(moments.scores(rows), problem.w[rows] ** 2 / problem.count[rows])

    unseen = np.zeros_like(inverse) if moments.unseen is None else moments.unseen
    meat = unseen + add_up(of_lone_rows, blocks(problem.n))
    if np.trace(meat) <= ROUNDING**2 * np.trace(moments.bread):
        return Covariance(info, None, moments.null, EXACT)
    usual = _usual_root(moments.bread, inverse, meat)
    if info.kind == "HC1":
        meat *= problem.nobs / (problem.nobs - len(meat))
    if units.are_groups:
        fewest = min(info.n_groups)
        meat = _clustered(moments.scores(ALL), problem.w, units) + unseen * fewest / (fewest - 1)
    if len(units.ways) < 2:
        return Covariance(info, inverse @ root(meat), moments.null, usual=usual)
    matrix = inverse @ meat @ inverse.T
    values, vectors = np.linalg.eigh(matrix)
    clipped = bool(values[0] < -1e-10 * np.abs(values).max())
    # Clipped in the whitened basis itself, which no order or coding of the columns changes.
    cov_root = vectors * np.sqrt(np.maximum(values, 0.0)) if clipped else root(matrix)
    return Covariance(replace(info, clipped=clipped), cov_root, moments.null, usual=usual)


def _usual_root(bread: Array, inverse: Array, meat: Array) -> Array:
    """As if the scores had their actual size, but were spread over the rows as the bread is."""
    size = np.sqrt(np.trace(meat) / np.trace(bread))
    return size * inverse @ root((bread + bread.T) / 2)


def invert_bread(moments: Moments) -> Array | None:
    """The inverse in the directions that the data determine."""
    bread = moments.bread
    basis = np.eye(len(bread)) if moments.null is None else complement(moments.null)
    inner = basis.T @ bread @ basis
    size = np.sqrt(np.abs(np.diag(inner)))
    if not (size.size and np.isfinite(inner).all() and size.all()):
        return None
    scaled = inner / np.outer(size, size)
    if np.linalg.eigvals(scaled).real.min() < 1e-13:
        return None
    return (basis / size) @ np.linalg.inv(scaled) @ (basis / size).T


def checked_inverse(moments: Moments) -> Array:
    inverse = None if moments.trouble else invert_bread(moments)
    if inverse is None:
        raise DataError(f"This test needs a covariance. {moments.trouble or SINGULAR}")
    return inverse


def influence(solved: SolvedProblem[E]) -> Array:
    """Each row's first-order effect on the estimate."""
    inverse = checked_inverse(solved.moments)
    return solved.moments.scores(ALL) @ inverse.T


def _clustered(scores: Array, w: Array, units: Units) -> Array:
    """Two ways follow Cameron, Gelbach and Miller (2011); each term is scaled by G / (G − 1)."""

    def one_way(codes: Array) -> Array:
        unit_scores = np.array([np.bincount(codes, w * column) for column in scores.T])
        n_units = unit_scores.shape[1]
        return unit_scores @ unit_scores.T * n_units / (n_units - 1)

    if len(units.ways) == 1:
        return one_way(units.ways[0])
    first, second = units.ways
    return one_way(first) + one_way(second) - one_way(units.cells())


def _bootstrap(
    solved: SolvedProblem[E], units: Units, info: CovarianceInfo, request: CovarianceRequest
) -> Covariance:
    if len(units.ways) > 1:
        raise ValueError('The bootstrap resamples one kind of cluster. For two, use "cluster".')
    problem, solution, reps = solved.problem, solved.solution, request.bootstrap.reps
    clusters = cluster_order(problem, units.ways[0]) if units.are_groups else None
    task = Resampler(solved.estimator, problem, solution, problem.order, clusters)
    draws, unsampled = usable(request.bootstrap.run(task, "Bootstrap"))
    info = replace(info, reps=reps, n_failed=reps - len(draws))
    if len(draws) < 2:
        trouble = (
            f"{info.n_failed} of {reps} bootstrap replicates failed, so there are no standard "
            "errors. Use fewer regressors, or merge rare categories."
        )
        return Covariance(info, None, solution.null, trouble)
    matrix = np.atleast_2d(np.cov(draws.T))
    # Whitened coefficients have errors of about one size.
    typical = max(np.sqrt(np.median(np.diag(matrix))), 1e-3 / np.sqrt(problem.nobs))
    usual = typical * np.eye(len(matrix))
    return Covariance(info, root(matrix), solution.null, None, draws, unsampled, usual)
