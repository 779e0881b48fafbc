"""The likelihood models: censored, truncated and interval outcomes."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._estimation.arrays import Array
from .._estimation.likelihood import MaximumLikelihood
from .._results.predictor import Predictor
from .._results.statsmodels.likelihood import LikelihoodResults
from .._sample.errors import check_choice, check_range
from .._sample.standard import Standard, checked_whiten, standardise
from .._saving import saved_as
from .base import DEFAULT, FitOptions, Model, per_row
from .docs import documented
from .keywords import explains_keywords

_OPTIMISERS = ("newton", "nm", "bfgs", "lbfgs", "powell", "cg", "ncg", "basinhopping", "minimize")


def _family(dist: str, df: float | None) -> dict[str, Any]:
    check_choice("dist", dist, ("normal", "logistic", "t"))
    if df is not None:
        check_range("df", df)
        if dist != "t":
            raise ValueError('df applies only to dist="t".')
    return {"dist": dist, "df": None if df is None else float(df)}


class _Likelihood(Model):
    _results = LikelihoodResults
    _own_covariances = ("nonrobust",)
    _default_covariance = "nonrobust"

    @property
    def dist(self) -> str:
        """The family of the errors."""
        return self._options["dist"]

    @property
    def df(self) -> float | None:
        """The degrees of freedom of t errors, if they were given."""
        return self._options["df"]

    @property
    def _estimator(self) -> MaximumLikelihood:
        return MaximumLikelihood(self.dist, self.df)

    @property
    def _predictor(self) -> Predictor:
        return Predictor(type(self).__name__, any(self._layout.truncates), self.dist, self.df)

    @property
    def _names(self) -> tuple[str, ...]:
        names = list(self._layout.names)
        scale = [f"scale.{name}" for name in self._layout.scale_names] or ["sigma"]
        for name in ["df"] * self._estimator.free_df + scale:
            while name in names:  # a regressor keeps its name
                name += "_"
            names.append(name)
        return tuple(names)

    def _standardise(self) -> Standard:
        sample, standard = self._sample, standardise(self._sample)
        if self._estimator.free_df:
            standard = standard.extended(np.eye(1), np.eye(1))
        problem = standard.problem
        if sample.z is None:
            return standard.extended(np.eye(1) * abs(problem.unit), np.eye(1) / abs(problem.unit))
        white = checked_whiten(
            sample.z, problem.w, self._names[-sample.z.shape[1] :], self._layout.scale_design
        )
        return replace(
            standard.extended(white.forward, white.backward), problem=replace(problem, z=white.x)
        )

    @cached_property
    def _null_fit(self) -> tuple[float, int, float]:
        """The null model's log-likelihood and parameters, and the sum of the weights."""
        if "null_fit" in self._options:
            return self._options["null_fit"]
        problem, weight = self._standard.problem, self._standard.mean_weight
        x = np.ones((problem.n, 0 if problem.constant is None else 1))
        null = self._estimator.fit(replace(problem, x=x, z=None, constant=None))
        # A truncated null may have no maximum; the value is then close to its supremum.
        return float(null.value * weight), len(null.theta), problem.nobs * weight

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"options": self._options | {"null_fit": self._null_fit}}

    def _theta(self, params: Any, argument: str = "params") -> Array:
        values = self._checked(params, argument)
        positive = values[len(self._layout.names) : len(values) - len(self._layout.scale_names)]
        if (positive <= 0).any():
            raise ValueError(f"In {argument}, sigma and any degrees of freedom must be positive.")
        return self._standard.theta(values)

    def _derivatives(self, params: Any) -> tuple[float, Array, Array]:
        standard = self._standard
        value, score, hessian = self._estimator.derivatives(standard.problem, self._theta(params))
        back, weight = standard.backward, standard.mean_weight
        return float(weight * value), weight * score @ back, weight * back.T @ hessian @ back

    def _by_row(self, params: Any) -> tuple[Array, Array]:
        standard = self._standard
        values, scores = self._estimator.rows(standard.problem, self._theta(params))
        w = standard.mean_weight * standard.problem.w
        return w * values, w[:, None] * scores @ standard.backward

    def loglike(self, params: Any) -> float:
        """The log-likelihood."""
        return self._derivatives(params)[0]

    def score(self, params: Any) -> Array:
        """The gradient of the log-likelihood."""
        return self._derivatives(params)[1]

    def hessian(self, params: Any) -> Array:
        """The second derivatives of the log-likelihood."""
        return self._derivatives(params)[2]

    def information(self, params: Any) -> Array:
        """The observed information."""
        return -self.hessian(params)

    def loglikeobs(self, params: Any) -> Array:
        """Each row's term of the log-likelihood, weights included."""
        return self._by_row(params)[0]

    def score_obs(self, params: Any) -> Array:
        """Each row's term of the score, weights included."""
        return self._by_row(params)[1]

    @explains_keywords
    @documented
    def fit(
        self,
        start_params: Any = None,
        *,
        maxiter: int = 200,
        cov_type: str | None = None,
        cov_kwds: dict[str, Any] | None = None,
        disp: bool = False,
        use_t: bool | None = None,
        method: str = "newton",
    ) -> LikelihoodResults:
        """Maximise the likelihood by Newton's method. The default covariance is ``"nonrobust"``.

        Parameters
        ----------
        <fit>
        method : str
            Any of statsmodels' optimisers. They all seek the same maximum, so Newton's method
            stands in for each; ``mle_settings`` says so.
        """
        check_choice("method", method, _OPTIMISERS)
        if start_params is not None:
            self._theta(start_params, "start_params")
        estimator = replace(self._estimator, maxiter=maxiter)
        return self._run(estimator, FitOptions(start_params, cov_type, cov_kwds, use_t, disp))


class _Limited(_Likelihood):
    _truncates: tuple[bool, bool]

    @explains_keywords
    def __init__(
        self,
        endog: Any,
        exog: Any,
        left: Any = DEFAULT,
        right: Any = None,
        *,
        dist: str = "normal",
        df: float | None = None,
        scale: Any = None,
        offset: Any = None,
        freq_weights: Any = None,
        weights: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> None:
        rows = per_row(offset, freq_weights, weights, left=left, right=right)
        self._build(endog, exog, rows, subset, missing, _family(dist, df), self._truncates, scale)


@saved_as("Tobit")
@documented
class Tobit(_Limited):
    """Censored regression by maximum likelihood. An outcome equal to a limit is censored.

    Parameters
    ----------
    <data>
    <limits>
    <errors>
    <rows>

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz").assign(const=1)
    >>> res = smt.Tobit(mroz["hours"], mroz[["const", "educ"]]).fit()
    >>> list(res.params.index)
    ['const', 'educ', 'sigma']
    """

    _title = "Tobit Regression"
    _truncates = False, False


@saved_as("TruncatedRegression")
@documented
class TruncatedRegression(_Limited):
    """Maximum likelihood for a sample that holds only the outcomes between the limits.

    Rows at or beyond a limit are dropped, with a ``DataWarning``.

    Parameters
    ----------
    <data>
    <limits>
    <errors>
    <rows>

    Examples
    --------
    >>> workers = smt.datasets.load("mroz").query("hours > 0").assign(const=1)
    >>> smt.TruncatedRegression(workers["hours"], workers[["const", "exper"]]).fit().nobs
    428
    """

    _title = "Truncated Regression"
    _truncates = True, True


@saved_as("IntervalRegression")
@documented
class IntervalRegression(_Likelihood):
    """Maximum likelihood for an outcome that is known only to lie in an interval.

    Parameters
    ----------
    endog : array_like
        Two columns: the lower and upper bounds. Use ±inf for an open end, and equal bounds for
        an exact value.
    exog : array_like
        The regressors. No intercept is added.
    <errors>
    <rows>

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz").assign(const=1)
    >>> low = mroz["faminc"] // 5000 * 5000
    >>> bands = np.column_stack([low, low + 5000])
    >>> smt.IntervalRegression(bands, mroz[["const", "educ"]]).fit().converged
    True
    """

    _title = "Interval Regression"

    @explains_keywords
    def __init__(
        self,
        endog: Any,
        exog: Any,
        *,
        dist: str = "normal",
        df: float | None = None,
        scale: Any = None,
        offset: Any = None,
        freq_weights: Any = None,
        weights: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> None:
        rows = per_row(offset, freq_weights, weights)
        self._build(endog, exog, rows, subset, missing, _family(dist, df), scale=scale)
