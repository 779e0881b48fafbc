"""The quick forms of numpy's own routines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from smtobit._estimation.arrays import argsort, column_ranges, gram


def test_argsort_orders_values_that_differ_in_their_last_bits():
    rng = np.random.default_rng(0)
    values = rng.normal(size=50_000).round(3) * (1 + 1e-15 * rng.integers(9, size=50_000))
    order = argsort(values)
    assert_array_equal(values[order], np.sort(values))
    assert_array_equal(np.sort(order), np.arange(len(values)))


@pytest.mark.parametrize("n", [5, 128, 1001])
def test_column_ranges_pass_over_nan(n):
    x = np.random.default_rng(n).normal(size=(n, 3))
    x[0, 1], x[-1, 2] = np.nan, 9.0
    assert_array_equal(column_ranges(x), (np.nanmin(x, axis=0), np.nanmax(x, axis=0)))


def test_gram_with_mostly_zero_weights():
    rng = np.random.default_rng(0)
    x, w = rng.normal(size=(40_000, 3)), np.maximum(rng.normal(size=40_000), 0)
    assert_allclose(gram(x, w), (x.T * w) @ x, rtol=1e-9)
