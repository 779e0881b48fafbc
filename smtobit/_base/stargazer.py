"""What stargazer reads from results. By itself it would take the residuals' spread for sigma."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._estimation.estimator import E
from .specification import S

if TYPE_CHECKING:
    from .results import Results


def introduce(cls: type, reader: Callable[[Results[S, E]], dict[str, object]]) -> None:
    """Does nothing unless the user has imported stargazer, which is slow to import."""
    known = getattr(sys.modules.get("stargazer.stargazer"), "RESULTS_CLASSES", None)
    if known is not None:
        known.setdefault(cls, reader)


def read(results: Results[S, E], names: Sequence[str]) -> dict[str, object]:
    ends = np.asarray(results.conf_int())
    columns = {
        "cov_values": results.params,
        "cov_std_err": results.bse,
        "p_values": results.pvalues,
        "conf_int_low_values": ends[:, 0],
        "conf_int_high_values": ends[:, 1],
    }
    return {
        **{key: pd.Series(np.asarray(values), list(names)) for key, values in columns.items()},
        **dict.fromkeys(["r2", "r2_adj", "f_p_value", "f_statistic", "resid_std_err"]),
        "cov_names": np.array(names, dtype=object),
        "dependent_variable": results.model.endog_names,
        "pseudo_r2": getattr(results, "prsquared", None),
        "degree_freedom": results.df_model,
        "degree_freedom_resid": results.df_resid,
        "nobs": results.nobs,
    }
