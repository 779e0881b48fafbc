"""Linear restrictions on the parameters, in the forms that statsmodels takes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import patsy

from .._estimation.arrays import Array
from .._sample.errors import listed
from .._sample.names import by_name


def read_constraints(constraints: Any, names: Sequence[str]) -> tuple[Array, Array]:
    """R and q of R @ params = q."""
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
    return np.asarray(parsed.coefs, float), np.asarray(parsed.constants, float).ravel()


def _labelled(r: object, names: Sequence[str]) -> object:
    is_numeric = isinstance(r, pd.Series) and r.dtype.kind in "biuf"
    return by_name(r, names, "r_matrix") if is_numeric or isinstance(r, pd.DataFrame) else r


def independent(r: Array, target: Array) -> tuple[Array, Array]:
    """The same restrictions with orthonormal rows, and with any repeats removed."""
    size = np.linalg.norm(r, axis=1)
    u, values, v = np.linalg.svd(r / size[:, None], full_matrices=False)
    keep, target = values > 1e-13, target / size
    along = u[:, keep].T @ target
    if np.abs(u[:, keep] @ along - target).max() > 1e-8 * (1 + np.abs(target).max()):
        raise ValueError("The constraints contradict each other.")
    return v[keep], along / values[keep]
