"""Which rivals a fit has, and their fits on its sample."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, get_args

import numpy as np

from .._base.model import Model
from .._base.specification import Specification
from .._estimation.likelihood import SCALE
from .._inference.progress import Advance
from .._input.errors import DataError, warn
from .._models.buckley_james import BuckleyJamesSpec
from .._models.likelihood import LikelihoodSpec, Tobit, TruncatedRegression
from .._models.quantile import CLAD, QuantileSpec
from .._models.selection import Amount, Hurdle, HurdleSpec
from .._models.spml import SPML, SPMLSpec
from .._models.trimmed import SCLS, STLS, TrimmedSpec
from . import samples
from .assumptions import Kind
from .attempts import attempt
from .reliability import AnyResults, undetermined, why_imprecise, why_unidentified, why_untestable
from .rivals import OWN, Rival, options_of
from .terms import Term, bends_of, columns_of, for_spread, main_effects, ranked_terms

AnySpec: TypeAlias = Specification[Any]

HIGHER_QUANTILES = (0.75, 0.8, 0.9, 0.95)
CLEAR_GAIN = 4.0  # in log-likelihood, by which logs must beat levels to be a rival
KINDS: dict[type[AnySpec], Kind] = {
    LikelihoodSpec: Kind.PARAMETRIC,
    SPMLSpec: Kind.SPML,
    BuckleyJamesSpec: Kind.SPML,  # it assumes the same
    HurdleSpec: Kind.HURDLE,
    TrimmedSpec: Kind.TRIMMED,
    QuantileSpec: Kind.QUANTILE,
}


class Comparison:
    """The user's fit and its rivals. If it is a default one, it goes by that one's name."""

    def __init__(self, results: AnyResults, alpha: float) -> None:
        self.results, self.alpha = results, alpha
        self.problems: dict[str, str] = {}  # for each part that failed or warned, the reason
        self.own_spec = results.model._spec
        self.sample = self.own_spec.sample.main_only()
        self.truncated = self.sample.info.truncated
        self.gaussian_name = "TruncatedRegression" if self.truncated else "Tobit"
        self.trimmed_name = "STLS" if self.truncated else "SCLS"
        self.rivals: dict[str, Rival] = {}
        self.failed: list[str] = []  # the rivals that could not be fitted
        self.separated: list[str] = []  # the coefficients that no estimator can determine

    def __iter__(self) -> Iterator[Rival]:
        return iter(self.rivals.values())

    def of_kind(self, *kinds: Kind) -> list[Rival]:
        return [rival for rival in self if rival.kind in kinds]

    @property
    def own(self) -> Rival:
        return next(rival for rival in self if rival.fit is self.results)

    def testable(self, name: str) -> AnyResults:
        if name not in self.rivals or not self.rivals[name].is_testable:
            raise DataError(f"It needs a reliable {name} fit.")
        return self.rivals[name].fit

    def fit_all(self, advance: Advance) -> None:
        """Fits every rival. The progress bar advances by one step in all."""
        steps: list[Callable[[], None]] = [
            self._add_gaussian,
            partial(self._add_default, "SPML", SPMLSpec(data=self.sample)),
            partial(self._add_default, self.trimmed_name, TrimmedSpec(data=self.sample)),
            self._add_median,
            self._add_own,
            self._add_scale,
            self._add_logs,
            self._add_hurdles,
            self._add_visible_quantile,
        ]
        for step in steps:
            step()
            advance(1 / len(steps))

    def _add_gaussian(self) -> None:
        self._add_default(self.gaussian_name, LikelihoodSpec(data=self.sample), Kind.GAUSSIAN)
        gaussian = self.rivals.get(self.gaussian_name)
        solved = self.results if gaussian is None else gaussian.fit._solved
        problem, index = solved.whole, solved.whole.index(solved.theta)
        terms = ranked_terms(self.sample, problem, index)
        # What the tests look for: a bend in the index, and a change of spread.
        self.bends = bends_of(terms, self.sample, problem)
        self.spread_terms = for_spread(terms, problem)
        self.spread_columns = columns_of(self.spread_terms, problem, index)

    def _add_median(self) -> None:
        if not self.truncated:
            self._add_default("CLAD", QuantileSpec(data=self.sample))

    def _add_own(self) -> None:
        if not any(rival.fit is self.results for rival in self):
            self._add(OWN, KINDS[type(self.own_spec)], self._as_fitted)

    def _add_scale(self) -> None:
        gaussian, name = self.rivals.get(self.gaussian_name), f"{self.gaussian_name} (scale)"
        if not self.spread_terms or gaussian is None or not gaussian.is_testable:
            return
        terms = attempt(self._scale_terms, name, self.problems)
        if terms is None:
            self.failed.append(name)
            return
        self.problems.pop(name, None)
        spec = LikelihoodSpec(data=samples.with_scale(self.sample, terms))
        rival = self._add(name, Kind.PARAMETRIC, partial(self.fit, spec))
        if rival is None:
            return
        self.rivals[name] = replace(rival, scale_terms=terms)
        if options_of(self.own_spec) == options_of(spec) and self.own.nests(rival):
            self._withdraw(name)

    def _scale_terms(self) -> tuple[Term, ...]:
        """The terms that explain the spread: the strongest, until the rest add nothing."""
        terms, k = self.spread_terms, len(self.sample.info.names)
        sample = samples.with_scale(self.sample, terms)
        full, equation = self.fit(LikelihoodSpec(data=sample)), sample.info.equations[SCALE]
        if reason := why_untestable(full):
            raise DataError(reason)
        places = main_effects(equation.names, equation.design)

        def weakness(some: list[Term]) -> tuple[float, float]:
            r = np.eye(len(full.params))[[k + j for term in some for j in places[term.code]]]
            test = full.test_restrictions(r, method="wald")
            return test.pvalue, -test.statistic

        ranked, size = sorted(terms, key=lambda term: weakness([term])), 1
        while size < len(ranked) and weakness(ranked[size:])[0] <= self.alpha:
            size += 1
        return tuple(ranked[:size])

    def _add_logs(self) -> None:
        if not samples.has_logs(self.sample) or self.gaussian_name not in self.rivals:
            return
        name, in_levels = f"{self.gaussian_name} (logs)", self.rivals[self.gaussian_name].loglike
        spec = LikelihoodSpec(data=samples.in_logs(self.sample))
        rival = self._add(name, Kind.LOGS, partial(self.fit, spec))
        if rival is None or rival.failure or rival.loglike < in_levels + CLEAR_GAIN:
            self._withdraw(name)

    def _add_hurdles(self) -> None:
        if samples.corner_of(self.sample) is None:
            return
        # An offset belongs to the outcome's own index, and so to no amount in logs.
        for amount in ("truncated",) if self.sample.offset.any() else get_args(Amount):
            spec = HurdleSpec(data=self.sample, amount=amount)
            if not self._is_own(spec):
                name = "Hurdle" if amount == "truncated" else f"Hurdle ({amount})"
                self._add(name, Kind.HURDLE, partial(self.fit, spec))

    def _add_visible_quantile(self) -> None:
        """If most rows are censored, adds CLAD at a quantile that lies further from the limit."""
        left, right = samples.shares_at_limits(self.sample)
        if self.truncated or max(left, right) <= 0.5:
            return
        clear = (q for q in HIGHER_QUANTILES if q >= max(left, right) + 0.05)
        q = next(clear, HIGHER_QUANTILES[-1])
        spec = QuantileSpec(data=self.sample, q=q if left > right else round(1 - q, 2))
        if not self._is_own(spec):
            self._add(f"CLAD (q={spec.q:g})", Kind.QUANTILE, partial(self.fit, spec))

    def _add_default(self, name: str, spec: AnySpec, kind: Kind | None = None) -> None:
        run = self._as_fitted if self._is_own(spec) else partial(self.fit, spec)
        self._add(name, kind or KINDS[type(spec)], run)

    def _is_own(self, spec: AnySpec) -> bool:
        own = self.own_spec
        has_one_equation = len(own.info.equations) == 1
        return has_one_equation and type(own) is type(spec) and options_of(own) == options_of(spec)

    def _add(self, name: str, kind: Kind, run: Callable[[], AnyResults]) -> Rival | None:
        fit = attempt(run, name, self.problems)
        if fit is None:
            self.failed.append(name)
            return None
        if kind is Kind.GAUSSIAN and fit._solved.separation is not None:
            self.separated = undetermined(fit)
        tobit, fault = self.rivals.get("Tobit"), why_untestable(fit)
        if fault is None and not kind.has_law and tobit is not None and not tobit.failure:
            fault = why_imprecise(fit, tobit.fit)
        failure = fault or why_unidentified(fit, self.separated)
        self.rivals[name] = Rival(name, kind, fit, failure, is_testable=fault is None)
        return self.rivals[name]

    def _withdraw(self, name: str) -> None:
        self.rivals.pop(name, None)
        self.problems.pop(name, None)
        self.failed = [other for other in self.failed if other != name]

    def _as_fitted(self) -> AnyResults:
        """The user's own results, with their warnings again."""
        for note in self.results._estimates.notes:
            warn(note)
        return self.results

    def fit(self, spec: AnySpec, cov_type: str | None = None) -> AnyResults:
        """Fits a rival, with the user's clusters and strata or else with this covariance."""
        if len(set(spec.info.truncates)) > 1 and not isinstance(spec, TrimmedSpec):
            raise DataError("It cannot take one truncating and one censoring limit.")
        spec = spec.check()
        model, units = _model_for(spec)._from_state(spec), self.results._units
        options: dict[str, object] = {"q": spec.q} if isinstance(spec, QuantileSpec) else {}
        if not units.are_rows:
            cov_type, options["cov_kwds"] = "cluster", {"groups": units}
        return model.fit(cov_type=cov_type, **options)


def _model_for(spec: AnySpec) -> type[Model[Any]]:
    models = Tobit, TruncatedRegression, SPML, Hurdle, SCLS, STLS, CLAD
    return next(model for model in models if model.__name__ == spec.name)
