"""Every kind of covariance, from an estimator's bread and scores or from its refits."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .._estimation.arrays import Array, complement, gram, root, split_space
from .._estimation.estimate import Estimate
from .._estimation.problem import Estimator, Moments, Problem, Solution
from .._sample.errors import DataError, check_choice, check_count
from .replicates import replicate

_KEYWORDS = {"cluster": ("groups",), "bootstrap": ("reps", "rng", "n_jobs", "groups")}
SINGULAR = (
    "The information matrix is singular at these estimates, so there are no standard errors. "
    "Use fewer regressors, or merge rare categories."
)


@dataclass(frozen=True)
class Covariance:
    root: Array | None  # LL' is the covariance, in standard units
    null: Array | None = None
    trouble: str | None = None
    details: dict[str, Any] = field(default_factory=dict)
    draws: Array | None = None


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
        meat = moments.meat
    elif groups is None:
        meat = gram(moments.scores(), problem.w**2 / problem.count)
        if cov_type == "HC1":
            meat *= problem.nobs / (problem.nobs - len(meat))
    else:
        meat = _clustered(moments.scores(), problem.w, groups)
    if groups is None or len(groups) == 1:
        return Covariance(inverse @ root(meat), moments.null, None, details)
    matrix = inverse @ meat @ inverse.T
    details["clipped"] = bool(np.linalg.eigvalsh(matrix)[0] < -1e-10 * np.abs(matrix).max())
    return Covariance(root(matrix), moments.null, None, details)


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


def influence(estimate: Estimate) -> Array:
    """Each row's first-order effect on the estimate."""
    moments = estimate.moments
    inverse = None if moments.trouble else invert_bread(moments)
    if inverse is None:
        raise DataError(f"This test needs a covariance. {moments.trouble or SINGULAR}")
    return moments.scores() @ inverse.T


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
    clusters, reps = None if groups is None else groups[0], options.get("reps", 499)
    task = partial(_resample, estimate.estimator, estimate.problem, estimate.solution, clusters)
    rng = 0 if options.get("rng") is None else options["rng"]
    results = replicate(task, reps, rng, options.get("n_jobs"), "Bootstrap")
    draws = np.array([theta for theta in results if theta is not None])
    details |= {"reps": reps, "n_failed": reps - len(draws)}
    null = estimate.solution.null
    if len(draws) < 2:
        trouble = (
            f"{reps - len(draws)} of {reps} bootstrap replicates failed, so there are no standard "
            "errors. Use fewer regressors, or merge rare categories."
        )
        return Covariance(None, null, trouble, details)
    return Covariance(root(np.atleast_2d(np.cov(draws.T))), null, None, details, draws)


def _resample(
    estimator: Estimator,
    problem: Problem,
    solution: Solution,
    clusters: Array | None,
    rng: np.random.Generator,
) -> Array | None:
    """One replicate's estimate, or None if it has no proper one."""
    if clusters is not None:
        size = clusters.max() + 1
        count = np.bincount(rng.integers(size, size=size), minlength=size)[clusters] * problem.count
    elif problem.nobs == problem.n:
        count = np.bincount(rng.integers(problem.n, size=problem.n), minlength=problem.n)
    else:
        count = rng.multinomial(int(problem.nobs), problem.count / problem.nobs)
    drawn = problem.recounted(count)
    if drawn.curve is None:
        bounded = np.isfinite(drawn.bounds()).all(axis=0)
        if split_space(gram(drawn.x, np.asarray(bounded, float)), drawn.n)[1].size:
            return None  # a category is absent, or all censored
    try:
        found = estimator.refit(drawn, solution)
    except np.linalg.LinAlgError:
        return None
    if not found.converged or found.trouble:
        return None
    newly_open = _n_open(found) > _n_open(solution) and "df" not in found.settings
    return None if newly_open else found.theta


def _n_open(solution: Solution) -> int:
    return 0 if solution.null is None else solution.null.shape[1]
