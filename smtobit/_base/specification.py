"""A model without its public face: its sample, and what shared code asks of its family."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from typing_extensions import Self

from .._effects.rule import PredictionRule
from .._estimation.arrays import Array
from .._estimation.estimator import E, Solution
from .._estimation.partitions import PartitionedProblem, PartitionedSolver
from .._estimation.problem import MAIN, Problem
from .._estimation.separation import Separation
from .._estimation.solving import SolvedProblem, revive
from .._estimation.units import Units
from .._inference.covariance import Covariance, covariance
from .._inference.estimates import Estimates
from .._inference.request import CovarianceRequest, Kinds
from .._partitioned.sample import PartitionedSample
from .._partitioned.variance import covariance_over
from .._sample.anonymity import anonymous, without_data_in_functions
from .._sample.columns import needs_all_rows
from .._sample.describing import these_rows_are
from .._sample.errors import DataError, listed
from .._sample.names import by_name
from .._sample.outlying import Outliers
from .._sample.sample import Sample, SampleInfo
from .._sample.standard import Standardised, implicit_constant, standardise
from .review import Finding, Review


@dataclass(frozen=True, kw_only=True, eq=False)
class Specification(ABC, Generic[E]):
    """A family's subclass adds its options as fields, and overrides what differs for it."""

    data: Sample | PartitionedSample | SampleInfo  # the last once the rows are removed
    has_implicit_constant: bool = False  # as a full set of dummies gives
    # Once fitted, the parameters, if at them it ignores some rows that have outlying regressors.
    outliers_at: Array | None = None

    default_covariance: ClassVar[str] = "robust"
    can_absorb: ClassVar[bool] = False
    hides_undetermined: ClassVar[bool] = False  # report such a parameter as NaN
    cure_for_few_rows: ClassVar[str] = "Consider SPML, or a quantile further from the limit."

    @property
    @abstractmethod
    def name(self) -> str:
        """The model's name, as messages give it."""

    @property
    @abstractmethod
    def title(self) -> str: ...

    @cached_property
    def rule(self) -> PredictionRule:
        return self.make_rule()

    @abstractmethod
    def make_rule(self) -> PredictionRule: ...

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return self.info.names

    @property
    def is_linear(self) -> bool:
        return True

    @property
    def can_ignore_rows(self) -> bool:
        """Whether outliers go into the offset, in the rows that ``ignored_rows`` gives."""
        return False

    @property
    def options(self) -> tuple[object, ...]:
        """What sets it apart from the family's other models of the same equations."""
        return ()

    @property
    def own_covariances(self) -> Kinds:
        return {}

    def standardise(self) -> Standardised:
        return standardise(self.sample)

    def standardise_as(self, rewritten: Sample) -> Standardised:
        """With outliers moved into the offset, as they are in this version of its sample."""
        return replace(self, data=rewritten).standardise()

    def ignored_rows(self, problem: Problem, theta: Array) -> dict[str, Array]:
        """By equation, a mask of the rows whose loss does not change near theta."""
        return {MAIN: ~problem.informative(problem.index(theta))}

    def leaving_out(self, problem: Problem, rows: Array) -> Problem:
        """The problem in which the outcomes of a mask of rows do not count."""
        return problem.take(np.flatnonzero(~rows))

    def minimised(self, solved: SolvedProblem[E]) -> float:
        """What the estimator minimises, to choose between two fits."""
        return solved.solution.value

    def checked(self) -> Self:
        """Refuses a sample that the model cannot fit, such as one with collinear columns."""
        if self.info.groupings and not self.can_absorb:
            dummies = " + ".join(
                ":".join(f"C({c})" for c in g.columns) for g in self.info.groupings
            )
            raise DataError(
                f"{self.name} cannot absorb the factors after the bar: "
                + self.why_not_absorbed(dummies)
            )
        has_implicit = implicit_constant(self.on_pilot.sample, self.on_pilot.standard) is not None
        return self.changed(has_implicit_constant=has_implicit)

    def why_not_absorbed(self, dummies: str) -> str:
        return (
            "it is consistent only if every group is long, and needs each group's coefficient to "
            f"tell whether that is identified. Write + {dummies}, which is fast, or use a "
            "likelihood model."
        )

    def covariance(self, solved: SolvedProblem[E], request: CovarianceRequest) -> Covariance:
        """A family overrides it to add a kind, or to let the sample choose its default."""
        return covariance(solved, request)

    def solver(self, estimator: E, rows: PartitionedProblem) -> PartitionedSolver[E]:
        """The solver for the rows of a Dask frame, if the model takes one."""
        raise NotImplementedError

    def covariance_over(
        self, solver: PartitionedSolver[E], solved: SolvedProblem[E], request: CovarianceRequest
    ) -> Covariance:
        """The counterpart of ``covariance`` on a Dask frame."""
        assert self.partitions is not None
        moments = solver.moments(solved.solution)
        return covariance_over(self.partitions, solver, solved.solution, moments, request.kind)

    def after_passes(self, solver: PartitionedSolver[E]) -> Self:
        """Itself, with whatever else a solver found in its passes over a Dask frame."""
        return self

    def findings(self, review: Review[E]) -> list[Finding]:
        """What the family has to say about a fit."""
        return []

    def why_separated(self, separation: Separation, names: str) -> str:
        return (
            f"{these_rows_are(self.sample, separation.rows)} censored, so there is no finite "
            f"estimate, and no standard error, for {names}. The other estimates are right. Drop "
            "those rows, or merge their category with another."
        )

    def why_undetermined(self, names: str) -> str:
        """The note about the parameters that a solution's ``null`` touches."""
        return (
            f"The informative rows do not determine {names}, so the estimate is arbitrary and has "
            "no standard error. Merge rare or heavily censored categories, or drop the regressor."
        )

    def with_bounds(self, solved: SolvedProblem[E], estimates: Estimates[E]) -> Estimates[E]:
        """The estimates, with one-sided intervals for any undetermined ones that have them."""
        return estimates

    def after(self, solved: SolvedProblem[E]) -> Self:
        """Itself, with what one fit settled, such as its quantile. The results' model has this."""
        return self

    def solved_at(self, estimates: Estimates[E]) -> SolvedProblem[E]:
        """The estimates back in standard units, as the tests take them."""
        solution = Solution(
            self.standard.theta(estimates.point),
            estimates.value / self.standard.mean_weight,
            estimates.converged,
            estimates.n_iter,
            trouble=estimates.trouble,
            width=estimates.width,
        )
        return revive(estimates.estimator, self.standard.problem, solution)

    def to_save(self) -> Self:
        """Itself, with whatever must be worked out while the rows are at hand."""
        return self

    # The rest is the same for every family.

    @property
    def info(self) -> SampleInfo:
        return self.data if isinstance(self.data, SampleInfo) else self.data.info

    @property
    def rows(self) -> Sample | None:
        return self.data if isinstance(self.data, Sample) else None

    @property
    def partitions(self) -> PartitionedSample | None:
        return self.data if isinstance(self.data, PartitionedSample) else None

    @property
    def on_pilot(self) -> Self:
        """Itself, or for a Dask frame the same model of the rows that stand for it."""
        return self if self.partitions is None else self._of_pilot

    @cached_property
    def _of_pilot(self) -> Self:
        assert self.partitions is not None
        return replace(self, data=self.partitions.pilot)

    @property
    def sample(self) -> Sample:
        if self.partitions is not None:
            raise needs_all_rows("This")
        if self.rows is None:
            raise DataError(
                "This needs the data, which remove_data dropped or which stayed in a Dask frame. "
                "Fit the model again."
            )
        return self.rows

    @cached_property
    def standard(self) -> Standardised:
        if self.outliers_at is None:
            return self.standardise()
        outliers = Outliers(self.sample)
        rows = self.ignored_outliers(outliers, self.outliers_at)
        return self.standardise_as(outliers.as_offsets(rows, self.outliers_at))

    @property
    def as_given(self) -> Self:
        """Itself, with every outlier among the regressors, where the user had it."""
        return self if self.outliers_at is None else replace(self, outliers_at=None)

    def ignored_outliers(self, outliers: Outliers, params: Array) -> dict[str, Array]:
        """The rows with outliers that are ignored at these parameters, by equation."""
        standard = self.standardise_as(outliers.as_offsets(outliers.rows, params))
        ignored = self.ignored_rows(standard.problem, standard.theta(params))
        return {name: rows & ignored[name] for name, rows in outliers.rows.items()}

    def changed(self, **fields: object) -> Self:
        """A copy with other options. It shares the whitened rows, which these must not affect."""
        twin = replace(self, **fields)  # type: ignore[arg-type]
        if "standard" in vars(self):
            vars(twin)["standard"] = self.standard
        return twin

    def in_units(self, units: Units) -> Self:
        """The same model, with its rows in these independent units."""
        if units.are_lone_rows:
            return self
        twin = replace(self, data=replace(self.sample, units=units))
        if "standard" in vars(self):
            problem = replace(self.standard.problem, units=units)
            vars(twin)["standard"] = replace(self.standard, problem=problem)
        return twin

    def without_rows(self) -> Self:
        return replace(self.to_save(), data=self.info)

    def anonymous(self) -> Self:
        """Itself without its rows, or anything else that tells of a person."""
        spec = replace(self.to_save(), data=anonymous(self.info, self.on_pilot.rows))
        return without_data_in_functions(spec, self.info.nobs)

    def after_coefficients(self, others: Iterable[str]) -> tuple[str, ...]:
        """The main equation's names, and then these. A regressor keeps its name."""
        names = list(self.info.names)
        for name in others:
            while name in names:
                name += "_"
            names.append(name)
        return tuple(names)

    def read_params(self, params: object, argument: str) -> Array:
        names = self.parameter_names
        values = by_name(params, names, argument)
        if values.shape != (len(names),) or not np.isfinite(values).all():
            raise ValueError(f"{argument} must be a finite number for each of {listed(names, 30)}.")
        return values


# mypy cannot tie a specification's estimator to another type variable, so the bound leaves it open.
S = TypeVar("S", bound="Specification[Any]")
