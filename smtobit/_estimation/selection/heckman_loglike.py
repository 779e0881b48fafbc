"""Heckman's (1974) likelihood.

A point holds β/σ, 1/σ, α = atanh ρ and γ. With e = (y − x′β)/σ, a selected row adds
log φ(e) − log σ + log Φ(t), where t = cosh α · z′γ + sinh α · e. Any other row adds log Φ(t), where
t = −z′γ. For a given α both e and t are linear in the point, so the likelihood is concave.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..blocks import add_up, blocks
from ..estimator import ByRow
from ..joined import join
from ..likelihood import Normal
from ..newton import Derivatives
from ..problem import Problem
from .binary import selection_index
from .steps import SELECTION, selection_of


def position_of_rho(problem: Problem) -> int:
    return problem.x.n_columns + 1


def to_point(theta: Array, k: int) -> Array:
    """The point for a theta of β, σ, ρ and γ, where β has k coefficients."""
    sigma, rho = theta[k : k + 2]
    return np.concatenate([theta[:k] / sigma, [1 / sigma, np.arctanh(rho)], theta[k + 2 :]])


def to_theta(point: Array, k: int) -> Array:
    precision, alpha = point[k : k + 2]
    return np.concatenate([point[:k] / precision, [1 / precision, np.tanh(alpha)], point[k + 2 :]])


class _Terms(NamedTuple):
    """Each row's log-likelihood, and the parts of its derivatives."""

    value: Array
    e: Array
    t: Array
    t_by_e: Array
    t_by_index: Array
    t_by_alpha: Array
    ratio: Array  # the derivative of log Φ in t
    curvature: Array  # and its second

    @classmethod
    def at(cls, problem: Problem, point: Array) -> _Terms:
        k, is_selected = problem.x.n_columns, selection_of(problem).is_selected
        precision, sinh, cosh = point[k], np.sinh(point[k + 1]), np.cosh(point[k + 1])
        e = precision * problem.y - problem.x @ point[:k]  # zero in the other rows
        index = selection_index(problem, point[k + 2 :])
        by_e, by_index = is_selected * sinh, np.where(is_selected, cosh, -1.0)
        t = by_index * index + by_e * e
        log_cdf = Normal().logcdf(t)
        ratio, curvature = Normal().logcdf_slopes(t, log_cdf)
        log_density = Normal().logpdf(e) + np.log(precision / abs(problem.y_scale))
        value = log_cdf + is_selected * log_density
        return cls(value, e, t, by_e, by_index, by_e * index + cosh * e, ratio, curvature)


def row_values(problem: Problem, point: Array) -> Array:
    return _Terms.at(problem, point).value


def loglike(problem: Problem, point: Array, compiled: bool = False) -> Derivatives:
    """The log-likelihood in the outcome's units, with its derivatives in the point.

    The ``compiled`` version would have to write factors out, so it serves only dense columns.
    """
    is_dense = not any(x.has_factors for x in problem.equations.values())
    of_block = _compiled if compiled and is_dense else _plain
    total = add_up(lambda rows: of_block(problem.take(rows), point), blocks(problem.n), problem.n)
    hessian = np.tril(total.hessian) + np.tril(total.hessian, -1).T
    return Derivatives(total.value, total.gradient, hessian)


def _compiled(problem: Problem, point: Array) -> Derivatives:
    from .heckman_kernel import derivatives

    own, k = selection_of(problem), problem.x.n_columns
    x, z = problem.x.dense(), problem.equations[SELECTION].dense()
    arrays = x, z, problem.y, own.offset, own.is_selected, problem.w, point
    # Writable and contiguous, so that the kernel is compiled for one set of types.
    plain = (np.require(values, requirements=["C", "W"]) for values in arrays)
    value, gradient, hessian = derivatives(*plain)
    n_selected = np.sum(problem.w * own.is_selected)
    gradient[k] += n_selected / point[k]
    hessian[k, k] -= n_selected / point[k] ** 2
    value += n_selected * np.log(point[k] / abs(problem.y_scale))
    return Derivatives(value, gradient, hessian)


def _plain(problem: Problem, point: Array) -> Derivatives:
    k, z, w = problem.x.n_columns, problem.equations[SELECTION], problem.w
    value, e, t, by_e, by_index, by_alpha, ratio, curvature = _Terms.at(problem, point)
    u = problem.x.beside(-problem.y[:, None])  # e falls by u times the first k + 1 parameters
    main, alpha, gamma = slice(k + 1), k + 1, slice(k + 2, None)
    w_selected, by_t, by_tt = w * selection_of(problem).is_selected, w * ratio, w * curvature

    gradient = np.empty(len(point))
    gradient[main] = (w * e - by_t * by_e) @ u
    gradient[k] += w_selected.sum() / point[k]
    gradient[alpha] = by_t @ by_alpha
    gradient[gamma] = (by_t * by_index) @ z

    hessian = np.zeros((len(point), len(point)))
    hessian[main, main] = u.gram(by_tt * by_e**2 - w_selected)
    hessian[k, k] -= w_selected.sum() / point[k] ** 2
    hessian[alpha, main] = -(by_t * by_index + by_tt * by_e * by_alpha) @ u
    hessian[alpha, alpha] = (w_selected * ratio) @ t + by_tt @ by_alpha**2
    hessian[gamma, main] = z.cross(-by_tt * by_e * by_index, u)
    hessian[gamma, alpha] = (by_t * by_e + by_tt * by_index * by_alpha) @ z
    hessian[gamma, gamma] = z.gram(by_tt * by_index**2)
    return Derivatives(float(np.sum(w * value)), gradient, hessian)


def in_theta(found: Derivatives, theta: Array, k: int) -> Derivatives:
    """From derivatives in the point to those in β, σ, ρ and γ."""
    sigma, rho, gradient = theta[k], theta[k + 1], found.gradient
    jacobian, second_order = np.eye(len(theta)), np.zeros_like(found.hessian)
    jacobian[:k, :k] /= sigma
    jacobian[: k + 1, k] = -np.append(theta[:k], 1.0) / sigma**2
    jacobian[k + 1, k + 1] = 1 / (1 - rho**2)
    second_order[k, :k] = second_order[:k, k] = -gradient[:k] / sigma**2
    second_order[k, k] = -2 / sigma * gradient @ jacobian[:, k]
    second_order[k + 1, k + 1] = 2 * rho * gradient[k + 1] / (1 - rho**2) ** 2
    hessian = jacobian.T @ found.hessian @ jacobian + second_order
    return Derivatives(found.value, gradient @ jacobian, hessian)


def by_row(problem: Problem, theta: Array) -> ByRow:
    k = problem.x.n_columns
    terms, (sigma, rho) = _Terms.at(problem, to_point(theta, k)), theta[k : k + 2]
    by_index = (terms.e - terms.ratio * terms.t_by_e) / sigma
    by_sigma = by_index * terms.e - selection_of(problem).is_selected / sigma
    by_rho = terms.ratio * terms.t_by_alpha / (1 - rho**2)
    main = problem.x.scaled(by_index).beside(np.column_stack([by_sigma, by_rho]))
    first = problem.equations[SELECTION].scaled(terms.ratio * terms.t_by_index)
    return ByRow(terms.value, join([main, first]))
