"""The steps of a fit, from a specification to estimates in the user's own units."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._estimation.arrays import Array
from .._estimation.estimator import E
from .._estimation.runaway import Runaway
from .._estimation.solving import SolvedProblem
from .._estimation.units import LONE_ROWS, Units
from .._inference.covariance import TEXTBOOK, Covariance
from .._inference.estimates import Estimates
from .._inference.request import CovarianceRequest
from .._sample.errors import warn
from .._sample.sizes import Size, check_size
from .._sample.standard import implicit_constant
from .._types import CovKwds, Params
from .findings import Findings, find_faults
from .outlying import best_fit
from .review import Finding, Review
from .specification import Specification


@dataclass(frozen=True)
class FitOptions:
    """The arguments that every ``fit`` takes."""

    start_params: Params | None = None
    cov_type: str | None = None
    cov_kwds: CovKwds | None = None
    use_t: bool | None = None
    disp: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.cov_kwds, Mapping | None):
            raise TypeError(
                'cov_kwds must be a dict, such as {"groups": "firm"}, not a '
                f"{type(self.cov_kwds).__name__}."
            )

    def covariance(self, spec: Specification[E]) -> CovarianceRequest:
        default = "robust" if spec.info.has_weights else spec.default_covariance
        kind = self.cov_type or default
        request = CovarianceRequest.read(kind, self.cov_kwds or {}, spec.own_covariances)
        return replace(request, is_default=not self.cov_type)


def fit_specification(
    spec: Specification[E],
    estimator: E,
    request: CovarianceRequest,
    options: FitOptions,
    units: Units = LONE_ROWS,
) -> tuple[Specification[E], Estimates[E]]:
    """The specification with what the fit settled, and the estimates."""
    if request.kind == "jackknife":
        hint = 'With so many, cov_type="cluster" gives nearly the same errors.'
        n_clusters = max(units.renumbered().counts(), default=0)
        check_size(Size.CLUSTERS, n_clusters, "The jackknife would refit without each of", hint)
    estimator, start = estimator.for_covariance(request.kind), start_of(spec, options)
    fit = best_fit(spec.in_units(units), estimator, start)
    estimates = reviewed(fit.spec, fit.solved, request, options, fit.spec.covariance, fit.notes)
    if fit.spec.outliers_at is not spec.outliers_at:
        spec = replace(spec, outliers_at=fit.spec.outliers_at)
    return spec.after(fit.solved), fit.spec.with_bounds(fit.solved, estimates)


def start_of(spec: Specification[E], options: FitOptions) -> Array | None:
    given = options.start_params
    return None if given is None else spec.read_params(given, "start_params")


def reviewed(
    spec: Specification[E],
    solved: SolvedProblem[E],
    request: CovarianceRequest,
    options: FitOptions,
    covariance: Callable[[SolvedProblem[E], CovarianceRequest], Covariance],
    notes: tuple[Finding, ...] = (),
) -> Estimates[E]:
    """The estimates with their covariance. It warns of these ``notes``, and of other faults."""
    review = Review(solved, spec.standard, spec.parameter_names, request, covariance)
    findings = find_faults(spec, review)
    findings.notes[:0] = notes
    for text, category in findings.notes:
        if category:
            warn(text, category)
    start = start_of(spec, options)
    use_t = review.cov.info.small_sample if options.use_t is None else bool(options.use_t)
    estimates = replace(_estimates(spec, review, findings), start=start, use_t=use_t)
    if options.disp:
        state = "converged" if estimates.converged else "did not converge"
        print(f"{spec.name} {state} in {estimates.n_iter} steps, at {estimates.value:.10g}.")
    return estimates


def _estimates(spec: Specification[E], review: Review[E], findings: Findings) -> Estimates[E]:
    solution, cov, info = review.solved.solution, review.cov, spec.info
    point, draws = spec.standard.params(review.solved.theta), None
    if cov.draws is not None:
        draws = point + (cov.draws - solution.theta) @ review.to_params.T
    slopes = np.zeros(len(point), dtype=bool)
    if spec.is_linear:
        slopes[: len(info.names)] = True
        if info.intercept is not None:
            slopes[info.intercept] = False
    return Estimates(
        estimator=review.solved.estimator,
        names=review.names,
        point=point,
        hidden=review.touched(cov.null if spec.hides_undetermined else None),
        undetermined=findings.undetermined,
        slopes=slopes,
        cov_root=review.cov_root,
        covariance=cov.info,
        draws=draws,
        value=float(solution.value * spec.standard.mean_weight),
        converged=bool(solution.converged),
        n_iter=int(solution.n_iter),
        n_informative=None if solution.n_informative is None else int(solution.n_informative),
        width=solution.width,
        trouble=review.trouble,
        notes=tuple(note.text for note in findings.notes),
        gaps=review.gaps,
        lone=None if cov.info.kind in TEXTBOOK else review.lone,
        constant=implicit_constant(spec.sample, spec.standard),
        runaway=Runaway.of(review.solved, spec.standard.forward, spec.sample.regressors()),
    )
