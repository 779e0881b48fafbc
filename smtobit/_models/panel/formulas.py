"""The lower-case twins of the panel models."""

from __future__ import annotations

from collections.abc import Sequence

from typing_extensions import Required, Unpack

from ..._base.model import build_twin
from ..._types import Data, LimitOptions, PerRow
from .models import Honore, RandomEffectsTobit


class _PanelOptions(LimitOptions, total=False):
    groups: Required[PerRow]


class _RandomOptions(_PanelOptions, total=False):
    mundlak: bool | Sequence[str]


class _FixedOptions(_PanelOptions, total=False):
    truncated: bool


def xttobit(
    formula: str, data: Data, subset: PerRow = None, **kwargs: Unpack[_RandomOptions]
) -> RandomEffectsTobit:
    """The random-effects Tobit for a panel, from a formula.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x + C(year)"``.
    data : DataFrame
    subset, **kwargs
        As in ``RandomEffectsTobit``. ``groups`` is required.

    Returns
    -------
    RandomEffectsTobit

    Examples
    --------
    >>> jtrain = smt.datasets.load("jtrain")
    >>> res = smt.xttobit("hrsemp ~ grant + lemploy", jtrain, groups="fcode", mundlak=True).fit()
    >>> list(res.params.index[3:])
    ['mean.grant', 'mean.lemploy', 'sigma_u', 'sigma']
    """
    return build_twin(RandomEffectsTobit, formula, data, subset, kwargs)


def honore(
    formula: str, data: Data, subset: PerRow = None, **kwargs: Unpack[_FixedOptions]
) -> Honore:
    """Honoré's fixed-effects estimator for a panel, from a formula.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x + C(year)"``. Its intercept is left out.
    data : DataFrame
    subset, **kwargs
        As in ``Honore``. ``groups`` is required.

    Returns
    -------
    Honore

    Examples
    --------
    >>> jtrain = smt.datasets.load("jtrain").set_index(["fcode", "year"])
    >>> list(smt.honore("hrsemp ~ grant + d88 + d89", jtrain, groups="fcode").fit().params.index)
    ['grant', 'd88', 'd89']
    """
    return build_twin(Honore, formula, data, subset, kwargs)
