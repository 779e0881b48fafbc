"""The parameters, their covariance and their Wald tests, as statsmodels' results have them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.stats.contrast import ContrastResults

from ..._estimation.arrays import Array, quadratic_form, root
from ..._inference.constraints import read_constraints
from ..._sample.errors import DataError, check_choice, listed, warn
from ..._sample.sample import Layout
from ..prediction import critical_value
from ..record import Fit


class Parameters(LikelihoodModelResults, ResultsWrapper):
    # stargazer wants a ResultsWrapper, but these results label themselves and wrap nothing.
    __getattribute__ = object.__getattribute__
    __dir__ = object.__dir__

    scale = 1.0
    use_t = False
    _fit: Fit
    _layout: Layout

    def _by_parameter(self, values: Array) -> Any:
        if not self._layout.labelled:
            return values
        return (pd.Series if values.ndim == 1 else pd.DataFrame)(values, list(self._fit.names))

    @property
    def params(self) -> Any:
        return self._by_parameter(np.where(self._fit.hidden, np.nan, self._fit.point))

    @property
    def bse(self) -> Any:
        return self._by_parameter(np.linalg.norm(self._root(np.eye(len(self._fit.point))), axis=1))

    @property
    def tvalues(self) -> Any:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.params / self.bse

    @property
    def pvalues(self) -> Any:
        return 2 * ndtr(-np.abs(self.tvalues))

    @property
    def llf(self) -> float:
        raise AttributeError(f"{type(self.model).__name__} has no likelihood to report.")

    @property
    def normalized_cov_params(self) -> Any:
        return self.cov_params()

    def _root(self, r: Array, cov_p: Any = None) -> Array:
        """The root of the covariance of r @ params; NaN where it needs what is undetermined."""
        if cov_p is not None:
            return r @ root(np.asarray(cov_p, float))
        spread = r @ self._fit.cov_root
        spread[(r[:, self._fit.undetermined] != 0).any(axis=1)] = np.nan
        return spread

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """The covariance of the parameters, or of ``r_matrix @ params``."""
        r = np.eye(len(self._fit.point)) if r_matrix is None else np.asarray(r_matrix, float)
        other = r if other is None else np.asarray(other, float)
        matrix = self._root(np.atleast_2d(r), cov_p) @ self._root(np.atleast_2d(other), cov_p).T
        matrix *= 1.0 if scale is None else scale
        if column is not None:
            return matrix[np.ix_(column, column)] if np.ndim(column) else matrix[column, column]
        if r_matrix is None and self._layout.labelled:
            return pd.DataFrame(matrix, list(self._fit.names), list(self._fit.names))
        return matrix if r.ndim == 2 else matrix.squeeze()

    def conf_int(self, alpha: float = 0.05, *, method: str = "normal") -> Any:
        """Confidence intervals: ``"normal"``, or ``"percentile"`` after a bootstrap."""
        check_choice("method", method, ("normal", "percentile"))
        reach = critical_value(alpha) * np.asarray(self.bse)
        ends = self._fit.point[:, None] + np.column_stack([-reach, reach])
        if method == "percentile":
            if self._fit.draws is None:
                raise ValueError('Percentile intervals need fit(cov_type="bootstrap").')
            ends = np.quantile(self._fit.draws, [alpha / 2, 1 - alpha / 2], axis=0).T + 0 * ends
        return self._by_parameter(ends)

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test linear restrictions one at a time, as in statsmodels."""
        r, target = read_constraints(r_matrix, self._fit.names)
        effect = np.where((r[:, self._fit.hidden] != 0).any(axis=1), np.nan, r @ self._fit.point)
        sd = np.linalg.norm(self._root(r, cov_p), axis=1)
        z, shared = (effect - target) / sd, {"effect": effect, "sd": sd, "df_denom": self.df_resid}
        if use_t:
            return ContrastResults(t=z, **shared)
        return ContrastResults(statistic=z, distribution="norm", **shared)

    def _wald(self, r: Array, target: Array, cov_p: Any = None) -> tuple[float, int]:
        spread = self._root(r, cov_p)
        if np.isnan(spread).any():
            names = np.array(self._fit.names)[(r != 0).any(axis=0) & np.isnan(np.asarray(self.bse))]
            raise DataError(
                f"There is no standard error for {listed(names)}. See the summary's notes."
            )
        return quadratic_form(r @ self._fit.point - target, spread)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> Any:
        """Test linear restrictions jointly, as in statsmodels, whatever the columns' scales."""
        r, target = read_constraints(r_matrix, self._fit.names)
        if invcov is None:
            statistic, df = self._wald(r, target, cov_p)
            if df < len(r):
                warn(f"The {len(r)} constraints' covariance has rank {df}, which the test uses.")
        else:
            gap = r @ self._fit.point - target
            statistic, df = float(gap @ invcov @ gap), len(r)
        df, value = df_constraints or df, statistic if scalar else np.array([[statistic]])
        if use_f:
            return ContrastResults(F=value / df, df_denom=self.df_resid, df_num=df)
        return ContrastResults(
            chi2=value, df_denom=df, statistic=value, distribution="chi2", distargs=(df,)
        )
