"""What a model says about the outcome at given rows, and how that moves with its parameters."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._estimation.arrays import Array, finite
from .._estimation.likelihood import Distribution, StudentT, distribution
from .._sample.errors import check_choice, check_range
from .error_distribution import ErrorDistribution, TabulatedLaw
from .scenario import Scenario

KINDS = ("linear", "mean", "conditional", "prob", "quantile")
CLIPPED = "clipped"
STEP = 1e-4


@dataclass(frozen=True)
class Quantity:
    which: str
    q: float | None

    @property
    def has_kinks(self) -> bool:
        return self.which in (CLIPPED, "quantile")


@dataclass(frozen=True)
class Predictor:
    """Give ``dist`` for a parametric model, ``errors`` for SPML, and ``quantile`` for the rest."""

    model: str
    truncated: bool
    dist: str | None = None
    df: float | None = None
    errors: ErrorDistribution | None = None
    quantile: float | None = None
    function: Callable[[Array, Array], Any] | None = None

    def quantity(self, which: str | None, q: float | None) -> Quantity:
        check_choice("which", which, (None, *KINDS))
        if q is not None:
            check_range("q", q, 1)
            if which != "quantile":
                raise ValueError('q applies only to which="quantile".')
        if which == "linear" or self.quantile is None:
            return Quantity(which or "mean", 0.5 if q is None and which == "quantile" else q)
        seen = which == "quantile" and not self.truncated and q in (None, self.quantile)
        if which is not None and not seen:
            known = "" if self.truncated else f' and which="quantile" with q={self.quantile:g}'
            asked = f"which={which!r}" + (f" with q={q:g}" if q else "")
            raise ValueError(
                f"{self.model} does not identify {asked}, since it leaves the errors' distribution "
                f'open. It gives which="linear"{known}. For the rest, use a likelihood model '
                "or SPML."
            )
        return Quantity(CLIPPED, self.quantile)

    def index(self, params: Array, rows: Scenario) -> Array:
        if self.function is not None:
            return np.asarray(self.function(params, rows.x), float) + rows.offset
        return rows.x @ params[: rows.x.shape[1]] + rows.offset

    def scale(self, params: Array, rows: Scenario) -> Any:
        if self.dist is None:
            return 1.0
        return params[-1] if rows.z is None else np.exp(rows.z @ params[-rows.z.shape[1] :])

    def law(self, params: Array, rows: Scenario) -> Distribution | TabulatedLaw:
        if self.dist is None:
            assert self.errors is not None
            return self.errors._law
        return distribution(self.dist, params[rows.x.shape[1]] if self._free_df else self.df)

    @property
    def _free_df(self) -> bool:
        return self.dist == "t" and self.df is None

    def predict(self, params: Array, rows: Scenario, what: Quantity) -> Array:
        return self._at(params, rows, what, self.index(params, rows), self.scale(params, rows))

    def _at(self, params: Array, rows: Scenario, what: Quantity, index: Array, scale: Any) -> Array:
        if what.which == "linear":
            return index
        if what.which == CLIPPED:
            return np.clip(index, rows.left, rows.right)
        law = self.law(params, rows)
        a, b = (rows.left - index) / scale, (rows.right - index) / scale
        with np.errstate(divide="ignore", invalid="ignore"):
            if what.which == "prob":
                return np.exp(law.log_between(a, b))
            if what.which == "quantile":
                q = np.array([what.q])
                z = law.quantile_between(a, b, q) if self.truncated else law.ppf(q)
                return np.clip(index + scale * z, rows.left, rows.right)
            if isinstance(law, StudentT) and law.df <= 1:
                raise ValueError(
                    f"t errors with {law.df:.3g} degrees of freedom have no mean. Use "
                    'which="quantile" or "linear".'
                )
            between = np.clip(index + scale * law.mean_between(a, b), rows.left, rows.right)
            if what.which == "conditional" or self.truncated:
                return between
            # About the conditional mean, so that a limit far from zero loses no digits.
            below = finite(rows.left - between) * law.cdf(a)
            return between + below + finite(rows.right - between) * (1 - law.cdf(b))

    def slopes(
        self, params: Array, rows: Scenario, what: Quantity, steps: Array, smooth: bool = False
    ) -> list[tuple[Array, Array]]:
        """The Jacobian in the parameters, as (factor, columns) for each block of them.

        ``steps`` has a column for each direction of one standard error. With ``smooth``, a kink
        at the limit is spread over the index's own uncertainty.
        """
        index, scale, ones = (
            self.index(params, rows),
            self.scale(params, rows),
            np.ones((len(rows.x), 1)),
        )
        x = rows.x if self.function is None else self._jacobian(params, rows, steps)
        error = np.linalg.norm(x @ steps[: x.shape[1]], axis=1)
        step = STEP * scale if self.dist else 1e-2 * error
        is_spread = self.errors is not None or (smooth and what.has_kinks)
        if is_spread and not np.isnan(error).all():
            step = np.sqrt(np.nanmean(error**2)) + 0 * error
        step = np.where(step > 0, step, 1.0)

        def at(shift: Any = 0.0, stretch: float = 1.0, df: float = 1.0) -> Array:
            moved = params.copy()
            moved[x.shape[1] : x.shape[1] + self._free_df] *= df
            return self._at(moved, rows, what, index + shift, scale * stretch)

        by_index = (at(step) - at(-step)) / (2 * step) if what.which != "linear" else ones[:, 0]
        blocks = [(by_index, x)]
        if what.which == "linear":
            return blocks
        if self._free_df:
            blocks.append(
                ((at(df=1 + STEP) - at(df=1 - STEP)) / (2 * STEP), ones / params[x.shape[1]])
            )
        if self.dist:
            rise = (at(stretch=1 + STEP) - at(stretch=1 - STEP)) / (2 * STEP)
            blocks.append((rise, ones / params[-1] if rows.z is None else rows.z))
        return blocks

    def _jacobian(self, params: Array, rows: Scenario, steps: Array) -> Array:
        sizes = 1e-3 * np.nan_to_num(np.linalg.norm(steps, axis=1)) + 1e-9 * np.abs(params) + 1e-100
        rises = [
            self.index(params + d, rows) - self.index(params - d, rows) for d in np.diag(sizes)
        ]
        return np.column_stack(rises) / (2 * sizes)
