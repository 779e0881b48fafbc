"""What every model shares: its sample, its place in statsmodels, and the steps of a fit."""

from __future__ import annotations

import sys
from collections import ChainMap
from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.model import LikelihoodModel

from .._estimation.arrays import Array
from .._estimation.problem import Estimator
from .._estimation.solving import Estimate, solve
from .._inference.covariance import check_request
from .._results.predictor import Predictor
from .._results.record import Fit
from .._results.scenario import read_scenario
from .._results.statsmodels.base import Results
from .._sample.build import Request, build_sample
from .._sample.columns import snapshot, take
from .._sample.engines import attach_spec
from .._sample.errors import DataError, check_count, listed, warn
from .._sample.groups import cluster_codes
from .._sample.names import by_name
from .._sample.sample import Layout, Sample
from .._sample.sources import ArraySource, FormulaSource, Source
from .._sample.standard import Standard, implicit_constant, standardise
from .._sample.upgrade import with_fitted_meaning
from .._saving import Extensible
from .findings import record

M = TypeVar("M", bound="Model")


class _Default:
    def __repr__(self) -> str:
        return "<default>"


DEFAULT: Any = _Default()  # a limit that was not given, as against None for no limit


@dataclass(frozen=True)
class _Formula:
    """Stands in for ``endog`` on the way from ``from_formula`` to the constructor."""

    text: str
    data: Any
    scope: Mapping[str, Any]


@dataclass(frozen=True)
class FitOptions:
    start_params: Any
    cov_type: str | None
    cov_kwds: dict[str, Any] | None
    use_t: bool | None = None
    disp: bool = False
    groups: Array | None = None  # codes that are already lined up with the sample
    report: Callable[[str, type[Warning]], None] = warn


def caller_scope(depth: int) -> Mapping[str, Any]:
    """The names that are visible ``depth`` calls above the caller."""
    frame = sys._getframe(depth + 1)
    return ChainMap(frame.f_locals, frame.f_globals)


class Model(Extensible, LikelihoodModel):
    _title: ClassVar[str]
    _results: ClassVar[Any]
    _own_covariances: ClassVar[tuple[str, ...]] = ()
    _default_covariance: ClassVar[str] = "robust"
    _options: dict[str, Any]
    _origin: tuple[Source, Request] | None  # to build it again without some rows

    def _build(
        self,
        endog: Any,
        exog: Any,
        per_row: dict[str, Any],
        subset: Any,
        missing: str,
        options: dict[str, Any],
        truncates: tuple[bool, bool] = (False, False),
        scale: Any = None,
    ) -> None:
        """``per_row`` has no limits for interval data; ``options`` are the model's own."""
        interval = "left" not in per_row
        left_out = not interval and per_row["left"] is DEFAULT
        if left_out:
            per_row["left"] = 0.0 if per_row["right"] is None else None
        source: Source
        if isinstance(endog, _Formula):
            source = FormulaSource(endog.text, endog.data, endog.scope, scale)
        else:
            source = ArraySource(endog, exog, scale)
        per_row = {name: snapshot(value) for name, value in per_row.items()}
        request = Request(per_row, snapshot(subset), missing, truncates, interval, left_out)
        self._load(source, request, options, {})
        self._warn_about_sample()

    def _load(
        self, source: Source, request: Request, options: dict[str, Any], unusable: dict[str, Array]
    ) -> None:
        sample = build_sample(source, request, unusable)
        self._attach(sample.layout, sample, options)
        self._origin = source, request
        if source.rows.data is not None:
            self.data.frame = take(source.rows.data, sample.places)
        self._check_sample()

    def _check_sample(self) -> None:
        # Collinear columns are refused here, not at the first fit.
        has_implicit = implicit_constant(self._sample, self._standard) is not None
        self._options = self._options | {"has_implicit_constant": has_implicit}
        self._count_parameters()
        self._mark_as_built()

    def _count_parameters(self) -> None:
        layout = self._layout
        has_constant = layout.intercept is not None or self._options.get("has_implicit_constant")
        self.k_constant = self.data.k_constant = int(bool(has_constant))
        self.df_model = 0 if self._options.get("function") else len(layout.names) - self.k_constant
        self.df_resid = layout.nobs - len(self._names)
        self.data.param_names = list(self._names)

    def _warn_about_sample(self) -> None:
        """For what the model can fit, but should not be trusted on."""

    def _attach(self, layout: Layout, sample: Sample | None, options: dict[str, Any]) -> None:
        self._layout, self._rows, self._options = layout, sample, options
        self._origin = None
        if sample is None:
            y, x, index = np.zeros(2), np.zeros((2, len(layout.names))), None
        else:
            y, x, index = sample.endog(), sample.x, sample.index
        arrays: tuple[Any, Any] = y, x
        if layout.labelled:
            endog = (pd.Series if y.ndim == 1 else pd.DataFrame)(y, index, copy=False)
            arrays = endog, pd.DataFrame(x, index, list(layout.names), copy=False)
        # hasconst=False spares statsmodels' own rank decomposition.
        LikelihoodModel.__init__(self, *arrays, hasconst=False)
        data = self.data
        data.ynames, data.xnames = layout.outcome, list(layout.names)
        data.const_idx = layout.intercept
        self._count_parameters()
        self.freq_weights = None if sample is None else sample.count  # for statsmodels' sandwich
        self.nobs = layout.nobs
        if layout.design is not None:
            self.formula = data.formula = layout.formula
            data.frame = None if sample is None else sample.frame.set_axis(sample.index)  # type: ignore[union-attr]
            if data.frame is not None:
                layout.design.complete_engine(data.frame)
            attach_spec(data, layout.design.engine)
        if sample is None:
            self.endog = self.exog = data.endog = data.exog = data.orig_endog = data.orig_exog = (
                None
            )
        self._mark_as_built()

    def _state(self) -> dict[str, Any]:
        layout = self._layout if self._rows is None else None
        return {"layout": layout, "sample": self._rows, "options": self._options}

    @classmethod
    def _from_state(
        cls: type[M], layout: Layout | None, sample: Sample | None, options: dict[str, Any]
    ) -> M:
        model = cls.__new__(cls)
        sample = None if sample is None else with_fitted_meaning(sample)
        model._attach(layout or sample.layout, sample, options)  # type: ignore[union-attr]
        return model

    def __deepcopy__(self: M, memo: dict[int, object]) -> M:
        """It shares the sample, which nothing changes."""
        twin = memo[id(self)] = copy(self)
        twin._attach(self._layout, self._rows, self._options)
        twin._origin = self._origin
        if self._layout.design is not None:
            twin.data.frame = snapshot(self.data.frame)
        twin.__dict__.update(deepcopy(self._added(), memo))
        return twin

    def _with(self: M, **options: Any) -> M:
        """A copy that also holds what one fit settled, so that other fits do not change it."""
        model = type(self).__new__(type(self))
        model.__dict__.update(self.__dict__, _options=self._options | options)
        return model

    def _without_data(self: M) -> M:
        model = self._from_state(self._layout, None, self._state()["options"])
        model.__dict__.update(self._added())
        return model

    @property
    def _sample(self) -> Sample:
        if self._rows is None:
            raise DataError("This needs the data, which remove_data dropped. Fit the model again.")
        return self._rows

    @cached_property
    def _standard(self) -> Standard:
        return self._standardise()

    def _standardise(self) -> Standard:
        return standardise(self._sample)

    @property
    def _names(self) -> tuple[str, ...]:
        return self._layout.names

    @property
    def _predictor(self) -> Predictor:
        raise NotImplementedError

    @classmethod
    def from_formula(
        cls: type[M],
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        eval_env: Any = 0,
        **kwargs: Any,
    ) -> M:
        """Build the model from a formula and a data frame.

        ``eval_env`` says where the formula's other names are found: a number of calls above this
        one, or a mapping. The other arguments are the class's own.
        """
        if isinstance(eval_env, int):
            eval_env = {} if eval_env < 0 else caller_scope(eval_env + 1)
        scope = getattr(eval_env, "namespace", eval_env)
        return cls(_Formula(formula, data, scope), None, subset=subset, **kwargs)

    def predict(
        self,
        params: Any,
        exog: Any = None,
        which: str | None = None,
        *,
        q: float | None = None,
        **given: Any,
    ) -> Array:
        """Predict at any parameters, from the columns of ``exog``; see the results' ``predict``."""
        what = self._predictor.quantity(which, q)
        rows = read_scenario(self._layout, self._rows, exog, given, False, what.which == "linear")
        return self._predictor.predict(self._checked(params, "params"), rows, what)

    def loglike(self, params: ArrayLike) -> float:
        """Refused, unless the model has a likelihood."""
        raise self._lacks("log-likelihood")

    def score(self, params: ArrayLike) -> Array:
        """Refused, unless the model has a likelihood."""
        raise self._lacks("score")

    def hessian(self, params: ArrayLike) -> Array:
        """Refused, unless the model has a parametric likelihood."""
        raise self._lacks("Hessian")

    def information(self, params: ArrayLike) -> Array:
        """Refused, unless the model has a parametric likelihood."""
        raise self._lacks("information matrix")

    def _lacks(self, what: str) -> NotImplementedError:
        return NotImplementedError(
            f"{type(self).__name__} has no {what}, since it leaves the errors' distribution open. "
            "For the covariance of its estimates, use fit().cov_params()."
        )

    def _checked(self, params: Any, argument: str) -> Array:
        values = by_name(params, self._names, argument)
        if values.shape != (len(self._names),) or not np.isfinite(values).all():
            raise ValueError(
                f"{argument} must be a finite number for each of {listed(self._names, 30)}."
            )
        return values

    def _run(self, estimator: Estimator, options: FitOptions) -> Any:
        check_count("maxiter", getattr(estimator, "maxiter", 0), 0)
        cov_type = options.cov_type or (
            "robust" if self._layout.has_weights else self._default_covariance
        )
        cov_kwds = options.cov_kwds or {}
        check_request(cov_type, cov_kwds, self._own_covariances)
        model, groups = self, options.groups
        if groups is None and cov_kwds.get("groups") is not None:
            model, groups = self._clustered(cov_kwds["groups"])
        standard, start = model._standard, options.start_params
        if start is not None:
            start = model._checked(start, "start_params")
        found = solve(estimator, standard.problem, None if start is None else standard.theta(start))
        fit, findings = record(
            found, model._sample, standard, model._names, cov_type, cov_kwds, groups, start
        )
        for text, category in findings:
            if category:
                options.report(text, category)
        if options.disp:
            state = "converged" if fit.converged else "did not converge"
            print(f"{type(self).__name__} {state} in {fit.n_iter} steps, at {fit.value:.10g}.")
        fit = replace(fit, use_t=bool(options.use_t))
        return self._results(model._after(found, fit), fit, groups)

    def _refit(self, fit: Fit, cov_type: str, cov_kwds: dict[str, object], use_t: bool) -> Results:
        return self._run(fit.estimator, FitOptions(fit.start, cov_type, cov_kwds, use_t))

    def _after(self, found: Estimate, fit: Fit) -> Model:
        """The model that the results keep."""
        return self

    def _clustered(self: M, groups: Any) -> tuple[M, Array]:
        """The model without the rows whose cluster is missing, and the clusters' codes."""
        sample = self._sample
        codes = cluster_codes(groups, self._origin[0].rows if self._origin else None, sample)
        absent = (codes < 0).any(axis=0)
        if not absent.any():
            return self, codes
        if self._origin is None:
            raise DataError(
                f"groups is missing in {absent.sum()} rows. Build the model again to drop them."
            )
        unusable = np.zeros(sample.n_given, dtype=bool)
        unusable[sample.places[absent]] = True
        model = type(self).__new__(type(self))
        model._load(*self._origin, self._options, {"groups": unusable})
        model.__dict__.update(self._added())
        return model, codes[:, ~absent]


def per_row(offset: Any, freq_weights: Any, weights: Any, **limits: Any) -> dict[str, Any]:
    return {"offset": offset, "freq_weights": freq_weights, "weights": weights, **limits}
