from functools import cache

import pytest

from tests.support import fit, make_data


@cache
def _clean(name):
    return fit(name, make_data(name=name))


@pytest.fixture
def clean(name):
    """The default fit to ``data``. Tests share it and its model, so none may change them."""
    return _clean(name)
