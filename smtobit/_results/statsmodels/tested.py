"""The tests that more than one model's results offer."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._diagnostics.hausman import contrast
from ..._diagnostics.newey import newey
from ..._diagnostics.restrictions import likelihood_test, zhao_test
from ..._diagnostics.result import TestResult, chi_squared
from ..._diagnostics.symmetry import informative_rows, kolmogorov_smirnov
from ..._estimation.arrays import Array
from ..._estimation.likelihood import MaximumLikelihood
from ..._estimation.solving import Estimate, solve
from ..._estimation.trimmed import Trimmed
from ..._inference.constraints import independent, read_constraints
from ..._sample.errors import DataError, IdentificationWarning, check_choice, listed, warn
from ..._sample.limits import warn_if_limits_are_partial
from ..._sample.memory import reserve
from .. import plots
from .base import Results


class TestedResults(Results):
    __test__ = False

    def _require_independent_rows(self, test: str, cure: str = "") -> None:
        for has, what in (
            (self._layout.has_weights, "sampling weights"),
            ("n_groups" in self.cov_kwds, "clusters"),
        ):
            if has:
                raise ValueError(
                    f"The theory of {test} does not cover {what}. "
                    + (cure or "Refit without them if the rows are independent and equally likely.")
                )

    def _require_repeatable_rows(self) -> None:
        """For the tests that list each row as often as its frequency."""
        if self._layout.has_freq_weights:
            what = f"This test on {self.nobs} observations"
            reserve(
                40.0 * self.nobs * (len(self._fit.point) + 5), what, "Test a random sample of them."
            )

    def _require_estimate(self, found: Estimate, name: str = "The fit") -> Estimate:
        solution = found.solution
        if solution.trouble and not isinstance(found.estimator, MaximumLikelihood):
            warn(
                f"{name} is not reliable, so nor is this test. {solution.trouble}",
                IdentificationWarning,
            )
        elif not solution.converged:
            cure = solution.trouble or "Raise maxiter."
            raise DataError(f"{name} did not converge, so it cannot be tested. {cure}")
        return found

    def _trimmed(self, test: str) -> Estimate:
        """This fit if it is SCLS or STLS, and otherwise theirs on the same sample."""
        self._require_independent_rows(test)
        if isinstance(self._fit.estimator, Trimmed):
            return self._require_estimate(self._estimate)
        sample = self.model._sample
        if sample.upper is not None:
            raise ValueError(f"Intervals have no residuals to trim, so {test} does not apply.")
        name = "STLS" if any(self._layout.truncates) else "SCLS"
        warn_if_limits_are_partial(sample, f"{name}, which {test} uses,")
        if "_rival" not in self.__dict__:
            self._rival = solve(Trimmed(), self.model._standard.coefficients_only().problem)
        return self._require_estimate(self._rival, f"The {name} fit")

    def test_symmetry(
        self,
        method: str = "ks",
        reps: int = 999,
        rng: Any = None,
        n_jobs: int | None = None,
        max_points: int | None = 5000,
    ) -> TestResult:
        """Test that the errors are symmetric given the regressors, as SCLS and STLS assume.

        It fits SCLS or STLS if these results are of another model.

        Parameters
        ----------
        method : {"ks", "newey"}
            Chen and Tripathi's (2013) consistent test with a wild bootstrap, or Newey's (1987)
            chi-squared test on the first and third moments.
        reps : int
            Bootstrap draws.
        rng : int or Generator, optional
            One seed gives one answer, whatever ``n_jobs`` is.
        n_jobs : int, optional
            Threads. The default is every core, or what ``joblib.parallel_config`` says.
        max_points : int or None
            With more informative rows than this, take the maximum over this many random ones.
        """
        check_choice("method", method, ("ks", "newey"))
        self._require_repeatable_rows()
        fit = self._trimmed("the symmetry test")
        if method == "newey":
            return newey(fit)
        return kolmogorov_smirnov(fit, self._plainly_coded(), reps, rng, n_jobs, max_points)

    def _plainly_coded(self) -> Array:
        """The regressors, coded in one way: the test orders rows by them, and a base would show."""
        sample, design = self.model._sample, self._layout.design
        if design is None or design.rewritten is None:  # as format version 1 tested them
            return sample.x
        recoded = design.plainly_coded(sample.frame)
        return sample.x if recoded is None else recoded

    def plot_symmetry(self, ax: Any = None, *, reps: int = 999, rng: Any = None) -> Any:
        """Draw the trimmed residuals V against −V and against the normal, and the test's bootstrap.

        ``ax`` may hold up to three axes, which get those panels in turn. Returns the figure.
        """
        fit = self._trimmed("the symmetry test")
        axes = plots.panels(ax, 3)
        test = self.test_symmetry(reps=reps, rng=rng) if len(axes) == 3 else None
        return plots.symmetry(axes, informative_rows(fit)[2] * fit.problem.unit, test)

    def _hausman(self) -> TestResult:
        trimmed = self._trimmed("the Hausman test")
        if trimmed.problem.curve is not None:
            raise ValueError("The Hausman test needs a linear model, for the likelihood's sake.")
        is_own = isinstance(self._fit.estimator, MaximumLikelihood)
        gaussian = self._estimate if is_own else solve(MaximumLikelihood(), trimmed.whole)
        rival = "STLS" if any(self._layout.truncates) else "SCLS"
        variance = "the modelled" if self._layout.scale_names else "a constant"
        return contrast(
            self._require_estimate(gaussian, "The Gaussian fit"),
            trimmed,
            f"Hausman test of Gaussian maximum likelihood against {rival}",
            f"The errors are normal with {variance} variance, so both estimators are consistent.",
        )

    def _restrictions(self, constraints: Any, method: str) -> TestResult:
        r, target = read_constraints(constraints, self._fit.names)
        null = (
            ", ".join(
                _equation(row, value, self._fit.names) for row, value in zip(r, target, strict=True)
            )
            + "."
        )
        standard, is_likelihood = (
            self.model._standard,
            isinstance(self._fit.estimator, MaximumLikelihood),
        )
        inner = independent(r @ standard.forward, target - r @ standard.shift)
        dependent = self._layout.has_weights or "n_groups" in self.cov_kwds
        if method == "wald" and (is_likelihood or dependent):
            name = f"Wald test of restrictions, with the {self.cov_type} covariance"
            return chi_squared(name, null, *self._wald(r, target), self.nobs)
        self._require_independent_rows(f"method={method!r}", 'Use method="wald".')
        if self._fit.undetermined.any():
            names = listed(np.array(self._fit.names)[self._fit.undetermined])
            raise DataError(
                f"The fit does not determine {names}. Remove the cause, or use wald_test."
            )
        test = likelihood_test if is_likelihood else zhao_test
        result = test(self._require_estimate(self._estimate), *inner, method, null)
        if is_likelihood and self.cov_type != "nonrobust":
            return replace(
                result, notes=(f"It takes the model as right, unlike the {self.cov_type} errors.",)
            )
        return result


def _equation(row: Any, value: float, names: tuple[str, ...]) -> str:
    terms = [
        ("- " if weight < 0 else "+ ") + ("" if abs(weight) == 1 else f"{abs(weight):g}*") + name
        for weight, name in zip(row, names, strict=True)
        if weight
    ]
    return f"{' '.join(terms).removeprefix('+ ')} = {value + 0:g}"
