"""An order of the rows, and axes for the coefficients, that belong to the problem itself.

Whitening fixes the columns only up to a rotation, and the rows come in any order. Whatever is drawn
at random is drawn in this order and along these axes, so that a seed gives one answer for one model
and one set of rows.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .arrays import Array, hashed
from .problem import Problem

SAME = 1e-12  # in standard units, rows that differ by less than this are one row


def row_kinds(*columns: Array) -> Array:
    """Codes that number the rows by these columns, each in standard units. Equal rows share one."""
    return _kinds(hashed(list(columns), 0))


def _kinds(marks: Array) -> Array:
    """Ranks, in which marks that differ only by rounding share one."""
    order, kinds = np.argsort(marks), np.empty(len(marks), np.intp)
    kinds[order] = np.append(0, np.cumsum(np.diff(marks[order]) > 1e3 * SAME))
    return kinds


def cluster_order(problem: Problem, codes: Array) -> Array:
    """Codes that number the clusters by their rows' contents, whatever their labels."""
    marks = np.bincount(codes, np.sin(10 * problem.marks()))
    ranks = np.argsort(np.argsort(marks))
    return ranks[codes]


def distinct_rows(problem: Problem) -> Problem:
    """Equal rows merged, in an order that their contents alone decide."""
    order = np.argsort(problem.fingerprints())
    limits = np.arctan(problem.left), np.arctan(problem.right)  # they may be infinite
    x = problem.x.stored()
    content = np.column_stack([x.plain, x.columns, x.values, problem.y, *limits])[order]
    is_new = np.abs(np.diff(content, axis=0)).max(axis=1) > SAME
    first = np.flatnonzero(np.append(True, is_new))
    w, count = (np.add.reduceat(values[order], first) for values in (problem.w, problem.count))
    return replace(problem.take(order[first]), w=w, count=count)


def axes(problem: Problem) -> Array:
    """Orthonormal rows that turn with the columns, so each moves the index in one fixed way."""
    x, marks = problem.regressors(), problem.fingerprints()
    if not x.has_factors:
        return _plain_axes(x.dense(), problem.w, marks)
    # Each level has its own axis, and they come in an order that their rows decide.
    stored, own = x.stored(), np.eye(x.unrotated.n_columns)
    n_levels = sum(stored.sizes)
    rows_of = problem.w[:, None] * np.abs(stored.values)
    sizes, level_marks = (
        np.bincount(stored.columns.ravel(), values.ravel(), n_levels)
        for values in (rows_of, rows_of * np.sin(10 * marks)[:, None])
    )
    order = np.argsort(level_marks)
    plain = _plain_axes(stored.plain, problem.w, marks) @ own[n_levels:]
    directions = stored.theta(np.vstack([own[order[sizes[order] > 0]], plain]))
    if len(directions) != x.n_columns:  # some are combinations of the others
        draws = np.random.default_rng(0).standard_normal((x.n_columns, len(directions)))
        directions = draws @ directions
    return _orthonormal(directions.T)


def _plain_axes(x: Array, w: Array, marks: Array) -> Array:
    # Equal rows share their draws, so a count gives the same axes as repeated rows.
    kinds = _kinds(marks)
    draws = np.random.default_rng(0).standard_normal((kinds.max() + 1, x.shape[1]))
    return _orthonormal((x.T * w) @ draws.take(kinds, axis=0))


def _orthonormal(columns: Array) -> Array:
    q, r = np.linalg.qr(columns)
    return np.ascontiguousarray((q * np.where(np.diag(r) < 0, -1.0, 1.0)).T)
