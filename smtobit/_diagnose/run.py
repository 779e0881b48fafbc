"""``diagnose``: fits the rival estimators, runs their tests, and says what to do next."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from .._base.results import Results
from .._hypothesis_tests.conditions import require_no_absorbed
from .._inference.progress import progress
from .._inference.replicates import Simulation
from .._input.errors import Size, check_count, check_range, check_size
from .._models.iv import CQIV, IVTobit
from .._models.likelihood import LikelihoodSpec
from .._models.selection import Heckman, HurdleSpec, Type3Tobit
from .._types import Seed, Vector
from .advice import advise
from .assumptions import Kind
from .attempts import attempt
from .battery import MOST_TESTS, Battery
from .calls import Calls
from .causes import causes
from .comparison import Comparison
from .disagreement import differences, how_much_it_matters
from .effects import OLS, about_effects, effects_of
from .predictions import fit_table
from .reliability import AnyResults
from .report import Diagnosis
from .rivals import Rival
from .samples import without_limits
from .verdict import Verdict, in_words

DEFAULT_REPS = 999


def diagnose(
    results: AnyResults,
    *,
    alpha: float = 0.05,
    reps: int = DEFAULT_REPS,
    rng: Seed = 0,
    n_jobs: int | None = None,
) -> Diagnosis:
    """Find out which estimator the data support, and whether the choice matters.

    It fits other estimators on the same sample, tests what each assumes, and compares their
    effects. Print the report to read its verdict and what to do next. A fit or a test that fails
    is noted in the report, and the rest still runs.

    Parameters
    ----------
    results : Results
        Any linear censored or truncated fit, or a hurdle. Its rivals are the ``Tobit`` with and
        without a scale formula, ``SPML``, ``SCLS`` and ``CLAD``, or their truncated forms. Where
        they apply, so are the hurdles, a fit in logs, and a quantile further from the limit. They
        take its weights, clusters and strata.
    alpha : float
        The chance that a true model with normal errors is contradicted by any of the tests. They
        are all read at one level, which is set to give that chance.
    reps : int
        The draws of each test that simulates. Fewer than 15 / alpha − 1, which is 299 at the
        default ``alpha``, could not reach that level, and are raised to 999 or more.
    rng : int or Generator, optional
        The draws' seed. With an integer, each test has the p-value that it has by itself. Those of
        normality and heteroskedasticity are ``method="score"``, on draws of 5,000 rows at most.
    n_jobs : int, optional
        The cores that make the draws. It does not change the answer.

    Returns
    -------
    Diagnosis

    Examples
    --------
    >>> res = smt.tobit("hours ~ age + exper", smt.datasets.load("mroz")).fit()
    >>> smt.diagnose(res, reps=299).status.loc["Tobit", "status"]
    'contradicted'
    """
    _check_results(results)
    check_range("alpha", alpha, 1)
    _check_simulation(reps, rng)
    least = math.ceil(round(min(MOST_TESTS / alpha, sys.maxsize), 6)) - 1
    check_size(Size.REPLICATES, least, f"Tests at alpha={alpha:g} need", "Use a larger alpha.")
    draws = reps if reps >= least else max(least, DEFAULT_REPS)
    simulation, comparison = Simulation(draws, rng, n_jobs), Comparison(results, alpha)
    with progress("Diagnose", 3) as advance:
        comparison.fit_all(advance)
        faults = attempt(partial(causes, comparison), "Causes", comparison.problems) or []
        checks = Battery(comparison, faults, simulation).run(advance)
        verdict = Verdict(comparison, checks, faults)
        plain = LikelihoodSpec(data=without_limits(comparison.sample))
        ols = attempt(partial(comparison.fit, plain, "robust"), OLS, comparison.problems)
        found = effects_of(comparison, _lender(verdict), ols)
        fit = fit_table(comparison, ols)
        advance(1)
    columns = [OLS, *comparison.rivals]
    effects = pd.DataFrame({name: e.params for name, e in found.items()}, None, columns, float)
    errors = pd.DataFrame({name: e.bse for name, e in found.items()}, None, columns, float)
    compared = [rival.name for rival in _worth_comparing(verdict)]
    df = results._estimates.covariance.design_df(results.nobs)
    disagreement = differences(effects, errors, compared, df)
    calls = Calls(comparison, sys._getframe(1).f_globals)
    advice = advise(verdict, disagreement, calls)
    gaussian = comparison.gaussian_name
    notes = [
        about_effects(comparison.sample, _lender(verdict)),
        f"Every test is read at {verdict.level:.2g}, so that a true {gaussian} fails "
        f"{100 * alpha:g}% of the time. To pass is no proof, least of all in a small sample.",
    ]
    if draws != reps:
        notes.append(
            f"reps was raised from {reps} to {draws}: under {least} cannot reach the level."
        )
    if unknown := list(calls.names.unknown):
        notes.append(f"In the calls, put what you gave the model in place of {in_words(unknown)}.")
    if comparison.problems:
        notes.append("The report's problems has the warnings, and why any test was not run.")
    tests = [(c.assumption, c.name, c.statistic, c.pvalue) for c in checks]
    names, fits = comparison.sample.info.names, {rival.name: rival.fit for rival in comparison}
    return Diagnosis(
        estimates=_coefficients({name: fit.params for name, fit in fits.items()}, names),
        bse=_coefficients({name: fit.bse for name, fit in fits.items()}, names),
        tests=pd.DataFrame(tests, columns=["assumption", "test", "statistic", "pvalue"]),
        supported=verdict.supported,
        verdict=f"{verdict.text()} {how_much_it_matters(disagreement)}",
        problems=comparison.problems,
        results=fits,
        status=verdict.frame(),
        effects=effects,
        effects_se=errors,
        fit=fit,
        advice=advice,
        _level=verdict.level,
        _identified=compared,
        _other_scale=[rival.name for rival in comparison if not rival.kind.has_latent_slopes],
        _notes=notes,
    )


def _check_simulation(reps: int, rng: Seed) -> None:
    """Within a test, a wrong argument would pass for that test's failure and change the verdict."""
    check_count("reps", reps, 2)
    try:
        np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be a whole number of at least 0, a Generator or None, not {rng!r}."
        ) from None


def _check_results(results: AnyResults) -> None:
    if not isinstance(results, Results):
        raise TypeError("diagnose takes the results of a fit, such as smt.tobit(...).fit().")
    spec = results.model._spec
    sample = spec.sample
    if sample.info.interval or not spec.is_linear:
        raise ValueError(
            "diagnose needs a linear censored or truncated fit; this one has no rivals."
        )
    if isinstance(results.model, Heckman | Type3Tobit):
        raise ValueError(
            "diagnose compares models of an outcome that every row has. Give it the Tobit of the "
            "censored outcome, or use these results' own tests."
        )
    if isinstance(results.model, IVTobit | CQIV):
        raise ValueError(
            "diagnose compares models whose regressors are all exogenous. Use these results' own "
            "tests, and set ivtobit beside cqiv."
        )
    if sample.subjects is not None:
        raise ValueError(
            "diagnose compares models without effects for groups. Give it the pooled Tobit, "
            "clustered by group, or use xttobit's test_pooling and test_mundlak."
        )
    require_no_absorbed(sample.info, "diagnose")
    if isinstance(spec, HurdleSpec):
        is_whole = np.isfinite(sample.regressors() @ np.ones(len(sample.info.names))).all()
        if sample.offset.any() or not is_whole:
            raise ValueError(
                "A hurdle has no rivals if it has an offset, or if its amount's regressors are "
                "missing at the corner. Give diagnose a Tobit of the same outcome."
            )


def _lender(verdict: Verdict) -> Rival | None:
    """The fit whose errors stand in for others': with a scale formula, if that fits best."""
    best, comparison = verdict.best_rival, verdict.comparison
    return best if best and best.scale_columns else comparison.rivals.get(comparison.gaussian_name)


def _worth_comparing(verdict: Verdict) -> list[Rival]:
    """The identified rivals. Of the hurdles, a user would try only the best, or their own."""
    comparison, usable = (
        verdict.comparison,
        [rival for rival in verdict.by_precision if not rival.failure],
    )
    hurdles = [rival for rival in verdict.passing + usable if rival.kind is Kind.HURDLE]
    kept = {*hurdles[:1], comparison.own, *(rival for rival in usable if rival not in hurdles)}
    return [rival for rival in comparison if rival in kept and not rival.failure]


def _coefficients(columns: Mapping[str, Vector], names: Sequence[str]) -> pd.DataFrame:
    """A column for each fit, without the parameters that only some models have, such as sigma."""
    shared = {label: np.asarray(values)[: len(names)] for label, values in columns.items()}
    return pd.DataFrame(shared, list(names))
