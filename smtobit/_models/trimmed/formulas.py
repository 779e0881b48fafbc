"""The functions that take a formula and data as ``statsmodels.formula.api`` does."""

from __future__ import annotations

from typing import Literal

from typing_extensions import Unpack

from ..._base.model import build_twin
from ..._estimation.problem import Function
from ..._types import Data, LimitOptions, PerRow
from .models import SCLS, STLS
from .specification import LossArgument


class _Options(LimitOptions, total=False):
    loss: LossArgument
    function: Function | None
    jacobian: Function | None


class _TruncatedOptions(_Options, total=False):
    censored: Literal["left", "right"] | None
    trimming: Literal["consistent", "paper"]


def scls(formula: str, data: Data, subset: PerRow = None, **kwargs: Unpack[_Options]) -> SCLS:
    """Symmetrically censored least squares, from a formula.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x + C(region)"``. It has an intercept unless it says ``0 +``.
    data : DataFrame
        It may be a Dask DataFrame, whose rows then stay in their partitions.
    subset : array, optional
        A mask, or row labels, of the rows to use.
    **kwargs
        Those of ``SCLS``, such as the limits ``left`` (0 by default) and ``right``.

    Returns
    -------
    SCLS
        The model, whose ``fit()`` gives the results.

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz")
    >>> smt.scls("hours ~ age + exper", mroz).fit().cov_type
    'robust'
    """
    return build_twin(SCLS, formula, data, subset, kwargs)


def stls(
    formula: str, data: Data, subset: PerRow = None, **kwargs: Unpack[_TruncatedOptions]
) -> STLS:
    """Symmetrically truncated least squares, from a formula.

    Parameters
    ----------
    formula, data, subset
        As in ``scls``, but ``data`` cannot be a Dask DataFrame.
    **kwargs
        Those of ``STLS``, such as the limits ``left`` (0 by default) and ``right``.

    Returns
    -------
    STLS
        The model, whose ``fit()`` gives the results.

    Examples
    --------
    >>> mroz = smt.datasets.load("mroz")
    >>> smt.stls("hours ~ age + exper", mroz, subset=mroz["hours"] > 0).fit().nobs
    428
    """
    return build_twin(STLS, formula, data, subset, kwargs)
