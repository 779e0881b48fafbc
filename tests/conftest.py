import os

import matplotlib
import pytest
from hypothesis import HealthCheck, Phase, settings

import smtobit as smt
from smtobit._estimation.search import Search
from tests.support import MODELS, SIBLINGS, make_data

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


def pytest_addoption(parser):
    text = "those that tests/contract runs on; the siblings are in tests/support.py"
    parser.addoption("--models", choices=["main", "siblings", "all"], default="main", help=text)


def pytest_configure():
    # Workers inherit this. With a pool of threads each, they would fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_modifyitems(config, items):
    def is_wanted(item):
        if item.path.parent.name != "contract" or config.getoption("models") == "all":
            return True
        name = item.callspec.params.get("name") if hasattr(item, "callspec") else None
        return (name in SIBLINGS) == (config.getoption("models") == "siblings")

    config.hook.pytest_deselected(items=[item for item in items if not is_wanted(item)])
    items[:] = filter(is_wanted, items)


@pytest.fixture
def short_search(monkeypatch):
    """For tests that fit the same rows twice, and so need the same minimum but not the lowest."""
    run = Search.run

    def from_the_first_starts(search, starts, n_starts, *others, **named):
        return run(search, starts, n_starts or len(starts), *others, **named)

    monkeypatch.setattr(Search, "run", from_the_first_starts)


@pytest.fixture
def mroz():
    return smt.datasets.load("mroz")


@pytest.fixture
def data(request):
    is_for_a_model = "name" in request.fixturenames
    return make_data(name=request.getfixturevalue("name") if is_for_a_model else None)


@pytest.fixture(params=MODELS)
def name(request):
    """Each model's formula function in turn."""
    return request.param
