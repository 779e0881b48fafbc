"""One sample that every model can be fitted to."""

import warnings

import numpy as np
import pandas as pd

import smtobit as smt

MODELS = ["tobit", "truncreg", "intreg", "scls", "stls", "clad", "spml"]
TRUNCATED = ["truncreg", "stls"]
LIMITED = [name for name in MODELS if name != "intreg"]
RHS = "x + z + g"
MROZ = "hours ~ nwifeinc + educ + exper + expersq + age + kidslt6 + kidsge6"


def make_data(n=300, seed=0, errors=None, intercept=1.2):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.normal(size=n), "z": rng.uniform(-1, 1, n)})
    data["g"] = rng.choice(["a", "b", "c"], n).astype(object)
    u = rng.normal(size=n) if errors is None else errors(rng, data)
    data["latent"] = intercept + data.x - 0.5 * data.z + 0.4 * (data.g == "b") + u
    data["y"] = data.latent.clip(lower=0)
    data["w"] = rng.integers(1, 4, n)
    data["cluster"] = np.arange(n) % 30
    return data


def build(name, data, rhs=RHS, **options):
    """The model for the outcome y. For intreg, rows at or below zero are open intervals."""
    formula = f"y ~ {rhs}"
    if name == "intreg":
        formula = f"I(np.where(y > 0, y, y - np.inf)) + y ~ {rhs}"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*at or beyond a truncating limit")
        return getattr(smt, name)(formula, data, **options)


def fit(name, data, rhs=RHS, **options):
    return build(name, data, rhs, **options).fit()


def assert_same(one, other, tolerance=1e-6):
    """The same estimates and standard errors, to a share of a standard error."""
    a, b, errors = (np.asarray(v) for v in (one.params, other.params, other.bse))
    np.testing.assert_array_less(np.abs(a - b), tolerance * errors)
    np.testing.assert_allclose(np.asarray(one.bse), errors, rtol=tolerance)


def differences(function, point, step=1e-5):
    """The Jacobian by central differences, with a column for each coordinate."""
    point = np.asarray(point, dtype=float)
    moves = np.diag(step * np.maximum(np.abs(point), 0.1))
    rises = [(np.asarray(function(point + m)) - function(point - m)) / (2 * m.sum()) for m in moves]
    return np.stack(rises, axis=-1)
