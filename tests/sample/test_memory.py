"""What would not fit in memory is refused before it is built."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest

import smtobit as smt
from smtobit._input import errors as memory


def test_identifier_as_a_category_is_refused():
    data = pd.DataFrame({"y": np.arange(200_000.0), "id": np.arange(200_000) // 2})
    with pytest.raises(smt.DataError, match=r"'C\(id\)' has 100000 categories.*limit is 5000"):
        smt.tobit("y ~ C(id)", data)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_memory_limits_are_respected():
    code = """
import resource, numpy as np, smtobit as smt
rng = np.random.default_rng(0)
data = {"x": rng.normal(size=400_000), "z": rng.normal(size=400_000)}
data["id"] = np.arange(400_000) % 1500
data["y"] = np.maximum(1 + data["x"] + rng.normal(size=400_000), 0)
res = smt.scls("y ~ x + z", data).fit()
resource.setrlimit(resource.RLIMIT_AS, (6 * 2**30, 6 * 2**30))
coded = smt.tobit("y ~ C(id)", data)
for request in (
    lambda: coded.exog,
    lambda: smt.tobit("y ~ C(id, Helmert)", data),
    lambda: res.test_symmetry(max_points=None),
):
    try:
        request()
    except smt.DataError as error:
        print(error)
"""
    lines = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.splitlines()
    assert len(lines) == 3 and all("GiB of memory, and the limit is" in line for line in lines[:2])
    assert "comparisons of a row with a point, and the limit is" in lines[2]


GIB = 2**30
NO_LIMIT = 9223372036854771712  # as cgroup v1 writes it


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/", {"memory.max": GIB}),
        ("0::/jobs/7", {"jobs/7/memory.max": "max", "jobs/memory.max": GIB}),
        ("5:cpu,cpuacct:/\n4:memory:/docker/ab", {"memory/memory.limit_in_bytes": GIB}),
        (
            "4:memory:/job\n1:name=systemd:/\n0::/",
            {"memory/job/memory.limit_in_bytes": GIB, "memory/memory.limit_in_bytes": NO_LIMIT},
        ),
    ],
)
def test_a_containers_limit_is_respected(own, files, tmp_path, monkeypatch):
    for name, text in {"own": own, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    used = SimpleNamespace(rss=GIB // 2, vms=GIB)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda process: used)
    memory.reserve(0.4 * GIB, "This", "")
    with pytest.raises(smt.DataError, match=r"0\.6 GiB of memory, and the limit is 0\.5 GiB"):
        memory.reserve(0.6 * GIB, "This", "")


def test_other_systems_have_the_machines_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "OWN_CGROUPS", tmp_path / "absent")
    monkeypatch.setattr(psutil, "LINUX", False)
    monkeypatch.delattr(psutil.Process, "rlimit", raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=8 * GIB))
    with pytest.raises(smt.DataError, match=r"the limit is 8\.0 GiB"):
        memory.reserve(9 * GIB, "This", "")
