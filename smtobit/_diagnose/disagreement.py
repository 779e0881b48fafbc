"""How much the choice of an estimator matters."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from .._display.tables import brief
from .effects import Effects

CLEAR = 2.5  # standard errors, which the largest of many gaps seldom reaches by chance
LARGE = 0.2  # a gap's share of the larger effect


class Gap(NamedTuple):
    """The difference between two estimators' effects of one variable."""

    variable: str
    names: tuple[str, str]
    values: tuple[float, float]
    errors: tuple[float, float]

    @property
    def size(self) -> float:
        """The difference over the larger of the two standard errors."""
        return abs(self.values[0] - self.values[1]) / max(self.errors)

    @property
    def share(self) -> float:
        return abs(self.values[0] - self.values[1]) / max(map(abs, self.values))

    def reverses(self, critical: float) -> bool:
        """Whether each is significant, and with the other sign."""
        low, high = sorted(np.divide(self.values, self.errors))
        return low < -critical and high > critical

    def __str__(self) -> str:
        first, second = (
            f"{brief(v)} by {name}" for v, name in zip(self.values, self.names, strict=True)
        )
        return (
            f"{self.variable}: {first} against {second}, which is {self.size:.1f} standard errors "
            f"or {self.share:.0%}"
        )


class Disagreement:
    def __init__(self, effects: Effects, names: list[str], df: int | None = None) -> None:
        """``df`` are the sampling design's degrees of freedom, if it has clusters or strata."""
        clear, significant = (z if df is None else stdtrit(df, ndtr(z)) for z in (CLEAR, 2.0))
        gaps = []
        for variable in effects.values.index:
            values, errors = effects.values.loc[variable], effects.errors.loc[variable]
            known = [name for name in names if errors[name] > 0 and values[name] != 0]
            for a, b in combinations(known, 2):
                gaps.append(Gap(variable, (a, b), (values[a], values[b]), (errors[a], errors[b])))
        self.gaps = sorted(gaps, key=lambda gap: -gap.size)
        self.clear = [gap for gap in self.gaps if gap.size > clear]
        self.reversed = _variables([gap for gap in self.clear if gap.reverses(significant)])
        self.moved = _variables([gap for gap in self.clear if gap.share > LARGE])

    def text(self) -> str:
        if not self.gaps:
            return "Too few estimators are identified to say how much the choice matters."
        largest = self.gaps[0]
        widest = max(self.clear, key=lambda gap: gap.share, default=largest)
        text = f"The largest disagreement is over {largest}."
        if widest.variable != largest.variable and widest.share > max(LARGE, 1.5 * largest.share):
            text += f" In percent it is over {widest}."
        if self.reversed:
            return f"The choice of estimator changes a conclusion. {text}"
        if self.moved:
            return f"The choice changes the size of some effects, but no clear sign. {text}"
        if self.clear:
            most = f"{widest.share:.0%}"
            return f"The choice hardly matters: no effect clearly moves by over {most}. {text}"
        return f"The estimators agree within their sampling error. {text}"


def _variables(gaps: list[Gap]) -> list[str]:
    return list(dict.fromkeys(gap.variable for gap in gaps))
