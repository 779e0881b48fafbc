"""What results say about the outcome: predictions, margins and effects."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Literal, cast

import numpy as np
import pandas as pd
from typing_extensions import Unpack

from .._effects.cells import Cells
from .._effects.effects import Question, replicates
from .._effects.fixed import EffectErrors
from .._effects.other_rows import OtherRows
from .._effects.parts import PARTS, PROB
from .._effects.prediction import FittedRule, Prediction, predict_with_errors
from .._effects.predictive import PredictiveDistribution
from .._effects.residuals import LEVEL, FittedRows, with_basis
from .._effects.rule import LATENT, Quantity, RuleDraws
from .._effects.scenario import Scenario, read_scenario
from .._effects.tables import MarginalEffects, Margins
from .._effects.variables import Variables
from .._estimation.arrays import Array
from .._estimation.estimator import E
from .._estimation.histogram import ResidualHistogram
from .._inference.covariance import invert_bread
from .._inference.estimates import Estimates
from .._input.columns import is_lazy, is_lazy_frame, needs_all_rows
from .._input.errors import DataError, check_choice, listed, rows
from .._partitioned.effects import PartitionedQuestion, with_each_level
from .._partitioned.predicting import predict_new, predict_own, side_by_side
from .._partitioned.residuals import PartitionedRows
from .._sample.limits import require_limits_to_predict
from .._types import (
    At,
    AverageOptions,
    BackTransform,
    Data,
    EffectMethod,
    EffectWhich,
    Over,
    RowOptions,
    Values,
    Vector,
    Which,
)
from .docstrings import documented
from .partitioned import PartitionedSpec
from .specification import S
from .wald import WaldTests

if TYPE_CHECKING:
    from dask.dataframe import Series


class Predicting(WaldTests[S, E]):
    def _by_row(self, values: Array, index: pd.Index | None) -> Vector:
        return values if index is None else pd.Series(values, index)

    def _quantity(
        self, plain: Quantity, back_transform: BackTransform | None, smearing: bool | None
    ) -> Quantity:
        """The quantity after any transform, and what a mean in levels is to rest on."""
        if not isinstance(smearing, bool | np.bool_ | None):
            raise TypeError(f"smearing must be True, False or None, not {smearing!r}.")
        rule = self._spec.rule
        what = rule.transformed(plain, back_transform)
        if not rule.is_in_levels(what):
            if smearing:
                raise ValueError(
                    "smearing=True applies only to a mean in levels: one with back_transform, or "
                    "of a lognormal amount. Leave it out."
                )
            return what
        if rule.is_smeared:
            return replace(what, basis="The mean is over the errors' estimated distribution.")
        residuals = self._residuals if smearing or smearing is None else None
        if residuals is None and smearing:
            raise cannot_smear(self._spec)
        return with_basis(what, residuals, smearing)

    @cached_property
    def _residuals(self) -> ResidualHistogram | None:
        return residual_histogram(self._spec, self._estimates, takes_passes=True)

    def _scenario(
        self, data: object, what: Quantity, transform: bool, given: Mapping[str, object]
    ) -> Scenario:
        if is_lazy(data) or (data is None and self._spec.partitions is not None):
            raise needs_all_rows("This", "Use predict, which is lazy")
        index_only = what.which == "linear"
        if index_only:
            self._require_index()
        scenario = read_scenario(
            self._info, self._spec.rows, data, given, index_only=index_only, transform=transform
        )
        if not index_only:
            known = [s for s in ("left", "right") if np.isfinite(getattr(scenario, s)).all()]
            require_limits_to_predict(self._info, self._spec.rows, [*given, *known])
        self._check_rows(scenario, what)
        return scenario

    def _check_rows(self, rows: Scenario, what: Quantity) -> None:
        """Warns if the fit only bounds the quantity in these rows."""

    def _predict_lazily(
        self, data: object, what: Quantity, transform: bool, given: Mapping[str, object]
    ) -> Series:
        predict = partial(self._without_errors.predict, what=what)
        index_only, partitions = what.which == "linear", self._spec.partitions
        if index_only:
            self._require_index()
        else:
            require_limits_to_predict(self._info, self._spec.rows, given)
        if is_lazy_frame(data):
            return predict_new(data, self._info, predict, given, transform, index_only)
        assert partitions is not None
        return predict_own(partitions, predict, given, index_only)

    def _require_index(self) -> None:
        if self._estimates.hidden.any():
            raise DataError(
                'The intercept is not identified, so nor is the index. Use which="mean".'
            )

    def _require_level(self) -> None:
        """For an effect that depends on where the index lies, and not only on how it moves."""
        self._require_index()

    def _rule_draws(self, what: Quantity) -> RuleDraws | None:
        """Draws of the errors' distribution, if the model estimates it beside its parameters."""
        return None

    def _effect_errors(self) -> EffectErrors | None:
        """The uncertainty in the absorbed effects, if the model has any."""
        return None

    def _lasting_estimates(self) -> Estimates[E]:
        """The estimates, with what predictions need of the rows once those are gone."""
        # Saving must not need a Dask frame's rows, which may be far away or gone.
        if self._spec.partitions is None or "_residuals" in vars(self):
            residuals = self._residuals
        else:
            residuals = residual_histogram(self._spec, self._estimates, takes_passes=False)
        is_kept = residuals is not None and (
            self._spec.rule.keeps_residuals or residuals.pvalue < LEVEL
        )
        return replace(self._estimates, residuals=residuals if is_kept else None)

    @property
    def _without_errors(self) -> FittedRule:
        return FittedRule(self._spec.rule, self._estimates, None, self._df)

    def _fitted_rule(self, what: Quantity) -> FittedRule:
        return FittedRule(
            self._spec.rule,
            self._estimates,
            self._rule_draws(what),
            self._df,
            self._effect_errors(),
            self._df_inference,
        )

    def predict(
        self,
        data: Data | Values | None = None,
        which: Which | None = None,
        *,
        q: float | Sequence[float] | Array | None = None,
        transform: bool = True,
        back_transform: BackTransform | None = None,
        smearing: bool | None = None,
        exog: Data | Values | None = None,
        **given: Unpack[RowOptions],
    ) -> Vector:
        """Predict for new rows, or for the sample.

        Parameters
        ----------
        data : DataFrame or array, optional
            With a formula, the variables; otherwise the columns of ``exog``. A row with a missing
            value gives NaN. A Dask frame, or a fit on one, gives a Dask Series that is not yet
            computed.
        which : {"linear", "mean", "conditional", "prob", "quantile"}, optional
            The index; the mean of the observed outcome; the mean between the limits; the
            probability of lying between them; or a quantile of the observed outcome. The default
            is the mean if the model has an error distribution, and otherwise the index clipped to
            the limits. A model with two equations says in its results what each means there, and
            may have a further one.
        q : float or list of float, optional
            The quantile. A list gives a DataFrame, or a matrix, with a column for each.
        transform : bool
            False if ``data`` already holds the formula's columns.
        back_transform : callable, optional
            An increasing function, such as ``np.exp`` for an outcome in logs. The prediction is
            then for that function of the outcome: its mean, and not the function of the mean.
        smearing : bool, optional
            Whether such a mean in levels, or a lognormal amount's, is taken over the residuals
            (Duan 1983) in place of the model's law. By default it is, if they contradict that law.
            A Series says which in ``attrs["note"]``.
        exog : DataFrame or array, optional
            statsmodels' name for ``data``.
        left, right, offset : number, array or column name, optional
            As in the fit by default. They are required if the fit had them as arrays.
        scale : array, optional
            That equation's regressors, for a model without a formula. Any other further equation's
            go under its own name.
        groups : array or column name, optional
            The rows' groups, if the prediction depends on them and ``data`` lacks
            the fit's own column.

        Examples
        --------
        >>> res = smt.tobit("hours ~ age", smt.datasets.load("mroz")).fit()
        >>> res.predict({"age": [30, 50]}, which="prob").round(2).tolist()
        [0.62, 0.57]
        """
        rule, data, is_list = self._spec.rule, _new_rows(data, exog), pd.api.types.is_list_like(q)
        levels = np.asarray(q).tolist() if is_list else [cast("float | None", q)]
        if not levels:
            raise ValueError("q is empty. Give at least one quantile.")
        wanted = [self._quantity(rule.quantity(which, q), back_transform, smearing) for q in levels]
        if is_lazy_frame(data) or (data is None and self._spec.partitions is not None):
            lazy = [self._predict_lazily(data, what, transform, given) for what in wanted]
            return side_by_side(lazy, levels) if is_list else lazy[0]
        scenario = self._scenario(data, wanted[0], transform, given)
        for what in wanted[1:]:
            self._check_rows(scenario, what)
        columns = [self._without_errors.predict(scenario, what) for what in wanted]
        if is_list:
            table = np.column_stack(columns)
            return table if scenario.index is None else pd.DataFrame(table, scenario.index, levels)
        values = self._by_row(columns[0], scenario.index)
        if wanted[0].basis is not None and isinstance(values, pd.Series):
            values.attrs["note"] = wanted[0].basis
        return values

    def get_distribution(
        self,
        data: Data | Values | None = None,
        which: Literal["observed", "conditional", "latent"] = "observed",
        *,
        transform: bool = True,
        back_transform: BackTransform | None = None,
        exog: Data | Values | None = None,
        **given: Unpack[RowOptions],
    ) -> PredictiveDistribution:
        """Each row's whole distribution: its probabilities, quantiles, moments, draws and scores.

        It is the model's law at the estimates, with a mass at each limit that censors. The rows
        must be in memory. A model that leaves the errors' distribution open refuses.

        Parameters
        ----------
        which : {"observed", "conditional", "latent"}
            The outcome as the sample records it; given that it lies between the limits; or before
            any limit. If only some rows show an outcome, the first two are for such a row.
        data, transform, back_transform, exog, **given
            As in ``predict``.

        Returns
        -------
        PredictiveDistribution

        Examples
        --------
        >>> res = smt.tobit("hours ~ age", smt.datasets.load("mroz")).fit()
        >>> res.get_distribution({"age": [30, 50]}).sf(2000).round(2).tolist()
        [0.13, 0.1]
        """
        check_choice("which", which, ("observed", "conditional", "latent"))
        rule, options = self._spec.rule, dict(given)
        rule.require_distribution("get_distribution")
        what = rule.transformed(Quantity("mean", None), back_transform)
        what = what if which == "observed" else replace(what, which=which)
        if which == LATENT:
            if "left" in given or "right" in given:
                raise ValueError('left and right do not bear on which="latent". Leave them out.')
            if self._info.truncated:  # which may hide how much of it lies beyond the limit
                self._require_index()
            options |= {"left": None, "right": None}
        scenario = self._scenario(_new_rows(data, exog), what, transform, options)
        return self._without_errors.distribution(scenario, what)

    def get_prediction(
        self,
        data: Data | Values | None = None,
        which: Which | None = None,
        *,
        q: float | None = None,
        transform: bool = True,
        back_transform: BackTransform | None = None,
        smearing: bool | None = None,
        exog: Data | Values | None = None,
        **given: Unpack[RowOptions],
    ) -> Prediction:
        """Predict, with delta-method standard errors and intervals. The rows must be in memory.

        Parameters
        ----------
        data, which, q, transform, back_transform, smearing, exog, **given
            As in ``predict``.

        Returns
        -------
        Prediction
            Its intervals are for the predicted quantity, not for a new outcome.

        Examples
        --------
        >>> res = smt.tobit("hours ~ age", smt.datasets.load("mroz")).fit()
        >>> res.get_prediction({"age": [30, 50]}).se.round(1)
        array([62.8, 43. ])
        """
        what = self._quantity(self._spec.rule.quantity(which, q), back_transform, smearing)
        scenario = self._scenario(_new_rows(data, exog), what, transform, given)
        return predict_with_errors(self._fitted_rule(what), scenario, what)

    def _rows_with(self, what: Quantity) -> Array | None:
        """A mask of the rows that have this quantity, or None if they all do."""
        return None

    def _caveats(self) -> tuple[str, ...]:
        """What the model has to say of every margin and effect."""
        return ()

    def _question(
        self, what: Quantity, at: At, over: Over, data: object, given: AverageOptions
    ) -> Question:
        for name in given:
            if name not in AverageOptions.__annotations__:
                raise TypeError(f"got an unexpected keyword argument {name!r}")
            if name not in ("left", "right") and data is None:
                raise TypeError(f"The keyword argument {name!r} applies only with data=.")
        limits = {name: value for name, value in given.items() if name in ("left", "right")}
        if limits and what.which == "linear":
            raise ValueError('left and right do not bear on which="linear". Choose another.')
        caveats = [_limit_in_words(side, limit) for side, limit in limits.items()]
        caveats += self._caveats()
        if data is not None:
            other = self._other_rows(what, data, dict(given))
            cells = Cells.read(at, over, other.variables.sample, other.frame)
            notes = other.note, *caveats
            return Question(self._fitted_rule(what), what, other.variables, cells, None, notes)
        if (partitions := self._spec.partitions) is not None:
            if what.which != "linear":
                require_limits_to_predict(self._info, None, limits)
            fitted = self._fitted_rule(what)
            return PartitionedQuestion.ask(partitions, fitted, what, at, over, limits, (*caveats,))
        sample = self._spec.sample
        cells = Cells.read(at, over, sample, getattr(self.model.data, "frame", None))
        if what.which != "linear":
            own = self._scenario(None, what, True, limits)
            sample = replace(sample, left=own.left, right=own.right)
        if (usable := self._rows_with(what)) is not None:
            lacking, others = (rows(sample.count @ mask) for mask in (~usable, usable))
            caveats.append(
                f"The main equation's regressors are unknown in {lacking} that are not selected, "
                f"so these are averages over the other {others}."
            )
        fitted = self._fitted_rule(what)
        return Question(fitted, what, Variables(sample), cells, usable, tuple(caveats))

    def _other_rows(self, what: Quantity, data: object, given: dict[str, object]) -> OtherRows:
        weights, info = {}, self._info
        if is_lazy(data):
            raise DataError("data takes no Dask frame. Pass a sample of its rows, or use predict.")
        for name, has in (("weights", info.has_weights), ("freq_weights", info.has_freq_weights)):
            fitted = getattr(self.model._request, name, None)
            if has and name not in given and not isinstance(fitted, str):
                raise DataError(f"The fit had {name}. Pass those of data as {name}=, or None.")
            if (values := given.pop(name, fitted if has else None)) is not None:
                weights[name] = values
        # A scenario has every equation's columns, though an index needs only its own.
        limits = {"left": None, "right": None} if what.which == "linear" else {}
        read_for = PROB if what.which in ("linear", LATENT) else what
        scenario = self._scenario(data, read_for, True, given | limits)
        with np.errstate(all="ignore"):
            is_known = ~np.isnan(self._spec.rule.predict(self._estimates.point, scenario, what))
        partitions = self._spec.partitions
        sample = self._spec.sample if partitions is None else with_each_level(partitions)
        return OtherRows.read(sample, data, scenario, is_known, weights)

    @documented
    def get_margins(
        self,
        which: Which | None = None,
        at: At = "overall",
        over: Over = None,
        *,
        q: float | None = None,
        back_transform: BackTransform | None = None,
        smearing: bool | None = None,
        data: Data | Values | None = None,
        **given: Unpack[AverageOptions],
    ) -> Margins:
        """Average predictions, with a row for each scenario. ``contrast`` compares them.

        Parameters
        ----------
        which, q, back_transform, smearing
            As in ``predict``.
        <scenarios>

        Returns
        -------
        Margins

        Examples
        --------
        >>> res = smt.tobit("hours ~ age + educ", smt.datasets.load("mroz")).fit()
        >>> res.get_margins("prob", at={"educ": [12, 16]}).params.round(2).to_dict()
        {'educ=12': 0.58, 'educ=16': 0.68}
        """
        what = self._quantity(self._spec.rule.quantity(which, q), back_transform, smearing)
        if what.which == "linear":
            self._require_index()
        question = self._question(what, at, over, data, given)
        drawn = self._replicates(question, None)
        return replace(question.margins(), _footer=self._footer(), _replicates=drawn)

    @documented
    def get_margeff(
        self,
        at: At = "overall",
        which: EffectWhich | None = None,
        *,
        q: float | None = None,
        dummy: bool = True,
        variables: str | Sequence[str] | None = None,
        method: EffectMethod = "dydx",
        over: Over = None,
        back_transform: BackTransform | None = None,
        smearing: bool | None = None,
        data: Data | Values | None = None,
        **given: Unpack[AverageOptions],
    ) -> MarginalEffects:
        """The effect of each variable on a prediction, in each scenario.

        With a formula, a variable has one effect however many columns it enters, the scale's
        included, and a category has the change from its base level to each other one.

        Parameters
        ----------
        which, q, back_transform, smearing
            As in ``predict``. For STLS the default is ``"linear"``. ``which`` may also be
            ``"extensive"`` or ``"intensive"``, the two parts that add up to the effect on the mean
            (McDonald and Moffitt 1980): from rows that reach or leave a limit, and from the change
            in the others.
        <scenarios>
        dummy : bool
            A column of zeros and ones is a category, and has the change from 0 to 1. With False it
            is a number, and has a derivative.
        variables : str or list of str, optional
            The variables whose effects are wanted, in this order. The default is all of them.
        method : {"dydx", "eyex", "dyex", "eydx"}
            An "e" puts the prediction, or the variable, in logs. So ``"eyex"`` is the average of
            the rows' elasticities. A category has no log, and keeps its change of level.

        Returns
        -------
        MarginalEffects

        Examples
        --------
        >>> res = smt.tobit("hours ~ age + I(age**2) + educ", smt.datasets.load("mroz")).fit()
        >>> res.get_margeff().params.round(1).to_dict()
        {'age': -2.2, 'educ': 53.6}
        """
        part = which if which in tuple(PARTS) else None
        if part is not None:
            self._require_parts(part, method, data is not None)
        plain = self._spec.rule.effect_quantity(which if part is None else "mean", q)
        what = self._quantity(plain, back_transform, smearing)
        if what.which == "linear" and (what.is_mapped or method in ("eyex", "eydx")):
            self._require_level()
        question = self._question(what, at, over, data, given)
        question = question if part is None else question.in_part(part)
        question.variables.choose(variables, dummy)
        drawn = self._replicates(question, method)
        return replace(question.effects(method), _footer=self._footer(), _replicates=drawn)

    def _require_parts(self, part: str, method: str, has_rows: bool) -> None:
        self._spec.rule.require_law(f"which={part!r}")
        if method in ("eyex", "eydx"):
            raise ValueError(
                f'which={part!r} takes method="dydx" or "dyex". With one limit at zero, the parts '
                'of an elasticity are those of which="prob" and which="conditional".'
            )
        if self._spec.partitions is not None and not has_rows:
            raise needs_all_rows(f"which={part!r}", "Pass some rows as data=")

    def _replicates(self, question: Question, method: str | None) -> Callable[[], Array] | None:
        """The table in each replicate of a bootstrap, which is worked out on first use."""
        if (draws := self._estimates.draws) is None:
            return None
        return cache(partial(replicates, question, method, draws - self._estimates.point))


def _new_rows(data: object, exog: object) -> object:
    if data is not None and exog is not None:
        raise TypeError("exog is another name for data. Give only one of them.")
    return exog if data is None else data


def _limit_in_words(side: str, limit: object) -> str:
    if limit is None:
        return f"With {side}=None, so as if the outcome had no {side} limit."
    value = listed([limit]) if np.ndim(limit) == 0 else "each row's own"  # type: ignore[arg-type]
    return f"With {side}={value}."


def residual_histogram(
    spec: S, estimates: Estimates[E], takes_passes: bool
) -> ResidualHistogram | None:
    """Without passes, a Dask frame's is of the rows that stand for it."""
    partitions, spec = spec.partitions, spec.on_pilot
    if spec.rows is None:
        return estimates.residuals
    if not estimates.has_errors or estimates.failure or not spec.rule.can_smear:
        return None
    solved = spec.solved_at(estimates)
    if solved.moments.failure or invert_bread(solved.moments) is None:
        return None
    fit = spec.rule, estimates, solved, spec.rows, spec.standard
    if partitions is None or partitions.sampler.takes_all:
        return FittedRows(*fit).histogram()
    if takes_passes and isinstance(spec, PartitionedSpec):
        return PartitionedRows(*fit, partitions=partitions, solver=spec.solver).histogram()
    return FittedRows(*fit, partitions.n / len(spec.rows.y)).histogram()


def cannot_smear(spec: S) -> DataError:
    reason = "the fit is no proper estimate with standard errors"
    if not spec.rule.can_smear:
        reason = "this model's residuals do not show its errors' distribution"
    elif spec.rows is None and spec.partitions is None:
        reason = "these results have neither their data nor their residuals"
    return DataError(f"smearing=True is not possible, since {reason}. Leave it out.")
