"""Keywords that belong to statsmodels, to other programs or to another call, and what to write."""

from __future__ import annotations

import difflib
import functools
import inspect
from collections.abc import Callable, Collection
from typing import ParamSpec, TypeVar

from .._input.errors import listed

P = ParamSpec("P")
R = TypeVar("R")

# Arguments of statsmodels' own fit: the value that asks for nothing more, and why no other can.
_OPTIMISER: dict[str, tuple[object, str]] = {
    "method": (None, "This objective is not smooth and concave, so it has a solver of its own."),
    "full_output": (True, "The results always say whether the fit converged."),
    "fargs": ((), "The objective takes no further arguments."),
    "callback": (None, "The solver works in units of its own, and does not show its steps."),
    "retall": (False, "The solver works in units of its own, and does not keep its steps."),
    "skip_hessian": (False, "The check for convergence needs the second derivatives."),
    "warn_convergence": (True, "To hide a warning, use warnings.filterwarnings."),
}
# Each of our arguments, and what other programs call it. Families add their own.
SYNONYMS = {
    "left": "ll lb lower low lower_limit left_limit lod",
    "right": "ul ub upper high upper_limit right_limit",
    "weights": "pweight pweights sample_weight var_weights w",
    "freq_weights": "fweight fweights freq",
    "dist": "distribution distr family",
    "q": "tau quantile",
    "cov_type": "vce vcov cov robust",
    "maxiter": "max_iter maxit",
}
# Each hint, and the keywords that get it.
_ELSEWHERE = {
    'Write fit(cov_type="cluster", cov_kwds={"groups": ...}).': "groups cluster clusters",
    'Write fit(cov_type="bootstrap", cov_kwds={"reps": ..., "rng": ...}).': "reps rng seed n_jobs",
    "The solver goes on to full precision, so there is no tolerance.": "tol gtol xtol ftol pgtol",
    "A constant is found by itself, even in a full set of dummies.": "hasconst",
    "Leave those columns out of the formula.": "drop_cols",
}


def explains_keywords(method: Callable[P, R]) -> Callable[P, R]:
    """For a model's constructor or ``fit``: a wrong keyword gets an error with the hint."""
    signature, is_fit = inspect.signature(method), method.__name__ == "fit"
    known = [name for name in signature.parameters if name != "self"]

    @functools.wraps(method)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        model = type(args[0])
        call = model.__name__ + (".fit()" if is_fit else "()")
        for name in [name for name in kwargs if name not in known]:
            if not (is_fit and name in _OPTIMISER):
                hint = _hint(name, known, _other_call(model, is_fit), is_fit)
                raise TypeError(f"{call} got an unexpected keyword argument {name!r}. {hint}")
            value, (idle, reason) = kwargs.pop(name), _OPTIMISER[name]
            if value != idle:
                raise ValueError(f"{call} cannot take {name}={value!r}. {reason}")
        try:
            signature.bind(*args, **kwargs)
        except TypeError as error:
            raise TypeError(f"{call}: {error}. It takes {listed(known, 20)}.") from None
        return method(*args, **kwargs)

    return checked


def _other_call(model: type, is_fit: bool) -> Collection[str]:
    """The constructor's arguments if this call is ``fit``, and the reverse."""
    return inspect.signature(getattr(model, "__init__" if is_fit else "fit")).parameters


def _hint(name: str, known: list[str], others: Collection[str], is_fit: bool) -> str:
    for hint, names in _ELSEWHERE.items():
        if name in names.split():
            return hint
    meant = next((ours for ours, theirs in SYNONYMS.items() if name in theirs.split()), name)
    if meant in others:
        return f"Give {meant}= to {'the model, not to fit' if is_fit else 'fit, not to the model'}."
    close = difflib.get_close_matches(meant, known, 1)
    return f"Did you mean {close[0]}=?" if close else f"It takes {listed(known, 20)}."
