"""Censored median and quantile regression."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._estimation.quantile import CensoredQuantile
from .._estimation.solving import Estimate
from .._results.grid import QuantileGrid
from .._results.predictor import Predictor
from .._results.record import Fit
from .._results.statsmodels.base import Results
from .._results.statsmodels.semiparametric import QuantileResults
from .._sample.errors import check_range, warn
from .._sample.limits import warn_if_limits_are_partial
from .._saving import saved_as
from .base import DEFAULT, FitOptions, Model, per_row
from .docs import documented
from .findings import FEW
from .keywords import explains_keywords
from .trimmed import check_search


@saved_as("CLAD")
@documented
class CLAD(Model):
    """Censored least absolute deviations, for the median or any quantile (Powell 1984).

    It needs only that the quantile of the errors is zero given the regressors. Every row's limit
    must be known.

    Parameters
    ----------
    <data>
    <limits>
    <rows>

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz").assign(const=1)
    >>> smt.CLAD(mroz["hours"], mroz[["const", "exper"]]).fit(q=0.75).converged
    True
    """

    _title = "Censored Quantile Regression"
    _results = QuantileResults
    _own_covariances = ("iid",)

    @explains_keywords
    def __init__(
        self,
        endog: Any,
        exog: Any,
        left: Any = DEFAULT,
        right: Any = None,
        *,
        offset: Any = None,
        freq_weights: Any = None,
        weights: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> None:
        rows = per_row(offset, freq_weights, weights, left=left, right=right)
        self._build(endog, exog, rows, subset, missing, {"q": 0.5})

    def _warn_about_sample(self) -> None:
        warn_if_limits_are_partial(self._sample, "CLAD")

    @property
    def _predictor(self) -> Predictor:
        return Predictor("CLAD", False, quantile=self._options["q"])

    def _refit(self, fit: Fit, cov_type: str, cov_kwds: dict[str, object], use_t: bool) -> Results:
        assert isinstance(fit.estimator, CensoredQuantile)
        fit = replace(fit, estimator=replace(fit.estimator, iid=cov_type == "iid"))
        return super()._refit(fit, cov_type, cov_kwds, use_t)

    def _after(self, found: Estimate, fit: Fit) -> Model:
        assert isinstance(found.estimator, CensoredQuantile)
        return self if found.estimator.q == self._options["q"] else self._with(q=found.estimator.q)

    @explains_keywords
    @documented
    def fit(
        self,
        q: Any = 0.5,
        *,
        start_params: Any = None,
        maxiter: int = 100_000,
        cov_type: str | None = None,
        cov_kwds: dict[str, Any] | None = None,
        n_starts: int | None = None,
        min_informative: int | None = None,
        bandwidth: float | None = None,
        disp: bool = False,
        use_t: bool | None = None,
    ) -> Any:
        """Find the lowest identified minimum.

        The default covariance is the kernel sandwich; ``"iid"`` is Zhao's.

        Parameters
        ----------
        q : float or sequence of float
            The quantile. A sequence gives a ``QuantileGrid``.
        <fit>
        <search>
        bandwidth : float, optional
            The width over which the errors' density at zero is estimated, in the outcome's units.
        """
        check_search(n_starts, min_informative)
        if bandwidth is not None:
            check_range("bandwidth", bandwidth)
        levels = list(q) if np.ndim(q) else [q]
        for level in levels or [q]:
            check_range("q", level, 1)
        options = FitOptions(start_params, cov_type, cov_kwds, use_t, disp)
        estimator = CensoredQuantile(
            float(levels[0]), n_starts, min_informative, maxiter, bandwidth, cov_type == "iid"
        )
        return (
            self._grid(levels, estimator, options) if np.ndim(q) else self._run(estimator, options)
        )

    def _grid(
        self, levels: list[float], estimator: CensoredQuantile, options: FitOptions
    ) -> QuantileGrid:
        """A hidden quantile is marked as such; any other's warnings are passed on."""
        fits, hidden, found = {}, [], []
        options = replace(options, report=lambda *finding: found.append(finding))
        for q in sorted({round(float(level), 12) for level in levels}):
            found.clear()
            fits[q] = res = self._run(replace(estimator, q=q), options)
            if res._fit.trouble or res.n_informative < FEW * res.nobs:
                hidden.append(q)
                continue
            for text, category in found:
                warn(f"At q={q:g}: {text}", category)
        return QuantileGrid(fits, hidden)
