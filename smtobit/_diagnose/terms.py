"""The regressors along which a model is examined: for a bend, or for a change of spread."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, islice

import numpy as np

from .._estimation.arrays import Array
from .._estimation.matrix import least_squares
from .._estimation.problem import Problem
from .._formula.design import Design
from .._formula.syntax import as_factor
from .._sample.sample import Sample

MOST_COLUMNS = 12  # in one test, beyond which it has little power
RARE = 20  # a category with fewer uncensored rows says too little about its own spread
FEW_VALUES = 5  # a regressor with fewer is a set of categories, and gets no square
SKEWED = 3.0  # a positive regressor with more skewness may want its log


@dataclass(frozen=True, eq=False)
class Term:
    """One regressor, or one category with all its dummies."""

    code: str  # as a formula has it; without one, the column's name
    places: list[int]  # of its columns
    values: Array  # those columns, standardised


@dataclass(frozen=True, eq=False)
class Bend:
    """A function of one regressor that the formula may lack."""

    term: Term
    form: str  # "square" or "log"
    values: Array  # what the model does not span of it, standardised

    def of(self, code: str) -> str:
        return f"np.log({code})" if self.form == "log" else f"I({code}**2)"

    @property
    def clipped(self) -> Array:
        """Its values as a column, clipped since a few far rows would make a test over-reject."""
        return np.clip(self.values, -2, 2)[:, None]


def ranked_terms(sample: Sample, problem: Problem, index: Array) -> list[Term]:
    """The terms that vary, have few columns and no rare category, by their effect on the index."""
    w = problem.w / problem.w.sum()
    index = standardised(index[:, None], w)
    x, seen, terms = sample.regressors(), problem.uncensored(), []
    for code, places in main_effects(sample.info.names, sample.info.design).items():
        if len(places) > MOST_COLUMNS:
            continue
        values = np.column_stack([x.column(place) for place in places])
        kinds, kind = np.unique(values, axis=0, return_inverse=True)
        sizes = np.bincount(kind.ravel(), problem.count * seen)
        is_category = len(kinds) <= len(places) + 1
        if len(kinds) > 1 and not (is_category and sizes.min() < RARE):
            terms.append(Term(code, places, standardised(values, w)))
    return sorted(terms, key=lambda term: -round(_explained(index, term.values, w), 9))


def for_spread(terms: list[Term], problem: Problem) -> list[Term]:
    """The first terms, as many as the design can test for a change of spread."""
    n_clusters = min(problem.units.renumbered().counts(), default=problem.n)
    most = min(MOST_COLUMNS, max(n_clusters // 4, 1))
    widths = accumulate(len(term.places) for term in terms)
    return [term for term, width in zip(terms, widths, strict=True) if width <= most]


def columns_of(terms: list[Term], problem: Problem, index: Array) -> Array:
    """The terms' columns, and the index if it has more in it. Outliers are clipped."""
    w = problem.w / problem.w.sum()
    index = standardised(index[:, None], w)
    columns = np.hstack([index[:, :0], *(term.values for term in terms)])
    if index.any() and _explained(index, columns, w) < 0.99:
        columns = np.hstack([columns, index])
    return np.clip(columns, -3, 3)


def bends_of(terms: list[Term], sample: Sample, problem: Problem) -> list[Bend]:
    bends = (bend for term in terms for bend in _bends(term, terms, sample, problem))
    return list(islice(bends, MOST_COLUMNS))


def main_effects(names: tuple[str, ...], design: Design | None) -> dict[str, list[int]]:
    """The columns of each term that has one factor, which looks at no other row."""
    if design is None:
        return {name: [place] for place, name in enumerate(names)}
    plain = {term[0] for term in design.terms if len(term) == 1} - set(design.rewritten)
    found = {}
    for name, places in design.engine.term_columns().items():
        code = name if name in plain else f"Q({name!r})"
        if code in plain:
            found[as_factor(code)] = places
    return found


def _bends(term: Term, terms: list[Term], sample: Sample, problem: Problem) -> Iterator[Bend]:
    w, raw = problem.w / problem.w.sum(), sample.regressors().column(term.places[0])
    if len(term.places) > 1 or len(np.unique(raw)) < FEW_VALUES:
        return
    for other in terms:
        powers = np.hstack([other.values, other.values**2])
        if other is not term and _explained(term.values, powers, w) > 1 - 1e-9:
            return  # it is a square itself
    forms = {"square": term.values[:, 0] ** 2}
    if raw.min() > 0 and w @ term.values[:, 0] ** 3 > SKEWED:
        forms["log"] = np.log(raw)
    for form, values in forms.items():
        column = standardised(values[:, None], w)[:, 0]
        rest = column - problem.x @ least_squares(problem.x, column, problem.w)
        size = np.sqrt(w @ (rest - w @ rest) ** 2)
        if size > 1e-5:
            yield Bend(term, form, rest / size)


def standardised(values: Array, w: Array) -> Array:
    centred = values - np.average(values, axis=0, weights=w)
    sizes = np.sqrt(np.average(centred**2, axis=0, weights=w))
    return centred / np.where(sizes > 1e-12 * np.abs(values).max(axis=0), sizes, np.inf)


def _explained(target: Array, columns: Array, w: Array) -> float:
    """The R² of one standardised column on others."""
    centred = (columns - w @ columns) * np.sqrt(w)[:, None]
    fitted = centred @ np.linalg.lstsq(centred, target[:, 0] * np.sqrt(w), rcond=None)[0]
    return float(fitted @ fitted)
