"""The likelihood-ratio test of restrictions on the coefficients and on the random effects."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc, fdtrc

from ..._estimation.arrays import Array, complement
from ..._estimation.estimator import SolvedProblem, solve
from ..._estimation.likelihood import MaximumLikelihood
from ..._estimation.mixed import Grouping, RandomDesign, RandomEffects
from ..._estimation.mixed.design import design_of, same_term
from ..._estimation.mixed.parameters import spreads
from ..._estimation.mixed.satterthwaite import Satterthwaite
from ..._estimation.problem import Problem
from ..._hypothesis_tests.hypothesis import Hypothesis, for_design
from ..._hypothesis_tests.result import TestResult, chi_squared
from ..._inference.covariance import checked_inverse
from ..._input.errors import DataError

MIXTURE = (
    "A variance cannot be negative, so the p-value is that of an even mixture of chi-squared with "
    "{0} and with {1} df."
)


def zeroed_spreads(hypothesis: Hypothesis, k: int) -> Array | None:
    """A mask of the parameters after the k coefficients that the hypothesis sets to zero.

    None if it restricts those in any other way, or restricts sigma.
    """
    r, target = hypothesis.given
    own = r[:, k:].any(axis=1)
    is_simple = (np.count_nonzero(r[own], axis=1) == 1).all() and not target[own].any()
    return np.count_nonzero(r[:, k:], axis=0) > 0 if is_simple and not r[:, -1].any() else None


def likelihood_ratio(
    solved: SolvedProblem[RandomEffects], hypothesis: Hypothesis, few_groups: Satterthwaite | None
) -> TestResult:
    whole, estimator, k = solved.whole, solved.estimator, solved.whole.x.n_columns
    if (zeroed := zeroed_spreads(hypothesis, k)) is None:
        raise ValueError(
            "The likelihood ratio takes restrictions on the coefficients, and standard deviations "
            'or correlations of zero. For these constraints, use method="wald".'
        )
    if zeroed.any() and not whole.is_simple_sample:
        raise ValueError(
            "The theory of this test of the random effects does not cover sampling weights, "
            "clusters or strata. Test a fit without them."
        )
    design, n_dropped = _without(whole, zeroed)
    held = replace(whole, own=design)
    # The restrictions have orthonormal rows, so these lengths are one on the coefficients, or zero.
    vectors, lengths, r = np.linalg.svd(hypothesis.standard.r[:, :k], full_matrices=False)
    r, target = r[lengths > 0.5], (hypothesis.standard.target @ vectors)[lengths > 0.5]
    if len(r):
        held = held.restricted(complement(r.T), target @ r)
    # Two likelihoods can be compared only if they are approximated alike.
    alike = replace(estimator, approximates=not estimator.uses_quadrature(whole))
    found = solve(alike if design.groupings else MaximumLikelihood(), held).solution
    if not found.converged:
        raise DataError('The likelihood has no maximum under these constraints. Use method="wald".')
    df = len(r) + design_of(whole).n_parameters - design.n_parameters
    statistic = 2 * (solved.solution.value - found.value)
    name = "Likelihood-ratio test of restrictions"
    test = chi_squared(name, hypothesis.null, statistic * (statistic > 1e-6), df, whole.nobs)
    if n_dropped:
        return _at_the_boundary(test, df, n_dropped)
    if not whole.is_simple_sample:
        return _for_design(test, solved, hypothesis)
    if few_groups is None or zeroed.any():
        return test
    return _for_few_groups(test, df, *few_groups.counts(hypothesis.given.r))


def _without(problem: Problem, zeroed: Array) -> tuple[RandomDesign, int]:
    """The design in which these parameters are zero, and the number of effects that it lacks."""
    groupings, kept, n_dropped = design_of(problem).groupings, [], 0
    parts = spreads(1.0 - zeroed, [grouping.terms for grouping in groupings])
    for grouping, (is_kept, are_linked) in zip(groupings, parts, strict=True):
        own = np.flatnonzero(is_kept)
        are_linked = (are_linked * same_term(grouping.terms))[np.ix_(own, own)] > 0
        n_terms, term = connected_components(are_linked)
        if (are_linked != (term[:, None] == term)).any():
            raise ValueError(
                "These correlations of zero do not cut the effects into independent sets, as "
                'random terms would. Use method="wald".'
            )
        columns = grouping.z @ np.linalg.inv(grouping.back)
        if terms := [columns[:, own[term == j]] for j in range(n_terms)]:
            kept.append(Grouping.of(grouping.codes, grouping.n_levels, terms, problem.w))
        n_dropped += len(is_kept) - len(own)
    return RandomDesign(tuple(kept)), n_dropped


def _at_the_boundary(test: TestResult, df: int, n_dropped: int) -> TestResult:
    """The mixture is exact for one effect (Stram and Lee 1994), and otherwise an upper bound."""
    tails = [chdtrc(own, test.statistic) if own else 0.0 for own in (df - 1, df)]
    note = MIXTURE.format(df - 1, df) + " For several effects that is cautious." * (n_dropped > 1)
    pvalue = float(np.mean(tails)) if test.statistic else 1.0
    return replace(test, pvalue=pvalue, df=None, notes=(note,))


def _for_design(
    test: TestResult, solved: SolvedProblem[RandomEffects], hypothesis: Hypothesis
) -> TestResult:
    r, target = hypothesis.standard
    if not np.allclose(r @ solved.bases.null, 0):
        raise DataError("Under a sampling design, a coefficient that is infinite cannot be tested.")
    r = r @ solved.bases.spanned
    response, scores = checked_inverse(solved.moments) @ r.T, solved.moments.scores(slice(None))
    gap = r @ solved.solution.theta - target
    return for_design(test, solved.problem.scored(), gap, scores @ response, r @ response)


def _for_few_groups(test: TestResult, q: int, counts: Array, dfs: Array) -> TestResult:
    """In a linear model of n values, the statistic is n log(1 + qF / df)."""
    if np.isnan(dfs).all():  # as for an infinite coefficient
        return test
    n, df = counts[np.nanargmin(dfs)], np.nanmin(dfs)
    pvalue = float(fdtrc(q, df, np.expm1(min(test.statistic / n, 700)) * df / q))
    note = 'To allow for few groups, it is referred to F. cov_type="nonrobust" gives chi-squared.'
    return replace(test, pvalue=pvalue, notes=(note,), details={"design_df": round(df)})
