"""Error distributions and samples for the simulations."""

from __future__ import annotations

import numpy as np

from .harness import with_constant

Rng = np.random.Generator


def errors(rng: Rng, kind: str, x: np.ndarray) -> np.ndarray:
    """With a median of zero and, where it is simple to arrange, a variance of one."""
    n = len(x)
    draws = {
        "normal": lambda: rng.standard_normal(n),
        "logistic": lambda: rng.logistic(size=n) * np.sqrt(3) / np.pi,
        "Laplace": lambda: rng.laplace(size=n) / np.sqrt(2),
        "t(3)": lambda: rng.standard_t(3, n) / np.sqrt(3),
        "t(2)": lambda: rng.standard_t(2, n),
        "Cauchy": lambda: rng.standard_cauchy(n),
        "mixture 1": lambda: rng.standard_normal(n) * np.where(rng.random(n) < 0.1, 3, 1 / 3),
        "mixture 2": lambda: (rng.standard_normal(n) + rng.choice([-1, 1], n)) / np.sqrt(2),
        "lognormal": lambda: rng.lognormal(size=n) - 1,
        "heteroskedastic": lambda: rng.standard_normal(n) * np.exp(0.4 * x - 0.16),
    }
    return draws[kind]()


def latent(
    rng: Rng, n: int, kind: str, beta: tuple[float, ...], above: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """n outcomes on standard normal regressors; with ``above``, only those that exceed it."""
    size = n if above is None else 4 * n
    x = with_constant(*rng.standard_normal((len(beta) - 1, size)))
    y = x @ beta + errors(rng, kind, x[:, 1])
    keep = np.arange(n) if above is None else np.flatnonzero(y > above)[:n]
    return y[keep], x[keep]


def censored(rng: Rng, n: int, kind: str, beta: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    y, x = latent(rng, n, kind, beta)
    return np.maximum(y, 0), x
