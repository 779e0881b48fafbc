"""Linear restrictions on the parameters, in the forms that statsmodels takes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import patsy

from .._estimation.arrays import Array
from .._input.errors import listed
from .._input.names import by_name


class Restrictions(NamedTuple):
    """r @ params = target."""

    r: Array
    target: Array

    def describe(self, names: Sequence[str]) -> str:
        pairs = zip(self.r, self.target, strict=True)
        return ", ".join(_equation(row, value, names) for row, value in pairs) + "."


def _equation(row: Array, value: float, names: Sequence[str]) -> str:
    terms = []
    for weight, name in zip(row, names, strict=True):
        if weight:
            sign = "-" if weight < 0 else "+"
            factor = "" if abs(weight) == 1 else f"{abs(weight):g}*"
            terms.append(f"{sign} {factor}{name}")
    return f"{' '.join(terms).removeprefix('+ ')} = {value + 0:g}"


def read_constraints(constraints: object, names: Sequence[str]) -> Restrictions:
    if isinstance(constraints, tuple) and len(constraints) == 2:
        constraints = _labelled(constraints[0], names), constraints[1]
    constraints = _labelled(constraints, names)
    try:
        parsed = patsy.DesignInfo(list(names)).linear_constraint(constraints)
    except (patsy.PatsyError, ValueError) as error:
        reason = getattr(error, "message", error)
        raise ValueError(
            f"The constraints {constraints!r} cannot be read: {reason}. Give text such as "
            f'"a = 0, b = c", or a matrix with a column for each of {listed(names, 30)}.'
        ) from None
    target = np.asarray(parsed.constants, float).ravel()
    return Restrictions(np.asarray(parsed.coefs, float), target)


def _labelled(r: object, names: Sequence[str]) -> object:
    is_numeric = isinstance(r, pd.Series) and r.dtype.kind in "biuf"
    return by_name(r, names, "r_matrix") if is_numeric or isinstance(r, pd.DataFrame) else r


def independent(r: Array, target: Array) -> Restrictions:
    """The same restrictions with orthonormal rows, and with any repeats removed."""
    size = np.linalg.norm(r, axis=1)
    size[size == 0] = 1.0
    u, values, v = np.linalg.svd(r / size[:, None], full_matrices=False)
    keep, target = values > 1e-13, target / size
    along = u[:, keep].T @ target
    if np.abs(u[:, keep] @ along - target).max() > 1e-8 * (1 + np.abs(target).max()):
        raise ValueError("The constraints contradict each other. Test one value at a time.")
    return Restrictions(v[keep], along / values[keep])
