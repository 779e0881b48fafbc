"""Turns an estimate into a record in the user's units, and says in words what is wrong with it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from .._estimation.arrays import Array
from .._estimation.likelihood import MaximumLikelihood
from .._estimation.quantile import CensoredQuantile
from .._estimation.solving import Estimate, fits_perfectly
from .._estimation.spml import SemiparametricML
from .._estimation.trimmed import Trimmed
from .._estimation.trimmed.estimator import mixed_drift
from .._inference.covariance import Covariance, covariance, invert_bread
from .._inference.gaps import Gaps
from .._inference.lone import unseen_shares
from .._results.record import Fit
from .._sample.errors import IdentificationWarning, listed, rows
from .._sample.sample import Sample
from .._sample.standard import Standard, implicit_constant

Finding = tuple[str, type[Warning] | None]  # a note for the summary, and the warning that it raises

FEW = 0.1  # the share of informative rows below which a fit warns
HEAP = 1 / 3  # the share of rows in one heap above which it warns
APART = 2.0  # standard errors by which rival minima must differ to be worth a word
PERFECT = (
    "The regressors fit the outcome perfectly, so there are no errors to give standard errors. "
    "Remove any regressor that is built from the outcome."
)


def record(
    found: Estimate,
    sample: Sample,
    standard: Standard,
    names: tuple[str, ...],
    cov_type: str,
    cov_kwds: dict[str, Any],
    groups: Array | None,
    start: Array | None,
) -> tuple[Fit, list[Finding]]:
    solution, (lift, lost) = found.solution, found.bases
    is_likelihood = isinstance(found.estimator, MaximumLikelihood)
    trouble = (
        solution.trouble if is_likelihood else PERFECT if fits_perfectly(found.problem) else None
    )
    cov = Covariance(None) if trouble else covariance(found, cov_type, cov_kwds, groups)
    trouble = trouble or solution.trouble

    def touched(null: Array | None) -> Array:
        if null is None:
            return np.zeros(len(names), dtype=bool)
        null = null if null is lost else lift @ null
        moves = standard.forward @ null / np.linalg.norm(null, axis=0)
        return np.linalg.norm(moves, axis=1) > 1e-7 * np.linalg.norm(standard.forward, axis=1)

    def named(mask: Array) -> str:
        return listed(np.array(names)[mask], 20)

    separated, unseen = touched(lost), touched(cov.null)
    findings: list[Finding] = [
        (text, IdentificationWarning) for text in (trouble, cov.trouble) if text
    ]
    if found.separation is not None:
        findings.append(
            (_separated(sample, found.separation.rows, named(separated)), IdentificationWarning)
        )
    if unseen.any():
        findings.append((_unseen(solution.settings, named(unseen)), IdentificationWarning))
    point, to_params = standard.params(found.theta), standard.forward @ lift
    cov_root = np.full((len(names), 1), np.nan) if cov.root is None else to_params @ cov.root
    gaps = _gaps(found, standard, cov)
    undetermined = separated | unseen
    unsampled = touched(cov.unsampled) & ~undetermined
    if unsampled.any():
        findings.append((_unsampled(named(unsampled)), IdentificationWarning))
    undetermined |= unsampled
    exact = gaps.have_no_variance(np.eye(len(names)), cov_root) & ~undetermined
    if exact.any():
        findings.append((_exact(cov_type, named(exact)), IdentificationWarning))
    undetermined |= exact
    lone = _rest_on_one(found, cov, groups, to_params) & ~undetermined
    if lone.any() and not trouble:
        findings.append((_lone(cov_type, groups is not None, named(lone)), IdentificationWarning))
    flat = touched(solution.flat) & ~undetermined
    if flat.any() and not trouble:
        findings.append((_flat(named(flat)), None))
    if solution.rivals is not None and not trouble:
        errors = np.where(undetermined, np.nan, np.linalg.norm(cov_root, axis=1))
        apart = np.abs((solution.rivals - solution.theta) @ to_params.T).max(axis=0) / errors
        findings += _about_rivals(np.nan_to_num(apart), names, solution.settled)
    findings += _about_search(found, standard, trouble) + _about_bootstrap(cov.details)
    if isinstance(found.estimator, CensoredQuantile | SemiparametricML) and not trouble:
        findings += _about_heaps(found)
    if len(set(found.problem.truncates)) > 1 and cov.root is not None:
        findings += _about_mixed_limits(found, cov.root, to_params)
    slopes = np.arange(len(names)) < (0 if found.whole.curve else sample.x.shape[1])
    if sample.layout.intercept is not None:
        slopes[sample.layout.intercept : sample.layout.intercept + 1] = False
    fit = Fit(
        estimator=found.estimator,
        names=names,
        point=point,
        hidden=unseen & bool(solution.settings.get("hidden")),
        undetermined=undetermined,
        slopes=slopes,
        cov_root=cov_root,
        cov_type=cov_type,
        cov_details=cov.details,
        draws=None if cov.draws is None else point + (cov.draws - solution.theta) @ to_params.T,
        value=float(solution.value * standard.mean_weight),
        converged=bool(solution.converged),
        n_iter=int(solution.n_iter),
        n_informative=None if solution.n_informative is None else int(solution.n_informative),
        settings=solution.settings,
        trouble=trouble,
        notes=tuple(text for text, _ in findings),
        gaps=gaps,
        constant=implicit_constant(sample, standard),
        start=start,
    )
    return fit, findings


def _gaps(found: Estimate, standard: Standard, cov: Covariance) -> Gaps:
    lift, lost = found.bases
    free = np.hstack(
        [lost, *(lift @ null for null in (cov.null, cov.unsampled) if null is not None)]
    )
    if cov.root is None or cov.usual is None:
        return Gaps.find(standard.forward, free, lift, None)
    return Gaps.find(standard.forward, free, lift @ cov.root, lift @ cov.usual)


def _rest_on_one(found: Estimate, cov: Covariance, groups: Array | None, to_params: Array) -> Array:
    """Which parameters have errors that are small because a row or cluster is fitted exactly."""
    if cov.root is None or cov.usual is None or found.whole.curve:
        return np.zeros(len(to_params), dtype=bool)
    actual, usual = (np.linalg.norm(to_params @ root, axis=1) for root in (cov.root, cov.usual))
    is_small = actual < usual / 2
    return (
        is_small & (unseen_shares(found, groups, to_params) > 0.5) if is_small.any() else is_small
    )


def _lone(cov_type: str, clustered: bool, names: str) -> str:
    unit = "cluster" if clustered else "row"
    return (
        f"The {cov_type} standard errors are too small for {names}. Each rests on a single {unit}, "
        "whose noise the fit absorbs. Do not report them, or merge categories. The rest are right."
    )


def _unsampled(names: str) -> str:
    return (
        f"Most bootstrap replicates lack the rows that determine {names}, which therefore have no "
        "standard error. The other errors are right."
    )


def _exact(cov_type: str, names: str) -> str:
    return (
        f"The {cov_type} covariance gives no variance to {names}, which therefore have no standard "
        "error. Each rests on a single row or cluster: merge categories, or cluster more finely."
    )


def _flat(names: str) -> str:
    return (
        f"The minimiser is not unique in {names}. These estimates are the centre of a set of "
        "values that fit equally well."
    )


def _about_rivals(apart: Array, names: tuple[str, ...], settled: bool) -> list[Finding]:
    """``apart`` is how far the rivals' parameters reach from the estimate, in standard errors."""
    if apart.max() < (APART if settled else 0.01):
        return []
    text = (
        f"Rival minima of almost equal depth disagree, by up to {apart.max():.2g} standard errors "
        f"in {names[int(np.argmax(apart))]!r}."
    )
    if settled:
        return [(f"{text} The standard errors describe the lowest alone.", None)]
    text += (
        " The search did not keep returning to one of them, so a lower one may exist. Raise "
        "n_starts, or use fewer regressors."
    )
    return [(text, IdentificationWarning)]


def _separated(sample: Sample, mask: Array, names: str) -> str:
    which = f"A group of {rows(sample.count @ mask)} is"
    frame = (
        pd.DataFrame(sample.x, columns=sample.layout.names)
        if sample.frame is None
        else sample.frame
    )
    inputs = sample.layout.design.roles if sample.layout.design else frame.columns
    for name in inputs:
        values = frame[name][mask].unique()
        if len(values) <= 5 and not frame[name][~mask].isin(values).any():
            which = f"All {rows(sample.count @ mask)} in which {name!r} is {listed(values)} are"
            break
    return (
        f"{which} censored, so there is no finite estimate, and no standard error, for {names}. "
        "The other estimates are right. Drop those rows, or merge their category with another."
    )


def _unseen(settings: dict[str, Any], names: str) -> str:
    if "df" in settings:
        return (
            f"The degrees of freedom grow without bound, and are held at {settings['df']:g}: the "
            'tails are no heavier than normal ones. Use dist="normal".'
        )
    if settings.get("hidden"):
        return (
            f"{names} is NaN, since the errors' median is hidden: {settings['hidden']}. The slopes "
            "and the predicted means are not affected."
        )
    return (
        f"The informative rows do not determine {names}, so the estimate is arbitrary and has no "
        "standard error. Merge rare or heavily censored categories, or drop the regressor."
    )


def _about_search(found: Estimate, standard: Standard, trouble: str | None) -> list[Finding]:
    solution, nobs = found.solution, found.whole.nobs
    findings: list[Finding] = []
    if not solution.converged and not trouble:
        text = (
            f"The fit did not converge in {solution.n_iter} steps, so these are not the estimates. "
            "Raise maxiter, give start_params, or use fewer regressors."
        )
        findings.append((text, ConvergenceWarning))
    if solution.n_informative is not None and solution.n_informative < FEW * nobs and not trouble:
        text = (
            f"Only {solution.n_informative:.0f} of {rows(nobs)} are informative, so the estimates "
            "rest on few rows and their standard errors are unreliable. Consider SPML, or a "
            "quantile further from the limit."
        )
        findings.append((text, IdentificationWarning))
    if solution.lower is not None:
        text = (
            f"A lower minimum ({solution.lower[0] * standard.mean_weight:.8g}) is not identified: "
            f"it has {solution.lower[1]:.0f} informative rows. min_informative=0 would return it."
        )
        findings.append((text, None))
    return findings


def _about_heaps(found: Estimate) -> list[Finding]:
    """CLAD and SPML estimate a density, and a heap of equal values has none."""
    problem = found.problem.subsample(20_000)
    index, seen = problem.index(found.solution.theta), problem.uncensored()
    # A heap in the outcome pulls SPML from anywhere; it harms CLAD only if the plane meets it.
    is_clad = isinstance(found.estimator, CensoredQuantile)
    _, place = np.unique(np.round(problem.y - is_clad * index, 6)[seen], return_inverse=True)
    sizes = np.bincount(place, problem.count[seen], minlength=1)
    if sizes.max() <= max(HEAP * sizes.sum(), 3 * problem.x.shape[1]):
        return []
    text = (
        f"{sizes.max() / sizes.sum():.0%} of the uncensored rows are in one heap. This "
        "estimator needs a continuous outcome, so its results are not valid. If the "
        "heap is at a limit, set that limit; if the outcome is rounded, use intreg."
    )
    return [(text, IdentificationWarning)]


def _about_mixed_limits(found: Estimate, cov_root: Array, to_params: Array) -> list[Finding]:
    problem, estimator = found.problem, found.estimator
    assert isinstance(estimator, Trimmed)
    inverse = invert_bread(found.moments)
    if inverse is None:
        return []
    drift = mixed_drift(problem, found.solution, estimator.loss_for(problem, found.solution))
    errors = np.maximum(np.linalg.norm(to_params @ cov_root, axis=1), 1e-300)
    size = np.max(np.abs(to_params @ inverse @ drift) / errors)
    text = (
        "With one truncating and one censoring limit, Powell's estimator is biased if the limits "
        f"are close: here by up to about {size:.1f} standard errors. Without censored=, both "
        "limits truncate, which is consistent but less precise."
    )
    return [(text, IdentificationWarning if size > 1 else None)]


def _about_bootstrap(details: dict[str, Any]) -> list[Finding]:
    if details.get("n_failed", 0) <= 0.05 * details.get("reps", 0):
        return []
    text = (
        f"{details['n_failed']} of {details['reps']} bootstrap replicates failed and are left out, "
        "so the standard errors may be too small. Merge rare categories, or use fewer regressors."
    )
    return [(text, ConvergenceWarning)]
