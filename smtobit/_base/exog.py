"""``endog`` and ``exog``, as statsmodels and its users look for them.

A design that keeps its factors as codes is written out only when someone asks for it.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd
from statsmodels.base.data import ModelData, PandasData
from statsmodels.base.model import Model

from .._estimation.arrays import Array
from .._sample.columns import Tabular, as_frame, take
from .._sample.frames import Frame
from .._sample.sample import Sample, SampleInfo


def statsmodels_arrays(info: SampleInfo, sample: Sample | None) -> tuple[Tabular, Tabular]:
    """``endog`` and ``exog``. Zeros stand in for removed rows, or for a design kept as codes."""
    y, index = (np.zeros(2), None) if sample is None else (sample.endog(), sample.index)
    if sample is None or sample.regressors().has_factors:
        x = np.broadcast_to(0.0, (len(y), len(info.names)))
    else:
        x = sample.x
    if not info.labelled:
        return y, x
    endog = pd.Series(y, index, copy=False) if y.ndim == 1 else pd.DataFrame(y, index, copy=False)
    return endog, pd.DataFrame(x, index, list(info.names), copy=False)


class LazyData(PandasData):
    """A model's ``data``, whose ``exog`` and ``frame`` are written out on first use."""

    _sample: Sample
    _given: Frame | None

    @classmethod
    def of(cls, data: ModelData, sample: Sample, given: Frame | None) -> LazyData:
        lazy: LazyData = cls.__new__(cls)
        lazy.__dict__ = vars(data) | {"_sample": sample, "_given": given}
        del lazy.exog, lazy.orig_exog
        return lazy

    @cached_property
    def exog(self) -> Array:
        values = self._sample.x
        values.flags.writeable = False
        return values

    @cached_property
    def orig_exog(self) -> pd.DataFrame:
        return pd.DataFrame(self.exog, self.row_labels, list(self._sample.info.names), copy=False)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The rows that are used, with the columns that are not."""
        if self._given is None:
            raise AttributeError("frame")
        return take(as_frame(self._given), self._sample.places)

    def __getstate__(self) -> dict[str, object]:
        """statsmodels evaluates the formula again on ``frame``, and needs no other rows."""
        frame = {} if self._given is None else {"frame": self.frame}
        return {**super().__getstate__(), **frame, "_given": None}

    @property
    def row_labels(self) -> pd.Index:
        return self._sample.index


class ExogOfData:
    """Stands for a model's ``exog`` unless the model has one of its own."""

    def __get__(self, model: Model | None, owner: type) -> Array | None:
        return None if model is None else model.data.exog
