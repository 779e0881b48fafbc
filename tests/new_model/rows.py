"""What would go in ``_models/<family>/rows.py``: a second outcome, which is the family's own."""

from dataclasses import dataclass, replace

import numpy as np

from smtobit._estimation.problem import OwnRows
from smtobit._sample.read import read
from smtobit._saving import saved_as


@saved_as("SecondOutcome")
@dataclass(frozen=True)
class SecondOutcome(OwnRows):
    values: np.ndarray

    def take(self, rows):
        return SecondOutcome(self.values[rows])

    def sort_keys(self):
        return [self.values]


def read_both(source, request, unusable):
    second = source.rows.numbers(request.own["less"], "less", np.arange(source.rows.n))
    sample = read(source, request, {"less": np.isnan(second)} | unusable)
    return replace(sample, own=SecondOutcome(second[sample.places]))
