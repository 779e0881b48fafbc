"""The two formula engines behind one interface.

An engine learns a right-hand side from the sample, and then builds its columns for any rows. What
it learnt is saved as plain data, because neither library's objects can be relied on to unpickle.
"""

from __future__ import annotations

import statsmodels.formula
from statsmodels.base.data import ModelData

from .formulaic_engine import Formulaic
from .patsy_engine import Patsy

Engine = Patsy | Formulaic


def new_engine(name: str | None = None) -> Engine:
    """The named engine, or the one that statsmodels is set to use (0.14 has only patsy)."""
    if name is None:
        name = getattr(getattr(statsmodels.formula, "options", None), "formula_engine", "patsy")
    return Formulaic() if name == "formulaic" else Patsy()


def attach_spec(data: ModelData, engine: Engine) -> None:
    """statsmodels 0.14 looks for ``design_info``, and 0.15 for ``model_spec``."""
    data.model_spec = engine.spec
    if engine.name == "patsy":
        data.design_info = engine.spec
