"""Symmetric convex losses for Powell's trimmed estimators, in standard units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Array


class Loss(Protocol):
    def rho(self, u: Array) -> Array: ...

    def psi(self, u: Array) -> Array: ...

    def psi_deriv(self, u: Array) -> Array: ...


class Squared:
    def rho(self, u: Array) -> Array:
        return u * u

    def psi(self, u: Array) -> Array:
        return 2 * u

    def psi_deriv(self, u: Array) -> Array:
        return np.full_like(u, 2.0)


@dataclass(frozen=True)
class Huber:
    """u² up to the threshold, and linear beyond it."""

    threshold: float

    def rho(self, u: Array) -> Array:
        near = np.minimum(np.abs(u), self.threshold)
        return near * (2 * np.abs(u) - near)

    def psi(self, u: Array) -> Array:
        return 2 * np.clip(u, -self.threshold, self.threshold)

    def psi_deriv(self, u: Array) -> Array:
        return 2.0 * (np.abs(u) <= self.threshold)


@dataclass(frozen=True)
class UserLoss:
    """A loss written for the outcome's own units."""

    loss: Loss
    y_scale: float

    def rho(self, u: Array) -> Array:
        return np.asarray(self.loss.rho(u * self.y_scale)) / self.y_scale**2

    def psi(self, u: Array) -> Array:
        return np.asarray(self.loss.psi(u * self.y_scale)) / self.y_scale

    def psi_deriv(self, u: Array) -> Array:
        return np.asarray(self.loss.psi_deriv(u * self.y_scale), dtype=float)


class Cubic:
    """The moment V³ of Newey's test; it is never minimised."""

    def rho(self, u: Array) -> Array:
        return u**4 / 4

    def psi(self, u: Array) -> Array:
        return u**3

    def psi_deriv(self, u: Array) -> Array:
        return 3 * u * u
