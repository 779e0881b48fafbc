"""Powell's (1986) Hausman test of normal errors."""

from __future__ import annotations

from ..._diagnostics.conditions import require_optimum
from ..._diagnostics.hausman import contrast
from ..._diagnostics.result import TestResult
from ..._estimation.likelihood import SCALE, MaximumLikelihood
from ..._estimation.solving import SolvedProblem
from ..._estimation.trimmed import Trimmed
from .specification import trimmed_name


def against_gaussian(
    trimmed: SolvedProblem[Trimmed], gaussian: SolvedProblem[MaximumLikelihood]
) -> TestResult:
    rival = trimmed_name(any(trimmed.whole.truncates))
    variance = "the modelled" if SCALE in gaussian.whole.equations else "a constant"
    return contrast(
        require_optimum(gaussian, "The Gaussian fit"),
        trimmed,
        f"Hausman test of Gaussian maximum likelihood against {rival}",
        f"The errors are normal with {variance} variance, so both estimators are consistent.",
    )
