"""What would not fit in memory is refused before it is built."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import smtobit as smt


def test_identifier_as_a_category_is_refused():
    data = pd.DataFrame({"y": np.arange(200_000.0), "id": np.arange(200_000) // 2})
    with pytest.raises(smt.DataError, match=r"'C\(id\)' has 100000 categories.*limit is 5000"):
        smt.tobit("y ~ C(id)", data)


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
    assert len(lines) == 3 and all("GiB of memory, and the limit is" in line for line in lines)
