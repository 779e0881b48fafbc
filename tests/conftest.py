import gc
import os
from functools import cache

import matplotlib
import pytest
from hypothesis import HealthCheck, Phase, settings

import smtobit as smt
from tests.support import MODELS, make_data

matplotlib.use("Agg")
settings.register_profile(
    "quick",
    max_examples=5,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],  # a seed has no simpler form to shrink to
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

_data = cache(make_data)


def pytest_configure():
    # Workers inherit this. With a pool of threads each, they would fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk all the modules and the tests again


@pytest.fixture
def mroz():
    return smt.datasets.load("mroz")


@pytest.fixture
def data(request):
    is_for_a_model = "name" in request.fixturenames
    return _data(name=request.getfixturevalue("name") if is_for_a_model else None).copy()


@pytest.fixture(params=MODELS)
def name(request):
    """Each model's formula function in turn."""
    return request.param
