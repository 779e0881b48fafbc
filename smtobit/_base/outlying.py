"""A fit in which the rows that it ignores set no units, however far out their regressors lie.

A row with an outlying regressor either has no bearing on the fit, or all but decides that
regressor's coefficient. No one set of units suits both cases, so each gets a fit of its own.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic

import numpy as np

from .._estimation.arrays import Array
from .._estimation.estimator import E
from .._estimation.separation import find_absent_columns
from .._estimation.solving import SolvedProblem, solve
from .._sample.errors import listed
from .._sample.outlying import Outliers
from .review import Finding
from .specification import Specification

ROUNDS = 3  # fits, after each of which some rows may turn out to count after all
LEVEL = 1e-7  # two minima whose depths differ by a smaller share are one
SHRUNK = 30.0  # times by which outliers must shrink a coefficient and its unit, for a warning


@dataclass(frozen=True)
class Fit(Generic[E]):
    spec: Specification[E]  # whose standard units the solution is in
    solved: SolvedProblem[E]
    notes: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, spec: Specification[E], estimator: E, start: Array | None) -> Fit[E]:
        theta = None if start is None else spec.standard.theta(start)
        return cls(spec, solve(estimator, spec.standard.problem, theta))

    @cached_property
    def params(self) -> Array:
        return self.spec.standard.params(self.solved.theta)

    @property
    def rank(self) -> tuple[bool, float]:
        """The better of two fits has the lower one."""
        solution = self.solved.solution
        return bool(solution.trouble or not solution.converged), self.spec.minimised(self.solved)


def outliers_of(spec: Specification[E]) -> Outliers | None:
    """None unless there are some, and the model might ignore them."""
    outliers = Outliers(spec.sample) if spec.can_ignore_rows else None
    return outliers if outliers and outliers.rows else None


def best_fit(spec: Specification[E], estimator: E, start: Array | None = None) -> Fit[E]:
    spec = spec.as_given
    if (outliers := outliers_of(spec)) is None:
        return Fit.of(spec, estimator, start)
    tame = spec.standardise_as(outliers.as_offsets(outliers.rows, 0 * spec.standard.shift))
    others = spec.leaving_out(tame.problem, np.any(list(outliers.rows.values()), axis=0))
    if find_absent_columns(others):  # a dummy marks the outliers, and absorbs them
        return Fit.of(spec, estimator, start)
    without = tame.params(solve(estimator, others).theta)
    fit = _lowest(outliers, spec, estimator, start, without)
    own, usual = (np.linalg.norm(s.forward, axis=1) for s in (fit.spec.standard, tame))
    is_shrunk = (SHRUNK * own < usual) & (SHRUNK * np.abs(fit.params) < np.abs(without))
    if not (is_shrunk.any() and outliers.are_detached):
        return fit
    text = (
        f"The estimate for {listed(np.array(spec.parameter_names)[is_shrunk])} is held near zero "
        "by outliers in that regressor. Without their rows it would be "
        f"{', '.join(f'{value:.3g}' for value in without[is_shrunk])}. If they are codes for "
        "missing values, replace them with NaN."
    )
    return replace(fit, notes=(Finding(text),))


def _lowest(
    outliers: Outliers, spec: Specification[E], estimator: E, start: Array | None, without: Array
) -> Fit[E]:
    """``without`` are the estimates from the rows that have no outliers."""

    def are_ignored(rows: dict[str, Array], params: Array) -> bool:
        ignored = spec.ignored_outliers(outliers, params)
        return all(ignored[name][mask].all() for name, mask in rows.items())

    def ignoring(params: Array, start: Array | None) -> tuple[Fit[E], dict[str, Array]] | None:
        """A fit near these parameters that ignores some of the outliers, and their rows."""
        for _ in range(ROUNDS):
            rows = spec.ignored_outliers(outliers, params)
            if not any(mask.any() for mask in rows.values()):
                break
            fit = Fit.of(replace(spec, outliers_at=params), estimator, start)
            if are_ignored(rows, params := fit.params):
                return fit, rows
        return None

    if (found := ignoring(without, without if start is None else start)) is None:
        return Fit.of(spec, estimator, start)
    fit, rows = found
    if are_ignored(outliers.rows, without) and outliers.are_past_own_limits(outliers.rows, without):
        return fit  # the outliers add nothing to the other rows' least loss
    plain = Fit.of(spec, estimator, start)
    if not plain.rank < fit.rank:
        return fit
    # An offset stands for an outlier only nearby, so it may have hidden this lower minimum.
    nearby = ignoring(plain.params, plain.params) if are_ignored(rows, plain.params) else None
    if nearby is None:
        return plain
    fit, (has_failed, least) = min(fit, nearby[0], key=lambda one: one.rank), plain.rank
    return fit if fit.rank <= (has_failed, least + LEVEL * abs(least)) else plain
