"""The product-limit estimate of a distribution, from censored or truncated times."""

from __future__ import annotations

import numpy as np

from .arrays import Array


def product_limit(
    exits: Array, entries: Array | None, w: Array, event: Array, least: float
) -> tuple[Array, Array]:
    """Event times, and the Kaplan–Meier (or Lynden-Bell) distribution function at them."""
    times, place = np.unique(np.round(exits, 9), return_inverse=True)
    events, risk = np.bincount(place, w * event), np.cumsum(np.bincount(place, w)[::-1])[::-1]
    if entries is not None:
        late = np.bincount(np.searchsorted(times, entries, side="right"), w, len(times) + 1)
        risk = risk - np.cumsum(late[::-1])[::-1][1:]
        early = np.arange(len(times)) < np.argmax(risk)
        risk = np.maximum(risk, np.where(early, least, events))
    keep = events > 0
    return times[keep], 1 - np.cumprod(1 - np.minimum(events[keep] / risk[keep], 1.0))
