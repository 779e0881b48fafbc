"""Cluster labels, lined up with the rows of a sample."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .columns import Rows, Tabular, as_frame
from .errors import DataError
from .sample import Sample


def cluster_codes(groups: object, given: Rows | None, sample: Sample) -> Array:
    """One row of codes for each way of clustering, over the sample's rows; -1 where missing."""
    if hasattr(groups, "columns"):
        ways = [column for _, column in as_frame(groups).items()]
    elif isinstance(groups, list | tuple) and len(groups) <= 3:
        ways = list(groups)
    elif not isinstance(groups, str | pd.Series) and np.asarray(groups).ndim == 2:
        ways = list(np.asarray(groups).T)
    else:
        ways = [groups]
    if len(ways) not in (1, 2):
        raise DataError(f"groups must give one or two ways of clustering, not {len(ways)}.")
    return np.array([pd.factorize(pd.Series(_labels(way, given, sample)))[0] for way in ways])


def _labels(way: object, given: Rows | None, sample: Sample) -> Tabular:
    n = len(sample.y)
    by_position = not isinstance(way, str | pd.Series) or sample.index is None
    if (
        given is None
        and isinstance(way, str)
        and sample.frame is not None
        and way not in sample.frame
    ):
        raise DataError(
            f"A saved model keeps only the columns that its formula uses, and not {way!r}. Give "
            "the groups themselves, as a Series."
        )
    if given is None or (by_position and np.asarray(way).size == n < sample.n_given):
        return Rows(n, sample.index, sample.frame).lookup(way, "groups")
    return given.lookup(way, "groups", sample.places).take(sample.places)
