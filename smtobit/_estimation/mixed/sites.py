"""Expectation propagation (Minka 2001; Hall, Johnstone, Ormerod, Wand and Yu 2020).

A row's likelihood depends on the effects through η = x′β + a′u, where a = L′z. An exact row's is
Gaussian in η. A censored row's is replaced by a Gaussian *site*, exp(νη − τη²/2), so that

    u | y ~ N(m, Σ),   Σ⁻¹ = I + Σᵢ τᵢaᵢaᵢ′,   Σ⁻¹m = Σᵢ (νᵢ − τᵢxᵢ′β) aᵢ.

Without its own site, η has the row's *cavity* distribution. The site must give η the mean and the
variance that the cavity and the row's true likelihood would. The approximate log-likelihood is
stationary in the sites there, so its gradient is that of a linear mixed model (Seeger 2005).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..problem import Problem
from .design import design_of, same_term
from .quadrature import LOG_ROOT_2PI
from .sparse import Cholesky, Pattern, order_effects

MOST_SWEEPS = 200
MEMORY = 6  # the sweeps that Anderson's acceleration combines
STALLED = 1e-8  # a smaller change that has stopped falling is rounding


class FixedPoint(NamedTuple):
    sites: Array  # each censored row's τ and ν
    precisions: Array  # every row's τ
    loadings: Array
    cholesky: Cholesky
    mean: Array
    cov: Array  # the entries of Σ that have a place in the pattern
    # The rows' shares in the log-likelihood, and in its derivatives: by the index, by each free
    # entry of L, and by the log of sigma. The shares of a subject's rows add up to its own.
    terms: Array


class _Rows(NamedTuple):
    loadings: Array
    columns: Array
    places: Array
    offset: Array


class Sites:
    """Finds the sites of a problem whose censored rows come first."""

    def __init__(self, problem: Problem) -> None:
        design, (self.low, self.high) = design_of(problem), problem.bounds()
        self.n_censored = int(np.count_nonzero(self.low != self.high))
        ordering = order_effects(design)
        self.positions, self.columns = ordering.positions, ordering.columns
        self.pattern = Pattern(ordering)
        pairs = (self.columns.take(k, axis=1) for k in np.tril_indices(self.columns.shape[1]))
        self.places = self.pattern.places(*pairs)
        self.z = np.hstack([g.z for g in design.groupings])
        self.free = np.nonzero(np.tril(same_term([k for g in design.groupings for k in g.terms])))
        self.homes = np.zeros(len(ordering.counts), np.intp)  # a row of each effect, for its terms
        self.homes[self.columns] = np.arange(problem.n)[:, None]
        self.constant = LOG_ROOT_2PI + np.log(abs(problem.y_scale))

    def fit(
        self,
        index: Array,
        spreads: Array,
        start: Array,
        tolerance: float,
        tilt: Array | float = 0.0,
    ) -> FixedPoint:
        """``spreads`` are L's free entries and the log of sigma. ``tilt`` is the prior mean of u.

        The terms are NaN if the sites do not settle.
        """
        from .sites_kernel import add_rows, match_moments, row_moments

        n, width, pattern = self.n_censored, self.z.shape[1], self.pattern
        factor, sigma = np.zeros((width, width)), np.exp(spreads[-1])
        factor[self.free] = spreads[:-1]
        rows = self.z @ factor, self.columns, self.places, index
        censored, exact = (_Rows(*(part[some] for part in rows)) for some in np.s_[:n, n:])
        sites = np.empty((len(index), 2))
        sites[:n], sites[n:, 0], sites[n:, 1] = start, sigma**-2, self.low[n:] / sigma**2
        known = np.zeros(pattern.size), np.zeros(len(self.homes)) + tilt
        known[0][pattern.diagonal] = 1.0
        add_rows(*exact, sites[n:], *known)

        moments, history = np.zeros((len(index), 2 + width)), np.empty((MEMORY, 3, n, 2))
        changes: list[float] = []
        for sweep in range(MOST_SWEEPS):
            matrix, vector = known[0].copy(), known[1].copy()
            add_rows(*censored, sites[:n], matrix, vector)
            cholesky, matched = Cholesky(pattern, matrix), history[sweep % MEMORY]
            mean, cov, moments[:n] = cholesky.solve(vector), cholesky.inverse(), 0.0
            row_moments(*censored, mean, cov, moments)
            match_moments(self.low, self.high, moments, sigma, sites[:n], matched)
            changes.append(np.abs(matched[1]).max(initial=0.0))
            has_stalled = min(changes[-2 * MEMORY :]) > min(changes) and changes[-1] < STALLED
            if has_stalled or not changes[-1] > tolerance:
                break
            sites[:n] = _accelerated(history[: sweep + 1], matched[0])
        else:
            mean = mean * np.nan

        row_moments(*exact, mean, cov, moments[n:])
        terms = np.empty((len(spreads) + 2, len(index)))
        terms[1] = sites[:, 1] - sites[:, 0] * moments[:, 0]
        squares = (terms[1, n:] * sigma) ** 2
        terms[0, :n], terms[-1, :n] = matched[2].T
        terms[0, n:] = -squares / 2 - spreads[-1] - self.constant
        terms[-1, n:] = squares + moments[n:, 1] / sigma**2 - 1
        terms[0] -= np.bincount(self.homes, mean**2 + cholesky.log_pivots(), len(index)) / 2
        by_loading = terms[1] * mean[self.columns].T - sites[:, 0] * moments[:, 2:].T
        terms[2:-1] = self.by_factor(by_loading)
        return FixedPoint(sites[:n], sites[:, 0], rows[0], cholesky, mean, cov, terms)

    def by_factor(self, by_loading: Array) -> Array:
        """From the rows' derivatives in their loadings to those in L's free entries."""
        return self.z.T[self.free[0]] * by_loading[self.free[1]]


def _accelerated(history: Array, last: Array) -> Array:
    """The blend of the last sweeps' sites whose changes most nearly cancel (Anderson 1965).

    All the sites are updated at once, which without this may overshoot for ever.
    """
    sites, changes = (history[:, k].reshape(len(history), -1) for k in (0, 1))
    gram = changes @ changes.T
    shares = np.linalg.solve(gram + 1e-10 * np.diag(np.diag(gram)), np.ones(len(gram)))
    blend = (shares / shares.sum() @ sites).reshape(last.shape)
    negative = np.flatnonzero(blend[:, 0] < 0)
    blend[negative] = last[negative]
    return blend
