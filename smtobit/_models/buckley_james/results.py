"""Results of Buckley–James."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import ContrastResults

from ..._base.summary import OwnLines
from ..._estimation.arrays import Array
from ..._estimation.buckley_james import ImputedScores
from ..._inference.constraints import read_constraints
from ..._saving import saved_as
from ..._types import Constraints, Grid, Values, Vector
from ..spml import TabulatedResults
from .specification import BuckleyJamesSpec


@saved_as("BuckleyJamesResults")
class BuckleyJamesResults(TabulatedResults[BuckleyJamesSpec, ImputedScores]):
    """Results of ``BuckleyJames``. Like SPML's, they predict from ``error_distribution``.

    If censoring hides a tail of the errors, the intercept is only a bound. ``conf_int``,
    ``pvalues`` and ``t_test`` are then one-sided for it, and the summary says so.

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz")
    >>> res = smt.buckley_james("hours ~ age + exper", mroz, score="adaptive").fit()
    >>> print(res.error_distribution.cdf(0.0).round(2))
    0.5
    """

    def _own_lines(self) -> OwnLines:
        about = [("Score", self._spec.score)]
        if self.k_constant:
            about.append(("Errors centred at", "median" if self._spec.is_adaptive else "mean"))
        return OwnLines(about, [])

    def _sides(self, r: Array) -> Array:
        """1 where the estimate of r @ params is a lower bound, -1 for an upper one, and else 0."""
        direction = self._spec.open_direction
        if direction is None:
            return np.zeros(len(r))
        moves = r @ direction
        return np.sign(moves) * (np.abs(moves) > 1e-9 * np.abs(r) @ np.abs(direction))

    @property
    def pvalues(self) -> Vector:
        """The p-value of the test that each parameter is zero; one-sided for a bound."""
        sides, statistics = self._sides(np.eye(len(self.params))), np.asarray(self.tvalues)
        return self._by_parameter(_pvalues(np.asarray(super().pvalues), statistics, sides))

    def conf_int(
        self, alpha: float = 0.05, *, method: Literal["normal", "percentile"] = "normal"
    ) -> Grid:
        """Confidence intervals. That of an intercept which is only a bound has an infinite end.

        Parameters
        ----------
        alpha : float
            One less the coverage: 0.05 gives 95% intervals.
        method : {"normal", "percentile"}
            From the standard errors, or from the percentiles of a bootstrap's replicates.

        Examples
        --------
        >>> recid = smt.datasets.load("recid")
        >>> res = smt.buckley_james("ldurat ~ priors", recid, right="lfollow").fit()
        >>> print(res.conf_int().loc["Intercept", 1])
        inf
        """
        two_sided = partial(super().conf_int, method=method)
        ends = _ends(two_sided, alpha, self._sides(np.eye(len(self.params))))
        return pd.DataFrame(ends, list(self._estimates.names)) if self._info.labelled else ends

    def t_test(
        self, r_matrix: Constraints, cov_p: Values | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear restrictions one at a time. One on a bound has a one-sided test.

        Parameters
        ----------
        r_matrix : str, array or tuple
            Text such as ``"a = 0, b = c"``; a matrix R, for ``R @ params = 0``; or ``(R, q)``.
        cov_p : array, optional
            A covariance of the parameters, to use in place of the fit's.
        use_t : bool, optional
            Use Student's t, not the normal. The default is the results' ``use_t``.

        Examples
        --------
        >>> recid = smt.datasets.load("recid")
        >>> res = smt.buckley_james("ldurat ~ priors", recid, right="lfollow").fit()
        >>> print(res.t_test("Intercept = 9").pvalue.round(2))
        1.0
        """
        test = super().t_test(r_matrix, cov_p, use_t)
        sides = self._sides(read_constraints(r_matrix, self._estimates.names)[0])
        return _OneSided(test, sides) if sides.any() else test


class _OneSided(ContrastResults):
    def __init__(self, test: ContrastResults, sides: Array) -> None:
        self.__dict__.update(test.__dict__)
        self._sides = sides
        self.pvalue = np.squeeze(_pvalues(np.ravel(test.pvalue), np.ravel(test.statistic), sides))

    def conf_int(self, alpha: float = 0.05) -> Array:
        return _ends(super().conf_int, alpha, self._sides)


def _pvalues(two_sided: Array, statistics: Array, sides: Array) -> Array:
    """A lower bound is evidence only against the values below it."""
    one_sided = np.where(sides * statistics > 0, two_sided / 2, 1 - two_sided / 2)
    return np.where(sides == 0, two_sided, one_sided)


def _ends(two_sided: Callable[[float], Grid], alpha: float, sides: Array) -> Array:
    ends = np.array(two_sided(alpha))
    if sides.any():
        # Beyond one half, the finite end passes to the estimate's other side.
        inner = np.asarray(two_sided(min(2 * alpha, 2 - 2 * alpha, 1 - 1e-12)))
        low, high = inner.T if alpha <= 0.5 else inner.T[::-1]
        ends[sides > 0] = np.column_stack([low, low + np.inf])[sides > 0]
        ends[sides < 0] = np.column_stack([high - np.inf, high])[sides < 0]
    return ends
