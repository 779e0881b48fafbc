"""The delta method for a user's own function of some estimates."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._estimation.arrays import Array, root
from .._input.errors import listed
from .._interop import Footer
from .._types import Vector

STEP = 1e-5  # of a central difference, in standard errors
N_DRAWS = 200  # of the estimates, which show whether the function is near enough to linear
FAILURES = ArithmeticError, AttributeError, LookupError, TypeError, ValueError


@dataclass(frozen=True)
class Argument:
    """The estimates of a fit or of a table. What is a function here takes gradients, in rows."""

    params: Vector
    sizes: Array  # the standard errors, or a usual size for an estimate that has none
    covariance: Callable[[Array], Array]  # NaN for what rests on an undetermined estimate
    df: Callable[[Array], int | None]
    notes: Callable[[Array], list[str]]
    replicates: Callable[[], Array] | None
    about: list[list[str]]
    nobs: int | None
    footer: Footer

    def labelled(self, values: Array) -> Vector:
        own = self.params
        return pd.Series(values, own.index) if isinstance(own, pd.Series) else values


class UserFunction:
    """A function of several independent sets of estimates, as one of a single vector."""

    def __init__(self, function: Callable[..., object], arguments: Sequence[Argument]) -> None:
        if not callable(function):
            raise TypeError(
                f'function must be one such as lambda p: p["a"] / p["b"], not {function!r}.'
            )
        self.function, self.arguments = function, arguments
        self.point = np.concatenate([np.asarray(one.params) for one in arguments])
        self._cuts = np.cumsum([len(one.params) for one in arguments])[:-1]
        self.names, self.values = self._named(self.point, "at the estimates")

    def split(self, values: Array) -> list[tuple[Argument, Array]]:
        return list(zip(self.arguments, np.split(values, self._cuts, axis=-1), strict=True))

    def _named(self, point: Array, where: str) -> tuple[list[str], Array]:
        try:
            with np.errstate(all="ignore"):
                found = self.function(*(one.labelled(v.copy()) for one, v in self.split(point)))
        except FAILURES as error:
            takes = " and ".join(map(_in_words, self.arguments))
            raise ValueError(
                f"The function failed {where}, with {error!r}. It is given {takes}."
            ) from error
        names, items = [], found
        if isinstance(found, Mapping | pd.Series):
            names, items = [str(k) for k, _ in found.items()], [v for _, v in found.items()]
        with suppress(ValueError):  # as when the items have different lengths
            values = np.atleast_1d(np.asarray(items))
            if values.dtype.kind in "biuf" and values.ndim == 1 and values.size:
                numbered = [f"value {number}" for number in range(1, len(values) + 1)]
                return names or (numbered if len(values) > 1 else ["value"]), values.astype(float)
        raise ValueError(
            "The function must return a real number, or a list, dict or Series of them, and not "
            f"{found!r:.80}."
        )

    def at(self, point: Array, where: str) -> Array:
        names, values = self._named(point, where)
        if names != self.names:
            raise ValueError(f"The function has other rows {where}. Return the same ones always.")
        return values

    def gradients(self) -> Array:
        """In a row for each value."""
        sizes = np.concatenate([one.sizes for one in self.arguments])
        steps = np.maximum(STEP * sizes, 1e-10 * np.abs(self.point))
        found = np.zeros((len(self.values), len(steps)))
        for place in np.flatnonzero(np.isfinite(self.point)):
            ends = np.tile(self.point, (2, 1))
            ends[:, place] += [-steps[place], steps[place]]
            below, above = (self.at(end, "just beside the estimates") for end in ends)
            with np.errstate(all="ignore"):
                found[:, place] = (above - below) / np.ptp(ends[:, place])
        return found

    def covariance(self, gradients: Array) -> Array:
        """A value that has no slope, as a rounded one has none, must not pass for exact."""
        sizes = np.abs(gradients).sum(axis=1)
        lacks_error = (sizes == 0) | ~np.isfinite(sizes)
        known = np.where(lacks_error[:, None], 0.0, gradients)
        cov = np.sum([one.covariance(part) for one, part in self.split(known)], axis=0)
        cov[lacks_error] = cov[:, lacks_error] = np.nan
        return cov

    def is_curved(self, gradients: Array, errors: Array) -> Array:
        """Which values stray from their tangent by two errors, in over 2.5% of normal draws."""
        rng, moves = np.random.default_rng(0), []
        for one, part in self.split(gradients[np.isfinite(errors)]):
            used = np.flatnonzero(part.any(axis=0))
            axes = 1.0 * (used[:, None] == np.arange(part.shape[1]))
            cov_root = root(np.nan_to_num(one.covariance(axes))) if len(used) else np.zeros((0, 0))
            moves.append(rng.standard_normal((N_DRAWS, len(used))) @ cov_root.T @ axes)
        gaps = np.full((N_DRAWS, len(errors)), np.nan)
        for draw, move in enumerate(np.hstack(moves)):
            with suppress(ValueError), np.errstate(all="ignore"):
                gaps[draw] = self.at(self.point + move, "") - self.values - gradients @ move
        return (errors > 0) & (np.mean(~(np.abs(gaps) < 2 * errors), axis=0) > 0.025)

    def replicates(self) -> Array:
        drawn = [one.replicates() for one in self.arguments if one.replicates is not None]
        points = map(np.concatenate, zip(*drawn, strict=False))
        return np.array([self.at(point, "in a replicate") for point in points])


def _in_words(argument: Argument) -> str:
    params = argument.params
    if isinstance(params, pd.Series):
        return f"a Series with the labels {listed(params.index, 20)}"
    return f"an array of {len(params)} estimates"
