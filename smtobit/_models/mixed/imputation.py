"""Draws of the groups' effects given their rows, from which censored outcomes are imputed."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._effects.imputation import HiddenRows
from ..._effects.latent import IndexPlusError
from ..._effects.predictive import open_uniform
from ..._effects.scenario import Scenario
from ..._estimation.arrays import Array
from ..._estimation.likelihood import Normal
from ..._estimation.mixed import RandomEffects
from ..._estimation.mixed.parameters import inverse_jacobian, to_point, to_theta
from ..._sample.standard import Standardised

SWEEPS = 30
ANGLES = np.pi / 2 / 3.0 ** np.arange(3)  # of the Metropolis steps in turn; the first is the prior


class GroupImputer:
    """A Markov chain for each imputation, which starts at the effects' posterior means.

    A sweep draws the censored outcomes given the effects, and all the effects given those. That is
    slow to move a large group whose rows are nearly all censored, so a Metropolis step for each
    group, with those outcomes integrated out, comes first.
    """

    def __init__(
        self, hidden: HiddenRows, standard: Standardised, estimator: RandomEffects
    ) -> None:
        self.hidden, self.standard, sample = hidden, standard, hidden.sample
        loglike = estimator.loglike(standard.problem)
        self.design = design = loglike.design
        self.point = to_point(design, standard.theta(hidden.fitted.estimates.point))
        self.to_move = inverse_jacobian(design, self.point)[0] @ standard.backward
        low, high = sample.bounds()
        self.order = np.append(hidden.places, hidden.in_order(np.flatnonzero(low == high)))
        self.rows, self.y = Scenario.of(sample).take(self.order), sample.y[self.order]
        self.codes, self.starts = [], []  # the groups are numbered in the rows' order of draws
        for grouping, found in zip(design.groupings, loglike.posteriors(self.point), strict=True):
            codes, levels = pd.factorize(grouping.codes[self.order])
            self.codes.append(codes)
            self.starts.append(found.mean[levels])

    def __call__(self, rng: np.random.Generator) -> IndexPlusError:
        point, n = self.point + self.to_move @ self.hidden.move(rng), len(self.hidden.places)
        params = self.standard.params(to_theta(self.design, point))
        fixed, sigma = self.hidden.fitted.rule.index(params, self.rows), params[-1]
        pairs = zip(self.design.groupings, self.design.factors(point), strict=True)
        loadings = [self.standard.problem.y_scale * g.z[self.order] @ f for g, f in pairs]
        z = sparse.hstack(list(map(_columns, loadings, self.codes)), "csr")
        precision = splu(
            sparse.csc_matrix(z.T @ z / sigma**2 + sparse.eye(z.shape[1])), "MMD_AT_PLUS_A", 0
        )
        u, y = np.concatenate(self.starts, None), self.y.copy()
        for sweep in range(SWEEPS):
            index = self._metropolis(u, loadings, fixed + z @ u, sigma, ANGLES[sweep % 3], rng)
            latent = IndexPlusError(Normal(), index[:n], sigma)
            y[:n] = latent.quantile_between(*self.hidden.bounds, open_uniform(rng, n))
            noisy = (y - fixed) / sigma + rng.standard_normal(len(y))
            u = precision.solve(z.T @ noisy / sigma + rng.standard_normal(len(u)))
        return IndexPlusError(Normal(), (fixed + z @ u)[:n], sigma)

    def _loglike(self, index: Array, sigma: float) -> Array:
        n = len(self.hidden.places)
        of_hidden = IndexPlusError(Normal(), index[:n], sigma).log_between(*self.hidden.bounds)
        return np.append(of_hidden, -(((self.y[n:] - index[n:]) / sigma) ** 2) / 2)

    def _metropolis(
        self,
        u: Array,
        loadings: list[Array],
        index: Array,
        sigma: float,
        angle: float,
        rng: np.random.Generator,
    ) -> Array:
        """The index after a step that keeps the effects' prior, in each grouping in turn."""
        effects = np.split(u, np.cumsum([start.size for start in self.starts[:-1]], dtype=int))
        for own, loading, codes in zip(effects, loadings, self.codes, strict=True):
            step = (np.cos(angle) - 1) * own + np.sin(angle) * rng.standard_normal(len(own))
            moved = index + np.sum(loading * step.reshape(-1, loading.shape[1])[codes], axis=1)
            gain = np.bincount(codes, self._loglike(moved, sigma) - self._loglike(index, sigma))
            index = np.where((gain > -rng.standard_exponential(len(gain)))[codes], moved, index)
        return index


def _columns(loading: Array, codes: Array) -> sparse.csr_matrix:
    """What multiplies one grouping's standard normal effects, with each group's together."""
    n, q = loading.shape
    places = np.add.outer(q * codes, np.arange(q)).ravel()
    return sparse.csr_matrix((loading.ravel(), places, q * np.arange(n + 1)))
