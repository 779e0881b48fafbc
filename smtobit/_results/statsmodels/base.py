"""What the results of every model share."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc
from statsmodels.iolib import summary2

from ..._estimation.arrays import Array
from ..._estimation.problem import Solution
from ..._estimation.solving import Estimate, revive
from ..._sample.build import MISSING
from ..._sample.errors import DataError, listed
from ..._sample.limits import warn_if_predictions_lack_limits
from ..._saving import Extensible, Saved, load
from .. import summary
from ..effects import MarginalEffects, marginal_effects
from ..prediction import Prediction, predict_with_errors
from ..predictor import Quantity
from ..record import Fit
from ..scenario import Scenario, read_scenario
from ..shape import ShapeDraws
from ..summary import Lines
from ..tables import Page, Table, estimates_table, inference_labels
from . import stargazer
from .parameters import Parameters


class Results(Extensible, Parameters):
    """The results of any model.

    They are labelled with pandas when the data were. Each model's results add to these.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series or ndarray
        A parameter that the data do not determine has a standard error of NaN.
    fittedvalues, resid : Series or ndarray
        ``predict()``, and the outcome less that.
    nobs, n_left, n_right, n_missing : int
        Observations used, censored on each side, and dropped for missing values.
    converged : bool
        Whether the model's optimality check passed.
    cov_type : str
    cov_kwds : dict
        What the covariance used, such as ``n_groups``, ``reps``, ``n_failed`` or a width.

    Examples
    --------
    >>> res = smt.tobit("hours ~ age + educ", smt.datasets.load("mroz")).fit()
    >>> res.nobs, res.n_left, res.converged
    (753, 325, True)
    """

    def __init__(self, model: Any, fit: Fit, groups: Array | None = None) -> None:
        self.model, self._fit, self._groups = model, fit, groups
        self._layout = layout = model._layout
        self.nobs, self.n_left, self.n_right = layout.nobs, layout.n_left, layout.n_right
        self.n_missing = layout.dropped.get(MISSING, 0)
        self.converged, self.cov_type, self.cov_kwds = (
            fit.converged,
            fit.cov_type,
            dict(fit.cov_details),
        )
        self.mle_retvals = {"converged": fit.converged, "iterations": fit.n_iter}
        self.mle_settings = {
            "start_params": fit.start,
            "maxiter": getattr(fit.estimator, "maxiter", None),
            "cov_type": fit.cov_type,
        }
        self.k_constant, self.df_model, self.df_resid = (
            model.k_constant,
            model.df_model,
            model.df_resid,
        )
        self._mark_as_built()

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        # stargazer asks for this just before it chooses how to read the results.
        stargazer.introduce(Results)
        return type(self)

    def __deepcopy__(self, memo: dict[int, object]) -> Results:
        twin = memo[id(self)] = type(self)(**deepcopy(self._state(), memo))
        twin.__dict__.update(deepcopy(self._added(), memo))
        return twin

    def initialize(self, model: object, params: object, **kwargs: object) -> None:
        """Refused: results cannot be given other parameters."""
        raise NotImplementedError(
            "Results keep the parameters that were fitted. For others, use model.predict(params)."
        )

    def get_robustcov_results(
        self, cov_type: str = "HC1", use_t: bool | None = None, **cov_kwds: object
    ) -> Results:
        """The same fit with another covariance. The keywords are those of ``cov_kwds``."""
        use_t = self.use_t if use_t is None else use_t
        return self.model._refit(self._fit, cov_type, cov_kwds, use_t)

    def _state(self) -> dict[str, Any]:
        return {"model": self.model, "fit": self._fit, "groups": self._groups}

    @classmethod
    def _from_state(cls, **state: Any) -> Results:
        return cls(**state)

    def _by_row(self, values: Array, index: pd.Index | None) -> Any:
        return values if index is None else pd.Series(values, index)

    def _ask(
        self, data: Any, which: str | None, q: float | None, transform: bool, given: dict[str, Any]
    ) -> tuple[Scenario, Quantity]:
        what = self.model._predictor.quantity(which, q)
        if "exog" in given and data is None:  # statsmodels' name for it
            data = given.pop("exog")
        index_only = what.which == "linear"
        if index_only and self._fit.hidden.any():
            raise DataError(
                'The intercept is not identified, so nor is the index. Use which="mean".'
            )
        rows = read_scenario(self._layout, self.model._rows, data, given, transform, index_only)
        if not index_only:
            warn_if_predictions_lack_limits(self._layout, self.model._rows, given)
        return rows, what

    def _shape(self, what: Quantity) -> ShapeDraws | None:
        """For a model whose error distribution is estimated beside its parameters."""
        return None

    def predict(
        self,
        data: Any = None,
        which: str | None = None,
        *,
        q: float | None = None,
        transform: bool = True,
        **given: Any,
    ) -> Any:
        """Predict for new rows, or for the sample.

        Parameters
        ----------
        data : DataFrame or array, optional
            With a formula, the variables; otherwise the columns of ``exog``. A row with a missing
            value gives NaN.
        which : {"linear", "mean", "conditional", "prob", "quantile"}, optional
            The index; the mean of the observed outcome; the mean between the limits; the
            probability of lying between them; or a quantile of the observed outcome. The default
            is the mean if the model has an error distribution, and otherwise the index clipped to
            the limits.
        q : float, optional
            The quantile.
        transform : bool
            False if ``data`` already holds the formula's columns.
        left, right, offset : number, array or column name, optional
            As in the fit by default. They are required if the fit had them as arrays.
        scale : array, optional
            The scale's regressors, for a model without a formula.
        """
        rows, what = self._ask(data, which, q, transform, given)
        return self._by_row(self.model._predictor.predict(self._fit.point, rows, what), rows.index)

    def get_prediction(
        self,
        data: Any = None,
        which: str | None = None,
        *,
        q: float | None = None,
        transform: bool = True,
        **given: Any,
    ) -> Prediction:
        """``predict``, with delta-method standard errors and intervals."""
        rows, what = self._ask(data, which, q, transform, given)
        predictor, shape = self.model._predictor, self._shape(what)
        return predict_with_errors(predictor, self._fit, rows, what, shape, self._df)

    def get_margeff(
        self,
        at: Any = "overall",
        which: str | None = None,
        *,
        q: float | None = None,
        dummy: bool = False,
    ) -> MarginalEffects:
        """The effect of each variable on a prediction.

        With a formula, a variable has one effect however many columns it enters, the scale's
        included, and a category has the change from its first level to each other one.

        Parameters
        ----------
        at : {"overall", "mean", "median"} or dict
            Average over the sample; or take the effect with the variables at their means or
            medians and the categories at their shares; or hold the given variables at the given
            values and average over the rest.
        which, q
            As in ``predict``. For STLS the default is ``"linear"``.
        dummy : bool
            Give a numeric 0-1 variable the change from 0 to 1, not a derivative.
        """
        predictor, fit = self.model._predictor, self._fit
        if which is None and predictor.truncated and predictor.quantile:
            which = "linear"
        what = predictor.quantity(which, q)
        sample = self.model._sample
        if what.which != "linear":
            warn_if_predictions_lack_limits(self._layout, sample, ())
        effects = marginal_effects(sample, predictor, fit, what, at, dummy, self._shape(what))
        notes = list(effects._notes)
        if (fit.undetermined & fit.slopes).any() or fit.trouble:
            notes += [
                "An effect that involves what the fit left undetermined has no standard error.",
                *fit.notes,
            ]
        return replace(effects, _notes=notes, _df=self._df)

    @property
    def fittedvalues(self) -> Any:
        return self.predict()

    @property
    def resid(self) -> Any:
        return self.model._sample.y - self.fittedvalues

    def _lines(self) -> tuple[Lines, Lines]:
        """This model's own lines for the two columns of the header."""
        raise NotImplementedError

    def summary(
        self,
        alpha: float = 0.05,
        title: str | None = None,
        *,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
    ) -> Page:
        """The table of estimates. It prints as text, and has ``as_html`` and ``as_latex``.

        ``yname`` replaces the outcome's name, and ``xname`` the regressors' or every parameter's.
        """
        header, notes = self._header_and_notes(yname)
        names, columns = self._shown_names(xname), self._columns(alpha)
        table = estimates_table(names, self.params, columns, "coef", alpha, self.use_t)
        return Page(title or f"{self.model._title} Results", [header, table], notes)

    def summary2(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        float_format: str = "%.4f",
    ) -> summary2.Summary:
        """The summary in statsmodels' other form, whose ``tables`` are DataFrames."""
        header, notes = self._header_and_notes(yname)
        values = np.column_stack([self.params, *self._columns(alpha)])
        labels = ["Coef.", "Std.Err.", *inference_labels(alpha, self.use_t)]
        page = summary2.Summary()
        page.add_df(pd.DataFrame(header.rows), index=False, header=False, align="l")
        page.add_df(
            pd.DataFrame(values, self._shown_names(xname), labels), float_format=float_format
        )
        page.add_title(title or f"{self.model._title} Results")
        for note in notes:
            page.add_text(note)
        return page

    def _columns(self, alpha: float) -> list[Array]:
        return [self.bse, self.tvalues, self.pvalues, *np.asarray(self.conf_int(alpha)).T]

    def _shown_names(self, xname: Sequence[str] | None) -> list[str]:
        names = self._fit.names
        if xname is None:
            return list(names)
        fewest = min(len(self._layout.names), len(names))
        if isinstance(xname, str) or not fewest <= len(xname) <= len(names):
            raise ValueError(f"xname must have a name for each of {listed(names, 30)}.")
        return [*map(str, xname), *names[len(xname) :]]

    def _header_and_notes(self, yname: str | None) -> tuple[Table, list[str]]:
        layout, fit = replace(self._layout, outcome=yname or self._layout.outcome), self._fit
        about, measures = self._lines()
        notes, r = summary.notes(layout, fit), fit.joint_restrictions()
        if len(r) and not np.isnan(fit.cov_root).any():
            if self._shortfall(r):
                notes.append("The covariance has too low a rank to test the slopes jointly.")
            else:
                measures += self._joint_test(r)
        about.insert(0, ("Model", type(self.model).__name__))
        return summary.header(layout, fit, about, measures), notes

    def _joint_test(self, r: Array) -> Lines:
        statistic, df = self._wald(r, np.zeros(len(r)))
        if self._df is None:
            pvalue = chdtrc(df, statistic)
            return [(f"Wald chi2({df})", f"{statistic:.2f}"), ("Prob > chi2", f"{pvalue:.3g}")]
        pvalue = fdtrc(df, self._df, statistic / df)
        return [(f"F({df}, {self._df})", f"{statistic / df:.2f}"), ("Prob > F", f"{pvalue:.3g}")]

    def __repr__(self) -> str:
        name, outcome = type(self.model).__name__, self._layout.outcome
        return f"<{name} results for {outcome!r} on {self.nobs} rows; see .summary()>"

    @cached_property
    def _estimate(self) -> Estimate:
        fit, standard = self._fit, self.model._standard
        value = fit.value / standard.mean_weight
        solution = Solution(
            standard.theta(fit.point),
            value,
            fit.converged,
            fit.n_iter,
            trouble=fit.trouble,
            settings=fit.settings,
        )
        return revive(fit.estimator, standard.problem, solution)

    def remove_data(self) -> None:
        """Drop everything of length n. ``summary`` and ``predict`` on new rows still work."""
        kept = self._without_data()
        self.__dict__.clear()
        self.__dict__.update(kept.__dict__)

    def _without_data(self) -> Results:
        light = type(self)(self.model._without_data(), self._fit)
        light.__dict__.update(self._added())
        return light

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Write to a path or an open file, for ``smt.load``; these results keep their data."""
        Saved.save(self._without_data() if remove_data else self, fname)

    @classmethod
    def load(cls, fname: Any) -> Any:
        """The same as ``smt.load``."""
        return load(fname)
