"""What to do next, in a few sentences."""

from __future__ import annotations

from .._input.errors import listed
from .assumptions import CONSTANT_VARIANCE, Kind
from .calls import Calls
from .causes import SHAPES, Change
from .decision import Decision
from .disagreement import Disagreement
from .flaws import first_sentence
from .rivals import OWN, Rival
from .samples import is_count, shares_at_limits
from .verdict import Status, in_words, the

MOST = 5  # sentences
ERRORS = {
    Change.TAILS: "The errors have heavy tails",
    Change.SHAPE: "The errors are not normal",
    Change.SKEW: "The errors are skewed",
}
HURDLES = {"truncated": "a hurdle", "lognormal": "a lognormal hurdle", "gamma": "a gamma hurdle"}
MERITS = {
    Kind.SPML: "allows errors of any shape",
    Kind.TRIMMED: "needs only symmetric errors",
    Kind.QUANTILE: "needs only a linear median",
}
CAVEATS = {
    Status.CONTRADICTED: ", though no model passes every test",
    Status.UNTESTED: ", though it could not be tested",
}


class Adviser:
    def __init__(self, decision: Decision, disagreement: Disagreement, calls: Calls) -> None:
        self.decision, self.disagreement, self.calls = decision, disagreement, calls
        self.verdict, self.field = decision.verdict, decision.verdict.field
        self.corner = decision.corner

    def sentences(self) -> list[str]:
        """The first is what matters most, and the last says what to report."""
        found = [self._about_separation(), *self._steps(), self._about_own_fit()]
        sentences = [sentence for sentence in found if sentence]
        check = self._quantile_check()
        if check:
            call = check.partition("`")[2]
            if not any(call in sentence for sentence in sentences):
                sentences.append(check[0].upper() + check[1:])
        return [*sentences[: MOST - 1], self._what_to_report()]

    def _steps(self) -> list[str | None]:
        """Any change of the model's form comes before the choice of an estimator for it."""
        decision, choice, count = self.decision, self.decision.choice, self._about_count()
        if choice is None:
            return [count, self._without_choice()]
        if choice.kind is Kind.GAUSSIAN and decision.passes(choice):
            return [self._keep_gaussian(choice), count]
        if count and not decision.passes(choice):
            return [count, self._bend_for_count(choice)]
        if (bend := decision.leading_bend()) is not None:
            text = f"The outcome bends in {bend.term.code}, so add its {bend.form}"
            text += " and diagnose that fit"
            return [count, _with(text, self.calls.fit(self.field.own, bend)), self._meanwhile()]
        if (best := decision.best_rival) is not None and best.kind is Kind.LOGS:
            text = "The outcome fits far better in logs, so take logs"
            text += "" if decision.passes(best) else " and diagnose that fit"
            return [_with(text, self.calls.fit(best)), self._meanwhile()]
        steps = [self._use(choice), self._alternative(choice)]
        if best is not None and best.amount and best.flaw and not decision.passes(choice):
            steps.reverse()  # the hurdle that is wanted cannot be had, and the rest are wrong
        return [count, *steps]

    # The main advice.

    def _keep_gaussian(self, gaussian: Rival) -> str:
        text = f"{the(gaussian)}, which no test contradicts and which is the most precise"
        if gaussian is not self.field.own:
            return _with(f"Use {text}", self.calls.fit(gaussian))
        check = self._quantile_check()
        return f"Keep {text}, but {check}" if check else f"Keep {text}."

    def _use(self, rival: Rival) -> str:
        status, bend = self.verdict.standings[rival.name].status, self.decision.bend_for(rival)
        if rival.name == OWN and status is Status.SUPPORTED:
            return "Keep your own fit, which no test contradicts."
        text = f"{self._why(rival)}, so {self._action(rival)}"
        if status is Status.SUPPORTED:
            text += self._merit(rival)
        if rival.kind is Kind.HURDLE and self.corner != 0:
            text += f", if {self.corner:g} is a true corner"
        if bend is not None:
            text += f", and add the {bend.form} of {bend.term.code}, in which the outcome bends"
        elif status is not Status.SUPPORTED:
            text += CAVEATS[status]
        is_wrong = status is Status.CONTRADICTED
        needs_errors = is_wrong and rival.fit._estimates.covariance.trusts_model
        if rival is self.field.own and bend is None and not needs_errors:
            return f"{text}."
        return _with(text, self.calls.fit(rival, bend, robust=is_wrong))

    def _why(self, choice: Rival) -> str:
        """The clause that says what is wrong with the Gaussian model."""
        change, best = self.decision.change, self.decision.best_rival
        if best is not None and best.amount is not None and choice.amount is not None:
            outcome = self.field.sample.info.outcome
            if best.amount == "truncated":
                return (
                    f"Whether {outcome} leaves {self.corner:g} and how far need separate equations"
                )
            return f"Away from {self.corner:g}, {outcome} is better modelled in logs"
        if isinstance(change, Change) and change in SHAPES and not choice.kind.has_likelihood:
            varies = self.verdict.rejects(CONSTANT_VARIANCE)
            if change is Change.SKEW and choice.kind is Kind.TRIMMED:
                change = Change.SHAPE  # since the test of symmetry did not confirm it
            return ERRORS[change] + (" and their spread varies" if varies else "")
        for rival in (choice, best):
            if rival is not None and rival.scale_terms and choice.amount is None:
                codes = _some([term.code for term in rival.scale_terms])
                return f"The errors are heteroskedastic, with a spread that varies with {codes}"
        gaussian = self.verdict.standings.get(self.field.gaussian_name)
        state = "could not be fitted" if gaussian is None else f"is {gaussian.status.value}"
        return f"The {self.field.gaussian_name} {state}"

    def _action(self, rival: Rival) -> str:
        if rival.name == OWN:
            return "keep your own fit"
        if rival.scale_terms:
            return "model the scale"
        name = HURDLES[rival.amount] if rival.amount else the(rival)
        name = name if rival.q == 0.5 else f"CLAD at q = {rival.q:g}"
        return f"keep {name}" if rival is self.field.own else f"use {name}"

    def _merit(self, rival: Rival) -> str:
        if rival.models_only_mean:
            return ", which needs only its means to be right"
        if rival.q != 0.5:
            return ", a quantile that most rows have off the limit"
        return f", which {MERITS[rival.kind]}" if rival.kind in MERITS else ""

    def _without_choice(self) -> str:
        own = self.field.own
        cause = _clause(own.flaw or next(iter(own.fit._estimates.notes), ""))
        return (
            f"No estimator has a reliable fit (for yours, {cause}), so use fewer regressors, merge "
            "rare categories, or check the limits."
        )

    # What comes beside it.

    def _about_separation(self) -> str | None:
        if not self.field.separated:
            return None
        return (
            f"No estimator can determine {listed(self.field.separated, 3)}, whose rows are all at "
            "a limit, so drop those rows or merge their category with another."
        )

    def _about_count(self) -> str | None:
        if not is_count(self.field.sample):
            return None
        text = (
            "The outcome takes small whole values, so treat it as a count, by a Poisson regression "
            "with robust errors (sm is statsmodels.api)"
        )
        return _with(text, self.calls.poisson())

    def _bend_for_count(self, choice: Rival) -> str | None:
        bend = self.decision.leading_bend() or self.decision.bend_for(choice)
        if bend is None:
            return None
        text = f"The outcome also bends in {bend.term.code}, so add its {bend.form}"
        return _with(text, self.calls.poisson(bend))

    def _meanwhile(self) -> str | None:
        """What to use if the formula must stay as it is."""
        rival = next((r for r in self.verdict.passing if r.kind is not Kind.LOGS), None)
        if rival is None:
            return None
        text = f"With the formula as it is, no test contradicts {the(rival)}"
        return _with(text, self.calls.fit(rival))

    def _alternative(self, choice: Rival) -> str | None:
        """A second choice, for a user who reads the limit otherwise or needs something else."""
        decision, own, best = self.decision, self.field.own, self.decision.best_rival
        if choice.kind is Kind.HURDLE:
            other = decision.choose(with_hurdles=False)
            if other is None or (self.corner == 0 and not decision.passes(other)):
                return None
            text = f"If {self.corner:g} only hides a latent outcome, {self._action(other)}"
            text += "" if decision.passes(other) else ", though it is not supported"
            return _with(text, self.calls.fit(other, robust=not decision.passes(other)))
        if best is not None and best.amount and self.corner == 0:
            if best.flaw:
                return self._poisson_for_means()
            text = f"For effects on the mean, {HURDLES[best.amount]} fits best, though not exactly"
            return _with(text, self.calls.fit(best, decision.bend_for(best), robust=True))
        is_plain = own.kind is Kind.GAUSSIAN and choice.kind is Kind.SPML
        if decision.change is Change.TAILS and is_plain:
            text = "If you need a likelihood, t errors may do"
            return _with(text, self.calls.fit(own, t_errors=True))
        return None

    def _poisson_for_means(self) -> str | None:
        sample = self.field.sample
        if (sample.y < 0).any() or sample.offset.any() or is_count(sample):
            return None
        text = (
            "For effects on the mean, use a Poisson regression with robust errors, which needs no "
            "error law (sm is statsmodels.api)"
        )
        return _with(text, self.calls.poisson())

    def _about_own_fit(self) -> str | None:
        own = self.field.own
        if self.decision.choice in (own, None) or own.kind is Kind.GAUSSIAN:
            return None
        status, reason = self.verdict.standings[own.name]
        subject = OWN if own.name == OWN else f"Your {own.name} fit"
        if status is Status.SUPPORTED:
            return f"{subject} is supported too."
        return f"{subject} is {status.value}: {_clause(reason)}."

    def _quantile_check(self) -> str | None:
        others = (r for r in self.field.of_kind(Kind.QUANTILE) if r.q != 0.5 and r.name != OWN)
        rival = next(others, None)
        if rival is None or rival is self.decision.choice or not self.decision.passes(rival):
            return None
        side = "higher" if rival.q > 0.5 else "lower"
        text = (
            f"with {max(shares_at_limits(self.field.sample)):.0%} of the rows censored the median "
            f"says little, so check the result at a {side} quantile, q = {rival.q:g}"
        )
        return _with(text, self.calls.fit(rival))

    def _what_to_report(self) -> str:
        found = self.disagreement
        if not found.gaps:
            return "Say in your report that no other estimator could check these results."
        if found.reversed:
            names = _some(found.reversed)
            return f"Say in your report that the sign for {names} depends on the model."
        if found.moved:
            names = _some(found.moved)
            return f"Report the rivals' effects too, since they differ in size for {names}."
        if found.clear:
            return "Report that the rivals reach the same conclusions: the choice hardly matters."
        return "Report that the rival estimators agree within their sampling error."


def _with(text: str, call: str) -> str:
    return f"{text}: `{call}`."


def _some(names: list[str]) -> str:
    return in_words(names if len(names) <= 3 else [*names[:2], f"{len(names) - 2} others"])


def _clause(reason: str) -> str:
    text = first_sentence(reason).rstrip(".")
    return text[:1].lower() + text[1:]
