"""``diagnose``: fits the rival estimators, runs their tests, and says which to trust."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ._diagnostics.hausman import contrast
from ._diagnostics.result import TestResult
from ._diagnostics.tails import heavy_tails
from ._estimation.clad import CensoredQuantile
from ._estimation.mle import MaximumLikelihood
from ._estimation.spml import SemiparametricML
from ._estimation.trimmed import Trimmed
from ._models.base import FitOptions
from ._models.clad import CLAD
from ._models.findings import FEW
from ._models.likelihood import Tobit, TruncatedRegression
from ._models.spml import SPML
from ._models.trimmed import SCLS, STLS
from ._results import plots
from ._results.grid import side_by_side
from ._results.prediction import critical_value
from ._results.statsmodels.base import Results
from ._results.tables import Page, Table
from ._sample.errors import DataError, check_count, check_range
from ._sample.limits import partial_limits
from ._saving import Saved, saved_as

_GAUSSIAN = {"dist": "normal", "df": None}
_SQUARED = {"loss": "squared", "function": None, "jacobian": None}

# From the most to the least precise, when its assumptions hold: class, options, estimator.
_CENSORED = [
    (Tobit, _GAUSSIAN, MaximumLikelihood()),
    (SPML, {}, SemiparametricML()),
    (SCLS, _SQUARED, Trimmed()),
    (CLAD, {"q": 0.5}, CensoredQuantile()),
]
_TRUNCATED = [
    (TruncatedRegression, _GAUSSIAN, MaximumLikelihood()),
    (SPML, {}, SemiparametricML()),
    (STLS, _SQUARED, Trimmed()),
]

_NORMAL = ("normal errors", "constant variance", "normal and homoskedastic", "normal tails")
_NEEDS = {
    "Tobit": (*_NORMAL, "symmetric errors", "independent errors", "linear median"),
    "TruncatedRegression": (*_NORMAL, "symmetric errors", "independent errors"),
    "SPML": ("independent errors", "linear median"),
    "SCLS": ("symmetric errors", "linear median"),
    "STLS": ("symmetric errors",),
    "CLAD": ("linear median",),
}


@saved_as("Diagnosis")
@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis(Saved):
    """What ``diagnose`` found. It prints as text, and renders in a notebook.

    Attributes
    ----------
    estimates, bse : DataFrame
        One column for each estimator.
    tests : DataFrame
        ``assumption``, ``test``, ``statistic`` and ``pvalue``.
    supported : list of str
        The estimators that were tested and not contradicted, the most precise first.
    recommended : str or None
        The first of those.
    verdict : str
    problems : dict
        For each part that failed or warned, the reason.
    results : dict
        Each estimator's results.

    Examples
    --------
    >>> res = smt.tobit("hours ~ age + exper", smt.datasets.load("mroz")).fit()
    >>> list(smt.diagnose(res, reps=99).estimates)
    ['Tobit', 'SPML', 'SCLS', 'CLAD']
    """

    estimates: pd.DataFrame
    bse: pd.DataFrame
    tests: pd.DataFrame
    supported: list[str]
    verdict: str
    problems: dict[str, str]
    results: dict[str, Results]

    @property
    def recommended(self) -> str | None:
        return self.supported[0] if self.supported else None

    def summary(self) -> Page:
        """The tables and the verdict, with ``as_html`` and ``as_latex``."""
        rows = [
            [
                row.assumption,
                row.test,
                *(
                    ("-", "not run")
                    if np.isnan(row.pvalue)
                    else (f"{row.statistic:.3f}", f"{row.pvalue:.3f}")
                ),
            ]
            for row in self.tests.itertuples()
        ]
        tables = [
            side_by_side(self.estimates, self.bse),
            Table(rows, "llrr", ["Assumption", "Test", "Statistic", "p-value"]),
        ]
        notes = [self.verdict, *(f"{part}: {reason}" for part, reason in self.problems.items())]
        return Page("Which estimator can I trust?", tables, notes)

    def plot_coefficients(self, names: Any = None, ax: Any = None, alpha: float = 0.05) -> Any:
        """Draw each coefficient, or those in ``names``, by estimator and with its interval.

        ``ax`` may hold an axis for each. Returns the figure.
        """
        params = self.estimates if names is None else self.estimates.loc[list(np.atleast_1d(names))]
        axes = plots.panels(ax, len(params), (3.4, 2.0))
        return plots.comparison(axes, params, critical_value(alpha) * self.bse)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def diagnose(
    results: Any, *, alpha: float = 0.05, reps: int = 999, rng: Any = 0, n_jobs: int | None = None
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
        For the tests that simulate.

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
    if results.model._sample.upper is not None or results.model._options.get("function"):
        raise ValueError(
            "diagnose needs a linear censored or truncated fit; this one has no rivals."
        )
    problems: dict[str, str] = {}
    fits = _fit_rivals(results, problems)
    rows = []
    for assumption, name, run in _battery(fits, any(results._layout.truncates), reps, rng, n_jobs):
        test = _attempt(run, f"{name} test", problems)
        rows.append(
            (assumption, name, *((test.statistic, test.pvalue) if test else (np.nan, np.nan)))
        )
    tests = pd.DataFrame(rows, columns=["assumption", "test", "statistic", "pvalue"])
    supported, verdict = _judge(fits, tests, alpha, 1 / (reps + 1))
    if not any(fit is results for fit in fits.values()):
        fits["Your fit"] = results
    names = list(results._layout.names)
    estimates, bse = (
        pd.DataFrame(
            {label: np.asarray(getattr(fit, column))[: len(names)] for label, fit in fits.items()},
            names,
        )
        for column in ("params", "bse")
    )
    return Diagnosis(estimates, bse, tests, supported, verdict, problems, fits)


def _attempt(run: Callable[[], Any], part: str, problems: dict[str, str]) -> Any:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            outcome = run()
        except KeyError as error:
            problems[part] = f"It needs the {error.args[0]} fit."
            return None
        except Exception as error:
            problems[part] = str(error)
            return None
    if caught:
        problems[part] = " ".join(dict.fromkeys(str(warning.message) for warning in caught))
    return outcome


def _fit_rivals(results: Results, problems: dict[str, str]) -> dict[str, Any]:
    sample = results.model._sample
    sample = replace(
        sample, z=None, layout=replace(sample.layout, scale_names=(), scale_design=None)
    )
    options = FitOptions(None, None, None)
    if results._groups is not None:
        options = FitOptions(None, "cluster", {"groups": results._groups}, results._groups)

    def fit(cls: Any, settings: dict[str, Any], estimator: Any) -> Results:
        if cls is not STLS and len(set(sample.layout.truncates)) > 1:
            raise DataError("It cannot take one truncating and one censoring limit.")
        own = results.model._options
        same = type(results.model) is cls and all(
            own[key] == value for key, value in settings.items()
        )
        if same and not results._layout.scale_names:
            results.model._warn_about_sample()
            for note in results._fit.notes:
                warnings.warn(note, stacklevel=1)
            return results
        model = cls._from_state(None, sample, settings)
        model._check_sample()
        model._warn_about_sample()
        return model._run(estimator, options)

    fits = {}
    for rival in _TRUNCATED if any(sample.layout.truncates) else _CENSORED:
        found = _attempt(lambda rival=rival: fit(*rival), rival[0].__name__, problems)  # type: ignore[misc]
        if found is not None:
            fits[rival[0].__name__] = found
    return fits


def _battery(
    fits: dict[str, Any], truncated: bool, reps: int, rng: Any, n_jobs: int | None
) -> list[tuple[str, str, Callable[[], TestResult]]]:
    gaussian, trimmed = ("TruncatedRegression", "STLS") if truncated else ("Tobit", "SCLS")
    draws = {"reps": reps, "rng": np.random.default_rng(rng), "n_jobs": n_jobs}

    def moments(test: str) -> Callable[[], TestResult]:
        return lambda: getattr(fits["Tobit"], test)(**(draws if fits["Tobit"].nobs < 5000 else {}))

    def independence() -> TestResult:
        spml, other = fits["SPML"], fits[trimmed if truncated else "CLAD"]
        spml._require_independent_rows("the Hausman test")
        pair = (fit._require_estimate(fit._estimate) for fit in (spml, other))
        return contrast(next(pair), next(pair), "", "", slopes_only=True)

    def tails() -> TestResult:
        fits[gaussian]._require_independent_rows("the likelihood-ratio test")
        return heavy_tails(fits[gaussian]._require_estimate(fits[gaussian]._estimate))

    battery = [
        (_NORMAL[0], "Normality", moments("test_normality")),
        (_NORMAL[1], "Heteroskedasticity", moments("test_heteroskedasticity")),
        (_NORMAL[3], "LR against t errors", tails),
        (_NORMAL[2], f"Hausman ({trimmed})", lambda: fits[gaussian].test_hausman()),
        ("symmetric errors", "Symmetry", lambda: fits[trimmed].test_symmetry(**draws)),
        ("independent errors", f"SPML against {trimmed if truncated else 'CLAD'}", independence),
        ("linear median", "Linearity", lambda: fits["CLAD"].test_linearity(**draws)),
    ]
    return battery[2:6] if truncated else battery


def _judge(
    fits: dict[str, Any], tests: pd.DataFrame, alpha: float, smallest: float
) -> tuple[list[str], str]:
    supported, sentences = [], []
    for name, fit in fits.items():
        own = tests[tests["assumption"].isin(_NEEDS[name])].dropna()
        level = max(alpha / max(len(own), 1), min(smallest, alpha))
        rejected = own["test"][own["pvalue"] <= level].tolist()
        record = fit._fit
        scarce = record.n_informative is not None and record.n_informative < FEW * fit.nobs
        sample = fit.model._sample
        partial = name in ("SCLS", "CLAD") and partial_limits(sample.y, sample.left, sample.right)
        if (
            record.trouble
            or scarce
            or partial
            or not fit.converged
            or np.isnan(record.cov_root).any()
        ):
            sentences.append(f"{name} has no reliable fit here.")
        elif rejected:
            sentences.append(f"{name} is contradicted by these tests: {', '.join(rejected)}.")
        elif (
            not own["assumption"]
            .isin(_NEEDS[name][: len(_NORMAL) if _NEEDS[name][0] in _NORMAL else 1])
            .any()
        ):
            sentences.append(f"The main assumption of {name} could not be tested.")
        else:
            supported.append(name)
    if supported:
        lead = f"The data do not contradict {', '.join(supported)}."
        if len(supported) > 1:
            lead += f" Of these, {supported[0]} is usually the most precise."
        sentences = [
            lead,
            *sentences,
            "A test that does not reject is no proof, least of all in a small sample.",
        ]
    else:
        sentences.insert(0, "No estimator is supported by these tests.")
        sentences.append(
            "Reconsider the form of the model, and report how far the estimates agree."
        )
    return supported, " ".join(sentences)
