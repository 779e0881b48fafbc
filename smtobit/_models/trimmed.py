"""Powell's symmetrically censored and truncated least squares."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._estimation.trimmed import Trimmed
from .._results.predictor import Predictor
from .._results.statsmodels.semiparametric import TrimmedResults
from .._sample.curve import standardise_curve
from .._sample.errors import check_choice, check_count, check_range
from .._sample.limits import warn_if_limits_are_partial
from .._sample.standard import Standard
from .._saving import saved_as
from .base import DEFAULT, FitOptions, Model, per_row
from .docs import documented
from .keywords import explains_keywords


def check_search(n_starts: int | None, min_informative: float | None) -> None:
    if n_starts is not None:
        check_count("n_starts", n_starts, 1)
    if min_informative is not None:
        check_count("min_informative", min_informative, 0)


def _objective(loss: Any, function: Any, jacobian: Any) -> dict[str, Any]:
    if isinstance(loss, str):
        check_choice("loss", loss, ("squared", "huber"))
    elif not all(callable(getattr(loss, name, None)) for name in ("rho", "psi", "psi_deriv")):
        raise TypeError('loss must be "squared", "huber", or have methods rho, psi and psi_deriv.')
    else:
        u = np.geomspace(1e-4, 1e6, 60)
        psi = np.asarray(loss.psi(u), float)
        if (
            not np.allclose(loss.rho(u), loss.rho(-u))
            or (np.diff(psi) < -1e-9 * psi[1:]).any()
            or psi[0] <= 0
        ):
            raise ValueError("loss must be symmetric and convex: rho even, and psi never falling.")
    if not (callable(function) or function is jacobian is None):
        raise TypeError("function must be a callable (params, exog); jacobian needs one too.")
    return {"loss": loss, "function": function, "jacobian": jacobian}


class _Trimmed(Model):
    _results = TrimmedResults

    @property
    def loss(self) -> Any:
        """The loss, as it was given."""
        return self._options["loss"]

    @property
    def _predictor(self) -> Predictor:
        truncated, function = any(self._layout.truncates), self._options["function"]
        return Predictor(type(self).__name__, truncated, quantile=0.5, function=function)

    @property
    def _names(self) -> tuple[str, ...]:
        return tuple(self._options.get("start") or self._layout.names)

    def _check_sample(self) -> None:
        if self._options["function"] is None:
            super()._check_sample()

    def _warn_about_sample(self) -> None:
        warn_if_limits_are_partial(self._sample, type(self).__name__)

    def _standardise(self) -> Standard:
        function, jacobian = self._options["function"], self._options["jacobian"]
        if function is None:
            return super()._standardise()
        start = self._checked(list(self._options["start"].values()), "start_params")
        return standardise_curve(self._sample, function, jacobian, start, self._names)

    def _fit(self, estimator: Trimmed, options: FitOptions) -> TrimmedResults:
        check_search(estimator.n_starts, estimator.min_informative)
        if self._options["function"] is None:
            return self._run(estimator, options)
        start = options.start_params
        if start is None:
            raise ValueError("A nonlinear function needs fit(start_params=...).")
        if not isinstance(start, Mapping | pd.Series):
            start = {f"b{j}": value for j, value in enumerate(start)}
        model = self._with(start={str(name): float(value) for name, value in start.items()})
        model.__dict__.pop("_standard", None)
        model.data = copy(self.data)
        model._count_parameters()
        model._mark_as_built()
        values = list(model._options["start"].values())
        return model._run(estimator, replace(options, start_params=values))


@saved_as("SCLS")
@documented
class SCLS(_Trimmed):
    """Symmetrically censored least squares (Powell 1986).

    It needs only that the errors are symmetric given the regressors, so it allows heavy tails and
    heteroskedasticity of any form. Every row's limit must be known.

    Parameters
    ----------
    <data>
    <limits>
    <loss>
    <rows>

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz").assign(const=1)
    >>> smt.SCLS(mroz["hours"], mroz[["const", "exper"]], loss="huber").fit().converged
    True
    """

    _title = "Symmetrically Censored Least Squares"

    @explains_keywords
    def __init__(
        self,
        endog: Any,
        exog: Any,
        left: Any = DEFAULT,
        right: Any = None,
        *,
        loss: Any = "squared",
        function: Any = None,
        jacobian: Any = None,
        offset: Any = None,
        freq_weights: Any = None,
        weights: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> None:
        rows = per_row(offset, freq_weights, weights, left=left, right=right)
        self._build(endog, exog, rows, subset, missing, _objective(loss, function, jacobian))

    @explains_keywords
    @documented
    def fit(
        self,
        start_params: Any = None,
        *,
        maxiter: int = 200,
        cov_type: str | None = None,
        cov_kwds: dict[str, Any] | None = None,
        n_starts: int | None = None,
        min_informative: int | None = None,
        disp: bool = False,
        use_t: bool | None = None,
    ) -> TrimmedResults:
        """Find the lowest identified minimum. The default covariance is Powell's sandwich.

        Parameters
        ----------
        <fit>
        <search>
        """
        estimator = Trimmed(self.loss, n_starts, min_informative, maxiter)
        return self._fit(estimator, FitOptions(start_params, cov_type, cov_kwds, use_t, disp))


@saved_as("STLS")
@documented
class STLS(_Trimmed):
    """Symmetrically truncated least squares (Powell 1986).

    It needs only that the errors are symmetric and unimodal given the regressors. Rows at or
    beyond a truncating limit are dropped, with a ``DataWarning``.

    Parameters
    ----------
    <data>
    <limits>
    censored : {"left", "right"}, optional
        The limit that censors, while the other truncates.
    <loss>
    <rows>

    Examples
    --------
    >>> workers = smt.datasets.load("mroz").query("hours > 0").assign(const=1)
    >>> smt.STLS(workers["hours"], workers[["const", "exper"]]).fit().converged
    True
    """

    _title = "Symmetrically Truncated Least Squares"

    @explains_keywords
    def __init__(
        self,
        endog: Any,
        exog: Any,
        left: Any = DEFAULT,
        right: Any = None,
        *,
        censored: str | None = None,
        loss: Any = "squared",
        function: Any = None,
        jacobian: Any = None,
        offset: Any = None,
        freq_weights: Any = None,
        weights: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> None:
        check_choice("censored", censored, (None, "left", "right"))
        if censored and (left is DEFAULT or left is None or right is None):
            raise ValueError(
                "censored= needs both left and right. For one censoring limit, use SCLS."
            )
        rows = per_row(offset, freq_weights, weights, left=left, right=right)
        options, truncates = (
            _objective(loss, function, jacobian),
            (censored != "left", censored != "right"),
        )
        self._build(endog, exog, rows, subset, missing, options, truncates)

    @explains_keywords
    @documented
    def fit(
        self,
        start_params: Any = None,
        *,
        maxiter: int = 200,
        cov_type: str | None = None,
        cov_kwds: dict[str, Any] | None = None,
        n_starts: int | None = None,
        min_informative: int | None = None,
        window: float | None = None,
        disp: bool = False,
        use_t: bool | None = None,
    ) -> TrimmedResults:
        """Find the lowest identified minimum. The default covariance is Powell's sandwich.

        Parameters
        ----------
        <fit>
        <search>
        window : float, optional
            The width (3.6) over which the sandwich estimates a density, in the outcome's units.
        """
        if window is not None:
            check_range("window", window)
        estimator = Trimmed(self.loss, n_starts, min_informative, maxiter, window)
        return self._fit(estimator, FitOptions(start_params, cov_type, cov_kwds, use_t, disp))
