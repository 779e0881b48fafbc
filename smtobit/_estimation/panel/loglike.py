"""The random-effects Tobit's log-likelihood, in the coefficients, sigma_u and the log of sigma.

Given its effect, a group is a Tobit in which z is one more regressor, with the coefficient sigma_u.
The score is the posterior mean of that Tobit's. The Hessian is the posterior mean of that Tobit's,
plus the posterior variance of its score (Louis 1982).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import blocks
from ..arrays import Array, gram
from ..newton import Derivatives
from ..problem import Problem
from .order import by_group, cuts
from .quadrature import Integrand, Posterior, integrate

FINE = 1e-8  # the error that is allowed in a group's integral


class _Block(NamedTuple):
    """Some whole groups."""

    problem: Problem
    sizes: Array
    side: Array


class ByGroup(NamedTuple):
    """Each group's terms, without its weight, in the order of the groups' codes."""

    values: Array
    scores: Array
    effects: Array  # the posterior means


class GroupLikelihood:
    """The log-likelihood. It is even in sigma_u, so a climb can reach zero like any point."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.k = problem, problem.x.n_columns
        self.tolerance = FINE
        self.error = 0.0  # the largest in any group, at the last point
        order, sizes = by_group(problem)
        ends = np.append(0, np.cumsum(sizes))
        self._blocks = []
        for groups in cuts(sizes, blocks.BLOCK // 8):  # each row is worked out at many points
            part = problem.take(order[ends[groups.start] : ends[groups.stop]])
            self._blocks.append(_Block(part, sizes[groups], part.sides()))

    def __call__(self, point: Array) -> Derivatives:
        errors = []

        def of_block(block: _Block) -> Derivatives:
            total = Derivatives(0.0, np.zeros(len(point)), np.zeros((len(point), len(point))))
            for posterior, x, w in self._posteriors(block, point):
                errors.append(posterior.error.max())
                total += self._derivatives(posterior, x, w, point)
            return total

        total = blocks.add_up(of_block, self._blocks, self.problem.n)
        self.error = max(errors)
        return total

    def by_group(self, point: Array) -> ByGroup:
        parts = []
        for block in self._blocks:
            n = len(block.sizes)
            values, scores, effects = np.zeros(n), np.zeros((n, len(point))), np.zeros(n)
            for posterior, x, _ in self._posteriors(block, point):
                groups, shares = posterior.groups, posterior.shares
                values[groups] = self._values(posterior, point)
                scores[groups] = np.einsum("gq,gqk->gk", shares, _scores(posterior, x, point))
                effects[groups] = point[-2] * np.sum(shares * posterior.z, axis=1)
            parts.append((values, scores, effects))
        return ByGroup(*map(np.concatenate, zip(*parts, strict=True)))

    def _posteriors(self, block: _Block, point: Array) -> Iterator[tuple[Posterior, Array, Array]]:
        """Each rule's posterior, with the regressors of its rows and the weights of its groups."""
        part, sigma = block.problem, np.exp(point[-1])
        x, w = part.x.dense(), part.w[np.cumsum(block.sizes) - 1]
        resid = (part.y - x @ point[: self.k]) / sigma
        integrand = Integrand(resid, block.side, point[-2] / sigma, block.sizes)
        for posterior in integrate(integrand, self.tolerance):
            yield posterior, x[integrand.of_rows(posterior.groups)], w[posterior.groups]

    def _values(self, posterior: Posterior, point: Array) -> Array:
        """Each group's log-likelihood, in the outcome's own units."""
        log_sigma = point[-1] + np.log(abs(self.problem.y_scale))
        return posterior.log_integral - posterior.integrand.n_uncensored * log_sigma

    def _derivatives(self, posterior: Posterior, x: Array, w: Array, point: Array) -> Derivatives:
        scores, weights = _scores(posterior, x, point), w[:, None] * posterior.shares
        mean = np.einsum("gq,gqk->gk", posterior.shares, scores)
        scores -= mean[:, None]
        variance = gram(scores.reshape(-1, len(point)), weights.ravel())
        hessian = _mean_hessian(posterior, x, weights, np.exp(point[-1])) + variance
        return Derivatives(float(w @ self._values(posterior, point)), w @ mean, hessian)


def _scores(posterior: Posterior, x: Array, point: Array) -> Array:
    """The scores given the effect, with an axis each for the groups, points and parameters."""
    integrand, terms, z = posterior.integrand, posterior.terms, posterior.z
    by_index = terms.first / -np.exp(point[-1])
    # One sparse product adds each row's x into its group's score at every point.
    cells = integrand.of_rows(np.arange(z.size, dtype=np.int32).reshape(z.shape))
    starts = np.arange(0, cells.size + 1, z.shape[1], dtype=np.int32)
    spread = sparse.csc_matrix((by_index.ravel(), cells.ravel(), starts), (z.size, len(x)))
    scores = np.empty((*z.shape, len(point)))
    scores[..., :-2] = (spread @ x).reshape(*z.shape, -1)
    scores[..., -2] = z * integrand.totals(by_index)
    scores[..., -1] = -integrand.totals(terms.first * terms.errors)
    scores[..., -1] -= integrand.n_uncensored[:, None]
    return scores


def _mean_hessian(posterior: Posterior, x: Array, weights: Array, sigma: float) -> Array:
    """The posterior mean of the Hessian given the effect. ``weights`` go by group and point."""
    integrand, terms = posterior.integrand, posterior.terms
    weights, z = integrand.of_rows(weights), integrand.of_rows(posterior.z)
    index_twice = weights * terms.second / sigma**2
    mixed = weights * (terms.second * terms.errors + terms.first)  # by index and scale, times sigma
    hessian = np.zeros((x.shape[1] + 2, x.shape[1] + 2))
    hessian[:-2, :-2] = gram(x, index_twice.sum(axis=1))
    hessian[-2, :-2] = np.einsum("iq,iq->i", index_twice, z) @ x
    hessian[-2, -2] = np.vdot(index_twice * z, z)
    hessian[-1, :-2] = mixed.sum(axis=1) @ x / sigma
    hessian[-1, -2] = np.vdot(mixed, z) / sigma
    hessian[-1, -1] = np.vdot(mixed, terms.errors)
    return np.tril(hessian) + np.tril(hessian, -1).T
