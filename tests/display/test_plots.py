"""Every plot draws, on its own axes or the user's."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import smtobit as smt
from tests.support import build, fit

PLOTS = {
    "symmetry": (3, lambda d, **k: fit("tobit", d).plot_symmetry(reps=49, **k)),
    "linearity": (2, lambda d, **k: fit("clad", d).plot_linearity(reps=49, **k)),
    "errors": (1, lambda d, **k: fit("spml", d).plot_errors(**k)),
    "quantiles": (5, lambda d, **k: build("clad", d).fit([0.5, 0.7]).plot_coefficients(**k)),
    "effect": (1, lambda d, **k: fit("tobit", d).plot_effect("x", "prob", over="g", **k)),
    "levels": (1, lambda d, **k: fit("clad", d).plot_effect("g", at={"x": [0, 1]}, **k)),
    "fit": (3, lambda d, **k: fit("hurdle", d).plot_fit(**k)),
    "diagnosis": (5, lambda d, **k: smt.diagnose(fit("spml", d), reps=299).plot_coefficients(**k)),
}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("kind", PLOTS)
def test_plots(data, kind):
    panels, draw = PLOTS[kind]
    data["g"] = data.g.replace("c", r"c$\oops$")
    figure = draw(data)
    figure.canvas.draw()
    assert len(figure.axes) == panels and all(
        ax.get_xlabel() and ax.has_data() for ax in figure.axes
    )
    own, ax = plt.subplots()
    assert draw(data, ax=ax) is own and ax.has_data()
    plt.close("all")


def test_an_effect_is_one_line_whatever_the_order_of_its_values(data):
    res = fit("tobit", data)
    (line,) = res.plot_effect("x", at={"x": [1, -1, 0, 1]}).axes[0].lines
    plt.close("all")
    assert list(line.get_xdata()) == [-1, 0, 1]
    assert list(line.get_ydata()) == list(res.get_margins(at={"x": [-1, 0, 1]}).params)
    with pytest.raises(ValueError, match="must be a dict"):
        res.plot_effect("x", at="mean")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_an_effect_has_as_many_points_as_its_turns_need(data):
    data["t"] = np.arange(300) / 12
    res = fit("tobit", data, "np.exp(3 * x) + np.sin(2 * np.pi * t):z")
    plain, season = (
        res.plot_effect(name, "linear", at={"z": 1}).axes[0].lines[0].get_ydata() for name in "xt"
    )
    plt.close("all")
    assert len(plain) == 25 and np.count_nonzero(np.diff(np.sign(np.diff(season)))) in (48, 49, 50)


@pytest.mark.slow
def test_light_import_and_missing_matplotlib():
    code = """
import sys
sys.modules["matplotlib"] = None
import smtobit as smt
mroz = smt.datasets.load("mroz")
smt.tobit("hours ~ age", mroz).fit().summary()
res = smt.scls("hours ~ age + exper", mroz).fit()
assert "numba" not in sys.modules
res.plot_symmetry()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ImportError: Plots need matplotlib" in done.stderr and "smtobit[plot]" in done.stderr
