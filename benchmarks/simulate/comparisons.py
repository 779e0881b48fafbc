"""How often any of a family of comparisons rejects, when the groups do not differ."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from ..designs import Rng
from ..harness import SAMPLES, Runner, table
from ..real import Design

DESIGNS = {"mroz": Design("mroz"), "affairs, survey": Design("affairs", survey=True)}
CUTS = [0, 0.3, 0.55, 0.75, 0.9, 1]  # of groups, which are of unequal size
N_GROUPS = len(CUTS) - 1
FAMILIES = {
    "None": ("pairwise", None),
    "Holm": ("pairwise", "holm"),
    "Bonferroni": ("pairwise", "bonferroni"),
    "Tukey": ("pairwise", "tukey"),
    "Dunnett": ("first", "dunnett"),
}


@cache
def _regressors(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """With groups that go with the index but have no effect; and every row in each group."""
    x, dummies = design.x, np.eye(N_GROUPS)[:, 1:]
    noise = np.random.default_rng(0).standard_normal(len(x))
    groups = pd.qcut(2 * noise - x @ design.beta, CUTS, labels=False)
    in_each = np.hstack([np.tile(x, (N_GROUPS, 1)), dummies.repeat(len(x), axis=0)])
    return np.hstack([x, dummies[groups]]), in_each


def rejections(rng: Rng, design: Design) -> list[bool]:
    """For the differences of the groups' mean outcomes, and then for their ratios."""
    x, in_each = _regressors(design)
    res = replace(design.draw(rng), x=x).fit("Tobit")
    margins = res.get_margins(data=in_each, over=np.arange(N_GROUPS).repeat(len(x)), weights=None)
    return [
        bool((margins.contrast(how, ratio=ratio, adjust=adjust).pvalues < 0.05).any())
        for ratio in (False, True)
        for how, adjust in FAMILIES.values()
    ]


def study(run: Runner) -> str:
    rows = []
    for label, design in DESIGNS.items():
        rates = 100 * run(rejections, SAMPLES, design).mean(axis=0).reshape(2, -1)
        for kind, own in zip(("Differences", "Ratios"), rates, strict=True):
            rows.append([label, kind, *(f"{rate:.1f}" for rate in own)])
    title = f"Any false rejection at the 5% level, by adjustment (percent of {SAMPLES:,} samples)"
    return table(title, ["Regressors", "Of the means", *FAMILIES], rows)
