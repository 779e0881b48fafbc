"""Every kind of covariance, from an estimator's bread and scores or from its refits."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._estimation.arrays import ALL, Array, blocks, complement, gram, root
from .._estimation.canonical import cluster_order
from .._estimation.problem import ROUNDING, Moments
from .._estimation.solving import Estimate
from .._sample.errors import DataError, check_choice, check_count
from .bootstrap import Resampler, usable
from .replicates import replicate

_KEYWORDS = {"cluster": ("groups",), "bootstrap": ("reps", "rng", "n_jobs", "groups")}
SINGULAR = (
    "The information matrix is singular at these estimates, so there are no standard errors. "
    "Use fewer regressors, or merge rare categories."
)
EXACT = (
    "Every row that bears on the estimates is fitted exactly, so there are no standard errors. "
    "Use fewer regressors, or a likelihood model."
)


@dataclass(frozen=True)
class Covariance:
    root: Array | None  # LL' is the covariance, in standard units
    null: Array | None = None
    trouble: str | None = None
    details: dict[str, Any] = field(default_factory=dict)
    draws: Array | None = None
    unsampled: Array | None = None  # directions that the bootstrap's replicates do not determine
    usual: Array | None = None  # the root of a covariance of like size and of full rank


def check_request(cov_type: str, cov_kwds: dict[str, Any], own: tuple[str, ...]) -> None:
    check_choice("cov_type", cov_type, (*own, "robust", "HC0", "HC1", "cluster", "bootstrap"))
    allowed = _KEYWORDS.get(cov_type, ())
    for key in cov_kwds:
        if key not in allowed:
            takes = f"takes {', '.join(allowed)}" if allowed else "takes none"
            raise TypeError(f"cov_kwds has the unexpected key {key!r}: {cov_type!r} {takes}.")
    if cov_type == "cluster" and cov_kwds.get("groups") is None:
        raise ValueError('cov_type="cluster" needs cov_kwds={"groups": ...}.')
    check_count("reps", cov_kwds.get("reps", 2), 2)


def covariance(
    estimate: Estimate, cov_type: str, cov_kwds: dict[str, Any], groups: Array | None
) -> Covariance:
    details: dict[str, Any] = {}
    if groups is not None:
        groups = np.array([_relabel(estimate.rows_of(way)) for way in groups])
        details["n_groups"] = tuple(int(way.max()) + 1 for way in groups)
        if min(details["n_groups"]) < 2:
            raise DataError("groups has a single cluster. Clustered errors need many.")
    if cov_type == "bootstrap":
        return _bootstrap(estimate, groups, details, cov_kwds)
    problem, moments = estimate.problem, estimate.moments
    details |= moments.settings
    inverse = None if moments.trouble else invert_bread(moments)
    if inverse is None:
        return Covariance(None, moments.null, moments.trouble or SINGULAR, details)
    if cov_type in ("nonrobust", "iid"):
        assert moments.meat is not None
        return Covariance(inverse @ root(moments.meat), moments.null, None, details)
    unseen = np.zeros_like(inverse) if moments.unseen is None else moments.unseen
    meat = unseen + sum(
        gram(moments.scores(rows), problem.w[rows] ** 2 / problem.count[rows])
        for rows in blocks(problem.n)
    )
    if np.trace(meat) <= ROUNDING**2 * np.trace(moments.bread):
        return Covariance(None, moments.null, EXACT, details)
    usual = _usual_root(moments.bread, inverse, meat)
    if cov_type == "HC1":
        meat *= problem.nobs / (problem.nobs - len(meat))
    if groups is not None:
        fewest = min(details["n_groups"])
        meat = _clustered(moments.scores(ALL), problem.w, groups) + unseen * fewest / (fewest - 1)
    if groups is None or len(groups) == 1:
        return Covariance(inverse @ root(meat), moments.null, None, details, usual=usual)
    matrix = inverse @ meat @ inverse.T
    values, vectors = np.linalg.eigh(matrix)
    details["clipped"] = bool(values[0] < -1e-10 * np.abs(values).max())
    # Clipped in the whitened basis itself, which no order or coding of the columns changes.
    clipped = vectors * np.sqrt(np.maximum(values, 0.0)) if details["clipped"] else root(matrix)
    return Covariance(clipped, moments.null, None, details, usual=usual)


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


def influence(estimate: Estimate) -> Array:
    """Each row's first-order effect on the estimate."""
    inverse = checked_inverse(estimate.moments)
    return estimate.moments.scores(ALL) @ inverse.T


def _relabel(codes: Array) -> Array:
    return np.unique(codes, return_inverse=True)[1]


def _clustered(scores: Array, w: Array, groups: Array) -> Array:
    """Two ways follow Cameron, Gelbach and Miller (2011); each term is scaled by G / (G − 1)."""

    def one_way(codes: Array) -> Array:
        sums = np.array([np.bincount(codes, w * column) for column in scores.T])
        return sums @ sums.T * sums.shape[1] / (sums.shape[1] - 1)

    if len(groups) == 1:
        return one_way(groups[0])
    cells = _relabel(groups[0] * (groups[1].max() + 1) + groups[1])
    return one_way(groups[0]) + one_way(groups[1]) - one_way(cells)


def _bootstrap(
    estimate: Estimate, groups: Array | None, details: dict[str, Any], options: dict[str, Any]
) -> Covariance:
    if groups is not None and len(groups) > 1:
        raise ValueError('The bootstrap resamples one kind of cluster. For two, use "cluster".')
    problem, solution, reps = estimate.problem, estimate.solution, options.get("reps", 499)
    clusters = None if groups is None else cluster_order(problem, groups[0])
    task = Resampler(estimate.estimator, problem, solution, problem.order, clusters)
    rng = 0 if options.get("rng") is None else options["rng"]
    draws, unsampled = usable(replicate(task, reps, rng, options.get("n_jobs"), "Bootstrap"))
    details |= {"reps": reps, "n_failed": reps - len(draws)}
    if len(draws) < 2:
        trouble = (
            f"{reps - len(draws)} of {reps} bootstrap replicates failed, so there are no standard "
            "errors. Use fewer regressors, or merge rare categories."
        )
        return Covariance(None, solution.null, trouble, details)
    matrix = np.atleast_2d(np.cov(draws.T))
    # Whitened coefficients have errors of about one size.
    typical = max(np.sqrt(np.median(np.diag(matrix))), 1e-3 / np.sqrt(problem.nobs))
    usual = typical * np.eye(len(matrix))
    return Covariance(root(matrix), solution.null, None, details, draws, unsampled, usual)
