"""The two formula engines behind one interface.

An engine learns a right-hand side from the sample, and then builds its columns for any rows. What
it learnt is saved as plain data, because neither library's objects can be relied on to unpickle.
"""

from __future__ import annotations

import importlib
import re
import warnings
from collections import OrderedDict
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins
import statsmodels.formula

from .._estimation.arrays import Array


class Patsy:
    name = "patsy"
    spec: Any

    @staticmethod
    def builtins() -> dict[str, Any]:
        return {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}

    def parse(self, side: str) -> list[list[str]]:
        """The factors of each term, as Python expressions."""
        self.terms = patsy.ModelDesc.from_formula(side).rhs_termlist
        return [[factor.code for factor in term.factors] for term in self.terms]

    def learn(self, frame: pd.DataFrame, namespace: dict[str, Any]) -> list[str]:
        env = patsy.EvalEnvironment([namespace])
        self.spec = patsy.design_matrix_builders([self.terms], lambda: [frame], env, _keep_all())[0]
        return list(self.spec.column_names)

    def build(self, frame: pd.DataFrame, namespace: dict[str, Any]) -> Array:
        return np.asarray(patsy.build_design_matrices([self.spec], frame, _keep_all())[0])

    def freeze(self) -> dict[str, Any]:
        factors = {
            factor.code: {
                "columns": info.num_columns,
                "categories": info.categories,
                "transforms": {name: _plain(t) for name, t in info.state["transforms"].items()},
            }
            for factor, info in self.spec.factor_infos.items()
        }
        terms = [
            ([factor.code for factor in term.factors], [_plain_subterm(sub) for sub in subterms])
            for term, subterms in self.spec.term_codings.items()
        ]
        return {"names": self.spec.column_names, "factors": factors, "terms": terms}

    def thaw(self, state: dict[str, Any], namespace: dict[str, Any]) -> None:
        infos, env = {}, patsy.EvalEnvironment([namespace])
        for code, saved in state["factors"].items():
            factor = patsy.EvalFactor(code)
            memory: dict[str, Any] = {}
            factor.memorize_passes_needed(memory, env)
            memory["transforms"] = {name: _rebuilt(t) for name, t in saved["transforms"].items()}
            kind = "numerical" if saved["categories"] is None else "categorical"
            infos[factor] = patsy.FactorInfo(
                factor, kind, memory, saved["columns"], saved["categories"]
            )
        codings = OrderedDict(
            (
                patsy.Term([patsy.EvalFactor(code) for code in codes]),
                [_subterm(*sub) for sub in subterms],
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
    contrasts = {f.code: (c.matrix, c.column_suffixes) for f, c in sub.contrast_matrices.items()}
    return [factor.code for factor in sub.factors], contrasts, sub.num_columns


def _subterm(codes: list[str], contrasts: dict[str, Any], n_columns: int) -> Any:
    matrices = {patsy.EvalFactor(code): patsy.ContrastMatrix(*c) for code, c in contrasts.items()}
    return patsy.SubtermInfo([patsy.EvalFactor(code) for code in codes], matrices, n_columns)


class Formulaic:
    name = "formulaic"
    spec: Any

    @staticmethod
    def builtins() -> dict[str, Any]:
        from formulaic.transforms import TRANSFORMS

        return dict(TRANSFORMS)

    def parse(self, side: str) -> list[list[str]]:
        from formulaic import Formula

        def code(factor: Any) -> str:
            if factor.eval_method.value == "lookup":
                return factor.expr if factor.expr.isidentifier() else f"Q({factor.expr!r})"
            return re.sub(r"`([^`]*)`", lambda name: f"Q({name[1]!r})", factor.expr)

        self.side = side
        terms: Any = Formula(side)
        return [[code(f) for f in t.factors if f.eval_method.value != "literal"] for t in terms]

    def _new_spec(self, **state: Any) -> Any:
        from formulaic import Formula, ModelSpec

        options: dict[str, Any] = {"na_action": "ignore", "output": "numpy", **state}
        return ModelSpec(formula=Formula(self.side), **options)

    def learn(self, frame: pd.DataFrame, namespace: dict[str, Any]) -> list[str]:
        self.spec = self._new_spec().get_model_matrix(frame, context=namespace).model_spec
        return list(self.spec.column_names)

    def build(self, frame: pd.DataFrame, namespace: dict[str, Any]) -> Array:
        from formulaic.errors import DataMismatchWarning

        with warnings.catch_warnings():
            warnings.simplefilter("error", DataMismatchWarning)  # an unseen category
            return np.asarray(self.spec.get_model_matrix(frame, context=namespace), dtype=float)

    def freeze(self) -> dict[str, Any]:
        encoders = {
            expr: (kind.value, {k: list(v) for k, v in state.items() if k == "categories"})
            for expr, (kind, state) in self.spec.encoder_state.items()
        }
        return {"side": self.side, "transforms": self.spec.transform_state, "encoders": encoders}

    def thaw(self, state: dict[str, Any], namespace: dict[str, Any]) -> None:
        from formulaic.parser.types import Factor

        self.side = state["side"]
        encoders = {e: (Factor.Kind(kind), rest) for e, (kind, rest) in state["encoders"].items()}
        self.spec = self._new_spec(transform_state=state["transforms"], encoder_state=encoders)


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
