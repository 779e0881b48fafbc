"""A user's nonlinear regression function, checked, put in standard units, and used to predict."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._base.outliers import Outliers
from ..._effects.quantile_rule import QuantileRule
from ..._effects.scenario import Scenario
from ..._estimation.arrays import Array
from ..._estimation.matrix import Dense, Matrix
from ..._estimation.problem import MAIN, Curve, Function
from ..._input.errors import DataError
from ..._sample.sample import Sample
from ..._sample.standard import Standardised, checked_whiten, row_weights, standard_outcome


def standardise_curve(
    sample: Sample,
    function: Function,
    jacobian: Function | None,
    start: Array,
    names: tuple[str, ...],
) -> Standardised:
    """Theta is zero at a least-squares fit of the function, and whitened by the Jacobian there."""
    from scipy.optimize import least_squares

    x = sample.x
    problem, _ = standard_outcome(sample, Dense(x), None)
    size = np.where(start == 0, 1.0, np.abs(start))
    curve = Curve(function, jacobian, np.diag(size), start, problem.y_scale)
    origin = np.zeros(len(start))
    with np.errstate(all="ignore"):
        _check(curve, origin, x)
        # An outlier that takes its row beyond a limit has no bearing on the fit, so sets no scale.
        w, outliers = problem.w, Outliers(sample, sample.y).rows
        if outliers:
            w = w * (~outliers[MAIN] | problem.informative(curve.value(origin, x)))
        y, root_w = np.clip(problem.y, -50, 50), np.sqrt(w)
        found = least_squares(
            lambda theta: root_w * (curve.value(theta, x) - y),
            origin,
            lambda theta: root_w[:, None] * curve.gradient(theta, x),
            x_scale="jac",
            max_nfev=100,
        )
    white = checked_whiten(Dense(curve.gradient(found.x, x)), w, names)
    curve = replace(curve, forward=curve.forward @ white.forward, shift=start + size * found.x)
    problem, backward = replace(problem, curve=curve), white.backward / size
    return Standardised(problem, curve.forward, backward, curve.shift, row_weights(sample)[1])


def _check(curve: Curve, origin: Array, x: Array) -> None:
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


class CurveRule(QuantileRule):
    def __init__(self, model: str, truncated: bool, function: Function) -> None:
        super().__init__(model, truncated, 0.5)
        self.function = function

    def index(self, params: Array, rows: Scenario) -> Array:
        return np.asarray(self.function(params, rows.x.dense()), float) + rows.offset

    def index_gradient(self, params: Array, rows: Scenario, cov_root: Array) -> Matrix:
        errors = np.nan_to_num(np.linalg.norm(cov_root, axis=1))
        sizes = 1e-3 * errors + 1e-9 * np.abs(params) + 1e-100
        rises = [
            self.index(params + step, rows) - self.index(params - step, rows)
            for step in np.diag(sizes)
        ]
        return Dense(np.column_stack(rises) / (2 * sizes))
