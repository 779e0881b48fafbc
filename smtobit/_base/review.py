"""A solved problem and its covariance, seen in the user's parameters."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Generic, NamedTuple

import numpy as np

from .._estimation.arrays import Array
from .._estimation.estimator import E
from .._estimation.solving import SolvedProblem, fits_perfectly
from .._inference.covariance import Covariance, CovarianceInfo
from .._inference.gaps import TOUCHES, Gaps
from .._inference.lone import LoneUnits
from .._inference.request import CovarianceRequest
from .._sample.errors import IdentificationWarning, listed
from .._sample.standard import Standardised

PERFECT = (
    "The regressors fit the outcome perfectly, so there are no errors to give standard errors. "
    "Remove any regressor that is built from the outcome."
)


class Finding(NamedTuple):
    """A note for the summary."""

    text: str
    category: type[Warning] | None = IdentificationWarning  # of the warning that it raises


class Review(Generic[E]):
    def __init__(
        self,
        solved: SolvedProblem[E],
        standard: Standardised,
        names: tuple[str, ...],
        request: CovarianceRequest,
        covariance: Callable[[SolvedProblem[E], CovarianceRequest], Covariance],
    ) -> None:
        self.solved, self.standard, self.names, self.request = solved, standard, names, request
        fatal = _fatal_trouble(solved)
        self.trouble = fatal or solved.solution.trouble
        self.cov = (
            Covariance(CovarianceInfo(request.kind)) if fatal else covariance(solved, request)
        )
        self.to_params = standard.forward @ solved.bases.spanned  # from the solution's own
        self.cov_root = np.full((len(names), 1), np.nan)
        if self.cov.root is not None:
            self.cov_root = self.to_params @ self.cov.root
        self.gaps, self.lone = self._find_gaps(), self._find_lone_units()

    def _find_gaps(self) -> Gaps:
        (kept, lost), cov = self.solved.bases, self.cov
        undetermined = [kept @ null for null in (cov.null, cov.unsampled) if null is not None]
        free = np.hstack([lost, *undetermined])
        if cov.root is None or cov.usual is None:
            return Gaps.find(self.standard.forward, free, kept, None)
        return Gaps.find(self.standard.forward, free, kept @ cov.root, kept @ cov.usual)

    @property
    def separated(self) -> Array:
        """Which parameters have no finite estimate."""
        return self._moved_by(self.solved.bases.null)

    def touched(self, directions: Array | None) -> Array:
        """Which parameters move along these directions of the solution."""
        if directions is None:
            return np.zeros(len(self.names), dtype=bool)
        return self._moved_by(self.solved.bases.spanned @ directions)

    def _moved_by(self, directions: Array) -> Array:
        forward = self.standard.forward
        moves = forward @ directions / np.linalg.norm(directions, axis=0)
        return np.linalg.norm(moves, axis=1) > TOUCHES * np.linalg.norm(forward, axis=1)

    def named(self, mask: Array) -> str:
        return listed(np.array(self.names)[mask], 20)

    def _find_lone_units(self) -> LoneUnits | None:
        if self.cov.usual is None or self.solved.whole.curve or self.trouble:
            return None
        # A lone row's coefficient has a tiny error. A cluster's may have the other clusters'.
        actual = np.linalg.norm(self.cov_root, axis=1)
        is_small = actual < np.linalg.norm(self.to_params @ self.cov.usual, axis=1) / 2
        if not (is_small.any() or self.cov.info.n_groups):
            return None
        solved = self.solved
        if self.cov.info.reps is not None:
            # A replicate is not bound to the rows that are informative at the estimate.
            solved = replace(solved, solution=replace(solved.solution, n_informative=None))
        return LoneUnits.find(solved, self.to_params)


def _fatal_trouble(solved: SolvedProblem[E]) -> str | None:
    """Why there is nothing to take a covariance of."""
    if solved.estimator.trouble_is_fatal:
        return None if solved.solution.failed_in_part else solved.solution.trouble
    return PERFECT if fits_perfectly(solved.problem) else None
