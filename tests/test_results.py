"""Results as statsmodels' own: summaries, tests, plots, and the packages that make tables."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.base.model import LikelihoodModel
from statsmodels.iolib.summary2 import summary_col

import smtobit as smt

from .support import MROZ, build, fit, make_data

HOSTILE = r"<b>5% & $x_1$ {#}"


def test_statsmodels_interface(data, name):
    res = fit(name, data)
    assert isinstance(res.model, LikelihoodModel)
    assert list(res.cov_params().index) == list(res.params.index) == list(res.conf_int().index)
    assert_allclose(np.diag(res.cov_params()), res.bse**2)
    assert res.t_test("x = 0").tvalue.item() == pytest.approx(res.tvalues["x"])
    assert_allclose(res.t_test("z").conf_int()[0], res.conf_int().loc["z"])
    pair = ["x", "z"]
    wald = res.params[pair] @ np.linalg.solve(res.cov_params().loc[pair, pair], res.params[pair])
    assert res.wald_test("x = 0, z = 0").statistic == pytest.approx(wald)
    assert res.f_test("x = 0, z = 0").fvalue == pytest.approx(wald / 2)
    assert res.wald_test_terms(scalar=True).table.loc["g", "df_constraint"] == 2
    assert res.resid.index.equals(res.fittedvalues.index)
    assert hasattr(res, "llf") == (name in ("tobit", "truncreg", "intreg"))


def test_header(mroz):
    for function, lines in (
        (smt.tobit, ["Log-Likelihood: -3819.095", "Covariance Type: nonrobust", "sigma 1122.0217"]),
        (smt.scls, ["Informative: 534", "Objective: 3.5796572e+08", "Covariance Type: robust"]),
    ):
        text = " ".join(str(function(MROZ, mroz).fit().summary()).split())
        shared = [
            "Left limit: 0",
            "Left-censored: 325",
            "Uncensored: 428",
            "Right-censored: 0",
            "Wald chi2(7)",
            "Converged: True",
        ]
        assert [line for line in lines + shared if line not in text] == []


def test_tiny_coefficients_keep_their_digits(data):
    res = fit("tobit", data.assign(y=data.y * 1e-9))
    assert f"{res.params['x']:.3e}" in str(res.summary())


def test_names_stay_text(data, name):
    res = fit(name, data.assign(g=data.g.replace("c", "c" + HOSTILE)))
    for page in (res.summary(), res.get_margeff().summary()):
        assert HOSTILE in page.as_text()
        assert "<b>" not in page.as_html() and "&lt;b&gt;5% &amp;" in page._repr_html_()
        assert r"\textless{}b\textgreater{}5\% \& \$x\_1\$ \{\#\}" in page.as_latex()


PLOTS = {
    "symmetry": (3, lambda d, **k: fit("tobit", d).plot_symmetry(reps=49, **k)),
    "linearity": (2, lambda d, **k: fit("clad", d).plot_linearity(reps=49, **k)),
    "errors": (1, lambda d, **k: fit("spml", d).plot_errors(**k)),
    "quantiles": (5, lambda d, **k: build("clad", d).fit([0.5, 0.7]).plot_coefficients(**k)),
    "diagnosis": (5, lambda d, **k: smt.diagnose(fit("tobit", d), reps=9).plot_coefficients(**k)),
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


@pytest.fixture(scope="module")
def fits():
    data = make_data()
    return [fit(name, data) for name in ("tobit", "scls", "clad", "spml")]


@pytest.mark.filterwarnings("ignore")
class TestOtherPackages:
    def test_summary_col(self, fits):
        text = str(summary_col(fits, stars=True, info_dict={"N": lambda r: r.nobs}))
        assert all(f"{res.params['x']:.4f}***" in text for res in fits) and "sigma" in text

    def test_stargazer(self, fits):
        table = pytest.importorskip("stargazer.stargazer").Stargazer(fits).render_html()
        assert all(f"({res.bse['x']:.3f})" in table for res in fits)

    def test_maketables(self, fits):
        table = pytest.importorskip("maketables").ETable(fits).make(type="tex")
        assert all(f"{res.params['x']:.3f}" in table for res in fits)

    @pytest.mark.parametrize("position", [0, 3])
    def test_marginaleffects(self, fits, position):
        package = pytest.importorskip("marginaleffects")
        data = make_data().astype({"g": "category"})
        res = fit(type(fits[position].model).__name__.lower(), data, "x + z")
        theirs = package.avg_slopes(res, variables="x")
        ours = res.get_margeff().summary_frame().loc["x"]
        assert theirs["estimate"][0] == pytest.approx(ours["dy/dx"], rel=1e-4)
        if position == 0:  # it cannot know that SPML's distribution is estimated
            assert theirs["std_error"][0] == pytest.approx(ours["Std. Err."], rel=0.01)
