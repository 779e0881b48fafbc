"""Results of the likelihood models."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtri_exp

from ..._diagnostics import conditional_moments
from ..._diagnostics.result import TestResult
from ..._estimation.arrays import Array
from ..._estimation.solving import Estimate
from ..._sample.errors import check_choice
from ..._sample.limits import warn_if_limits_are_partial
from ..._saving import saved_as
from ..record import Fit
from ..scenario import Scenario
from ..summary import Lines
from .tested import TestedResults


@saved_as("LikelihoodResults")
class LikelihoodResults(TestedResults):
    """Results of ``Tobit``, ``TruncatedRegression`` and ``IntervalRegression``.

    Attributes
    ----------
    llf, aic, bic : float
    llnull : float
        The log-likelihood with only an intercept and a constant scale.
    llr, llr_pvalue : float
        The likelihood-ratio test against that model. It is refused with weights or clusters.
    prsquared : float
        Cox and Snell's pseudo-R², 1 − exp(−llr / nobs). Unlike McFadden's, it stays between 0
        and 1, and does not depend on the outcome's units.
    resid_generalized : Series or ndarray
        The error's expectation given what was observed, less its expectation given truncation.
    resid_quantile : Series or ndarray
        Dunn and Smyth's (1996) residuals, standard normal if the model is right. A censored row's
        is drawn within its range, from a fixed seed.

    Examples
    --------
    >>> res = smt.tobit("hours ~ age + educ", smt.datasets.load("mroz")).fit()
    >>> res.llf > res.llnull
    True
    """

    def __init__(self, model: object, fit: Fit, groups: Array | None = None) -> None:
        super().__init__(model, fit, groups)
        self.mle_settings["optimizer"] = "newton"

    @property
    def llf(self) -> float:
        return self._fit.value

    @property
    def aic(self) -> float:
        return self.info_criteria("aic")

    @property
    def bic(self) -> float:
        return self.info_criteria("bic")

    def info_criteria(self, crit: str, dk_params: float = 0) -> float:
        """``"aic"``, ``"bic"`` or ``"hqic"``, counting every parameter and ``dk_params`` more."""
        penalties = {"aic": 2.0, "bic": np.log(self.nobs), "hqic": 2 * np.log(np.log(self.nobs))}
        check_choice("crit", str(crit).lower(), penalties)
        return float(penalties[crit.lower()]) * (len(self._fit.point) + dk_params) - 2 * self.llf

    @property
    def llnull(self) -> float:
        return self.model._null_fit[0]

    @property
    def llr(self) -> float:
        return float(np.maximum(2 * (self.llf - self.llnull), 0.0))

    @property
    def llr_pvalue(self) -> float:
        try:
            self._require_independent_rows("the likelihood-ratio test", "Use wald_test.")
        except ValueError as error:
            raise AttributeError(str(error)) from None
        df = len(self._fit.point) - self.model._null_fit[1]
        return float(chdtrc(df, self.llr)) if df > 0 else np.nan

    @property
    def prsquared(self) -> float:
        return float(-np.expm1(-self.llr / self.model._null_fit[2]))

    def _lines(self) -> tuple[Lines, Lines]:
        dist = self.model.dist + ("" if self.model.df is None else f"({self.model.df:g})")
        measures = [("Log-Likelihood", f"{self.llf:.3f}"), ("AIC", f"{self.aic:.2f}")]
        return [("Errors", dist), ("Pseudo R-squ.", f"{self.prsquared:.4f}")], measures

    def _standardised(self) -> tuple[Any, Any, Array, Array, Array, Array]:
        """The errors' law and scale, and in scales: where each error fell, and could have."""
        sample, predictor, params = self.model._sample, self.model._predictor, self._fit.point
        rows = Scenario.of(sample)
        index, scale = predictor.index(params, rows), predictor.scale(params, rows)
        low = np.where(sample.y <= sample.left, -np.inf, sample.y)
        high = (
            np.where(sample.y >= sample.right, np.inf, sample.y)
            if sample.upper is None
            else sample.upper
        )
        ends = (sample.left, sample.right) if predictor.truncated else (-np.inf, np.inf)
        a, b, c, d = ((value - index) / scale for value in (low, high, *ends))
        return predictor.law(params, rows), scale, a, b, c, d

    @property
    def resid(self) -> Any:
        return super().resid if self.model._sample.upper is None else self.resid_generalized

    @property
    def resid_generalized(self) -> Any:
        law, scale, a, b, first, last = self._standardised()
        with np.errstate(all="ignore"):
            z = np.where(a == b, a, law.mean_between(a, b)) - law.mean_between(first, last)
        return self._by_row(scale * z, self.model._sample.index)

    @property
    def resid_quantile(self) -> Any:
        law, _, a, b, first, last = self._standardised()
        uniform = np.empty(len(a))
        uniform[self.model._standard.problem.order] = np.random.default_rng(0).random(len(a))
        with np.errstate(all="ignore"):
            z = np.where(a == b, a, law.quantile_between(a, b, uniform))
            below, above = law.log_between(first, z), law.log_between(z, last)
            smaller = np.minimum(below, above) - law.log_between(first, last)
        return self._by_row(
            np.where(below < above, 1, -1) * ndtri_exp(smaller), self.model._sample.index
        )

    def test_restrictions(self, constraints: Any, method: str = "lr") -> TestResult:
        """Test linear restrictions on the parameters.

        Parameters
        ----------
        constraints : str, array or tuple
            As in ``wald_test``: ``"educ = 0, age = 0"``, a matrix R, or ``(R, q)``.
        method : {"lr", "wald", "score"}
            Only ``"wald"`` uses the fit's covariance, so only it covers weights and clusters.
        """
        check_choice("method", method, ("lr", "wald", "score"))
        return self._restrictions(constraints, method)

    def test_hausman(self) -> TestResult:
        """Test this Gaussian fit against SCLS, or STLS in a truncated sample (Powell 1986)."""
        self._require_gaussian("The Hausman test")
        return self._hausman()

    def test_normality(
        self, reps: int | None = None, rng: Any = None, n_jobs: int | None = None
    ) -> TestResult:
        """Test the third and fourth moments of a Gaussian Tobit's errors (Pagan and Vella 1989).

        With ``reps``, the p-value comes from that many draws of a parametric bootstrap, which
        is more accurate than the chi-squared one in small samples.
        """
        return conditional_moments.normality(
            self._plain_tobit("normality", reps), reps, rng, n_jobs
        )

    def test_heteroskedasticity(
        self, reps: int | None = None, rng: Any = None, n_jobs: int | None = None
    ) -> TestResult:
        """Test that a Gaussian Tobit's variance is unrelated to its regressors.

        The arguments are those of ``test_normality``.
        """
        fit = self._plain_tobit("heteroskedasticity", reps)
        return conditional_moments.heteroskedasticity(fit, reps, rng, n_jobs)

    def _require_gaussian(self, test: str) -> None:
        if self.model.dist != "normal":
            raise ValueError(f'{test} is for a Gaussian fit. Refit with dist="normal".')

    def _plain_tobit(self, subject: str, reps: int | None) -> Estimate:
        self._require_gaussian(f"The {subject} test")
        sample = self.model._sample
        if any(self._layout.truncates) or sample.upper is not None or sample.z is not None:
            raise ValueError(
                f"The {subject} test is for a Tobit with a constant scale. Use test_hausman, or "
                "test_restrictions on a scale formula."
            )
        self._require_independent_rows(f"the {subject} test")
        if reps is not None:
            self._require_repeatable_rows()
            warn_if_limits_are_partial(sample, "The bootstrap")
        return self._require_estimate(self._estimate)
