"""Formulas through formulaic, which is imported only if statsmodels is set to use it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from .._estimation.arrays import Array
from .._input.errors import DataError
from .._saving import Fields
from .syntax import COMMA

if TYPE_CHECKING:
    from formulaic import Formula, ModelMatrix, ModelSpec
    from formulaic.parser.types import Factor, Term


class Formulaic:
    name = "formulaic"
    spec: ModelSpec
    drops_intercept = False

    @staticmethod
    def builtins() -> dict[str, object]:
        from formulaic.transforms import TRANSFORMS

        return dict(TRANSFORMS)

    @staticmethod
    def _code(factor: Factor) -> str:
        if factor.eval_method.value == "lookup":
            return factor.expr if factor.expr.isidentifier() else f"Q({factor.expr!r})"
        return re.sub(r"`([^`]*)`", lambda name: f"Q({name[1]!r})", factor.expr)

    def parse(self, side: str) -> list[list[str]]:
        from formulaic.errors import FormulaSyntaxError

        try:
            terms = _expand(side)
        except FormulaSyntaxError as error:
            if "','" in str(error).splitlines()[0]:
                raise DataError(COMMA.format(text=side)) from error
            raise
        return [
            [self._code(f) for f in t.factors if f.eval_method.value != "literal"] for t in terms
        ]

    def _new_spec(self, side: str, rewritten: Mapping[str, str], **state: object) -> ModelSpec:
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

        written = _expand(side)
        terms = [Term([replaced(factor) for factor in term.factors]) for term in written]
        options = {"na_action": "ignore", "output": "numpy", **state}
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
        namespace: Mapping[str, object],
        is_wide: bool = False,
    ) -> list[str]:
        self.spec = self._new_spec(side, rewritten)
        self._model_matrix(frame, namespace, "sparse" if is_wide else "numpy")
        return [self._as_written(name) for name in self.spec.column_names]

    def drop_intercept(self) -> list[str]:
        """The other terms keep their coding. Gives the columns' names."""
        self.drops_intercept = True
        self._keep(self.spec.subset([term for term in self.spec.terms if term.degree]))
        return [self._as_written(name) for name in self.spec.column_names]

    def _keep(self, spec: ModelSpec) -> None:
        self.spec, self.columns = spec.update(output="numpy"), {}
        for term, columns in spec.term_indices.items():
            name = self._as_written(":".join(factor.expr for factor in term.factors))
            self.columns["Intercept" if name == "1" else name] = list(columns)

    def term_columns(self) -> dict[str, list[int]]:
        return self.columns

    def term_name(self, written: str) -> str:
        """The name by which the engine's own objects know a term that the user wrote."""
        return next((code for code, shown in self.shown.items() if shown == written), written)

    def stateful(self) -> list[str]:
        return list(self.spec.transform_state)

    def is_complete(self) -> bool:
        return self.spec.structure is not None

    def build(self, frame: pd.DataFrame, namespace: Mapping[str, object]) -> Array:
        return np.asarray(self._model_matrix(frame, namespace, "numpy"), dtype=float)

    def build_sparse(
        self, frame: pd.DataFrame, namespace: Mapping[str, object]
    ) -> sparse.csc_matrix:
        matrix = self._model_matrix(frame, namespace, "sparse").__wrapped__
        return sparse.csc_matrix(matrix, dtype=float)

    def _model_matrix(
        self, frame: pd.DataFrame, namespace: Mapping[str, object], output: str
    ) -> ModelMatrix:
        spec = self.spec.update(output=output)
        materializer = spec.get_materializer(frame, context=_context(frame, namespace))
        matrix = materializer.get_model_matrix(spec)
        for code, (_, state) in matrix.model_spec.encoder_state.items():
            if "categories" in state:  # formulaic would give any other level the base's columns
                values = pd.Series(materializer.factor_cache[code].values.__wrapped__)
                for level in values[~values.isin(state["categories"])]:
                    name = self._as_written(code)
                    raise ValueError(f"{level!r} is not one of the levels of {name}")
        if not self.is_complete():
            self._keep(matrix.model_spec)
            if self.drops_intercept:
                self.drop_intercept()
                return self._model_matrix(frame, namespace, output)
        return matrix

    def freeze(self) -> Fields:
        encoders = {
            expr: (kind.value, {k: list(v) for k, v in state.items() if k == "categories"})
            for expr, (kind, state) in self.spec.encoder_state.items()
        }
        state = {"side": self.side, "transforms": self.spec.transform_state, "encoders": encoders}
        return state | {"columns": self.columns, "drops_intercept": self.drops_intercept}

    def thaw(
        self, state: Fields, rewritten: Mapping[str, str], namespace: Mapping[str, object]
    ) -> None:
        from formulaic.parser.types import Factor

        self.columns, self.drops_intercept = state["columns"], state["drops_intercept"]
        encoders = {e: (Factor.Kind(kind), rest) for e, (kind, rest) in state["encoders"].items()}
        self.spec = self._new_spec(
            state["side"], rewritten, transform_state=state["transforms"], encoder_state=encoders
        )


def _expand(side: str) -> Formula:
    """A power is taken one factor at a time, since formulaic's own lists every ordered choice."""
    from formulaic import Formula
    from formulaic.parser import DefaultFormulaParser
    from formulaic.parser.types import Operator, OrderedSet

    parser = DefaultFormulaParser()
    table = parser.operator_resolver.operator_table

    def power(terms: OrderedSet[Term], exponent: OrderedSet[Term]) -> OrderedSet[Term]:
        (order,) = exponent
        return reduce(table[":"][0].to_terms, [terms] * min(int(str(order)), len(terms)))

    for symbol in ("**", "^"):
        table[symbol] = [
            Operator(symbol, arity=2, precedence=500, associativity="right", to_terms=power)
        ]
    return Formula(side, _parser=parser)


def _context(frame: pd.DataFrame, namespace: Mapping[str, object]) -> dict[str, object]:
    """formulaic's own Q fails inside a transform such as ``center``."""
    return {"Q": frame.__getitem__, **namespace}
