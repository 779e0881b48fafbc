"""The sampling error of absorbed effects, which predictions and marginal effects inherit.

An effect moves with the parameters, and has a noise of its own: its rows' scores over their
information. Under a sandwich that noise is correlated with the parameters, so the part that they
explain is moved to them. The result is what explicit dummies give.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._estimation.arrays import Array, root
from ..._estimation.estimator import SolvedProblem
from ..._estimation.likelihood import MaximumLikelihood, short_groups
from ..._inference.covariance import CovarianceInfo, influence
from ..._inference.totals import Totalling, ways_of_totalling
from ..._input.errors import DataError
from ..._sample.standard import Standardised
from .short_groups import sandwich_factor

BATCH = 2**22  # numbers in one batch of solutions
MOST_WORK = 2e9  # rows times combinations of levels: about a minute's


class AbsorbedErrors:
    """The ``EffectErrors`` of a likelihood fit.

    A quantity that depends on the effects gains a gradient in the parameters, since the effects
    move with those, and a variance from the effects' own noise.
    """

    def __init__(
        self, solved: SolvedProblem[MaximumLikelihood], standard: Standardised, cov: CovarianceInfo
    ) -> None:
        self.problem = problem = solved.problem
        assert problem.absorbed is not None and standard.partialled is not None
        self.absorbed = problem.absorbed
        self.profile, response = solved.estimator.profile_at(problem, solved.solution.theta)
        self.to_theta = solved.bases.spanned.T @ standard.backward
        self.response = problem.y_scale * response @ self.to_theta
        self.response[:, : standard.partialled.shape[1]] -= standard.partialled
        # The terms of any sandwich, whose ``sums`` are each unit's total of each level's scores.
        self.ways: list[Totalling] = []
        self.mixed = np.zeros(response.shape)  # the covariance of the levels' scores with theta
        self.slopes = np.zeros(response.shape)  # of those scores' regression on theta
        if not cov.trusts_model:
            self._read_sandwich(influence(solved), cov.kind)

    def _read_sandwich(self, by_row: Array, kind: str) -> None:
        """Fills ``ways``, ``mixed`` and ``slopes``, from each row's effect on theta."""
        problem, variance = self.problem, np.zeros((by_row.shape[1],) * 2)
        scores = sparse.diags(self.profile.index_scores() / problem.w) @ self.absorbed.dummies()
        df = problem.nobs - len(variance) - problem.n_absorbed
        short = short_groups(problem)
        is_corrected = short is not None and short.score_bias is not None
        factor = sandwich_factor(problem, kind) if is_corrected else 1.0
        for way in ways_of_totalling(problem, problem.nobs / df if kind == "HC1" else 1.0):
            totalling = way._replace(scales=factor * way.scales)
            self.ways.append(totalling._replace(sums=totalling.sums @ scores))
            totals = totalling.sums @ by_row
            weighted = totalling.weighted(totals)
            variance += totals.T @ weighted
            self.mixed = self.mixed + self.ways[-1].sums.T @ weighted
        self.slopes = self.mixed @ np.linalg.pinv(variance, 1e-12, hermitian=True)

    def _variance_times(self, solved: Array) -> Array:
        """The variance of the levels' scores, less what theta explains, times some columns."""
        whole = sum(way.sums.T @ way.weighted(way.sums @ solved) for way in self.ways)
        return whole - self.slopes @ (self.mixed.T @ solved)

    def _parts(self, gradients: Array) -> tuple[Array, Array, Array]:
        """The gain in gradient, and matrices A and B with A′B the covariance from own noise."""
        solved, y_scale = self.profile.solve(gradients.T), self.problem.y_scale
        more = gradients @ self.response + y_scale * solved.T @ self.slopes @ self.to_theta
        return more, y_scale**2 * solved, self._variance_times(solved) if self.ways else gradients.T

    def drawn(self, move: Array, noise: Array) -> Array:
        """A draw of the effects' error, from the parameters' and a standard normal for each row."""
        scores = self.absorbed.sums(np.sqrt(np.abs(self.profile.index_curvatures())) * noise)
        own = self.profile.solve(scores[:, None])[:, 0]
        return self.response @ move + abs(self.problem.y_scale) * own

    def together(self, gradients: Array) -> tuple[Array, Array]:
        more, first, second = self._parts(np.nan_to_num(gradients))
        return more, root((first.T @ second + second.T @ first) / 2)

    def of_rows(self, groups: sparse.csr_matrix) -> tuple[Array, Array]:
        if len(self.absorbed.sizes) == 1:
            more, variance = self._of_each_level()
            own = groups.indices
        else:
            levels = groups.indices.reshape(groups.shape[0], -1)
            first, own = np.unique(levels, axis=0, return_index=True, return_inverse=True)[1:]
            more, variance = self._of_combinations(groups[first])
        return more[own.ravel()], np.maximum(variance[own.ravel()], 0.0)

    def _of_each_level(self) -> tuple[Array, Array]:
        """With one factor, the information is diagonal."""
        inverse = self.profile.solve(np.ones((self.absorbed.size, 1)))[:, 0]
        y_scale = self.problem.y_scale
        if not self.ways:
            return self.response, y_scale**2 * inverse
        whole = sum(way.variances(way.sums) for way in self.ways)
        rest = whole - np.einsum("ij,ij->i", self.slopes, self.mixed)
        more = self.response + y_scale * inverse[:, None] * self.slopes @ self.to_theta
        return more, (y_scale * inverse) ** 2 * rest

    def _of_combinations(self, groups: sparse.csr_matrix) -> tuple[Array, Array]:
        if groups.shape[0] * self.problem.n > MOST_WORK:
            raise DataError(
                f"These rows have {groups.shape[0]:,} combinations of absorbed levels, and the "
                "error of each takes a pass over the sample. Pass fewer rows, or use predict."
            )
        size, more, variances = max(BATCH // self.problem.n, 1), [], []
        for start in range(0, groups.shape[0], size):
            gradient, first, second = self._parts(groups[start : start + size].toarray())
            more.append(gradient)
            variances.append(np.einsum("ij,ij->j", first, second))
        return np.vstack(more), np.concatenate(variances)
