"""Newey's (1987) test of symmetry, as in section 6.1.3 of Chen and Tripathi (2013)."""

from __future__ import annotations

import numpy as np

from ..._estimation.arrays import ALL
from ..._estimation.blocks import add_up, blocks
from ..._estimation.estimator import SolvedProblem
from ..._estimation.joined import combine
from ..._estimation.trimmed import Trimmed
from ..._estimation.trimmed.losses import Cubic
from ..._hypothesis_tests.moment_test import MomentTest
from ..._inference.covariance import checked_inverse
from .support import supports_sandwich

TRUSTED = 0.2  # the share of STLS's own breads in a small sample, from ``benchmarks/simulate``


def third_moments(solved: SolvedProblem[Trimmed]) -> MomentTest:
    """The contrast of the trimmed estimate with one-step GMM on xV and xV³.

    That contrast is a nonsingular map of Σ xV³, so the statistic is the quadratic form in that sum.
    """
    problem, first = solved.problem, solved.moments
    third = solved.estimator.moments(problem, solved.solution, Cubic())
    if not any(problem.truncates) or supports_sandwich(solved):
        response = third.bread @ checked_inverse(first)
    else:
        # These breads count the few rows at the trimming points, whose noise would swamp the
        # test. They are drawn towards the outer products, which they equal under normal errors.
        scores, cubes = first.scores(ALL), third.scores(ALL)
        own, cross = (values.cross(problem.w, scores) for values in (scores, cubes))
        share = (1 - TRUSTED) * abs(np.trace(first.bread)) / np.trace(own)
        inverse = np.linalg.pinv(TRUSTED * first.bread + share * own, 1e-11, hermitian=True)
        response = (TRUSTED * third.bread + share * cross) @ inverse
    total = add_up(lambda rows: np.array(problem.w[rows]) @ third.scores(rows), blocks(problem.n))
    mix = np.vstack([np.eye(len(total)), -response.T])
    return MomentTest(
        problem, total, lambda rows: combine([third.scores(rows), first.scores(rows)], mix)
    )
