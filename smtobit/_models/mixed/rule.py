"""What a mixed model predicts, for the population or for fitted groups."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy

import numpy as np
from scipy import sparse
from typing_extensions import Self

from ..._effects.rule import Linearised, PredictionRule, Quantity, Slope
from ..._effects.scenario import Scenario
from ..._effects.smearing import LocationScale
from ..._estimation.arrays import Array
from ..._estimation.likelihood import Normal
from ..._estimation.matrix import Dense, Repeated
from ..._estimation.mixed.parameters import correlated_pairs, spreads
from ..likelihood import ParametricRule, with_derivatives
from .rows import Factor


def levels_key(factor: Factor) -> str:
    """The name under which a scenario has each row's share in each of the factor's groups."""
    return f"| {factor.name}"


class MixedRule(ParametricRule):
    """Averaged over its groups' effects, a row is a Tobit whose error has their variance too."""

    def __init__(self, factors: Sequence[Factor], can_smear: bool = True) -> None:
        super().__init__(False, "normal", None, None)
        self.factors, self.can_smear = factors, can_smear
        self.fitted: Sequence[Array] = ()  # each factor's effects, for the rows that name groups

    def given(self, fitted: Sequence[Array]) -> Self:
        """The rule for groups that have these effects. Their residuals are too small to smear."""
        rule = copy(self)
        rule.fitted, rule.can_smear = fitted, False
        return rule

    def effect_columns(self, rows: Scenario) -> sparse.csr_matrix | None:
        """Those of every factor in turn, and within it each group's effects together."""
        parts, n = [], len(rows.x)
        for factor, effects in zip(self.factors, self.fitted, strict=False):
            if (shares := rows.equations.get(levels_key(factor))) is None:
                parts.append(sparse.csr_matrix((n, effects.size)))
                continue
            own = shares.table[shares.codes] if isinstance(shares, Repeated) else shares.dense()
            z, (n_groups, q), own = (
                factor.z(rows.equations, n),
                effects.shape,
                sparse.coo_matrix(own),
            )
            places = np.repeat(own.row, q), np.add.outer(q * own.col, np.arange(q)).ravel()
            values = (own.data[:, None] * z[own.row]).ravel()
            parts.append(sparse.csr_matrix((values, places), (n, n_groups * q)))
        return sparse.hstack(parts, "csr") if parts else None

    def index(self, params: Array, rows: Scenario) -> Array:
        index, columns = super().index(params, rows), self.effect_columns(rows)
        return index if columns is None else index + columns @ np.concatenate(self.fitted, None)

    def scale(self, params: Array, rows: Scenario) -> Array:
        return self._scale_and_gradient(params, rows)[0]

    def place_of_scale(self, rows: Scenario) -> None:
        return None

    def _scale_and_gradient(self, params: Array, rows: Scenario) -> tuple[Array, Dense]:
        """The gradient is in the parameters after the coefficients."""
        n, layout = len(rows.x), [factor.sizes for factor in self.factors]
        variance, halves = np.full(n, params[-1] ** 2), []  # half of the variance's derivatives
        for factor, (sds, matrix) in zip(self.factors, spreads(params, layout), strict=True):
            z = factor.z(rows.equations, n) * (levels_key(factor) not in rows.equations)
            (first, second), scaled = correlated_pairs(factor.sizes), z * sds
            by_sd = z * (scaled @ matrix)
            variance += by_sd @ sds
            halves += [by_sd, scaled[:, first] * scaled[:, second] @ _within_range(matrix, factor)]
        scale = np.sqrt(variance)
        return scale, Dense(np.hstack([*halves, np.full((n, 1), params[-1])]) / scale[:, None])

    def linearised(
        self, params: Array, rows: Scenario, what: Quantity, cov_root: Array, smooth: bool = False
    ) -> Linearised:
        if what.which == "linear":
            return PredictionRule.linearised(self, params, rows, what, cov_root, smooth)
        index, (scale, gradient) = self.index(params, rows), self._scale_and_gradient(params, rows)
        values, by_index, by_scale = with_derivatives(Normal(), index, scale, rows, what, False)
        slopes = [Slope(by_index, self.index_gradient(params, rows, cov_root))]
        if self.is_rough(what, smooth):
            slopes = PredictionRule.linearised(self, params, rows, what, cov_root, smooth).slopes
        return Linearised(values, [*slopes, Slope(by_scale, gradient)])

    def location_scale(self, params: Array, rows: Scenario, what: Quantity | None) -> LocationScale:
        scale, gradient = self._scale_and_gradient(params, rows)
        return LocationScale(
            Normal(),
            self.index(params, rows),
            scale,
            rows.left,
            rows.right,
            what is not None and what.which == "conditional",
            [self.index_gradient(params, rows, np.zeros(0)), gradient],
            [1.0, 0.0],
            [0.0, 1.0],
        )


def _within_range(correlations: Array, factor: Factor) -> Array:
    """Projects a change in the correlations on those that their bound allows, if they are at one.

    A prediction then has a standard error though a correlation of ±1 has none.
    """
    (first, second), (values, vectors) = (
        correlated_pairs(factor.sizes),
        np.linalg.eigh(correlations),
    )
    null = vectors[:, values < 1e-14]
    if not null.size:
        return np.eye(len(first))
    products = null[first, :, None] * null[second, None, :]
    normals = (products + products.transpose(0, 2, 1)).reshape(len(first), -1)
    return np.eye(len(first)) - normals @ np.linalg.pinv(normals, 1e-8)
