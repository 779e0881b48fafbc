"""``diagnose``: fits the rival estimators, runs their tests, and says which to trust."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from .._base.model import specification_of
from .._base.results import Results
from .._diagnostics.conditions import require_no_absorbed
from .._inference.progress import progress
from .._inference.replicates import Simulation
from .._models.selection import Heckman, Hurdle, Type3Tobit
from .._sample.errors import check_count, check_range
from .._types import Seed, Vector
from .attempts import attempt
from .battery import Battery
from .report import Diagnosis
from .rivals import CENSORED, TRUNCATED, AnyResults, fit_rival
from .verdict import judge


def diagnose(
    results: AnyResults,
    *,
    alpha: float = 0.05,
    reps: int = 999,
    rng: Seed = 0,
    n_jobs: int | None = None,
) -> Diagnosis:
    """Fit the rival estimators on the same sample, and test what each of them assumes.

    An estimator is contradicted if any test of its assumptions rejects at ``alpha`` divided by
    the number of those tests. A part that fails is reported, and the rest still runs.

    Parameters
    ----------
    results : Results
        Any linear censored or truncated fit. The rivals are the default Gaussian fit, SPML, SCLS
        or STLS, and CLAD.
    alpha : float
    reps, rng, n_jobs
        For the tests that simulate. With a seed, each gives the p-value that it gives by itself,
        except that the moment tests' draws have 5,000 rows at most.

    Returns
    -------
    Diagnosis

    Examples
    --------
    >>> res = smt.tobit("hours ~ age + exper", smt.datasets.load("mroz")).fit()
    >>> list(smt.diagnose(res, reps=99).tests)
    ['assumption', 'test', 'statistic', 'pvalue']
    """
    if not isinstance(results, Results):
        raise TypeError("diagnose takes the results of a fit, such as smt.tobit(...).fit().")
    check_range("alpha", alpha, 1)
    check_count("reps", reps, 2)
    spec = specification_of(results.model)
    info = spec.sample.info
    if info.interval or not spec.is_linear:
        raise ValueError(
            "diagnose needs a linear censored or truncated fit; this one has no rivals."
        )
    if isinstance(results.model, Hurdle | Heckman | Type3Tobit):
        raise ValueError(
            "diagnose compares models of one equation. Give it the Tobit of the censored outcome, "
            "or use these results' own tests."
        )
    require_no_absorbed(info, "diagnose")
    problems: dict[str, str] = {}
    fits: dict[str, AnyResults] = {}
    field = TRUNCATED if info.truncated else CENSORED
    battery = Battery(fits, info.truncated, alpha, Simulation(reps, rng, n_jobs))
    with progress("Diagnose", len(field) + battery.size) as advance:
        for rival in field:
            fit = attempt(partial(fit_rival, rival, results), rival.name, problems)
            if fit is not None:
                fits[rival.name] = fit
            advance(1)
        tests = battery.run(problems, advance)
    rivals = {rival: fits[rival.name] for rival in field if rival.name in fits}
    verdict = judge(rivals, tests, alpha, reps)
    if not any(fit is results for fit in fits.values()):
        fits["Your fit"] = results
    estimates = _coefficients({label: fit.params for label, fit in fits.items()}, info.names)
    bse = _coefficients({label: fit.bse for label, fit in fits.items()}, info.names)
    return Diagnosis(estimates, bse, tests, verdict.supported, verdict.text, problems, fits)


def _coefficients(columns: Mapping[str, Vector], names: Sequence[str]) -> pd.DataFrame:
    """Without the parameters that only some models have, such as sigma."""
    shared = {label: np.asarray(values)[: len(names)] for label, values in columns.items()}
    return pd.DataFrame(shared, list(names))
