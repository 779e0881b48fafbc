"""What every estimator takes and gives back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, Protocol

import numpy as np

from .arrays import BLOCK, Array, blocks, filled, finite, is_filled, pick
from .canonical import row_order

ROUNDING = 1e-8  # in standard units, a distance below this is zero

P = ParamSpec("P")


def in_blocks(
    function: Callable[Concatenate[Problem, Array, P], Array],
) -> Callable[Concatenate[Problem, Array, P], Array]:
    """For a function of each row and its index, whose temporaries then take little memory."""

    @wraps(function)
    def blockwise(problem: Problem, index: Array, /, *args: P.args, **kwargs: P.kwargs) -> Array:
        if len(index) <= BLOCK:
            return function(problem, index, *args, **kwargs)
        for rows in blocks(len(index)):
            part = function(problem.take(rows), index[rows], *args, **kwargs)
            if not rows.start:
                values = np.empty(len(index), part.dtype)
            values[rows] = part
        return values

    return blockwise


class Curve(Protocol):
    """A nonlinear regression function in standard units."""

    @property
    def origin(self) -> Array: ...

    def value(self, theta: Array, x: Array) -> Array: ...

    def gradient(self, theta: Array, x: Array) -> Array: ...


@dataclass(frozen=True)
class Problem:
    """A sample in standard units: whitened columns, and an outcome of spread near one.

    One standard unit is ``unit`` of the outcome's own. It is negative when the sample was
    mirrored, so that a lone limit is always a left one.
    """

    x: Array
    y: Array
    left: Array
    right: Array
    w: Array  # weight in the objective: count times sampling weight
    count: Array
    unit: float = 1.0
    truncates: tuple[bool, bool] = (False, False)
    constant: Array | None = None  # coefficients for which the index is 1 in every row
    upper: Array | None = None  # interval data: y is then the lower bound
    z: Array | None = None  # regressors of the log scale
    curve: Curve | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Constant vectors stay so in a worker, where it would otherwise round differently."""
        return {
            name: slice(v[0], len(v)) if isinstance(v, np.ndarray) and is_filled(v) else v
            for name, v in self.__dict__.items()
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, v in state.items():
            self.__dict__[name] = filled(v.start, v.stop) if isinstance(v, slice) else v

    @property
    def n(self) -> int:
        return len(self.y)

    @property
    def nobs(self) -> float:
        return float(self.count.sum())

    def index(self, theta: Array) -> Array:
        if self.curve is not None:
            return self.curve.value(theta, self.x)
        return self.x @ theta[: self.x.shape[1]]

    def gradient(self, theta: Array) -> Array:
        return self.x if self.curve is None else self.curve.gradient(theta, self.x)

    def regressors(self) -> Array:
        """Whitened columns, which for a curve are its gradient where theta is zero."""
        return self.x if self.curve is None else self.curve.gradient(self.curve.origin, self.x)

    @cached_property
    def order(self) -> Array:
        """The rows in the order in which they take their random draws."""
        return row_order(self)

    def half_width(self, index: Array) -> Array:
        """Distance from the index to the nearer limit; positive in informative rows."""
        return np.minimum(index - self.left, self.right - index)

    @in_blocks
    def informative(self, index: Array) -> Array:
        return self.half_width(index) > ROUNDING

    def uncensored(self) -> Array:
        return (self.y > self.left) & (self.y < self.right)

    def bounds(self) -> tuple[Array, Array]:
        """The interval in which each latent outcome is known to lie."""
        if self.upper is not None:
            return self.y, self.upper
        return (
            np.where(self.y <= self.left, -np.inf, self.y),
            np.where(self.y >= self.right, np.inf, self.y),
        )

    def midpoints(self) -> Array:
        """A finite stand-in for each outcome."""
        if self.upper is None:
            return self.y
        total = finite(self.y) + finite(self.upper)
        total[np.isfinite(self.y) & np.isfinite(self.upper)] /= 2
        return total

    def take(self, rows: Array | slice) -> Problem:
        names = ("x", "y", "left", "right", "w", "count", "upper", "z")
        return replace(self, **{name: pick(getattr(self, name), rows) for name in names})

    def subsample(self, size: int, order: Array | None = None) -> Problem:
        """A share of the rows, to find a start cheaply.

        Their contents decide which. A solver whose answer does not depend on its start may save
        the sorting by giving any ``order``.
        """
        if self.n <= size:
            return self
        order = self.order if order is None else order
        places = np.random.default_rng(0).choice(self.n, size, replace=False)
        if self.curve is None:  # keep the rows of rare categories, which have high leverage
            rare = np.flatnonzero((np.einsum("ij,ij->i", self.x, self.x) > size / 20.01)[order])
            places = np.append(places, rare[:: len(rare) // size + 1])
        return self.take(order[np.unique(places)])

    def recounted(self, count: Array) -> Problem:
        """The sample in which each row appears ``count`` times."""
        rows = np.flatnonzero(count)
        part, count = self.take(rows), count[rows].astype(float)
        return replace(part, w=part.w / part.count * count, count=count)

    def repeats(self) -> Array:
        """Positions that list each observation once, in the order of their draws."""
        listed = np.repeat(np.arange(self.n), self.count.astype(int))
        return listed[self.expanded(listed).order]

    def expanded(self, repeats: Array) -> Problem:
        """One row for each of the ``repeats``."""
        full = self.take(repeats)
        if is_filled(self.count):
            return full
        return replace(full, w=full.w / full.count, count=filled(1.0, full.n))

    def restricted(self, basis: Array, origin: Array | None = None) -> Problem:
        """The problem in t, where the coefficients are ``origin + basis @ t``."""
        if origin is None:
            return replace(self, x=self.x @ basis, constant=None)
        shift = self.x @ origin
        return replace(
            self.restricted(basis),
            y=self.y - shift,
            left=self.left - shift,
            right=self.right - shift,
            upper=None if self.upper is None else self.upper - shift,
        )


@dataclass(frozen=True)
class Solution:
    """An estimate in standard units."""

    theta: Array
    value: float  # the log-likelihood or the objective, in the outcome's own units
    converged: bool
    n_iter: int
    null: Array | None = None  # directions of theta that the data do not determine
    trouble: str | None = None  # why this is no proper estimate
    n_informative: float | None = None
    lower: tuple[float, float] | None = None  # objective and rows of a lower, unidentified minimum
    flat: Array | None = None  # directions in which the minimiser is not unique
    rivals: Array | None = None  # other minima of almost equal depth, one to a row
    settled: bool = True  # whether the restarts kept returning to this minimum
    hessian: Array | None = None
    settings: dict[str, Any] = field(default_factory=dict)  # what the data chose, such as a width


@dataclass(frozen=True)
class Moments:
    """The estimating equations: θ̂ − θ ≈ bread⁻¹ Σ wᵢ scoresᵢ."""

    bread: Array
    scores: Callable[[slice], Array]  # of the given rows; computed only if they are needed
    meat: Array | None = None  # variance of the summed score if the model is right
    null: Array | None = None
    trouble: str | None = None  # why no covariance follows from these
    settings: dict[str, Any] = field(default_factory=dict)
    unseen: Array | None = None  # variance of the summed score that the rows' scores leave out


class Estimator(Protocol):
    def fit(self, problem: Problem, start: Array | None = None) -> Solution: ...

    def refit(self, problem: Problem, solution: Solution) -> Solution:
        """Fit a resampled problem cheaply, given the solution of the original one."""

    def moments(self, problem: Problem, solution: Solution) -> Moments: ...
