"""Against R's NADA and EnvStats, on data of theirs that the package does not hold."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from tests.published.real_data import FOLDER

COLUMNS = {
    "manganese": ["Manganese.ppb", "Censored", "Well"],
    "tce": ["TCEConc", "TCECen", "Density"],
}
# The three means, Kaplan–Meier's error and median, and Peto and Peto's statistic.
FIGURES = {
    "manganese": [20.14, 19.82767333, 23.00398721, 5.163707368, 10, 0.8009036305],
    "tce": [7.155979545, 6.517979802, 12.36030766, 1.957826325, float("nan"), 16.25489239],
}


@pytest.mark.skipif(not FOLDER.is_dir(), reason="SMTOBIT_REFERENCE is not set")
@pytest.mark.parametrize("name", FIGURES)
def test_nada_and_envstats(name):
    data, (value, flag, group) = pd.read_csv(FOLDER / "data" / f"{name}.csv"), COLUMNS[name]
    data = data.join(smt.parse_censored(data[value], flag=data[flag]))
    km, ros, mle = (
        smt.describe_censored("outcome ~ 1", data, left="left", method=method).summary_frame()
        for method in ("km", "ros", "mle")
    )
    found = [*km["mean"], *ros["mean"], *mle["mean"], *km.std_err, *km["median"]]
    test = smt.describe_censored(f"outcome ~ {group}", data, left="left").test_groups()
    assert_allclose([*found, test.statistic], FIGURES[name], rtol=1e-8)
