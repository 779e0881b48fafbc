"""What to do next, in a few sentences."""

from __future__ import annotations

from .._input.errors import listed
from .assumptions import CONSTANT_VARIANCE, Kind
from .calls import Calls
from .causes import HEAVY_TAILS, LIGHT_TAILS, SHAPES, SKEW
from .disagreement import Difference
from .reliability import first_sentence
from .rivals import OWN, Rival
from .samples import is_count, shares_at_limits
from .verdict import CONTRADICTED, SUPPORTED, UNTESTED, Verdict, in_words, the

MOST = 5  # sentences
ERRORS = {
    HEAVY_TAILS: "The errors have heavy tails",
    LIGHT_TAILS: "The errors are not normal",
    SKEW: "The errors are skewed",
}
HURDLES = {"truncated": "a hurdle", "lognormal": "a lognormal hurdle", "gamma": "a gamma hurdle"}
MERITS = {
    Kind.SPML: "allows errors of any shape",
    Kind.TRIMMED: "needs only symmetric errors",
    Kind.QUANTILE: "needs only a linear median",
}
CAVEATS = {
    CONTRADICTED: ", though no model passes every test",
    UNTESTED: ", though it could not be tested",
}


def advise(verdict: Verdict, differences: list[Difference], calls: Calls) -> list[str]:
    """Sentences, of which the first is what matters most, and the last says what to report."""
    found = [_about_separation(verdict), *_steps(verdict, calls), _about_own_fit(verdict)]
    sentences = [sentence for sentence in found if sentence]
    check = _quantile_check(verdict, calls)
    if check:
        call = check.partition("`")[2]
        if not any(call in sentence for sentence in sentences):
            sentences.append(check[0].upper() + check[1:])
    return [*sentences[: MOST - 1], _what_to_report(differences)]


def _steps(verdict: Verdict, calls: Calls) -> list[str | None]:
    """Any change of the model's form comes before the choice of an estimator for it."""
    choice, count = verdict.choice, _about_count(verdict, calls)
    if choice is None:
        return [count, _without_choice(verdict)]
    if choice.kind is Kind.GAUSSIAN and verdict.passes(choice):
        return [_keep_gaussian(verdict, calls, choice), count]
    if count and not verdict.passes(choice):
        return [count, _bend_for_count(verdict, calls, choice)]
    if (bend := verdict.leading_bend()) is not None:
        text = f"The outcome bends in {bend.term.code}, so add its {bend.form}"
        text += " and diagnose that fit"
        return [
            count,
            _with(text, calls.fit(verdict.comparison.own, bend)),
            _meanwhile(verdict, calls),
        ]
    if (best := verdict.best_rival) is not None and best.kind is Kind.LOGS:
        text = "The outcome fits far better in logs, so take logs"
        text += "" if verdict.passes(best) else " and diagnose that fit"
        return [_with(text, calls.fit(best)), _meanwhile(verdict, calls)]
    steps = [_use(verdict, calls, choice), _alternative(verdict, calls, choice)]
    if best is not None and best.amount and best.failure and not verdict.passes(choice):
        steps.reverse()  # the hurdle that is wanted cannot be had, and the rest are wrong
    return [count, *steps]


# The main advice.


def _keep_gaussian(verdict: Verdict, calls: Calls, gaussian: Rival) -> str:
    text = f"{the(gaussian)}, which no test contradicts and which is the most precise"
    if gaussian is not verdict.comparison.own:
        return _with(f"Use {text}", calls.fit(gaussian))
    check = _quantile_check(verdict, calls)
    return f"Keep {text}, but {check}" if check else f"Keep {text}."


def _use(verdict: Verdict, calls: Calls, rival: Rival) -> str:
    status, bend = verdict.status[rival.name], verdict.bend_for(rival)
    if rival.name == OWN and status == SUPPORTED:
        return "Keep your own fit, which no test contradicts."
    text = f"{_why(verdict, rival)}, so {_action(verdict, rival)}"
    if status == SUPPORTED:
        text += _merit(rival)
    if rival.kind is Kind.HURDLE and verdict.corner != 0:
        text += f", if {verdict.corner:g} is a true corner"
    if bend is not None:
        text += f", and add the {bend.form} of {bend.term.code}, in which the outcome bends"
    elif status != SUPPORTED:
        text += CAVEATS[status]
    is_wrong = status == CONTRADICTED
    needs_errors = is_wrong and rival.fit._estimates.covariance.trusts_model
    if rival is verdict.comparison.own and bend is None and not needs_errors:
        return f"{text}."
    return _with(text, calls.fit(rival, bend, robust=is_wrong))


def _why(verdict: Verdict, choice: Rival) -> str:
    """The clause that says what is wrong with the Gaussian model."""
    change, best = verdict.change, verdict.best_rival
    if best is not None and best.amount is not None and choice.amount is not None:
        outcome = verdict.comparison.sample.info.outcome
        if best.amount == "truncated":
            return (
                f"Whether {outcome} leaves {verdict.corner:g} and how far need separate equations"
            )
        return f"Away from {verdict.corner:g}, {outcome} is better modelled in logs"
    if isinstance(change, str) and change in SHAPES and not choice.kind.has_likelihood:
        varies = verdict.rejects(CONSTANT_VARIANCE)
        if change == SKEW and choice.kind is Kind.TRIMMED:
            change = LIGHT_TAILS  # since the test of symmetry did not confirm it
        return ERRORS[change] + (" and their spread varies" if varies else "")
    for rival in (choice, best):
        if rival is not None and rival.scale_terms and choice.amount is None:
            codes = _some([term.code for term in rival.scale_terms])
            return f"The errors are heteroskedastic, with a spread that varies with {codes}"
    status = verdict.status.get(verdict.comparison.gaussian_name)
    state = "could not be fitted" if status is None else f"is {status}"
    return f"The {verdict.comparison.gaussian_name} {state}"


def _action(verdict: Verdict, rival: Rival) -> str:
    if rival.name == OWN:
        return "keep your own fit"
    if rival.scale_terms:
        return "model the scale"
    name = HURDLES[rival.amount] if rival.amount else the(rival)
    name = name if rival.q == 0.5 else f"CLAD at q = {rival.q:g}"
    return f"keep {name}" if rival is verdict.comparison.own else f"use {name}"


def _merit(rival: Rival) -> str:
    if rival.models_only_mean:
        return ", which needs only its means to be right"
    if rival.q != 0.5:
        return ", a quantile that most rows have off the limit"
    return f", which {MERITS[rival.kind]}" if rival.kind in MERITS else ""


def _without_choice(verdict: Verdict) -> str:
    own = verdict.comparison.own
    cause = _clause(own.failure or next(iter(own.fit._estimates.notes), ""))
    return (
        f"No estimator has a reliable fit (for yours, {cause}), so use fewer regressors, merge "
        "rare categories, or check the limits."
    )


# What comes beside it.


def _about_separation(verdict: Verdict) -> str | None:
    if not (names := verdict.comparison.separated):
        return None
    return (
        f"No estimator can determine {listed(names, 3)}, whose rows are all at "
        "a limit, so drop those rows or merge their category with another."
    )


def _about_count(verdict: Verdict, calls: Calls) -> str | None:
    if not is_count(verdict.comparison.sample):
        return None
    text = (
        "The outcome takes small whole values, so treat it as a count, by a Poisson regression "
        "with robust errors (sm is statsmodels.api)"
    )
    return _with(text, calls.poisson())


def _bend_for_count(verdict: Verdict, calls: Calls, choice: Rival) -> str | None:
    bend = verdict.leading_bend() or verdict.bend_for(choice)
    if bend is None:
        return None
    text = f"The outcome also bends in {bend.term.code}, so add its {bend.form}"
    return _with(text, calls.poisson(bend))


def _meanwhile(verdict: Verdict, calls: Calls) -> str | None:
    """What to use if the formula must stay as it is."""
    rival = next((r for r in verdict.passing if r.kind is not Kind.LOGS), None)
    if rival is None:
        return None
    text = f"With the formula as it is, no test contradicts {the(rival)}"
    return _with(text, calls.fit(rival))


def _alternative(verdict: Verdict, calls: Calls, choice: Rival) -> str | None:
    """A second choice, for a user who reads the limit otherwise or needs something else."""
    own, best = verdict.comparison.own, verdict.best_rival
    if choice.kind is Kind.HURDLE:
        other = verdict.choose(with_hurdles=False)
        if other is None or (verdict.corner == 0 and not verdict.passes(other)):
            return None
        text = f"If {verdict.corner:g} only hides a latent outcome, {_action(verdict, other)}"
        text += "" if verdict.passes(other) else ", though it is not supported"
        return _with(text, calls.fit(other, robust=not verdict.passes(other)))
    if best is not None and best.amount and verdict.corner == 0:
        if best.failure:
            return _poisson_for_means(verdict, calls)
        text = f"For effects on the mean, {HURDLES[best.amount]} fits best, though not exactly"
        return _with(text, calls.fit(best, verdict.bend_for(best), robust=True))
    is_plain = own.kind is Kind.GAUSSIAN and choice.kind is Kind.SPML
    if verdict.change == HEAVY_TAILS and is_plain:
        text = "If you need a likelihood, t errors may do"
        return _with(text, calls.fit(own, t_errors=True))
    return None


def _poisson_for_means(verdict: Verdict, calls: Calls) -> str | None:
    sample = verdict.comparison.sample
    if (sample.y < 0).any() or sample.offset.any() or is_count(sample):
        return None
    text = (
        "For effects on the mean, use a Poisson regression with robust errors, which needs no "
        "error law (sm is statsmodels.api)"
    )
    return _with(text, calls.poisson())


def _about_own_fit(verdict: Verdict) -> str | None:
    own = verdict.comparison.own
    if verdict.choice in (own, None) or own.kind is Kind.GAUSSIAN:
        return None
    status, reason = verdict.status[own.name], verdict.reason(own)
    subject = OWN if own.name == OWN else f"Your {own.name} fit"
    if status == SUPPORTED:
        return f"{subject} is supported too."
    return f"{subject} is {status}: {_clause(reason)}."


def _quantile_check(verdict: Verdict, calls: Calls) -> str | None:
    others = (r for r in verdict.comparison.of_kind(Kind.QUANTILE) if r.q != 0.5 and r.name != OWN)
    rival = next(others, None)
    if rival is None or rival is verdict.choice or not verdict.passes(rival):
        return None
    share = max(shares_at_limits(verdict.comparison.sample))
    side = "higher" if rival.q > 0.5 else "lower"
    text = (
        f"with {share:.0%} of the rows censored the median "
        f"says little, so check the result at a {side} quantile, q = {rival.q:g}"
    )
    return _with(text, calls.fit(rival))


def _what_to_report(differences: list[Difference]) -> str:
    if not differences:
        return "Say in your report that no other estimator could check these results."
    if names := list(dict.fromkeys(one.variable for one in differences if one.reverses)):
        return f"Say in your report that the sign for {_some(names)} depends on the model."
    if names := list(dict.fromkeys(one.variable for one in differences if one.is_large)):
        return f"Report the rivals' effects too, since they differ in size for {_some(names)}."
    if any(one.is_clear for one in differences):
        return "Report that the rivals reach the same conclusions: the choice hardly matters."
    return "Report that the rival estimators agree within their sampling error."


def _with(text: str, call: str) -> str:
    return f"{text}: `{call}`."


def _some(names: list[str]) -> str:
    return in_words(names if len(names) <= 3 else [*names[:2], f"{len(names) - 2} others"])


def _clause(reason: str) -> str:
    text = first_sentence(reason).rstrip(".")
    return text[:1].lower() + text[1:]
