"""Coverage of the limits for a mean with non-detects, and the size of the test of groups."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

import smtobit as smt

from ..designs import Rng
from ..harness import SAMPLES, Runner, table

METHODS = "km", "ros", "mle"
MEANS = (25, 1.0, 0.4), (100, 1.0, 0.4), (25, 1.5, 0.4), (100, 1.5, 0.4), (25, 1.0, 0.7)
GROUPS = {
    "Two of 12, 40% non-detects": ((12, 12), (0.4, 0.4)),
    "Two of 50, 40%": ((50, 50), (0.4, 0.4)),
    "Five of 5, 40%": ((5,) * 5, (0.4,) * 5),
    "25 and 75, with 20% and 60%": ((25, 75), (0.2, 0.6)),
    "10, 30 and 60, with 80%": ((10, 30, 60), (0.8,) * 3),
}


def censored(rng: Rng, shares: np.ndarray, sigma: float) -> dict[str, np.ndarray]:
    """Each row has one of two limits, which hide a tenth less or more than its share."""
    left = np.exp(sigma * ndtri(shares + rng.choice([-0.1, 0.1], len(shares))))
    return {"y": np.maximum(rng.lognormal(0, sigma, len(shares)), left), "left": left}


def covers(rng: Rng, n: int, sigma: float, share: float) -> list[bool]:
    """A sample that gives no interval counts as a miss."""
    data, true, found = censored(rng, np.full(n, share), sigma), np.exp(sigma**2 / 2), []
    for method in METHODS:
        described = smt.describe_censored("y ~ 1", data, left="left", method=method)
        row = described.summary_frame().iloc[0]
        found += [row.ci_lower < true < row.ci_upper, true < row.upper_limit]
    return found


def rejects(rng: Rng, sizes: tuple[int, ...], shares: tuple[float, ...]) -> bool:
    data = censored(rng, np.repeat(shares, sizes), 1.0)
    data["group"] = np.repeat(np.arange(len(sizes)), sizes)
    return smt.describe_censored("y ~ group", data, left="left").test_groups(False).pvalue < 0.05


def coverage(run: Runner) -> str:
    rows = []
    for n, sigma, share in MEANS:
        shares = run(covers, SAMPLES, n, sigma, share).mean(axis=0).reshape(-1, 2)
        rows.append([n, sigma, f"{share:.0%}", *(f"{a:.1%} ({b:.1%})" for a, b in shares)])
    header = ["Values", "σ of the logs", "Non-detects", *(f"``{m}``" for m in METHODS)]
    return table("Coverage of the mean's 95% interval (and of its upper limit)", header, rows)


def size(run: Runner) -> str:
    rows = [[name, f"{run(rejects, SAMPLES, *case).mean():.1%}"] for name, case in GROUPS.items()]
    return table("Size of the test of groups at 5%", ["Groups", "Rejected"], rows)
