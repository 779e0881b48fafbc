"""Every public method of every model, as one thing at a time changes from an ordinary sample."""

from __future__ import annotations

import pickle
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import smtobit as smt

from ..harness import Runner, table

DRAWS = 19


class Shape(NamedTuple):
    rows: int = 10_000
    columns: int = 5
    levels: int = 3
    censored: float = 0.35


SHAPES = {
    "Base": Shape(),
    "100,000 rows": Shape(rows=100_000),
    "50 columns": Shape(columns=50),
    "100 levels": Shape(levels=100),
    "80% censored": Shape(censored=0.8),
}
SHARED: dict[str, Callable[[Any], Any]] = {
    "clustered": lambda r: r.get_robustcov_results("cluster", groups="cluster"),
    "bootstrap": lambda r: r.get_robustcov_results("bootstrap", reps=DRAWS),
    "summary": lambda r: str(r.summary()),
    "predict": lambda r: r.predict(r.model.data.frame),
    "get_prediction": lambda r: r.get_prediction(),
    "get_margeff": lambda r: r.get_margeff(),
    "wald_test_terms": lambda r: r.wald_test_terms(),
    "save and load": lambda r: pickle.loads(pickle.dumps(r)),
}
_TRIMMED: dict[str, Callable[[Any], Any]] = {
    "test_symmetry": lambda r: r.test_symmetry("combined", DRAWS),
    "test_hausman": lambda r: r.test_hausman(),
}
OWN: dict[str, dict[str, Callable[[Any], Any]]] = {
    "tobit": {
        "resid_quantile": lambda r: r.resid_quantile,
        "test_restrictions": lambda r: r.test_restrictions("x0 = 0"),
        "test_normality": lambda r: r.test_normality(DRAWS),
        "test_heteroskedasticity": lambda r: r.test_heteroskedasticity(DRAWS),
        "diagnose": lambda r: smt.diagnose(r, reps=DRAWS),
    },
    "truncreg": {},
    "intreg": {},
    "scls": _TRIMMED,
    "stls": _TRIMMED,
    "clad": {
        "test_restrictions": lambda r: r.test_restrictions("x0 = 0", "lr", reps=DRAWS),
        "test_linearity": lambda r: r.test_linearity(reps=DRAWS),
    },
    "spml": {},
}


def _model(name: str, shape: Shape) -> Callable[[], Any]:
    rng, n = np.random.default_rng(0), shape.rows
    x, g = rng.normal(size=(shape.columns, n)), rng.integers(shape.levels, size=n)
    latent = x.sum(axis=0) / np.sqrt(len(x)) + rng.normal(size=shape.levels)[g] / 3
    latent += rng.normal(size=n)
    y = np.maximum(latent - np.quantile(latent, shape.censored), 0)
    regressors = {f"x{j}": column for j, column in enumerate(x)}
    bounds = {"low": np.where(y > 0, np.floor(y), -np.inf), "high": np.ceil(y)}
    data = pd.DataFrame({"y": y, "g": g, "cluster": np.arange(n) % 500, **regressors, **bounds})
    formula = f"{'low + high' if name == 'intreg' else 'y'} ~ {' + '.join(regressors)} + C(g)"
    seen = data[y > 0] if name in ("truncreg", "stls") else data
    return lambda: getattr(smt, name)(formula, seen).fit()


def _timed(job: Callable[..., Any], *arguments: Any) -> tuple[str, Any]:
    started = time.perf_counter()
    try:
        answer = job(*arguments)
    except ValueError:
        return "refused", None
    return f"{time.perf_counter() - started:.2f}", answer


def cliffs(run: Runner) -> str:
    warnings.simplefilter("ignore")
    shapes, rows = [Shape(1_000), *list(SHAPES.values())[: 1 if run.quick else None]], []
    for name, own in OWN.items():
        methods, columns = SHARED | own, []
        for shape in shapes:  # the first loads the compiled routines
            taken, res = _timed(_model(name, shape))
            columns.append([taken, *(_timed(method, res)[0] for method in methods.values())])
        rows += zip((f"{name}: {job}" for job in ("fit", *methods)), *columns[1:], strict=True)
    title = f"Seconds. The base has {Shape()._asdict()}, and each simulation {DRAWS} draws"
    return table(title, ["Job", *list(SHAPES)[: len(shapes) - 1]], rows)
