"""Says in words what is wrong with a fit, whatever its family."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from .._estimation.arrays import Array
from .._estimation.estimator import E
from .._estimation.solving import SolvedProblem
from .._inference.covariance import TEXTBOOK, CovarianceInfo
from .._sample.errors import rows
from .heaps import about_one_value
from .review import Finding, Review
from .specification import Specification

FEW = 0.1  # the share of informative rows below which a fit warns
FEW_CLUSTERS = 20  # under this many, only the corrected sandwich and the jackknife cover
APART = 2.0  # standard errors by which rival minima must differ to be worth a word
APART_UNSETTLED = 0.01  # the same, if the search did not keep returning to one of them
FAILED = 0.05  # the share of a bootstrap's replicates that may fail without a warning


class Findings(NamedTuple):
    notes: list[Finding]
    undetermined: Array  # the parameters that get no standard error


def find_faults(spec: Specification[E], review: Review[E]) -> Findings:
    notes = about_one_value(spec.sample)
    notes += [Finding(text) for text in (review.trouble, review.cov.trouble) if text]
    about_gaps, undetermined = _about_gaps(spec, review)
    notes += about_gaps
    if not review.trouble:
        about_lone, undetermined = _about_lone_units(review, undetermined)
        notes += about_lone
        notes += _about_flat_face(review, undetermined)
        notes += _about_rivals(review, undetermined)
        notes += _about_solution(review.solved, spec.cure_for_few_rows)
    notes += _about_lower_minimum(review)
    notes += _about_replicates(review.cov.info)
    if review.cov.root is not None:
        notes += _about_few_clusters(review.cov.info)
    return Findings(notes + spec.findings(review), undetermined)


def _about_gaps(spec: Specification[E], review: Review[E]) -> Findings:
    """Each parameter without a standard error is explained by the first cause that applies."""
    notes, separation = [], review.solved.separation
    separated, unseen = review.separated, review.touched(review.cov.null)
    if separation is not None and separated.any():
        notes.append(Finding(spec.why_separated(separation, review.named(separated))))
    if unseen.any() and not review.solved.solution.failed_in_part:
        notes.append(Finding(spec.why_undetermined(review.named(unseen))))
    undetermined = separated | unseen
    unsampled = review.touched(review.cov.unsampled) & ~undetermined
    if unsampled.any():
        which = "Some jackknife" if review.cov.info.kind == "jackknife" else "Most bootstrap"
        text = (
            f"{which} replicates lack the rows that determine {review.named(unsampled)}, "
            "which therefore have no standard error. The other errors are right."
        )
        notes.append(Finding(text))
    undetermined |= unsampled
    exact = review.gaps.have_no_variance(np.eye(len(review.names)), review.cov_root) & ~undetermined
    if exact.any():
        text = (
            f"The {review.cov.info.kind} covariance gives no variance to {review.named(exact)}, "
            "which therefore have no standard error. Each rests on a single row or cluster: merge "
            "categories, or cluster more finely."
        )
        notes.append(Finding(text))
    return Findings(notes, undetermined | exact)


def _about_lone_units(review: Review[E], undetermined: Array) -> Findings:
    info, names = review.cov.info, review.names
    if review.lone is None or not any(
        lone := review.lone.dominate(np.eye(len(names))) & ~undetermined
    ):
        return Findings([], undetermined)
    unit = "cluster" if info.n_groups else "row"
    cause = f"Each rests on a single {unit}, whose noise the fit absorbs."
    if info.kind in TEXTBOOK:
        text = f"The {info.kind} standard errors are too small for {review.named(lone)}. {cause}"
        return Findings([Finding(f"{text} The rest are right.")], undetermined)
    text = (
        f"There is no {info.kind} standard error for {review.named(lone)}. {cause} The rest are "
        "right. Merge categories, or absorb them."
    )
    return Findings([Finding(text)], undetermined | lone)


def _about_flat_face(review: Review[E], undetermined: Array) -> list[Finding]:
    flat = review.touched(review.solved.solution.flat) & ~undetermined
    if not flat.any():
        return []
    text = (
        f"The minimiser is not unique in {review.named(flat)}. These estimates are the centre of a "
        "set of values that fit equally well."
    )
    return [Finding(text, None)]


def _about_rivals(review: Review[E], undetermined: Array) -> list[Finding]:
    solution = review.solved.solution
    if solution.rivals is None:
        return []
    errors = np.where(undetermined, np.nan, np.linalg.norm(review.cov_root, axis=1))
    gaps = (solution.rivals - solution.theta) @ review.to_params.T
    apart = np.nan_to_num(np.abs(gaps).max(axis=0) / errors)
    if apart.max() < (APART if solution.settled else APART_UNSETTLED):
        return []
    text = (
        f"Rival minima of almost equal depth disagree, by up to {apart.max():.2g} standard errors "
        f"in {review.names[int(np.argmax(apart))]!r}."
    )
    if solution.settled:
        return [Finding(f"{text} The standard errors describe the lowest alone.", None)]
    text += (
        " The search did not keep returning to one of them, so a lower one may exist. Raise "
        "n_starts, or use fewer regressors."
    )
    return [Finding(text)]


def _about_solution(solved: SolvedProblem[E], cure: str) -> list[Finding]:
    notes, solution, nobs = [], solved.solution, solved.whole.nobs
    if not solution.converged:
        text = (
            f"The fit did not converge in {solution.n_iter} steps, so these are not the estimates. "
            "Raise maxiter, give start_params, or use fewer regressors."
        )
        notes.append(Finding(text, ConvergenceWarning))
    if solution.n_informative is not None and solution.n_informative < FEW * nobs:
        text = (
            f"Only {solution.n_informative:.0f} of {rows(nobs)} are informative, so the estimates "
            f"rest on few rows and their standard errors are unreliable. {cure}"
        )
        notes.append(Finding(text))
    return notes


def _about_lower_minimum(review: Review[E]) -> list[Finding]:
    lower = review.solved.solution.lower
    if lower is None:
        return []
    text = (
        f"A lower minimum ({lower.value * review.standard.mean_weight:.8g}) is not identified: it "
        f"has {lower.n_informative:.0f} informative rows. min_informative=0 would return it."
    )
    return [Finding(text, None)]


def _about_replicates(info: CovarianceInfo) -> list[Finding]:
    # A jackknife's replicate fails just when its cluster matters most.
    tolerated = 0.0 if info.kind == "jackknife" else FAILED
    if info.reps is None or info.n_failed <= tolerated * info.reps:
        return []
    text = (
        f"{info.n_failed} of {info.reps} {info.kind} replicates failed and are left out, so the "
        "standard errors may be too small. Merge rare categories, or use fewer regressors."
    )
    return [Finding(text, ConvergenceWarning)]


def _about_few_clusters(info: CovarianceInfo) -> list[Finding]:
    """Whoever names such a covariance has passed over the one that holds, so this is a note."""
    is_sound = info.corrected or info.kind == "jackknife" or (info.n_strata and info.small_sample)
    if is_sound or min(info.n_groups, default=FEW_CLUSTERS) >= FEW_CLUSTERS:
        return []
    text = (
        f"With only {min(info.n_groups)} clusters, the {info.kind} intervals are likely to be too "
        'narrow. cov_type="cluster" allows for that.'
    )
    return [Finding(text, None)]
