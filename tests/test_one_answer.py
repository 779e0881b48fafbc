"""The answer depends on the model and the data alone, and says so when it is one of several."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info

import smtobit as smt

from .figures import FITS
from .support import MODELS, assert_same, build, fit

# OpenBLAS's kernels, with the instructions that each needs.
KERNELS = {"Sandybridge": "avx", "Haswell": "avx2", "SkylakeX": "avx512vl"}


def supported_kernels():
    about = Path("/proc/cpuinfo")
    flags = about.read_text().split() if about.exists() else []
    has_openblas = any(pool["internal_api"] == "openblas" for pool in threadpool_info())
    return [kernel for kernel, flag in KERNELS.items() if has_openblas and flag in flags]


def start(seed, kernel=None):
    settings = {"OPENBLAS_NUM_THREADS": str(1 + seed % 2)}
    settings |= {"OPENBLAS_CORETYPE": kernel} if kernel else {}
    return subprocess.Popen(
        [sys.executable, "-m", "tests.real_fits", str(seed)],
        cwd=Path(__file__).parents[1],
        env=os.environ | settings,
        stdout=subprocess.PIPE,
    )


def test_every_kernel_order_and_unit_on_real_data():
    kernels = supported_kernels() or [None]
    runs = [start(seed, kernel) for seed, kernel in enumerate([None, *kernels])]
    first, *others = [json.loads(text) for text in [run.communicate()[0] for run in runs]]
    for kernel, other in zip(kernels, others, strict=True):
        assert kernel is None or kernel in other["kernels"]
        assert_allclose(other["seeded"], first["seeded"], rtol=1e-4)
        for case, known in first["fits"].items():
            found, where = other["fits"][case], f"{case} under {kernel}"
            gaps = np.subtract(found["params"], known["params"]) / known["bse"]
            assert not (np.abs(gaps) > 0.01).any(), where
            for errors in ("bse", "clustered"):
                assert_allclose(found[errors], known[errors], rtol=1e-3, err_msg=where)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("coding", ["C(g, Treatment('c'))", "C(g, Sum)", "0 + g"])
def test_coding_of_categories(data, name, coding):
    data["y"] = data.y.round(1)  # ties make flat faces
    options = {"cov_type": "bootstrap", "cov_kwds": {"reps": 9, "groups": "cluster"}}
    for how in ({}, options):
        res, other = (build(name, data, f"{g} + x").fit(**how) for g in ("g", coding))
        ours, theirs = res.get_prediction(data.head(9)), other.get_prediction(data.head(9))
        assert_allclose(theirs.predicted, ours.predicted, rtol=1e-6)
        assert_allclose(theirs.se, ours.se, rtol=1e-4)


def test_seeded_tests_ignore_the_base_category(data):
    for name, test in [("scls", "test_symmetry"), ("clad", "test_linearity")]:
        ours, theirs = (
            getattr(fit(name, data, f"x + {g}"), test)(reps=49, rng=1)
            for g in ("g", "C(g, Treatment('c'))")
        )
        assert (theirs.statistic, theirs.pvalue) == pytest.approx((ours.statistic, ours.pvalue))


def test_labels_of_clusters_do_not_move_the_bootstrap(data, name):
    one, other = (
        build(name, data).fit(cov_type="bootstrap", cov_kwds={"reps": 9, "groups": groups})
        for groups in (data.cluster, (data.cluster * 7 % 30).astype(str))
    )
    assert_same(one, other)


def test_a_flat_face_gives_its_centre_and_a_note():
    """The median of an even number of values is anywhere between the middle two."""
    values = np.random.default_rng(0).uniform(1, 9, 80)
    data = pd.DataFrame({"y": values, "g": np.repeat(["a", "b"], 40)})
    res = smt.clad("y ~ 0 + g", data, left=None).fit()
    assert_allclose(res.params, data.groupby("g").y.median(), rtol=1e-7)
    assert "not unique" in str(res.summary())
    odd = smt.clad("y ~ 0 + g", data.iloc[1:-1], left=None).fit()
    assert "not unique" not in str(odd.summary())


def test_clad_on_a_large_tied_sample():
    """Such a sample is searched on a subsample, and finished on the rows near the plane."""
    data = smt.datasets.load("mroz").sample(40_000, replace=True, random_state=0)
    noise = 1100 * np.random.default_rng(0).standard_t(4, len(data))
    data["hours"] = (50 * data.educ + 60 * data.exper - 20 * data.age - 300 + noise).round(-1)
    data["hours"] = data.hours.clip(lower=0)
    res = smt.clad("hours ~ educ + exper + age + kidslt6 + C(city)", data).fit()
    shuffled = data.sample(frac=1, random_state=1)
    other = smt.clad("hours ~ C(city) + kidslt6 + exper + educ + age", shuffled).fit()
    assert_allclose((other.params - res.params) / res.bse, 0, atol=1e-6)
    assert_allclose(other.bse / res.bse, 1, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:Only .* are informative")
def test_rival_minima_get_a_note_and_an_unsettled_search_a_warning(monkeypatch):
    model = smt.clad(FITS["affairs"]["formula"], smt.datasets.load("affairs"))
    assert "Rival minima of almost equal depth" in str(model.fit().summary())
    monkeypatch.setattr("smtobit._estimation.search.CHAINS", 2)  # too few to agree
    with pytest.warns(smt.IdentificationWarning, match="a lower one may exist"):
        smt.clad(model.formula, smt.datasets.load("affairs")).fit()


@pytest.mark.parametrize("cov_type", ["robust", "cluster"])
def test_the_size_of_a_block_of_rows(data, name, cov_type, monkeypatch):
    options = {
        "cov_type": cov_type,
        "cov_kwds": {"groups": "cluster"} if cov_type == "cluster" else {},
    }
    whole = build(name, data, weights="w").fit(**options)
    monkeypatch.setattr("smtobit._estimation.blocks.BLOCK", 110)
    assert_same(build(name, data, weights="w").fit(**options), whole)
