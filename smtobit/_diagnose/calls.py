"""The code of the calls that the advice suggests, with the user's own data and design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from .._estimation.likelihood import SCALE
from .._estimation.selection import SELECTION
from .._formula.syntax import Formula
from .._models.buckley_james import BuckleyJamesSpec
from .._models.likelihood import LikelihoodSpec
from .._models.selection import HurdleSpec
from .._models.trimmed import TrimmedSpec
from .._sample.chosen import MISSING
from .._sample.sample import PER_ROW
from .assumptions import Kind
from .comparison import Comparison
from .naming import Names, as_array, is_column, quoted
from .rivals import Rival
from .terms import Bend

Keywords = dict[str, str | None]  # the code of each argument; None leaves it out
TWINS = {"TruncatedRegression": "truncreg", "BuckleyJames": "buckley_james"}  # the irregular ones


class Calls:
    def __init__(self, comparison: Comparison, scope: Mapping[str, object]) -> None:
        self.comparison, self.sample, self.info = (
            comparison,
            comparison.sample,
            comparison.sample.info,
        )
        self.names, self.units = Names(comparison.results, scope), comparison.results._units

    def fit(
        self, rival: Rival, bend: Bend | None = None, robust: bool = False, t_errors: bool = False
    ) -> str:
        """The call that fits the rival, with any added bend, robust errors or t errors."""
        model, in_logs = type(rival.fit.model).__name__, rival.kind is Kind.LOGS
        if self.info.formula is not None:
            model = TWINS.get(model, model.lower())
        keywords = self._limits(in_logs) | self._options(rival) | self._rows()
        keywords |= {"dist": '"t"'} if t_errors else {}
        fitting: Keywords = {"q": None if rival.q == 0.5 else f"{rival.q:g}"}
        fitting |= self._covariance(rival, robust)
        arguments = _arguments(self._data(bend, in_logs), keywords)
        return f"smt.{model}({arguments}).fit({_arguments([], fitting)})"

    def poisson(self, bend: Bend | None = None) -> str:
        """The call of statsmodels' Poisson GLM or, with clusters, its GEE, which takes a name."""
        rows, cut = self._rows(), self._subset_brackets()

        def in_subset(code: str) -> str:
            return code if is_column(code) else code + cut

        data = self._data(bend, in_logs=False, cut=cut)
        groups = [in_subset(self.names.of_groups("groups", way)) for way in self.units.ways[:1]]
        factors = [in_subset(code) for code in (rows["freq_weights"], rows["weights"]) if code]
        keywords: Keywords = {"family": "sm.families.Poisson()"}
        if self.info.formula is None:
            opening, keywords["missing"] = "", '"drop"' if self.info.dropped else None
        else:
            opening, data[1] = ".from_formula", self._complete_rows(data[1], groups + factors)
        weights = " * ".join(as_array(code, data[1]) for code in factors) or None
        if groups:
            data.insert(1 if opening else 2, groups[0])
            return f"sm.GEE{opening}({_arguments(data, keywords | {'weights': weights})}).fit()"
        keywords["var_weights" if self.info.has_weights else "freq_weights"] = weights
        return f'sm.GLM{opening}({_arguments(data, keywords)}).fit(cov_type="HC0")'

    def _subset_brackets(self) -> str:
        """The code that cuts an input to the subset.

        statsmodels' own ``subset`` leaves weights and groups whole, and reads 0 and 1 as labels.
        """
        subset = self.names.of_subset()
        if subset is None:
            return ""
        if is_column(subset):
            return f"[{as_array(subset, self.names.data or self._exog)} == 1]"
        return f"[{subset}]"

    def _complete_rows(self, data: str, others: list[str]) -> str:
        """statsmodels does not drop a missing row from the weights or the groups."""
        design, frame = self.info.design, self.sample.frame
        assert design is not None and frame is not None
        if not others or MISSING not in self.info.dropped:
            return data
        used = [quoted(name) for name in frame.columns if name not in design.derived]
        used += [code for code in others if is_column(code)]
        return f"{data}.dropna(subset=[{', '.join(used)}])"

    def _data(self, bend: Bend | None, in_logs: bool, cut: str = "") -> list[str]:
        """The first two arguments: the outcome and the regressors, or the formula and the data."""
        if self.info.formula is None:
            endog, exog = self.names.of_values("endog", self.sample.y) + cut, self._exog + cut
            if bend is not None:
                column = bend.of(_columns(exog, bend.term.places)).removeprefix("I")
                exog = f"np.column_stack([{exog}, {column}])"
            return [f"np.log({endog})" if in_logs else endog, exog]
        formula = Formula.parse(self.info.formula)
        formula = formula.in_logs() if in_logs else formula
        formula = formula if bend is None else formula.with_term(bend.of(bend.term.code))
        return [quoted(str(formula)), self.names.data + (f".loc{cut}" if cut else "")]

    @cached_property
    def _exog(self) -> str:
        return self.names.of_values("exog", self.sample.x)

    def _limits(self, in_logs: bool) -> Keywords:
        """A limit that the user wrote is written again, since the data may contradict a default."""
        left, right = (self._limit(side, in_logs) for side in ("left", "right"))
        given = self.names.given
        unstated = [] if given is None else given.unstated
        is_default = "left" in unstated and left == (None if right else "0")
        return {
            "left": None if is_default else left or "None",
            "right": right or (None if "right" in unstated else "None"),
        }

    def _limit(self, side: str, in_logs: bool) -> str | None:
        code = self._per_row(side)
        if code is None or not in_logs:
            return code
        limits, code = getattr(self.sample, side), as_array(code, self.names.data)
        if not (limits > 0).any():
            return None
        # The log of a negative limit, such as −inf for none, would be NaN and drop its row.
        return f"np.log(np.maximum({code}, 0))" if (limits < 0).any() else f"np.log({code})"

    def _per_row(self, argument: str) -> str | None:
        given = getattr(self.info, argument)
        if not isinstance(given, str):
            is_neutral = given == 0 if argument == "offset" else np.isinf(given)
            return None if is_neutral else repr(float(given)).removesuffix(".0")
        if given == PER_ROW:
            return self.names.of_values(argument, getattr(self.sample, argument))
        return quoted(given)

    def _rows(self) -> Keywords:
        info, sample, named = self.info, self.sample, self.names.of_values
        return {
            "offset": self._per_row("offset"),
            "freq_weights": named("freq_weights", sample.count) if info.has_freq_weights else None,
            "weights": named("weights", sample.weights) if info.has_weights else None,
            "subset": self.names.of_subset(),
        }

    def _options(self, rival: Rival) -> Keywords:
        spec = rival.spec
        if isinstance(spec, LikelihoodSpec):
            return {
                "dist": _unless(spec.dist, "normal"),
                "df": None if spec.df is None else f"{spec.df:g}",
                "scale": self._equation(rival, SCALE),
            }
        if isinstance(spec, HurdleSpec):
            return {
                "selection": self._equation(rival, SELECTION),
                "amount": _unless(spec.amount, "truncated"),
                "link": _unless(spec.link, "probit"),
            }
        if isinstance(spec, BuckleyJamesSpec):
            return {"score": _unless(spec.score, "linear")}
        if not isinstance(spec, TrimmedSpec):
            return {"truncated": "True" if self.info.truncated else None}
        loss = (
            _unless(spec.loss, "squared")
            if isinstance(spec.loss, str)
            else self.names.stand_in("loss")
        )
        if side := {(True, False): "right", (False, True): "left"}.get(self.info.truncates):
            return {"censored": quoted(side), "trimming": '"paper"', "loss": loss}
        return {"censored": spec.censored and quoted(spec.censored), "loss": loss}

    def _equation(self, rival: Rival, name: str) -> str | None:
        equation = rival.spec.info.equations.get(name)
        if equation is None:
            return None
        if equation.design is not None:
            return quoted(f"~ {equation.design.text}")
        if not rival.scale_terms:
            return self.names.of_values(name, rival.spec.sample.regressors(name).dense())
        places = [place for term in rival.scale_terms for place in term.places]
        return f"np.column_stack([np.ones(len({self._exog})), {_columns(self._exog, places)}])"

    def _covariance(self, rival: Rival, robust: bool) -> Keywords:
        units, own = self.units, self.comparison.own
        if units.are_rows:
            robust |= _trusts_by_default(own) and not own.fit._estimates.covariance.trusts_model
            return {"cov_type": '"robust"' if robust and _trusts_by_default(rival) else None}
        if units.replicates is not None:
            return {"cov_type": '"replicate"', "cov_kwds": self.names.stand_in("replicates")}
        pairs = [f'"groups": {self._groups()}'] if units.are_groups else []
        if units.strata is not None:
            pairs.append(f'"strata": {self.names.of_groups("strata", units.strata)}')
        if units.sampled is not None:
            pairs.append(f'"fpc": {self.names.of_values("sampling_fractions", units.sampled)}')
        return {"cov_type": '"cluster"', "cov_kwds": "{" + ", ".join(pairs) + "}"}

    def _groups(self) -> str:
        ways = list(map(self.names.of_groups, ("groups", "other_groups"), self.units.ways))
        if len(ways) == 1:
            return ways[0]
        if all(map(is_column, ways)):
            return f"[{', '.join(ways)}]"
        return f"np.column_stack([{', '.join(as_array(code, self.names.data) for code in ways)}])"


def _trusts_by_default(rival: Rival) -> bool:
    """Whether its default errors are not robust."""
    return rival.kind.has_law and not rival.models_only_mean


def _columns(exog: str, places: Sequence[int]) -> str:
    return f"np.asarray({exog}, float)[:, {list(places)}]"


def _unless(value: str, default: str) -> str | None:
    return None if value == default else quoted(value)


def _arguments(positional: list[str], keywords: Keywords) -> str:
    return ", ".join([*positional, *(f"{name}={code}" for name, code in keywords.items() if code)])
