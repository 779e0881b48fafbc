"""Runs every example in the docstrings, the README and the manual."""

import doctest
import importlib
import pkgutil
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import smtobit as smt

ROOT = Path(__file__).parents[1]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
MODULES = [
    m.name for m in pkgutil.walk_packages(smt.__path__, "smtobit.") if "_kernel" not in m.name
]
MANUAL = [pytest.param(p, marks=pytest.mark.slow) for p in sorted(ROOT.glob("docs/**/*.rst"))]


@pytest.mark.slow
def test_docstrings():
    runner = doctest.DocTestRunner(optionflags=FLAGS)
    for name in ["smtobit", *MODULES]:
        module = importlib.import_module(name)
        for test in doctest.DocTestFinder().find(module, globs={"smt": smt, "np": np}):
            with warnings.catch_warnings():  # an example may set a filter
                runner.run(test)
            plt.close("all")
    assert runner.failures == 0 and runner.tries > 50


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("path", [ROOT / "README.rst", *MANUAL], ids=lambda path: path.name)
def test_pages(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(path), False, optionflags=FLAGS, encoding="utf-8")
    plt.close("all")
    assert outcome.failed == 0
