"""From the tests to each estimator's status, the one to use, and any bend to add to it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from . import assumptions as a
from .assumptions import Kind
from .battery import MOST_TESTS
from .causes import BEND, SHAPES, Cause, score
from .comparison import Comparison
from .goodness import Check
from .reliability import first_sentence, not_determined
from .rivals import OWN, Rival
from .samples import corner_of
from .terms import Bend

# An estimator's status.
SUPPORTED, CONTRADICTED = "supported", "contradicted"
UNIDENTIFIED, UNTESTED = "not identified", "not tested"

FAULTS = {  # what a rejection means
    a.NORMAL_ERRORS: "The errors are not normal.",
    a.NORMAL_TAILS: "The errors have heavy tails.",
    a.GAUSSIAN: "The errors are not both normal and homoskedastic.",
    a.ONE_INDEX: "Being at the limit has an equation of its own.",
    a.CONSTANT_VARIANCE: "The errors' spread varies.",
    a.INDEPENDENT: "The errors depend on the regressors.",
    a.SYMMETRIC: "The errors are not symmetric.",
    a.LINEAR: "The median is not linear.",
}


class Verdict:
    def __init__(
        self, comparison: Comparison, checks: Sequence[Check], causes: list[Cause]
    ) -> None:
        self.comparison, self.corner = comparison, corner_of(comparison.sample)
        self.checks = [check for check in checks if not np.isnan(check.pvalue)]
        self.level = self._level()
        rejected = (check for check in self.checks if check.pvalue <= self.level)
        self.rejected = sorted(rejected, key=lambda check: check.pvalue)
        self.status = {rival.name: self._status(rival) for rival in comparison}
        is_sound = self.status.get(comparison.gaussian_name) == SUPPORTED
        self.causes = [] if is_sound else self._without_mimics(causes)
        self.change = self.causes[0].change if self.causes else None
        self.best_rival = self.change if isinstance(self.change, Rival) else None
        self.by_precision = sorted(comparison, key=self._place)
        self.choice = self.choose(with_hurdles=True)

    def _without_mimics(self, found: list[Cause]) -> list[Cause]:
        """The causes, without the errors' shapes if those only mimic a hurdle.

        At a corner they do so if a hurdle is the best of the other causes, no latent model passes,
        and the errors are not even independent of the regressors.
        """
        comparison = self.comparison
        others = [cause for cause in found if cause.change not in SHAPES]
        if not others or self.corner != 0:
            return found
        is_hurdle = others[0].change in comparison.of_kind(Kind.HURDLE)
        latent = (rival.name for rival in comparison if rival.kind is not Kind.HURDLE)
        has_latent = any(self.status[name] == SUPPORTED for name in latent)
        spml = comparison.rivals.get("SPML")
        is_dependent = self.rejects(a.CONSTANT_VARIANCE) or spml is None or not spml.is_testable
        return others if is_hurdle and is_dependent and not has_latent else found

    def _place(self, rival: Rival) -> tuple[float, float]:
        """The key that sorts the most precise rival first.

        A hurdle estimates something else, so it comes last, unless the user fitted one or one fits
        best.
        """
        place: float = rival.kind
        if rival.kind is Kind.HURDLE:
            wanted = (self.comparison.own, self.best_rival)
            is_wanted = any(other and other.kind is Kind.HURDLE for other in wanted)
            place = Kind.GAUSSIAN + 0.5 if is_wanted else np.inf
        if rival.kind.has_likelihood:
            return place, np.inf if rival.failure else -score(rival)
        return place, -getattr(rival.fit, "n_informative", 0) * rival.q * (1 - rival.q)

    def _level(self) -> float:
        """The one level at which every test is read.

        It is Benjamini and Hochberg's (1995), over the tests that a true Gaussian model would pass.
        With one level, no test can reject an estimator and spare another that assumes more.
        """
        checks, alpha = self.checks, self.comparison.alpha
        for gaussian in self.comparison.of_kind(Kind.GAUSSIAN):
            checks = self._bearing_on(gaussian, checks)
        pvalues = np.sort([check.pvalue for check in checks])
        levels = alpha * np.arange(1, len(pvalues) + 1) / max(len(pvalues), 1)
        return float(max([alpha / MOST_TESTS, *levels[:1], *levels[pvalues <= levels]]))

    def _bearing_on(self, rival: Rival, checks: Sequence[Check]) -> list[Check]:
        assumed = rival.assumptions(list(self.comparison))
        return [check for check in checks if check.assumption in assumed]

    def against(self, rival: Rival) -> list[Check]:
        return self._bearing_on(rival, self.rejected)

    def rejects(self, assumption: str) -> bool:
        return any(check.assumption == assumption for check in self.rejected)

    def _status(self, rival: Rival) -> str:
        """It leaves aside any coefficients that no estimator can determine."""
        if rival.failure:
            return UNIDENTIFIED
        if self.against(rival):
            return CONTRADICTED
        tested = {check.assumption for check in self._bearing_on(rival, self.checks)}
        return SUPPORTED if tested.intersection(rival.main_assumptions()) else UNTESTED

    def reason(self, rival: Rival) -> str:
        """Why it has its status."""
        if rival.failure:
            return rival.failure
        if against := self.against(rival):
            first = min(against, key=lambda check: check.assumption not in rival.main_assumptions())
            return first.fault or FAULTS.get(first.assumption, "That quantile is not linear.")
        if self.status[rival.name] == UNTESTED:
            return "No test of its main assumption could be run."
        if rival.models_only_mean:
            return "Its means pass their test, and are all it needs."
        n_passed = len(self._bearing_on(rival, self.checks))
        return "It passes its test." if n_passed == 1 else f"It passes its {n_passed} tests."

    def with_status(self, status: str) -> list[Rival]:
        return [rival for rival in self.by_precision if self.status[rival.name] == status]

    @property
    def passing(self) -> list[Rival]:
        return self.with_status(SUPPORTED)

    @property
    def supported(self) -> list[str]:
        return [] if self.comparison.separated else [rival.name for rival in self.passing]

    def frame(self) -> pd.DataFrame:
        status = {rival.name: self.status[rival.name] for rival in self.by_precision}
        reason = {rival.name: self.reason(rival) for rival in self.by_precision}
        for rival in self.passing if self.comparison.separated else []:
            status[rival.name] = UNIDENTIFIED
            reason[rival.name] = f"{not_determined(self.comparison.separated)} {reason[rival.name]}"
        for name in self.comparison.failed:
            status[name], reason[name] = UNTESTED, first_sentence(self.comparison.problems[name])
        return pd.DataFrame({"status": status, "reason": reason}, list(status))

    def text(self) -> str:
        supported = self.supported
        contradicted = [rival.name for rival in self.with_status(CONTRADICTED)]
        if not self.checks:
            return "No test could be run, so nothing is known of any estimator."
        if self.comparison.separated:
            return f"No estimator is identified. {not_determined(self.comparison.separated)}"
        if not supported:
            return "No estimator is supported by these tests."
        text = f"The data do not contradict {in_words(supported, 'or')}."
        if self.comparison.own.name in contradicted:
            text += f" They contradict {the(self.comparison.own)}."
        return text

    def passes(self, rival: Rival) -> bool:
        return rival in self.passing

    def choose(self, with_hurdles: bool) -> Rival | None:
        """The most precise of those that pass, or else the least wrong."""
        for rival in self.passing:
            if with_hurdles or rival.kind is not Kind.HURDLE:
                return rival
        usable = [rival for rival in self.by_precision if not rival.failure]
        if not with_hurdles or self.corner != 0:  # another limit is more often one of measurement
            usable = [rival for rival in usable if rival.kind is not Kind.HURDLE]
        if untested := [rival for rival in usable if not self.against(rival)]:
            return untested[0]
        robust = [rival for rival in usable if not rival.kind.has_law]
        robust.sort(key=lambda rival: len(self.against(rival)))
        for cause in self.causes:
            if isinstance(cause.change, Rival) and cause.change in usable:
                return cause.change
            if cause.change in SHAPES and robust:
                return robust[0]
        return next(iter(robust + usable), None)

    def leading_bend(self) -> Bend | None:
        """The bend that is the main fault, if any.

        Errors that are not normal can hide it from the likelihood, so the robust tests count too.
        """
        if self.change == BEND:
            return self.causes[0].bend
        if self.change not in SHAPES:
            return None
        # The rank test's bend counts only if the errors' spread is constant.
        robust = [a.linear_at(rival.q) for rival in self.comparison]
        robust += [] if self.rejects(a.CONSTANT_VARIANCE) else [a.LINEAR_INDEX]
        return _first_bend([c for c in self.rejected if c.assumption in robust])

    def bend_for(self, rival: Rival) -> Bend | None:
        """A bend that the rival's tests found or, if it fails, those of the best-fitting model."""
        checks, best = self.against(rival), self.best_rival
        if best is not None and not self.passes(rival):
            checks += [c for c in self.rejected if c.assumption == a.law_of(best.name)]
        return _first_bend(checks)


def _first_bend(checks: list[Check]) -> Bend | None:
    return next((check.bend for check in checks if check.bend), None)


def in_words(names: Sequence[str], joint: str = "and") -> str:
    return f" {joint} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def the(rival: Rival) -> str:
    """Its name within a sentence."""
    if rival.name == OWN:
        return "your fit"
    return f"the {rival.name}" if rival.kind.has_likelihood else rival.name
