"""What every model shares: its sample, and its place in statsmodels."""

from __future__ import annotations

import sys
from collections import ChainMap
from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np
import patsy
from statsmodels.base.data import ModelData
from statsmodels.base.model import LikelihoodModel
from typing_extensions import Self, Unpack

from .._effects.scenario import ScenarioReader
from .._estimation.arrays import Array
from .._estimation.estimator import E
from .._estimation.units import LONE_ROWS, Units
from .._inference.estimates import Estimates
from .._partitioned.build import in_design, read_lazily
from .._partitioned.sample import PartitionedSample
from .._sample.build import build_sample
from .._sample.columns import is_lazy_frame, needs_all_rows, snapshot
from .._sample.engines import attach_spec
from .._sample.errors import DataError, check_count
from .._sample.groups import read_units
from .._sample.request import Request
from .._sample.sample import Sample
from .._sample.sources import ArraySource, FormulaSource, Source
from .._saving import Extensible
from .._types import CovKwds, Data, FormulaOptions, Params, PerRow, RowOptions, Values, Which
from .exog import ExogOfData, LazyData, statsmodels_arrays
from .fitting import FitOptions, fit_specification
from .partitioned import estimate_over, refuse_resampling
from .specification import S, Specification

R = TypeVar("R")


@dataclass(frozen=True)
class _Formula:
    """Stands in for ``endog`` on the way from ``from_formula`` to the constructor."""

    text: str
    data: Data
    scope: Mapping[str, object]


class _Origin(NamedTuple):
    """What it takes to build a sample again without some of its rows."""

    source: Source
    request: Request
    unusable: dict[str, Array]  # the rows that a fit dropped for lack of a cluster or a stratum


class Model(Extensible, LikelihoodModel, Generic[S]):
    """A subclass's constructor calls ``_read``, then ``_specify``. Its ``fit`` calls ``_fit``."""

    _spec: S
    _origin: _Origin | None = None
    data: ModelData
    exog: Array | None = cast(Array, ExogOfData())

    def _read(self, endog: object, exog: object, request: Request, **others: object) -> Sample:
        """``others`` are further equations: a formula, regressors, or None for no such equation."""
        others = {name: value for name, value in others.items() if value is not None}
        source: Source
        if isinstance(endog, _Formula):
            if is_lazy_frame(endog.data):
                cure = "Use tobit, truncreg, intreg, clad or a linear scls"
                raise needs_all_rows(f"This {type(self).__name__} model", cure)
            source = FormulaSource(endog.text, endog.data, endog.scope, others)
            if request.drops_intercept:
                source.drop_intercept()
        else:
            source = ArraySource(endog, exog, others)
        self._origin = _Origin(source, request.detached(), {})
        return build_sample(*self._origin)

    def _read_lazily(
        self, endog: object, exog: object, request: Request, **others: object
    ) -> Sample | PartitionedSample:
        """In place of ``_read``, for a model that takes a Dask frame too."""
        if not (isinstance(endog, _Formula) and is_lazy_frame(endog.data)):
            return self._read(endog, exog, request, **others)
        others = {name: value for name, value in others.items() if value is not None}
        return read_lazily(endog.text, endog.data, endog.scope, others, request)

    def _specify(self, spec: S) -> None:
        self._attach(spec.checked())

    def _attach(self, spec: S) -> None:
        """Sets the attributes that statsmodels and its users look for."""
        self._spec, info, sample = spec, spec.info, spec.rows
        # hasconst=False spares statsmodels' own rank decomposition.
        LikelihoodModel.__init__(self, *statsmodels_arrays(info, sample), hasconst=False)
        given = self._origin.source.rows.data if self._origin else None
        if sample is not None and (given is not None or sample.regressors().has_factors):
            self.data = LazyData.of(self.data, sample, given)
            del self.exog
        data = self.data
        data.ynames, data.xnames, data.const_idx = info.outcome, list(info.names), info.intercept
        self._count_parameters()
        self.freq_weights = None if sample is None else sample.count  # for statsmodels' sandwich
        self.nobs = info.nobs
        if info.design is not None:
            self.formula = data.formula = info.formula
            data.frame = None
            if sample is not None and sample.frame is not None:
                data.frame = sample.frame.set_axis(sample.index)
                info.design.complete_engine(data.frame)
                if given is not None:
                    del data.frame  # in favour of the one that has the unused columns too
            attach_spec(data, info.design.engine)
        if sample is None:
            self.endog = self.exog = None
            data.endog = data.exog = data.orig_endog = data.orig_exog = None
        self._mark_as_built()

    def _count_parameters(self) -> None:
        spec, info = self._spec, self._spec.info
        has_constant = info.intercept is not None or spec.has_implicit_constant or info.groupings
        self.k_constant = self.data.k_constant = int(bool(has_constant))
        self.df_model = len(info.names) + info.n_absorbed - self.k_constant if spec.is_linear else 0
        self.df_resid = info.nobs - len(spec.parameter_names) - info.n_absorbed
        self.data.param_names = list(spec.parameter_names)

    def _state(self) -> dict[str, object]:
        spec = self._spec
        return {"spec": spec.to_save() if spec.partitions is None else spec.without_rows()}

    def _without_data(self) -> Self:
        return self._rebuilt(self._spec.anonymous(), None)

    @classmethod
    def _from_state(cls, spec: S, origin: _Origin | None = None) -> Self:
        model: Self = cls.__new__(cls)
        model._origin = origin
        model._attach(spec)
        return model

    def _rebuilt(self, spec: S, origin: _Origin | None) -> Self:
        """This model on other rows, or none. It keeps the attributes that the user set."""
        model = self._from_state(spec, origin)
        model.__dict__.update(self._added())
        return model

    def _with(self, spec: S) -> Self:
        """A copy with the same rows, for a fit's results, which other fits must not change."""
        if spec is self._spec:
            return self
        twin: Self = copy(self)
        twin._spec = spec
        if spec.parameter_names != self._spec.parameter_names:
            twin.data = object.__new__(type(self.data))  # copy() would evaluate the formula again
            vars(twin.data).update(vars(self.data))
            twin._count_parameters()
            twin._mark_as_built()
        return twin

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        """It shares the sample, which nothing changes."""
        twin: Self = copy(self)
        memo[id(self)] = twin
        twin._attach(self._spec)
        if self._spec.info.design is not None:
            twin.data.frame = snapshot(self.data.frame)
        twin.__dict__.update(deepcopy(self._added(), memo))
        return twin

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Data,
        subset: PerRow = None,
        *,
        eval_env: int | Mapping[str, object] | patsy.EvalEnvironment = 0,
        **kwargs: object,
    ) -> Self:
        """Build the model from a formula and a data frame.

        Parameters
        ----------
        formula : str
            Such as ``"hours ~ age + C(city)"``.
        data : DataFrame
            The formula's variables, and any columns that the other arguments name.
        subset : array, optional
            A mask, or row labels, of the rows to use.
        eval_env : int or mapping
            Where the formula's other names are found: so many calls above the caller, or in this
            mapping.
        **kwargs
            The class's own arguments, such as its limits and weights.

        Examples
        --------
        >>> mroz = smt.datasets.load("mroz")
        >>> smt.Tobit.from_formula("hours ~ age + educ", mroz, left=0).exog_names
        ['Intercept', 'age', 'educ']
        """
        scope: Mapping[str, object]
        if isinstance(eval_env, int):
            scope = {} if eval_env < 0 else _caller_scope(eval_env + 1)
        else:
            scope = getattr(eval_env, "namespace", eval_env)
        return cls(_Formula(formula, data, scope), None, subset=subset, **kwargs)

    def predict(
        self,
        params: Params,
        exog: Values | None = None,
        which: Which | None = None,
        *,
        q: float | None = None,
        **given: Unpack[RowOptions],
    ) -> Array:
        """Predict at any values of the parameters.

        Parameters
        ----------
        params : array, Series or dict
            A value for each parameter, in the order or with the labels of a fit's ``params``.
        exog : array or DataFrame, optional
            The regressors' columns, even if the model has a formula. By default, the sample's.
        which, q, **given
            As in the results' ``predict``.

        Examples
        --------
        >>> model = smt.tobit("hours ~ age", smt.datasets.load("mroz"))
        >>> model.predict([1000, -15, 1400], [[1, 40]], which="linear")
        array([400.])
        """
        spec = self._spec
        what = spec.rule.quantity(which, q)
        if exog is None and spec.partitions is not None:
            raise needs_all_rows("This", "Use the results' predict")
        reader = ScenarioReader(spec.info, spec.rows, given, transform=False)
        rows = reader.read(exog, index_only=what.which == "linear")
        return spec.rule.predict(spec.read_params(params, "params"), rows, what)

    def loglike(self, params: Params) -> float:
        """Refused, unless the model has a likelihood."""
        raise self._lacks("log-likelihood")

    def score(self, params: Params) -> Array:
        """Refused, unless the model has a likelihood."""
        raise self._lacks("score")

    def hessian(self, params: Params) -> Array:
        """Refused, unless the model has a parametric likelihood."""
        raise self._lacks("Hessian")

    def information(self, params: Params) -> Array:
        """Refused, unless the model has a parametric likelihood."""
        raise self._lacks("information matrix")

    def _lacks(self, what: str) -> NotImplementedError:
        return NotImplementedError(
            f"{type(self).__name__} has no {what}, since it leaves the errors' distribution open. "
            "For the covariance of its estimates, use fit().cov_params()."
        )

    def _fit(
        self, results: Callable[[Self, Estimates[E], Units], R], estimator: E, options: FitOptions
    ) -> R:
        check_count("maxiter", estimator.maxiter, 0)
        request = options.covariance(self._spec)
        if self._spec.partitions is not None:
            refuse_resampling(request)
            sample = in_design(self._spec.partitions, options.cov_kwds or {})
            spec, estimates = estimate_over(
                replace(self._spec, data=sample), estimator, request, options
            )
            return results(self._rebuilt(cast(S, spec), None), estimates, LONE_ROWS)
        model, units = self._in_design(options.cov_kwds or {})
        spec = specification_of(model)
        spec, estimates = fit_specification(spec, estimator, request, options, units)
        return results(with_specification(model, spec), estimates, units)

    def _in_design(self, cov_kwds: CovKwds) -> tuple[Self, Units]:
        """The model without the rows whose cluster or stratum is missing, and its units."""
        groups, strata = cov_kwds.get("groups"), cov_kwds.get("strata")
        if groups is None and strata is None:
            return self, LONE_ROWS
        if isinstance(groups, Units):  # another fit's, on the same rows
            return self, groups
        sample, origin = self._spec.sample, self._origin
        given, request = (origin.source.rows, origin.request) if origin else (None, None)
        units, absent = read_units(groups, strata, given, sample, request)
        if not absent:
            return self, units
        if origin is None:
            argument, is_absent = next(iter(absent.items()))
            raise DataError(
                f"{argument} is missing in {is_absent.sum()} rows. Build the model again to "
                "drop them."
            )
        unusable = {argument: mask.copy() for argument, mask in origin.unusable.items()}
        for argument, is_absent in absent.items():
            mask = unusable.setdefault(argument, np.zeros(sample.n_given, dtype=bool))
            mask[sample.places[is_absent]] = True
        origin = origin._replace(unusable=unusable)
        fewer = build_sample(*origin)
        return self._rebuilt(replace(self._spec, data=fewer).checked(), origin), units


def _caller_scope(depth: int) -> Mapping[str, object]:
    """The names that are visible ``depth`` calls above the caller."""
    frame = sys._getframe(depth + 1)  # noqa: SLF001 - Python's documented way to a caller
    return ChainMap(frame.f_locals, frame.f_globals)


M = TypeVar("M", bound="Model[Any]")


def build_twin(
    cls: type[M], formula: str, data: Data, subset: PerRow, options: FormulaOptions
) -> M:
    """What a lower-case formula twin returns."""
    keywords: dict[str, object] = dict(options)
    keywords.pop("eval_env", None)
    scope = options.get("eval_env", 0)
    if isinstance(scope, int) and scope >= 0:
        scope += 2  # past this function and the twin, to the user's own names
    return cls.from_formula(formula, data, subset, eval_env=scope, **keywords)


# A model's members are private so that its users do not come to depend on them. Results and
# ``diagnose`` reach them through these functions alone.


def specification_of(model: Model[S]) -> S:
    return model._spec  # noqa: SLF001 - see above


def arguments_of(model: Model[S]) -> Request | None:
    """The arguments about the rows, as the user gave them. A model that was loaded has none."""
    origin = model._origin  # noqa: SLF001 - see above
    return None if origin is None else origin.request


def with_specification(model: M, spec: Specification[E]) -> M:
    return model._with(spec)  # noqa: SLF001 - see above


def model_of(cls: type[M], spec: Specification[E]) -> M:
    return cls._from_state(spec)


def without_rows(model: M) -> M:
    return model._without_data()  # noqa: SLF001 - see above


def fit_model(
    model: M, results: Callable[[M, Estimates[E], Units], R], estimator: E, options: FitOptions
) -> R:
    return model._fit(results, estimator, options)  # noqa: SLF001 - see above
