"""What a test needs of a fit before it may run."""

from __future__ import annotations

from .._estimation.estimator import E, SolvedProblem
from .._inference.estimates import Estimates
from .._input.errors import DataError, IdentificationWarning, reserve, warn
from .._sample.sample import SampleInfo


def are_independent(info: SampleInfo, estimates: Estimates[E]) -> bool:
    """Whether the rows are independent and equally likely."""
    return not info.has_weights and estimates.covariance.design_df(info.nobs) is None


def require_independent_rows(
    info: SampleInfo, estimates: Estimates[E], test: str, hint: str
) -> None:
    if are_independent(info, estimates):
        return
    what = "sampling weights" if info.has_weights else "clusters or strata"
    raise ValueError(f"The theory of {test} does not cover {what}. {hint}")


def require_repeatable_rows(info: SampleInfo, estimates: Estimates[E]) -> None:
    """Refuses frequencies that would not fit in memory, for a test that repeats each row."""
    if info.has_freq_weights:
        size = 40.0 * info.nobs * (len(estimates.point) + 5)
        reserve(size, f"This test on {info.nobs} observations", "Test a random sample of them.")


def require_no_absorbed(info: SampleInfo, subject: str) -> None:
    if info.groupings:
        raise ValueError(
            f"{subject} cannot allow for absorbed effects, whose estimates take up part of each "
            "error. If the groups are long, fit them as C(group) before the bar."
        )


def require_optimum(solved: SolvedProblem[E], name: str = "The fit") -> SolvedProblem[E]:
    """Returns the fit. It warns of one that is doubtful, and refuses one that did not converge."""
    solution = solved.solution
    if solution.failure and not solved.estimator.failure_is_fatal:
        text = f"{name} is not reliable, so nor is this test. {solution.failure}"
        warn(text, IdentificationWarning)
    elif not solution.converged:
        hint = solution.failure or "Raise maxiter."
        raise DataError(f"{name} did not converge, so it cannot be tested. {hint}")
    return solved
