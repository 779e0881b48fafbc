"""Cosslett's efficient semiparametric estimator."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._estimation.arrays import Array
from .._estimation.solving import Estimate
from .._estimation.spml import SemiparametricML
from .._results.error_distribution import ErrorDistribution
from .._results.predictor import Predictor
from .._results.record import Fit
from .._results.statsmodels.semiparametric import SPMLResults
from .._sample.errors import DataError, check_choice, check_range
from .._saving import saved_as
from .base import DEFAULT, FitOptions, Model, per_row
from .docs import documented
from .keywords import explains_keywords


@saved_as("SPML")
@documented
class SPML(Model):
    """Semiparametric maximum likelihood (Cosslett 2003).

    The errors must be independent of the regressors, and may have any shape. The intercept is
    their median. There is one limit, left or right; if it censors, it need be known only in the
    censored rows.

    Parameters
    ----------
    <data>
    <limits>
    truncated : bool
        Whether the limit truncates the sample.
    <rows>

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz").assign(const=1)
    >>> smt.SPML(mroz["hours"], mroz[["const", "exper"]]).fit().converged
    True
    """

    _title = "Semiparametric Maximum Likelihood"
    _results = SPMLResults
    _own_covariances = ("nonrobust",)
    _default_covariance = "nonrobust"

    @explains_keywords
    def __init__(
        self,
        endog: Any,
        exog: Any,
        left: Any = DEFAULT,
        right: Any = None,
        *,
        truncated: bool = False,
        offset: Any = None,
        freq_weights: Any = None,
        weights: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> None:
        rows = per_row(offset, freq_weights, weights, left=left, right=right)
        self._build(endog, exog, rows, subset, missing, {}, (bool(truncated), bool(truncated)))

    def _check_sample(self) -> None:
        if np.isfinite(self._sample.left).any() and np.isfinite(self._sample.right).any():
            raise DataError(
                "SPML takes one limit, left or right, not two limits at once. For both, use Tobit, "
                "SCLS or CLAD, or their truncated counterparts."
            )
        super()._check_sample()

    @property
    def _predictor(self) -> Predictor:
        if "errors" not in self._options:
            raise ValueError("SPML predicts from an estimated distribution: use fit().predict().")
        return Predictor("SPML", any(self._layout.truncates), errors=self._options["errors"])

    def _after(self, found: Estimate, fit: Fit) -> Model:
        assert isinstance(found.estimator, SemiparametricML)
        errors = ErrorDistribution(*found.estimator.errors(found.problem, found.solution))
        return self._with(errors=errors, bandwidth=fit.settings["bandwidth"])

    def _likelihood(self, params: Any, bandwidth: float | None) -> tuple[float, Array]:
        bandwidth = self._options.get("bandwidth") if bandwidth is None else bandwidth
        if bandwidth is None:
            raise ValueError(
                "SPML has no likelihood until it has a bandwidth. Pass one, or use fit().model."
            )
        check_range("bandwidth", bandwidth)
        standard = self._standard
        theta = standard.theta(self._checked(params, "params"))
        value, score = SemiparametricML().likelihood(standard.problem, theta, bandwidth)
        return float(standard.mean_weight * value), standard.mean_weight * score @ standard.backward

    def loglike(self, params: Any, bandwidth: float | None = None) -> float:
        """The estimated log-likelihood (2.13), which the intercept does not affect.

        On the model of some results, ``bandwidth`` defaults to theirs.
        """
        return self._likelihood(params, bandwidth)[0]

    def score(self, params: Any, bandwidth: float | None = None) -> Array:
        """The gradient (2.14) of ``loglike``."""
        return self._likelihood(params, bandwidth)[1]

    @explains_keywords
    @documented
    def fit(
        self,
        start_params: Any = None,
        *,
        bandwidth: float | str | None = None,
        maxiter: int = 100,
        cov_type: str | None = None,
        cov_kwds: dict[str, Any] | None = None,
        disp: bool = False,
        use_t: bool | None = None,
    ) -> SPMLResults:
        """Maximise the smoothed likelihood, then solve the trimmed score.

        The default covariance, ``"nonrobust"``, is the estimated efficiency bound.

        Parameters
        ----------
        bandwidth : None, "paper" or float
            The default corrects the score for the bias that smoothing causes. ``"paper"`` solves
            the printed score (3.16) with the printed bandwidth, and a number solves it with that
            bandwidth, in the outcome's units.
        <fit>
        """
        if isinstance(bandwidth, str):
            check_choice("bandwidth", bandwidth, ("paper",))
        elif bandwidth is not None:
            check_range("bandwidth", bandwidth)
        return self._run(
            SemiparametricML(bandwidth, maxiter),
            FitOptions(start_params, cov_type, cov_kwds, use_t, disp),
        )
