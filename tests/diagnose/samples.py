"""Samples with one known fault each, and their reports, which several tests share."""

import re
import warnings
from functools import cache

import numpy as np
import statsmodels.api as sm

import smtobit as smt
from tests.support import fit, make_data, skewed

REPS = 299  # the fewest that are not raised
ERRORS = {
    "tails": lambda rng, d: rng.standard_t(3, len(d)),
    "spread": lambda rng, d: rng.normal(size=len(d)) * np.exp(d.x / 2),
    "skew": skewed,
    "square": lambda rng, d: rng.normal(size=len(d)) + 0.3 * d.x**2,
}


def sample(fault, n=1200):
    data = make_data(n, errors=ERRORS.get(fault), intercept=-1.4 if fault == "hidden" else 0.5)
    rng, is_beyond = np.random.default_rng(1), data.y > 0
    if fault == "hurdle":
        data["y"] = is_beyond * np.abs(3 + data.z + rng.normal(size=n))
    if fault == "lognormal":
        data["y"] = is_beyond * rng.lognormal(0.5 * data.x)
    if fault == "detection":
        data["y"] = np.exp(data.y)
    if fault == "count":
        data["y"] = rng.poisson(np.exp(0.5 * data.x))
    return data


@cache
def report_on(fault):
    data = sample(fault)
    return smt.diagnose(fit("tobit", data, left=data.y.min()), reps=REPS)


def follow(sentence, **names):
    """What the call in a piece of advice returns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return eval(re.search("`(.*)`", sentence)[1], {"smt": smt, "sm": sm, "np": np, **names})
