"""The two formula engines behind one interface.

An engine learns a right-hand side from the sample, and then builds its columns for any rows. What
it learnt is saved as plain data, because neither library's objects can be relied on to unpickle.
"""

from __future__ import annotations

import importlib
import re
import warnings
from collections import OrderedDict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins
import statsmodels.formula

from .._estimation.arrays import Array
from .errors import DataError
from .syntax import BAR, COMMA

if TYPE_CHECKING:
    from formulaic import ModelSpec
    from formulaic.parser.types import Factor


class _Renamed(patsy.EvalFactor):
    """Evaluates one expression under the name of another."""

    def __init__(self, code: str, shown: str) -> None:
        super().__init__(code)
        self.shown = shown

    def name(self) -> str:
        return self.shown


def _factor(shown: str, rewritten: Mapping[str, str]) -> patsy.EvalFactor:
    return _Renamed(rewritten[shown], shown) if shown in rewritten else patsy.EvalFactor(shown)


class Patsy:
    name = "patsy"
    spec: Any

    @staticmethod
    def builtins() -> dict[str, Any]:
        return {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}

    def parse(self, side: str) -> list[list[str]]:
        """The factors of each term, as Python expressions."""
        terms = patsy.ModelDesc.from_formula(side).rhs_termlist
        return [[factor.code for factor in term.factors] for term in terms]

    def learn(
        self,
        side: str,
        rewritten: Mapping[str, str],
        frame: pd.DataFrame,
        namespace: dict[str, Any],
    ) -> list[str]:
        """The columns' names. Each factor in ``rewritten`` is evaluated in its other form."""
        terms = [patsy.Term([_factor(c, rewritten) for c in term]) for term in self.parse(side)]
        env = patsy.EvalEnvironment([namespace])
        self.spec = patsy.design_matrix_builders([terms], lambda: [frame], env, _keep_all())[0]
        return list(self.spec.column_names)

    def term_columns(self) -> dict[str, list[int]]:
        slices = self.spec.term_name_slices
        return {name: list(range(part.start, part.stop)) for name, part in slices.items()}

    def term_name(self, written: str) -> str:
        return written

    def stateful(self) -> list[str]:
        return [f.name() for f, info in self.spec.factor_infos.items() if info.state["transforms"]]

    def is_complete(self) -> bool:
        return True

    def build(self, frame: pd.DataFrame, namespace: dict[str, Any]) -> Array:
        return np.asarray(patsy.build_design_matrices([self.spec], frame, _keep_all())[0])

    def freeze(self) -> dict[str, Any]:
        factors = {
            factor.name(): {
                "columns": info.num_columns,
                "categories": info.categories,
                "transforms": {name: _plain(t) for name, t in info.state["transforms"].items()},
            }
            for factor, info in self.spec.factor_infos.items()
        }
        terms = [
            ([factor.name() for factor in term.factors], [_plain_subterm(sub) for sub in subterms])
            for term, subterms in self.spec.term_codings.items()
        ]
        return {"names": self.spec.column_names, "factors": factors, "terms": terms}

    def thaw(
        self, state: dict[str, Any], rewritten: Mapping[str, str], namespace: dict[str, Any]
    ) -> None:
        infos, env = {}, patsy.EvalEnvironment([namespace])
        for code, saved in state["factors"].items():
            factor = _factor(code, rewritten)
            memory: dict[str, Any] = {}
            factor.memorize_passes_needed(memory, env)
            memory["transforms"] = {name: _rebuilt(t) for name, t in saved["transforms"].items()}
            kind = "numerical" if saved["categories"] is None else "categorical"
            infos[factor] = patsy.FactorInfo(
                factor, kind, memory, saved["columns"], saved["categories"]
            )
        codings = OrderedDict(
            (
                patsy.Term([_factor(code, rewritten) for code in codes]),
                [_subterm(rewritten, *sub) for sub in subterms],
            )
            for codes, subterms in state["terms"]
        )
        self.spec = patsy.DesignInfo(state["names"], infos, codings)


def _keep_all() -> Any:
    return patsy.NAAction(NA_types=[])


def _plain(transform: Any) -> dict[str, Any]:
    kind = type(transform)
    if not kind.__module__.startswith("patsy."):
        return {"object": transform}
    return {"module": kind.__module__, "class": kind.__name__, "state": vars(transform)}


def _rebuilt(saved: dict[str, Any]) -> Any:
    if "object" in saved:
        return saved["object"]
    transform = getattr(importlib.import_module(saved["module"]), saved["class"])()
    transform.__dict__ = saved["state"]
    return transform


def _plain_subterm(sub: Any) -> tuple[Any, ...]:
    contrasts = {f.name(): (c.matrix, c.column_suffixes) for f, c in sub.contrast_matrices.items()}
    return [factor.name() for factor in sub.factors], contrasts, sub.num_columns


def _subterm(
    rewritten: Mapping[str, str], codes: list[str], contrasts: dict[str, Any], n_columns: int
) -> Any:
    matrices = {_factor(code, rewritten): patsy.ContrastMatrix(*c) for code, c in contrasts.items()}
    return patsy.SubtermInfo([_factor(code, rewritten) for code in codes], matrices, n_columns)


class Formulaic:
    name = "formulaic"
    spec: Any

    @staticmethod
    def builtins() -> dict[str, Any]:
        from formulaic.transforms import TRANSFORMS

        return dict(TRANSFORMS)

    @staticmethod
    def _code(factor: Factor) -> str:
        if factor.eval_method.value == "lookup":
            return factor.expr if factor.expr.isidentifier() else f"Q({factor.expr!r})"
        return re.sub(r"`([^`]*)`", lambda name: f"Q({name[1]!r})", factor.expr)

    def parse(self, side: str) -> list[list[str]]:
        from formulaic import Formula
        from formulaic.errors import FormulaSyntaxError

        try:
            terms: Any = Formula(side)
        except FormulaSyntaxError as error:
            for operator, message in (("`|`", BAR), ("','", COMMA)):
                if operator in str(error).splitlines()[0]:
                    raise DataError(message.format(text=side)) from error
            raise
        if not all(hasattr(term, "factors") for term in terms):
            raise DataError(BAR.format(text=side))
        return [
            [self._code(f) for f in t.factors if f.eval_method.value != "literal"] for t in terms
        ]

    def _new_spec(self, side: str, rewritten: Mapping[str, str], **state: Any) -> Any:
        from formulaic import Formula, ModelSpec
        from formulaic.parser.types import Factor, Term

        self.side = side
        self.shown: dict[str, str] = {}  # the user's own text for each rewritten factor

        def replaced(factor: Factor) -> Factor:
            if self._code(factor) not in rewritten:
                return factor
            code = f"({rewritten[self._code(factor)]})"  # so that no other name contains it
            self.shown[code] = factor.expr
            return Factor(code, eval_method="python")

        written: Any = Formula(side)
        terms = [Term([replaced(factor) for factor in term.factors]) for term in written]
        options: dict[str, Any] = {"na_action": "ignore", "output": "numpy", **state}
        return ModelSpec(formula=Formula(terms), **options)

    def _as_written(self, name: str) -> str:
        for code in sorted(self.shown, key=len, reverse=True):
            name = name.replace(code, self.shown[code])
        return name

    def learn(
        self,
        side: str,
        rewritten: Mapping[str, str],
        frame: pd.DataFrame,
        namespace: dict[str, Any],
    ) -> list[str]:
        spec = self._new_spec(side, rewritten)
        self._keep(spec.get_model_matrix(frame, context=_context(frame, namespace)).model_spec)
        return [self._as_written(name) for name in self.spec.column_names]

    def _keep(self, spec: ModelSpec) -> None:
        self.spec, self.columns = spec, {}
        for term, columns in spec.term_indices.items():
            name = self._as_written(":".join(factor.expr for factor in term.factors))
            self.columns["Intercept" if name == "1" else name] = list(columns)

    def term_columns(self) -> dict[str, list[int]]:
        return self.columns

    def term_name(self, written: str) -> str:
        """As the engine's own objects have it."""
        return next((code for code, shown in self.shown.items() if shown == written), written)

    def stateful(self) -> list[str]:
        return list(self.spec.transform_state)

    def is_complete(self) -> bool:
        return self.spec.structure is not None

    def build(self, frame: pd.DataFrame, namespace: dict[str, Any]) -> Array:
        from formulaic.errors import DataMismatchWarning

        with warnings.catch_warnings():
            warnings.simplefilter("error", DataMismatchWarning)  # an unseen category
            matrix = self.spec.get_model_matrix(frame, context=_context(frame, namespace))
        if not self.is_complete():
            self._keep(matrix.model_spec)
        return np.asarray(matrix, dtype=float)

    def freeze(self) -> dict[str, Any]:
        encoders = {
            expr: (kind.value, {k: list(v) for k, v in state.items() if k == "categories"})
            for expr, (kind, state) in self.spec.encoder_state.items()
        }
        state = {"side": self.side, "transforms": self.spec.transform_state, "encoders": encoders}
        return state | {"columns": self.columns}

    def thaw(
        self, state: dict[str, Any], rewritten: Mapping[str, str], namespace: dict[str, Any]
    ) -> None:
        from formulaic.parser.types import Factor

        self.columns = state.get("columns", {})  # format version 1 has none
        encoders = {e: (Factor.Kind(kind), rest) for e, (kind, rest) in state["encoders"].items()}
        self.spec = self._new_spec(
            state["side"], rewritten, transform_state=state["transforms"], encoder_state=encoders
        )


def _context(frame: pd.DataFrame, namespace: Mapping[str, object]) -> dict[str, object]:
    """formulaic's own Q fails inside a transform such as ``center``."""
    return {"Q": frame.__getitem__, **namespace}


Engine = Patsy | Formulaic


def new_engine(name: str | None = None) -> Engine:
    """The named engine, or the one that statsmodels is set to use (0.14 has only patsy)."""
    if name is None:
        name = getattr(getattr(statsmodels.formula, "options", None), "formula_engine", "patsy")
    return Formulaic() if name == "formulaic" else Patsy()


def attach_spec(data: Any, engine: Engine) -> None:
    """statsmodels 0.14 looks for ``design_info``, and 0.15 for ``model_spec``."""
    data.model_spec = engine.spec
    if engine.name == "patsy":
        data.design_info = engine.spec
