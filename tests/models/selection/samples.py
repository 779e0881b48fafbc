"""One sample for the models with a selection equation, and their fits by name."""

import numpy as np
import pandas as pd

import smtobit as smt

HURDLES = ["truncated", "lognormal", "gamma"]
SELECTIONS = ["heckman ml", "heckman twostep", "tobit3 twostep", "tobit3 symmetric"]


def draw(n=600, seed=0, rho=0.5, own=None):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 2)), columns=["x", "v"])
    u = rng.normal(size=n)
    error = rho * u + np.sqrt(1 - rho**2) * (rng.normal(size=n) if own is None else own(rng, u))
    data["hours"] = np.maximum(0.6 + 0.6 * data.x + 0.8 * data.v + u, 0)
    data["wage"] = (2 + 0.5 * data.x + 0.7 * error).where(data.hours > 0)
    data["g"], data["w"] = rng.choice(["a", "b", "c"], n).astype(object), rng.uniform(1, 3, n)
    return data.assign(cluster=np.arange(n) % 40)


def build(case, data, rhs="x", first="x + v", **options):
    if case in HURDLES:
        return smt.hurdle(f"hours ~ {rhs}", data, selection=f"~ {first}", amount=case, **options)
    function = getattr(smt, case.split()[0])
    return function(f"wage ~ {rhs}", data, selection=f"hours ~ {first}", **options)


def fit(case, data, rhs="x", first="x + v", how=None, **options):
    method = {} if case in HURDLES else {"method": case.split()[1]}
    return build(case, data, rhs, first, **options).fit(**method, **(how or {}))


def columns(data):
    """Of the main equation and of the selection."""
    z = np.column_stack([np.ones(len(data)), data.x, data.v])
    return z[:, :2], z
