"""How much the choice of an estimator matters."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from .._display.tables import brief

CLEAR = 2.5  # standard errors, which the largest of many differences seldom reaches by chance
LARGE = 0.2  # a difference's share of the larger effect


class Difference(NamedTuple):
    """Between two estimators' effects of one variable."""

    variable: str
    names: tuple[str, str]
    values: tuple[float, float]
    errors: tuple[float, float]
    df: int | None  # of the sampling design, if it has clusters or strata

    @property
    def size(self) -> float:
        """The difference over the larger of the two standard errors."""
        return abs(self.values[0] - self.values[1]) / max(self.errors)

    @property
    def share(self) -> float:
        return abs(self.values[0] - self.values[1]) / max(map(abs, self.values))

    def _critical(self, z: float) -> float:
        return z if self.df is None else stdtrit(self.df, ndtr(z))

    @property
    def is_clear(self) -> bool:
        return self.size > self._critical(CLEAR)

    @property
    def is_large(self) -> bool:
        return self.is_clear and self.share > LARGE

    @property
    def reverses(self) -> bool:
        """Whether each effect is significant, and with the other sign."""
        low, high = sorted(np.divide(self.values, self.errors))
        return self.is_clear and min(-low, high) > self._critical(2.0)

    def __str__(self) -> str:
        first, second = (
            f"{brief(v)} by {name}" for v, name in zip(self.values, self.names, strict=True)
        )
        return (
            f"{self.variable}: {first} against {second}, which is {self.size:.1f} standard errors "
            f"or {self.share:.0%}"
        )


def differences(
    effects: pd.DataFrame, errors: pd.DataFrame, names: list[str], df: int | None = None
) -> list[Difference]:
    """Those of each pair of these estimators, the most standard errors first."""
    found = []
    for variable in effects.index:
        value, error = effects.loc[variable], errors.loc[variable]
        known = [name for name in names if error[name] > 0 and value[name] != 0]
        for a, b in combinations(known, 2):
            found.append(
                Difference(variable, (a, b), (value[a], value[b]), (error[a], error[b]), df)
            )
    return sorted(found, key=lambda one: -one.size)


def how_much_it_matters(found: list[Difference]) -> str:
    if not found:
        return "Too few estimators are identified to say how much the choice matters."
    largest, clear = found[0], [one for one in found if one.is_clear]
    widest = max(clear, key=lambda one: one.share, default=largest)
    text = f"The largest disagreement is over {largest}."
    if widest.variable != largest.variable and widest.share > max(LARGE, 1.5 * largest.share):
        text += f" In percent it is over {widest}."
    if any(one.reverses for one in clear):
        return f"The choice of estimator changes a conclusion. {text}"
    if any(one.is_large for one in clear):
        return f"The choice changes the size of some effects, but no clear sign. {text}"
    if clear:
        most = f"{widest.share:.0%}"
        return f"The choice hardly matters: no effect clearly moves by over {most}. {text}"
    return f"The estimators agree within their sampling error. {text}"
