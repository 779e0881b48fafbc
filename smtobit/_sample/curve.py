"""A user's nonlinear regression function, checked and put in standard units."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._estimation.arrays import Array
from .errors import DataError
from .sample import Sample
from .standard import Standard, checked_whiten, row_weights, standard_outcome

Function = Callable[[Array, Array], Any]


@dataclass(frozen=True)
class StandardCurve:
    function: Function
    jacobian: Function | None
    forward: Array
    shift: Array
    unit: float

    @property
    def origin(self) -> Array:
        return np.zeros(len(self.shift))

    def value(self, theta: Array, x: Array) -> Array:
        return np.asarray(self.function(self.forward @ theta + self.shift, x), float) / self.unit

    def gradient(self, theta: Array, x: Array) -> Array:
        if self.jacobian is None:
            return self.differences(theta, x)
        params = self.forward @ theta + self.shift
        return np.asarray(self.jacobian(params, x), float) @ self.forward / self.unit

    def differences(self, theta: Array, x: Array) -> Array:
        steps = 1e-5 * np.eye(len(theta))
        rises = [self.value(theta + step, x) - self.value(theta - step, x) for step in steps]
        return np.column_stack(rises) / 2e-5


def standardise_curve(
    sample: Sample,
    function: Function,
    jacobian: Function | None,
    start: Array,
    names: tuple[str, ...],
) -> Standard:
    """Whitened by the Jacobian at a least-squares fit, which is where theta is zero."""
    from scipy.optimize import least_squares

    problem, _ = standard_outcome(sample, sample.x, None)
    size = np.where(start == 0, 1.0, np.abs(start))
    curve = StandardCurve(function, jacobian, np.diag(size), start, problem.unit)
    origin = np.zeros(len(start))
    with np.errstate(all="ignore"):
        _check(curve, origin, sample.x)
        y, root_w = np.clip(problem.y, -50, 50), np.sqrt(problem.w)
        found = least_squares(
            lambda theta: root_w * (curve.value(theta, sample.x) - y),
            origin,
            lambda theta: root_w[:, None] * curve.gradient(theta, sample.x),
            x_scale="jac",
            max_nfev=100,
        )
    white = checked_whiten(curve.gradient(found.x, sample.x), problem.w, names)
    curve = replace(curve, forward=curve.forward @ white.forward, shift=start + size * found.x)
    parts = curve.forward, white.backward / size, curve.shift
    return Standard(replace(problem, curve=curve), *parts, row_weights(sample)[1])


def _check(curve: StandardCurve, origin: Array, x: Array) -> None:
    value = curve.value(origin, x)
    if value.shape != (len(x),) or not np.isfinite(value).all():
        raise DataError(
            "function(start_params, exog) must give one finite number for each row, but gives "
            f"shape {value.shape} with {np.sum(~np.isfinite(value))} that are not finite."
        )
    if curve.jacobian is None:
        return
    numeric = curve.differences(origin, x)
    shaped = np.shape(curve.jacobian(curve.shift, x)) == numeric.shape
    slack = 1e-3 * np.abs(numeric).max(axis=0) + 1e-9
    if not shaped or not (np.abs(curve.gradient(origin, x) - numeric) <= slack).all():
        raise DataError(
            "jacobian does not match the numerical derivative of function at start_params. It "
            f"must have shape {numeric.shape}. Correct it, or leave it out."
        )
