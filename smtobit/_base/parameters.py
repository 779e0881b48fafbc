"""The parameters, their covariance and their Wald tests, as statsmodels' results have them."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Generic, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.stats.contrast import ContrastResults, MultiCompResult, WaldTestResults
from statsmodels.stats.multitest import multipletests
from typing_extensions import Self

from .._display.tables import EscapedTable
from .._estimation.arrays import Array, QuadraticForm, quadratic_form, root
from .._estimation.estimator import E
from .._inference.constraints import independent, read_constraints
from .._inference.contrasts import (
    OwnContrasts,
    OwnTests,
    intervals_with,
    on_one_parameter,
    pvalues_with,
)
from .._inference.estimability import rank
from .._inference.estimates import Estimates
from .._inference.reference import critical_value, two_sided_pvalues
from .._input.errors import (
    DataError,
    IdentificationWarning,
    Size,
    check_choice,
    check_size,
    listed,
    warn,
)
from .._input.names import by_name
from .._interop import Footer
from .._sample.sample import SampleInfo
from .._types import Constraints, Grid, Values, Vector
from .specification import S


class Contrasts(OwnContrasts):
    def summary(
        self, xname: Sequence[str] | None = None, alpha: float = 0.05, title: str | None = None
    ) -> EscapedTable:
        return EscapedTable.of(super().summary(xname, alpha, title))


class Parameters(LikelihoodModelResults, ResultsWrapper, Generic[S, E]):
    # stargazer wants a ResultsWrapper, but these results label themselves and wrap nothing.
    __getattribute__ = object.__getattribute__
    __dir__ = object.__dir__

    scale = 1.0
    _spec: S
    _info: SampleInfo
    _estimates: Estimates[E]

    @property
    def _results(self) -> Self:
        """What statsmodels' own tools expect a wrapper to hold."""
        caller = sys._getframe(1).f_globals.get("__name__")
        if caller == "statsmodels.imputation.mice":
            # It has just taken the model's exog_names, to label all the parameters with. So that
            # list gets their names, and the model gets a new one.
            data = self.model.data
            taken, data.xnames = data.xnames, list(data.xnames)
            taken[:] = self._estimates.names
        return self

    @property
    def use_t(self) -> bool:
        """Whether p-values and intervals come from Student's t. It can be set."""
        return self._estimates.use_t

    @use_t.setter
    def use_t(self, value: bool) -> None:
        self._estimates = replace(self._estimates, use_t=bool(value))

    @property
    def _df_inference(self) -> int:
        of_design = self._estimates.covariance.design_df(self._info.nobs)
        return getattr(self, "df_resid_inference", of_design or self.df_resid)

    @property
    def _df(self) -> int | None:
        """The degrees of freedom of the t that p-values and intervals use; None for the normal."""
        return self._df_inference if self.use_t else None

    def _footer(self) -> Footer:
        absorbed = tuple(grouping.name for grouping in self._info.groupings)
        return Footer(
            absorbed, self._estimates.covariance.kind, self._estimates.covariance.n_groups
        )

    def _by_parameter(self, values: Array) -> Vector:
        if not self._info.labelled:
            return values
        return pd.Series(values, list(self._estimates.names))

    @property
    def params(self) -> Vector:
        """The estimates."""
        return self._by_parameter(np.where(self._estimates.hidden, np.nan, self._estimates.point))

    @property
    def bse(self) -> Vector:
        """The standard errors. One is NaN if the data do not determine its parameter."""
        return self._by_parameter(self._errors.copy())

    @cached_property
    def _errors(self) -> Array:
        return np.linalg.norm(self._root(np.eye(len(self._estimates.point))), axis=1)

    @property
    def tvalues(self) -> Vector:
        """The estimates over their standard errors."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.params / self.bse

    @property
    def pvalues(self) -> Vector:
        """The p-value of the test that each parameter is zero. It agrees with ``conf_int``."""
        z = np.asarray(self.tvalues)
        tests, wald = self._own_tests(np.eye(len(z)), True), two_sided_pvalues(z, self._df)
        return self._by_parameter(pvalues_with(tests, np.zeros(len(z)), z, wald))

    def _own_tests(self, r: Array, from_own_errors: bool) -> OwnTests:
        """The restrictions for which the model has another test than the two-sided Wald test.

        ``from_own_errors`` is false if the user gave a covariance, or asked for percentiles.
        """
        return {
            row: bound.times(r[row, place])
            for place, bound in self._estimates.bounds.items()
            for row in on_one_parameter(r, place)
        }

    @property
    def llf(self) -> float:
        """The log-likelihood. A model that has none raises ``AttributeError``."""
        raise AttributeError(f"{type(self.model).__name__} has no likelihood to report.")

    @property
    def normalized_cov_params(self) -> Grid:
        """The same as ``cov_params()``, since ``scale`` is one."""
        return self.cov_params()

    def _root(self, r: Array, cov_p: Values | None = None) -> Array:
        """The root of the covariance of r @ params; NaN where it needs what is undetermined."""
        if cov_p is not None:
            return r @ root(by_name(cov_p, self._estimates.names, "cov_p", square=True))
        spread = r @ self._estimates.cov_root
        spread[self._estimates.lacks_error(r)] = np.nan
        return spread

    def cov_params(
        self,
        r_matrix: Values | None = None,
        column: int | str | Sequence[int | str] | None = None,
        scale: float | None = None,
        cov_p: Values | None = None,
        other: Values | None = None,
    ) -> Grid:
        """The covariance of the parameters, or of linear combinations of them.

        Parameters
        ----------
        r_matrix : array, optional
            Gives the covariance of ``r_matrix @ params``.
        column : int, str or a list of those, optional
            Gives one parameter's variance, or the block of several.
        scale : float, optional
            Multiplies the covariance.
        cov_p : array, optional
            A covariance of the parameters, to use in place of the fit's.
        other : array, optional
            Gives the covariance of ``r_matrix @ params`` with ``other @ params``.

        Examples
        --------
        >>> res = smt.tobit("hours ~ age", smt.datasets.load("mroz")).fit()
        >>> print(round(res.cov_params().loc["age", "age"], 1))
        45.6
        """
        names = list(self._estimates.names)
        r = np.eye(len(names)) if r_matrix is None else by_name(r_matrix, names, "r_matrix")
        second = r if other is None else by_name(other, names, "other")
        matrix = self._root(np.atleast_2d(r), cov_p) @ self._root(np.atleast_2d(second), cov_p).T
        matrix *= 1.0 if scale is None else scale
        are_parameters = all(np.array_equal(m, np.eye(len(names))) for m in (r, second))
        if column is not None:
            picked = np.atleast_1d(np.asarray(column, dtype=object))
            if not are_parameters and any(isinstance(one, str) for one in picked):
                raise ValueError("With r_matrix or other, column takes places, and not names.")
            places = [self._place(one) for one in picked]
            block = matrix[np.ix_(places, places)]
            return block if np.ndim(column) else block[0, 0]
        if r_matrix is None and second.shape == r.shape and self._info.labelled:
            return pd.DataFrame(matrix, names, names if are_parameters else None)
        return matrix if r.ndim == 2 else matrix.squeeze()

    def _place(self, parameter: int | str) -> int:
        if not isinstance(parameter, str):
            return parameter
        check_choice("column", parameter, self._estimates.names)
        return self._estimates.names.index(parameter)

    def conf_int(
        self, alpha: float = 0.05, *, method: Literal["normal", "percentile"] = "normal"
    ) -> Grid:
        """Confidence intervals, with a row for each parameter and a column for each end.

        They are Wald's, unless the summary says otherwise: a parameter that is only a bound has an
        infinite end, and a model may put a test's own interval in the place of Wald's.

        Parameters
        ----------
        alpha : float
            One less the coverage: 0.05 gives 95% intervals.
        method : {"normal", "percentile"}
            From the standard errors, by Student's t if ``use_t`` is set; or from the percentiles
            of a bootstrap's replicates.

        Examples
        --------
        >>> res = smt.tobit("hours ~ age", smt.datasets.load("mroz")).fit()
        >>> res.conf_int(alpha=0.1).loc["age"].round(1).tolist()
        [-21.1, 1.1]
        """
        check_choice("method", method, ("normal", "percentile"))
        tests = self._own_tests(np.eye(len(self._errors)), method == "normal")
        ends = intervals_with(tests, alpha, partial(self._two_sided, method))
        return pd.DataFrame(ends, list(self._estimates.names)) if self._info.labelled else ends

    def _two_sided(self, method: str, alpha: float) -> Array:
        ends = self._ends(critical_value(alpha, self._df) * np.asarray(self.bse))
        if method == "normal":
            return ends
        if self._estimates.draws is None:
            raise ValueError('Percentile intervals need fit(cov_type="bootstrap").')
        percentiles = np.quantile(self._estimates.draws, [alpha / 2, 1 - alpha / 2], axis=0).T
        return np.where(np.isnan(ends), np.nan, percentiles)

    def _ends(self, reach: Array) -> Array:
        """The intervals that extend this far on each side of the estimates."""
        return self._estimates.point[:, None] + np.column_stack([-reach, reach])

    def t_test(
        self, r_matrix: Constraints, cov_p: Values | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear restrictions one at a time, as in statsmodels.

        One on a single parameter has the same test as ``pvalues`` and ``conf_int``.

        Parameters
        ----------
        r_matrix : str, array or tuple
            Text such as ``"a = 0, b = c"``; a matrix R, for ``R @ params = 0``; or ``(R, q)``,
            for ``R @ params = q``.
        cov_p : array, optional
            A covariance of the parameters, to use in place of the fit's.
        use_t : bool, optional
            Use Student's t, not the normal. The default is the results' ``use_t``.

        Examples
        --------
        >>> res = smt.tobit("hours ~ educ + exper", smt.datasets.load("mroz")).fit()
        >>> print(res.t_test("educ = exper").pvalue.round(2))
        0.77
        """
        r, target = read_constraints(r_matrix, self._estimates.names)
        needs_hidden = (r[:, self._estimates.hidden] != 0).any(axis=1)
        effect = np.where(needs_hidden, np.nan, r @ self._estimates.point)
        sd = np.linalg.norm(self._root(r, cov_p), axis=1)
        z = (effect - target) / sd
        shared = {"effect": effect, "sd": sd, "df_denom": self._df_inference}
        if self.use_t if use_t is None else use_t:
            wald = ContrastResults(t=z, **shared)
        else:
            wald = ContrastResults(statistic=z, distribution="norm", **shared)
        return Contrasts(wald, self._own_tests(r, cov_p is None), target)

    def _wald(self, r: Array, target: Array, cov_p: Values | None = None) -> QuadraticForm:
        """The statistic and its degrees of freedom; NaN if the covariance is too poor for it."""
        lacking = (r != 0).any(axis=0) & np.isnan(np.asarray(self.bse))
        spread = self._root(r, cov_p)
        if np.isnan(spread).any() and lacking.any():
            names = listed(np.array(self._estimates.names)[lacking])
            hint = self._instead_of_wald() or "See the summary's notes."
            raise DataError(f"There is no standard error for {names}. {hint}")
        if cov_p is None and (shortfall := self._shortfall(r)):
            warn(shortfall, IdentificationWarning)
            return QuadraticForm(np.nan, self._n_independent(r))
        return quadratic_form(r @ self._estimates.point - target, spread)

    def _instead_of_wald(self) -> str | None:
        """The test to use for parameters that have no standard error, if the model has one."""
        return None

    def _as_f(self, statistic: float, q: int) -> tuple[float, int]:
        """The F of a Wald statistic on q restrictions, and its second degrees of freedom.

        Under a sampling design it is Hotelling's, as Korn and Graubard (1990) advise. The plain
        one rejects far too often unless there are many more clusters than restrictions.
        """
        covariance = self._estimates.covariance
        df = covariance.joint_df(self._df_inference, q)
        left = max(df - q + 1, 1) if covariance.small_sample else df
        return statistic / max(q, 1) * left / df, left

    def _in_errors(self, r: Array) -> Array:
        """The restrictions on parameters that are measured in their standard errors."""
        sizes = np.linalg.norm(self._estimates.cov_root, axis=1)
        return r * np.where(sizes > 0, sizes, 1.0)

    def _n_independent(self, r: Array) -> int:
        """The number of restrictions that do not follow from the others."""
        return quadratic_form(np.zeros(len(r)), self._in_errors(r)).rank

    def _refuse_contradictions(self, r: Array, target: Array) -> None:
        if self._n_independent(r) < len(r):
            independent(self._in_errors(r), target)

    def _shortfall(self, r: Array) -> str | None:
        """Why the covariance cannot test these restrictions together, if it cannot."""
        estimates, wanted = self._estimates, self._n_independent(r)
        spread = r @ estimates.cov_root
        found = min(
            estimates.covariance.highest_rank(), quadratic_form(np.zeros(len(r)), spread).rank
        )
        if estimates.inestimable.usual.size:
            found = min(found, rank(spread, r @ estimates.inestimable.usual))
        if found >= wanted:
            return None
        return (
            f"The {estimates.covariance.kind} covariance of these {wanted} restrictions has rank "
            f"{found:.0f}, so there is no joint test. That needs more clusters, or more bootstrap "
            "replicates, than restrictions, and more than one cluster for each category."
        )

    def wald_test(
        self,
        r_matrix: Constraints,
        cov_p: Values | None = None,
        invcov: ArrayLike | None = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> ContrastResults:
        """Test linear restrictions jointly, as in statsmodels, whatever the columns' scales.

        Parameters
        ----------
        r_matrix, cov_p
            As in ``t_test``.
        invcov : array, optional
            The inverse of the restrictions' covariance, to use in place of the fit's.
        use_f : bool, optional
            Use the F distribution, not chi-squared. The default is the results' ``use_t``. With
            clusters or strata the F is Hotelling's, unless the covariance is ``"CR1"``.
        df_constraints : int, optional
            The degrees of freedom. The default is the number of independent restrictions.
        scalar : bool
            If False, the statistic is a 1 × 1 array.

        Examples
        --------
        >>> res = smt.tobit("hours ~ age + educ", smt.datasets.load("mroz")).fit()
        >>> round(res.wald_test("age = 0, educ = 0").statistic, 1)
        16.6
        """
        r, target = read_constraints(r_matrix, self._estimates.names)
        self._refuse_contradictions(r, target)
        if invcov is None:
            statistic, df = self._wald(r, target, cov_p)
        else:
            gap = r @ self._estimates.point - target
            statistic, df = float(gap @ np.asarray(invcov) @ gap), len(r)
        df = df_constraints or df
        value = statistic if scalar else np.array([[statistic]])
        if self.use_t if use_f is None else use_f:
            factor, denominator = self._as_f(1.0, df)
            return ContrastResults(F=value * factor, df_denom=denominator, df_num=df)
        return ContrastResults(
            chi2=value, df_denom=df, statistic=value, distribution="chi2", distargs=(df,)
        )

    def _terms(self) -> dict[str, list[int]]:
        """The parameters of each term. Without a formula or a linear index, each is its own."""
        design, names = self._info.design, self._info.names
        if not self._spec.is_linear:
            design, names = None, self._estimates.names
        columns = {} if design is None else design.engine.term_columns()
        return columns or {name: [j] for j, name in enumerate(names)}

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Constraints]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """Test that each term's coefficients are all zero, as in statsmodels.

        Without a formula, or with a nonlinear index, each coefficient is a term.

        Parameters
        ----------
        skip_single : bool
            Leave out the terms that have one column.
        extra_constraints : list of (str, restrictions), optional
            Further tests, each with a name and what ``wald_test`` takes.
        combine_terms : str or list of str, optional
            For each of these, a joint test of all the terms whose names contain it.
        scalar : bool
            As in ``wald_test``.

        Examples
        --------
        >>> res = smt.tobit("hours ~ age + C(kidslt6 > 0)", smt.datasets.load("mroz")).fit()
        >>> list(res.wald_test_terms().table)
        ['statistic', 'pvalue', 'df_constraint']
        """
        identity, terms = np.eye(len(self._estimates.point)), self._terms()
        tests: list[tuple[str, object]] = [
            (term, identity[places])
            for term, places in terms.items()
            if len(places) > 1 or not skip_single
        ]
        for part in [combine_terms] if isinstance(combine_terms, str) else combine_terms or ():
            places = [place for term in terms if part in term for place in terms[term]]
            if not places:
                raise ValueError(
                    f"combine_terms has {part!r}, which is in none of {listed(terms)}."
                )
            tests.append((part, identity[places]))
        tests += extra_constraints or ()
        rows = []
        for _, constraints in tests:
            r, target = read_constraints(constraints, self._estimates.names)
            if np.isnan(self._root(r)).any():  # as in the summary, whose notes say why
                rows.append([np.nan, np.nan, len(r), self._df_inference])
                continue
            test = self.wald_test((r, target), scalar=scalar)
            df = test.df_num if self.use_t else test.df_denom
            rows.append([test.statistic, test.pvalue, int(df), test.df_denom])
        labels = ["statistic", "pvalue", "df_constraint", "df_denom"]
        table = pd.DataFrame(rows, [name for name, _ in tests], labels)
        if self.use_t:
            return WaldTestResults(None, "F", None, table=table)
        return WaldTestResults(None, "chi2", None, table=table.drop(columns="df_denom"))

    def t_test_pairwise(
        self,
        term_name: str,
        method: str = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[str] | None = None,
    ) -> MultiCompResult:
        """Compare each pair of a category's levels, as in statsmodels.

        A pair that has no p-value has no verdict either, and does not count in the adjustment.

        Parameters
        ----------
        term_name : str
            The category's term, as the formula has it.
        method : str
            The adjustment for several tests, from statsmodels' ``multipletests``. The default is
            Holm–Šidák.
        alpha : float
            The level at which the adjusted tests reject.
        factor_labels : list of str, optional
            Other names for the levels.

        Examples
        --------
        >>> mroz = smt.datasets.load("mroz").query("kidslt6 < 3")
        >>> res = smt.tobit("hours ~ C(kidslt6)", mroz).fit()
        >>> list(res.t_test_pairwise("C(kidslt6)").result_frame.index)
        ['1-0', '2-0', '2-1']
        """
        design = self._info.design
        if design is None or not self._spec.is_linear:
            raise ValueError("Pairwise tests need a formula and a linear index. Use t_test.")
        if not design.engine.is_complete():
            raise DataError("Under formulaic this needs the data, which remove_data dropped.")
        check_choice("term_name", term_name, self._terms())
        n_levels = len(self._terms()[term_name]) + (self._info.intercept is not None)
        hint = "Merge some levels, or name the comparisons that you need in t_test."
        check_size(Size.CONTRASTS, math.comb(n_levels, 2), f"The pairs of {term_name!r} make", hint)
        name = design.engine.term_name(term_name)
        found = super().t_test_pairwise(name, method, alpha, factor_labels)
        frame = found.result_frame
        pvalues = frame.filter(like="P>|").iloc[:, 0].to_numpy()
        if not (is_tested := ~np.isnan(pvalues)).all():
            for way in [method] if isinstance(method, str) else method:
                adjusted, reject = pvalues.copy(), pd.array([None] * len(frame), "boolean")
                if is_tested.any():
                    tested = multipletests(pvalues[is_tested], alpha, way)
                    reject[is_tested], adjusted[is_tested] = tested[:2]
                frame[f"pvalue-{way}"], frame[f"reject-{way}"] = adjusted, reject
        return found
