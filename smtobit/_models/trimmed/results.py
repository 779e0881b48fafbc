"""Results of SCLS and STLS."""

from __future__ import annotations

from ..._base.minimum import MinimumResults
from ..._base.summary import Lines, OwnLines
from ..._estimation.estimator import SolvedProblem, solve
from ..._estimation.likelihood import MaximumLikelihood
from ..._estimation.trimmed import Trimmed
from ..._hypothesis_tests.conditions import require_optimum
from ..._hypothesis_tests.result import TestResult
from ..._saving import saved_as
from .hausman import against_gaussian
from .specification import TrimmedSpec
from .symmetry_results import SymmetryResults


@saved_as("TrimmedResults")
class TrimmedResults(MinimumResults[TrimmedSpec, Trimmed], SymmetryResults[TrimmedSpec, Trimmed]):
    """Results of ``SCLS`` and ``STLS``.

    Attributes
    ----------
    objective : float
        The sum of the trimmed losses at the estimate.
    n_informative : int
        The rows whose fitted value lies strictly between their limits.

    Examples
    --------
    >>> res = smt.scls("hours ~ age + exper", smt.datasets.load("mroz")).fit()
    >>> 0 < res.n_informative < res.nobs
    True
    """

    def _own_lines(self) -> OwnLines:
        loss, threshold = self._spec.loss, self._estimates.width
        about: Lines = [("Loss", loss if isinstance(loss, str) else "user's own")]
        if threshold is not None:
            about.append(("Huber threshold", f"{threshold:.4g}"))
        shared = super()._own_lines()
        return OwnLines(about + shared.about, shared.measures)

    def _trimmed(self, test: str) -> SolvedProblem[Trimmed]:
        return require_optimum(self._solved)

    def test_hausman(self) -> TestResult:
        """Test whether maximum likelihood with normal errors would do as well (Powell 1986).

        It fits the ``Tobit``, or ``TruncatedRegression``, on the same sample. A small p-value says
        that the two sets of coefficients differ by more than chance, which counts against that fit.

        Examples
        --------
        >>> res = smt.scls("hours ~ age + exper", smt.datasets.load("mroz")).fit()
        >>> res.test_hausman().df
        3
        """
        trimmed = self._trimmed("the Hausman test")
        if not self._spec.is_linear:
            raise ValueError("The Hausman test needs a linear model, for the likelihood's sake.")
        return against_gaussian(trimmed, solve(MaximumLikelihood(), trimmed.whole))
