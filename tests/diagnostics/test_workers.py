"""Where replicates run, and the bar that shows it."""

import os
import subprocess
import sys

import numpy as np
import pytest
import tqdm

import smtobit as smt
from smtobit._inference import progress, workers
from smtobit._inference.replicates import Simulation
from smtobit._models.likelihood import ConstantVariance, Normality, moment_tests
from tests.support import fit, make_data


def test_a_small_job_starts_no_worker(monkeypatch):
    monkeypatch.setattr(workers, "FORKS_PAY", np.inf)
    monkeypatch.setattr(workers, "FRESH_PROCESSES_PAY", np.inf)
    assert set(Simulation(50, 0, 2).run(lambda rng: os.getpid(), "")) == {os.getpid()}


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.slow
def test_forks_and_fresh_processes_give_the_same_digits():
    code = """
import os, numpy as np, smtobit as smt
from smtobit._inference import workers
from smtobit._inference.replicates import Simulation
workers.FORKS_PAY = workers.FRESH_PROCESSES_PAY = 0
model = smt.tobit("hours ~ age + educ", smt.datasets.load("mroz"))
def errors(n_jobs):
    return model.fit(cov_type="bootstrap", cov_kwds={"reps": 20, "rng": 0, "n_jobs": n_jobs}).bse
assert workers._can_fork()
for workers._can_fork in (workers._can_fork, lambda: False):
    assert np.array_equal(errors(1), errors(2))
    assert len(set(Simulation(20, 0, 2).run(lambda rng: os.getpid(), ""))) > 1
    try:
        Simulation(40, 0, 2).run(lambda rng, own=os.getpid(): 1 / (os.getpid() == own), "")
    except ZeroDivisionError:
        print("raised")
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.stdout.split() == ["raised"] * 2, done.stderr


def test_diagnose_shows_one_bar_that_only_rises(data, monkeypatch):
    bars = []

    class Recorded(tqdm.tqdm):
        def __init__(self, **options):
            super().__init__(**options)
            self.seen = []
            bars.append(self)

        def update(self, n):
            super().update(n)
            self.seen.append(self.n)

    monkeypatch.setattr(tqdm, "tqdm", Recorded)
    monkeypatch.setattr(progress, "_is_watched", lambda: True)
    smt.diagnose(fit("tobit", data), reps=299)
    (bar,) = bars
    assert (np.diff(bar.seen) > -1e-9).all() and len(bar.seen) > bar.total
    assert bar.seen[-1] == pytest.approx(bar.total)


TESTS = [
    ("test_normality", "jarque-bera"),
    ("test_normality", "score"),
    ("test_heteroskedasticity", "score"),
]


def test_draws_side_by_side_are_those_of_single_fits(data):
    res = fit("tobit", data.assign(y=data.y.clip(upper=3)), left=0, right=3)
    listed = res._solved.problem.order
    index, sigma = res.predict(which="linear").to_numpy(), res.params["sigma"]
    sign, seed = np.sign(res._solved.problem.unit), np.random.default_rng(0).integers(2**63)
    expected = []
    for number in range(3):
        errors = np.empty(len(data))
        errors[listed] = sign * np.random.default_rng([seed, number]).standard_normal(len(data))
        drawn = data.assign(y=np.clip(index + sigma * errors, 0, 3))
        refit = fit("tobit", drawn, left=0, right=3)
        expected.append([getattr(refit, name)(method=method).statistic for name, method in TESTS])
    draws = [getattr(res, name)(3, method=method).draws for name, method in TESTS]
    np.testing.assert_allclose(np.transpose(draws), expected, 1e-6)


def test_a_large_sample_draws_on_some_of_its_rows():
    res = fit("tobit", make_data(4000), "x + z")
    conditions = [kind(res._solved.problem) for kind in (Normality, ConstantVariance)]
    tests = moment_tests(res._solved, conditions, Simulation(199, 0, 1), most_rows=1000)
    for test, (name, method) in zip(tests, TESTS[1:], strict=True):
        alone = getattr(res, name)(method=method)
        assert test.statistic == alone.statistic and abs(test.pvalue - alone.pvalue) < 0.1
        assert abs(test.draws.mean() - 2) < 0.5
