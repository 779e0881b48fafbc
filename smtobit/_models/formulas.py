"""The lower-case twins, which take a formula and data as ``statsmodels.formula.api`` does."""

from __future__ import annotations

from typing import Any

from .base import M
from .clad import CLAD
from .likelihood import IntervalRegression, Tobit, TruncatedRegression
from .spml import SPML
from .trimmed import SCLS, STLS


def _build(cls: type[M], formula: str, data: Any, subset: Any, kwargs: dict[str, Any]) -> M:
    scope = kwargs.pop("eval_env", 0)
    if isinstance(scope, int) and scope >= 0:
        scope += 2  # past this function and the twin, to the user's own names
    return cls.from_formula(formula, data, subset, eval_env=scope, **kwargs)


def tobit(formula: str, data: Any, subset: Any = None, **kwargs: Any) -> Tobit:
    """``Tobit`` from a formula. It takes that class's keyword arguments.

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz")
    >>> capped = mroz.assign(hours=mroz["hours"].clip(upper=3000))
    >>> smt.tobit("hours ~ age + educ", capped, left=0, right=3000).fit().n_right
    10
    """
    return _build(Tobit, formula, data, subset, kwargs)


def truncreg(formula: str, data: Any, subset: Any = None, **kwargs: Any) -> TruncatedRegression:
    """``TruncatedRegression`` from a formula. It takes that class's keyword arguments.

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz")
    >>> smt.truncreg("hours ~ age + exper", mroz, subset=mroz["hours"] > 0).fit().nobs
    428
    """
    return _build(TruncatedRegression, formula, data, subset, kwargs)


def intreg(formula: str, data: Any, subset: Any = None, **kwargs: Any) -> IntervalRegression:
    """``IntervalRegression`` from a formula. It takes that class's keyword arguments.

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz")
    >>> bands = mroz.assign(low=mroz["faminc"] // 5000 * 5000).eval("high = low + 5000")
    >>> smt.intreg("low + high ~ educ", bands).fit().converged
    True
    """
    return _build(IntervalRegression, formula, data, subset, kwargs)


def scls(formula: str, data: Any, subset: Any = None, **kwargs: Any) -> SCLS:
    """``SCLS`` from a formula. It takes that class's keyword arguments.

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz")
    >>> smt.scls("hours ~ age + exper", mroz).fit().cov_type
    'robust'
    """
    return _build(SCLS, formula, data, subset, kwargs)


def stls(formula: str, data: Any, subset: Any = None, **kwargs: Any) -> STLS:
    """``STLS`` from a formula. It takes that class's keyword arguments.

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz")
    >>> smt.stls("hours ~ age + exper", mroz, subset=mroz["hours"] > 0).fit().nobs
    428
    """
    return _build(STLS, formula, data, subset, kwargs)


def clad(formula: str, data: Any, subset: Any = None, **kwargs: Any) -> CLAD:
    """``CLAD`` from a formula. It takes that class's keyword arguments.

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz")
    >>> smt.clad("hours ~ age + exper", mroz).fit(q=0.75).q
    0.75
    """
    return _build(CLAD, formula, data, subset, kwargs)


def spml(formula: str, data: Any, subset: Any = None, **kwargs: Any) -> SPML:
    """``SPML`` from a formula. It takes that class's keyword arguments.

    Examples
    --------
    >>> recid = smt.datasets.load("recid")
    >>> smt.spml("ldurat ~ priors + age", recid, right="lfollow").fit().n_right
    893
    """
    return _build(SPML, formula, data, subset, kwargs)
