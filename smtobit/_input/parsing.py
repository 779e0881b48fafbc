"""Laboratory values such as "<0.05"."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .columns import NONDETECT, Rows
from .errors import DataError, check_choice, listed, rows


def parse_censored(
    column: pd.Series | Iterable[str | float | None],
    *,
    nondetect: ArrayLike | pd.Series | None = None,
    decimal: Literal[".", ","] = ".",
    log: bool = False,
) -> pd.DataFrame:
    """Turn values such as ``"<0.05"``, ``"> 200"`` and ``"0.31"`` into an outcome and its limits.

    Parameters
    ----------
    column : Series or sequence
        Text or numbers. Blank and missing values stay missing.
    nondetect : float, Series or array, optional
        The detection limit of values such as ``"ND"`` and ``"BLQ"``, which carry none: one for
        all the rows, or one for each. It is never guessed.
    decimal : {".", ","}
        The decimal mark of the text.
    log : bool
        Take logs of the outcome and of the finite limits.

    Returns
    -------
    DataFrame
        ``outcome``, ``left`` and ``right``, on the column's index. A measured value does not show
        its limits, so they are ``-inf`` and ``inf``. That is enough to fit ``Tobit``, ``SPML`` and
        ``BuckleyJames``. ``SCLS``, ``CLAD``, and predictions of the observed outcome need every
        row's limit, which a model infers only if there is one, and no measured value reaches it.

    Examples
    --------
    >>> smt.parse_censored(["<0.05", "0.31", "> 200"])
       outcome  left  right
    0     0.05  0.05    inf
    1     0.31  -inf    inf
    2   200.00  -inf  200.0
    """
    check_choice("decimal", decimal, (".", ","))
    given = column if isinstance(column, pd.Series) else pd.Series(list(column), dtype=object)
    name = "The column" if given.name is None else repr(given.name)

    def as_text(value: str | float | None) -> str:
        if isinstance(value, str):
            return value.strip().replace("−", "-")
        return "" if value is None or pd.isna(value) else repr(float(value)).replace(".", decimal)

    text = pd.Series([as_text(value) for value in given], given.index, dtype=object)
    unlimited = text.str.fullmatch(NONDETECT, case=False).to_numpy(bool)
    if unlimited.any():
        if nondetect is None:
            raise DataError(
                f"{name} has non-detects that give no limit: {listed(text[unlimited].unique())} "
                f"({rows(unlimited.sum())}). Pass their detection limit as nondetect=."
            )
        index = given.index if isinstance(column, pd.Series) else None
        if isinstance(nondetect, str):
            nondetect = float(nondetect.replace(decimal, "."))
        limits = Rows(len(given), index).numbers(nondetect, "nondetect", np.flatnonzero(unlimited))
        if not np.isfinite(limits).all():
            raise DataError(
                f"nondetect is missing in {rows(np.sum(~np.isfinite(limits)))} that are "
                "non-detects. Fill in their limits."
            )
        text[unlimited] = ["<" + as_text(limit) for limit in limits]
    mark = re.escape(decimal)
    number = rf"[+-]?(?:\d+{mark}?\d*|{mark}\d+)(?:[eE][+-]?\d+)?"
    parts = text.str.extract(rf"^([<>≤≥]?)=?\s*({number})$")
    unread = (parts[1].isna() & (text != "")).to_numpy()
    if unread.any():
        raise DataError(
            f"{name} has values that are not numbers or limits: {listed(text[unread].unique())} "
            f"({rows(unread.sum())}). Remove units and thousands marks, set decimal=, or make "
            "them missing."
        )
    values = np.array(
        [float(v.replace(",", ".")) if isinstance(v, str) else np.nan for v in parts[1]]
    )
    if log:
        if (values <= 0).any():
            raise DataError(
                f"{name} is not positive in {rows((values <= 0).sum())}: use log=False."
            )
        values = np.log(values)
    left = np.where(parts[0].isin(["<", "≤"]), values, -np.inf)
    right = np.where(parts[0].isin([">", "≥"]), values, np.inf)
    return pd.DataFrame({"outcome": values, "left": left, "right": right}, given.index)
