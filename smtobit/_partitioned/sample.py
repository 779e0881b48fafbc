"""A checked sample whose rows stay in their partitions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from .._sample.sample import Sample, SampleInfo
from .columns import LazyColumns
from .pilot import Sampler
from .reading import Reader
from .scheduler import DaskPartitions


@dataclass(frozen=True)
class PartitionedSample:
    info: SampleInfo
    columns: LazyColumns
    reader: Reader
    n: int  # rows
    total_weight: float
    subsample: pd.DataFrame  # of the user's rows: one for each level, and some drawn at random
    sampler: Sampler  # which drew the pilot
    pilot: Sample  # in which each row counts for those that it stands for

    @property
    def parts(self) -> DaskPartitions[Sample]:
        return self.columns.frames.split(partial(self.reader.samples, self.info))

    def with_columns(self, columns: LazyColumns) -> PartitionedSample:
        return self if columns is self.columns else replace(self, columns=columns)
