"""``diagnose``: fits the rival estimators, runs their tests, and says which to trust."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ._diagnostics.hausman import contrast
from ._diagnostics.result import TestResult
from ._diagnostics.tails import heavy_tails
from ._estimation.likelihood import MaximumLikelihood
from ._estimation.quantile import CensoredQuantile
from ._estimation.spml import SemiparametricML
from ._estimation.trimmed import Trimmed
from ._models.base import FitOptions
from ._models.clad import CLAD
from ._models.findings import FEW
from ._models.likelihood import Tobit, TruncatedRegression
from ._models.spml import SPML
from ._models.trimmed import SCLS, STLS
from ._results.diagnosis import Diagnosis
from ._results.statsmodels.base import Results
from ._sample.errors import DataError, check_count, check_range
from ._sample.limits import unknown_limits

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

_NORMAL = ("normal errors", "constant variance", "normal tails", "normal and homoskedastic")
_SYMMETRIC, _INDEPENDENT, _LINEAR = "symmetric errors", "independent errors", "linear median"
# What each estimator assumes: what sets it apart, and what that implies or needs besides.
_NEEDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "Tobit": (_NORMAL, (_SYMMETRIC, _INDEPENDENT, _LINEAR)),
    "TruncatedRegression": (_NORMAL, (_SYMMETRIC, _INDEPENDENT)),
    "SPML": ((_INDEPENDENT,), (_LINEAR,)),
    "SCLS": ((_SYMMETRIC,), (_LINEAR,)),
    "STLS": ((_SYMMETRIC,), ()),
    "CLAD": ((_LINEAR,), ()),
}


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
        For the tests that simulate. With a seed, each gives the p-value that it gives by itself.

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
    battery = _Battery(fits, any(results._layout.truncates), alpha, reps, rng, n_jobs)
    tests = battery.run(problems)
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
        options = FitOptions(None, "cluster", {"groups": results._groups}, groups=results._groups)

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


def _is_reliable(fit: Results) -> bool:
    record, sample = fit._fit, fit.model._sample
    if record.trouble or not fit.converged or np.isnan(record.cov_root).any():
        return False
    if record.n_informative is None:
        return True
    partial = unknown_limits(sample)
    return record.n_informative >= FEW * fit.nobs and not partial


class _Battery:
    """The tests. None may lean on an unreliable fit, whose fault it would blame on another."""

    def __init__(
        self,
        fits: dict[str, Any],
        truncated: bool,
        alpha: float,
        reps: int,
        rng: Any,
        n_jobs: int | None,
    ) -> None:
        self.fits, self.truncated, self.alpha = fits, truncated, alpha
        self.draws = {"reps": reps, "rng": rng, "n_jobs": n_jobs}
        self.gaussian, self.trimmed = (
            ("TruncatedRegression", "STLS") if truncated else ("Tobit", "SCLS")
        )
        self.robust = "STLS" if truncated else "CLAD"
        self.pvalues: dict[str, float] = {}

    def run(self, problems: dict[str, str]) -> pd.DataFrame:
        tests = [
            (_NORMAL[0], "Normality", lambda: self._moments("test_normality")),
            (_NORMAL[1], "Heteroskedasticity", lambda: self._moments("test_heteroskedasticity")),
            (
                _NORMAL[2],
                "LR against t errors",
                lambda: heavy_tails(self._fit(self.gaussian)._estimate),
            ),
            (
                _NORMAL[3],
                f"Hausman ({self.trimmed})",
                lambda: self._contrast(self.gaussian, self.trimmed),
            ),
            (_SYMMETRIC, "Symmetry", lambda: self._fit(self.trimmed).test_symmetry(**self.draws)),
            (_INDEPENDENT, f"SPML against {self.robust}", self._independence),
            (_LINEAR, "Linearity", lambda: self._fit("CLAD").test_linearity(**self.draws)),
        ]
        rows = []
        for assumption, name, run in tests[2:6] if self.truncated else tests:
            test = _attempt(run, f"{name} test", problems)
            statistic, self.pvalues[assumption] = (
                (test.statistic, test.pvalue) if test else (np.nan, np.nan)
            )
            rows.append((assumption, name, statistic, self.pvalues[assumption]))
        return pd.DataFrame(rows, columns=["assumption", "test", "statistic", "pvalue"])

    def _fit(self, name: str) -> Any:
        if name not in self.fits or not _is_reliable(self.fits[name]):
            raise DataError(f"It needs a reliable {name} fit.")
        self.fits[name]._require_independent_rows("this test")
        return self.fits[name]

    def _moments(self, test: str) -> TestResult:
        tobit = self._fit("Tobit")
        sample = tobit.model._sample
        # In small samples the chi-squared p-value is too low; a bootstrap needs every row's limit.
        drawn = tobit.nobs < 5000 and not unknown_limits(sample)
        return getattr(tobit, test)(**(self.draws if drawn else {}))

    def _contrast(self, efficient: str, robust: str) -> TestResult:
        pair = self._fit(efficient)._estimate, self._fit(robust)._estimate
        return contrast(*pair, f"{efficient} against {robust}", "", slopes_only=efficient == "SPML")

    def _independence(self) -> TestResult:
        if self.truncated and self.pvalues[_SYMMETRIC] <= self.alpha:
            raise DataError("It needs STLS to be consistent, and symmetry is rejected.")
        return self._contrast("SPML", self.robust)


def _judge(
    fits: dict[str, Any], tests: pd.DataFrame, alpha: float, smallest: float
) -> tuple[list[str], str]:
    """``smallest`` is the least p-value that a simulated test can give."""
    supported, sentences = [], []
    for name, fit in fits.items():
        main, others = _NEEDS[name]
        own = tests[tests["assumption"].isin(main + others)].dropna()
        level = max(alpha / max(len(own), 1), min(smallest, alpha))
        rejected = own["test"][own["pvalue"] <= level].tolist()
        if not _is_reliable(fit):
            sentences.append(f"{name} has no reliable fit here.")
        elif rejected:
            sentences.append(f"{name} is contradicted by these tests: {', '.join(rejected)}.")
        elif not own["assumption"].isin(main).any():
            sentences.append(f"The main assumption of {name} could not be tested.")
        else:
            supported.append(name)
    if not supported:
        advice = "Reconsider the form of the model, and report how far the estimates agree."
        return [], " ".join(["No estimator is supported by these tests.", *sentences, advice])
    lead = f"The data do not contradict {', '.join(supported)}."
    if len(supported) > 1:
        lead += f" Of these, {supported[0]} is usually the most precise."
    if (
        supported[0] == "SPML"
        and (tests["pvalue"][tests["assumption"] == _NORMAL[1]] <= alpha).any()
    ):
        lead += " But SPML allows no heteroskedasticity, of which the Tobit shows signs."
    caveat = "A test that does not reject is no proof, least of all in a small sample."
    return supported, " ".join([lead, *sentences, caveat])
