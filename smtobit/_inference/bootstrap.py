"""Refits on rows or clusters that are drawn with replacement."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._estimation.arrays import Array, split_space
from .._estimation.estimator import Estimator, Solution
from .._estimation.problem import Problem
from .._estimation.separation import find_absent_columns, find_separation
from .._estimation.solving import parameter_bases

WHOLE = 0.55  # if fewer replicates than this share have every coefficient, the rest are used too


@dataclass(frozen=True)
class Replicate:
    theta: Array
    lost: Array  # directions that its rows do not determine, along which theta has not moved


@dataclass(frozen=True)
class Resampler:
    estimator: Estimator
    problem: Problem
    solution: Solution
    order: Array  # the rows in the order of their draws
    clusters: Array | None  # numbered in the order of their draws

    def __call__(self, rng: np.random.Generator) -> Replicate | None:
        """One replicate, or None if it has no proper estimate."""
        drawn, theta = self.problem.recounted(self._counts(rng)), self.solution.theta
        separation = find_separation(drawn) or find_absent_columns(drawn)
        kept, lost = parameter_bases(self.estimator, drawn, separation)
        if separation is not None:
            drawn = separation.reduced
        if drawn.nobs <= kept.shape[1] or not drawn.x.n_columns:
            return None
        try:
            found = self.estimator.refit(drawn, replace(self.solution, theta=theta @ kept))
        except np.linalg.LinAlgError:
            return None
        if not found.converged or found.trouble:
            return None
        if _n_open(found) > _n_open(self.solution) and not found.at_bound:
            return None
        return Replicate(kept @ found.theta + lost @ (theta @ lost), lost)

    def _counts(self, rng: np.random.Generator) -> Array:
        problem = self.problem
        if self.clusters is not None:
            size = self.clusters.max() + 1
            times = np.bincount(rng.integers(size, size=size), minlength=size)
            return times[self.clusters] * problem.count
        if problem.nobs == problem.n:
            drawn = self.order[rng.integers(problem.n, size=problem.n)]
            return np.bincount(drawn, minlength=problem.n)
        counts = np.empty(problem.n)
        shares = problem.count[self.order] / problem.nobs
        counts[self.order] = rng.multinomial(int(problem.nobs), shares)
        return counts


def usable(replicates: list[Replicate | None]) -> tuple[Array, Array | None]:
    """The estimates to take a covariance from, and the directions that it does not cover.

    A replicate that lacks a rare category is left out. If most lack one, as when each cluster has
    a dummy, they are all kept, and speak only for what they all determine.
    """
    fitted = [one for one in replicates if one is not None]
    whole = [one.theta for one in fitted if not one.lost.size]
    if len(whole) >= WHOLE * len(fitted):
        return np.array(whole), None
    lost = sum(one.lost @ one.lost.T for one in fitted)
    return np.array([one.theta for one in fitted]), split_space(np.asarray(lost)).spanned


def _n_open(solution: Solution) -> int:
    return 0 if solution.null is None else solution.null.shape[1]
