"""Samples from format version 1, whose terms could still look at other rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .errors import DataError
from .sample import Sample


def with_fitted_meaning(sample: Sample) -> Sample:
    """The same sample, with each such term fixed at the meaning that it had in the fit."""
    for field, matrix in (("design", sample.x), ("scale_design", sample.z)):
        design = getattr(sample.layout, field)
        if design is None or design.rewritten is not None or not design.may_look_at_other_rows():
            continue
        assert sample.frame is not None and matrix is not None
        try:
            settled, added = replace(design, levels=None).settle(sample.frame)
            frame = sample.frame.assign(**added)
            learnt, again = settled.learn(frame)
        except DataError:  # such as a function that did not load; predict will say so
            continue
        if learnt.names == design.names and np.allclose(again, matrix):
            sample = replace(sample, frame=frame, layout=replace(sample.layout, **{field: learnt}))
    return sample
