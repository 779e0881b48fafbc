"""Some rows of a sample, in the words of its variables."""

from __future__ import annotations

import pandas as pd

from .._estimation.arrays import Array
from .._input.errors import listed, rows
from .sample import Equation, Sample, written_out


def these_rows_are(sample: Sample, mask: Array) -> str:
    """The start of a sentence, which names the category that they make up if there is one."""
    size = rows(sample.count @ mask)
    for name, equation in sample.info.equations.items():
        frame = sample.frame
        if frame is None:
            frame = pd.DataFrame(written_out(sample.regressors(name)), columns=equation.names)
        for variable in equation.design.roles if equation.design else equation.names:
            values = frame[variable][mask].unique()
            # Any few rows have values of their own in a continuous variable.
            is_category = frame[variable].nunique() <= 20 or _is_category(variable, equation)
            if is_category and len(values) <= 5 and not frame[variable][~mask].isin(values).any():
                return f"All {size} in which {variable!r} is {listed(values)} are"
    return f"A group of {size} is"


def _is_category(variable: str, equation: Equation) -> bool:
    return equation.design is not None and equation.design.is_category(variable)
