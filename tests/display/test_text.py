"""A user's text stays text in every table, and tables line up with those of least squares."""

import csv
import html
import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.iolib.summary2 import summary_col

import smtobit as smt
from tests.support import again, fit, make_data

NAME = '=a_b, "<i>" & {$1%'
IN_LATEX = r'=a\_b, "\textless{}i\textgreater{}" \& \{\$1\%'
VIEWS = {
    "summary": lambda res: res.summary(title=NAME),
    "one table": lambda res: res.summary().tables[1],
    "summary2": lambda res: res.summary2(title=NAME),
    "t_test": lambda res: res.t_test(np.eye(3)[1]).summary(xname=[NAME], title=NAME),
    "effects": lambda res: res.get_margeff().summary(),
    "contrasts": lambda res: res.get_margins(at={NAME: [1, 0]}).contrast().summary().tables[1],
}


@pytest.fixture(scope="module")
def res():
    data = make_data()
    return smt.Tobit(data.y.rename(NAME), pd.DataFrame({"const": 1.0, NAME: data.z})).fit()


def as_read(page):
    """The text that a browser shows."""
    return html.unescape(re.sub("<[^>]*>", "", page))


@pytest.mark.parametrize("view", VIEWS)
def test_html_and_latex_are_escaped_once(res, view):
    shown = VIEWS[view](res)
    assert NAME in as_read(shown._repr_html_()) and "<i>" not in shown._repr_html_()
    assert shown._repr_latex_().count(IN_LATEX) == shown._repr_latex_().count("=a") > 0


@pytest.mark.parametrize("view", [view for view in VIEWS if view != "summary2"])
def test_csv_has_whole_names_and_no_formulas(res, view):
    rows = list(csv.reader(io.StringIO(VIEWS[view](res).as_csv())))
    assert not any(cell.startswith("=") for row in rows for cell in row)
    (own,) = (row for row in rows if row[0].startswith("'" + NAME) and len(row) == 7)
    assert float(own[5]) < float(own[1]) < float(own[6]) and "'" not in "".join(own[1:])


@pytest.mark.parametrize("text", ["+1+1", "-1+1", "@a", "\t=1", "a\r=1", "-inf+1"])
def test_csv_notes_are_no_formulas(res, text):
    page = res.summary(title=text)
    page.add_extra_txt([text])
    rows = list(csv.reader(io.StringIO(page.as_csv(), newline="")))
    assert rows[0][0][0] in "'a" and rows[-1][0][0] == "'"
    assert any(cell == f"{res.params[NAME]:.4f}" and cell[0] == "-" for r in rows for cell in r)


def test_a_latex_row_does_not_start_with_an_option(res):
    latex = res.summary(xname=["[a", "*b"]).as_latex()
    assert "\n{[}a &" in latex and "\n{*}b &" in latex


def test_summary2_takes_its_format(res):
    page, shown = res.summary2(float_format="%.1f"), f"{res.params['const']:.1f} "
    assert shown in page.as_text() and shown in page.as_latex()


def test_stargazer_gets_text(res):
    table = pytest.importorskip("stargazer.stargazer").Stargazer([res, res.get_margeff()])
    assert as_read(table.render_html()).count(NAME) == 2  # the outcome, and one row for both
    assert table.render_latex().count(IN_LATEX) == 2
    assert table.render_latex(escape=True).count(r'=a\_b, "<i>" \& \{\$1\%') == 2
    table.rename_covariates({NAME: r"$\beta$"})
    assert r" $\beta$ &" in table.render_latex()


def test_stargazer_gives_no_stars_without_a_pvalue(data):
    stargazer = pytest.importorskip("stargazer.stargazer")
    with pytest.warns(smt.IdentificationWarning):
        res = fit("tobit", data.assign(y=data.y * (data.g != "c")))
    lines = stargazer.Stargazer([res]).render_latex().splitlines()
    assert "*" not in next(line for line in lines if "T.c" in line)


@pytest.mark.parametrize(
    "rhs", ["C(w) + g", "C(w, Treatment(2))", "C(g, levels=['c', 'a', 'b']) + up", "Q('my x')"]
)
def test_effects_line_up_with_least_squares(data, rhs):
    data = data.assign(up=data.z > 0, **{"my x": data.x})
    ols = smf.ols(f"latent ~ {rhs}", data).fit()
    effects = again(smt.tobit(f"latent ~ {rhs}", data, left=None).fit().get_margeff())
    assert_allclose(effects.margeff, ols.params[effects.model.exog_names], rtol=1e-6)
    rows = [sorted(summary_col(fits).tables[0].index) for fits in ([ols], [ols, effects])]
    assert rows[0] == rows[1]


def test_maketables_shows_clusters_and_fixed_effects(data):
    maketables = pytest.importorskip("maketables")
    res = fit("tobit", data, "C(w) | g").get_robustcov_results("cluster", groups="cluster")
    fits = [smf.ols("y ~ C(w)", data).fit(), res, again(res.get_margeff())]
    fits.append(fit("honore", make_data(name="honore"), "x"))
    table = maketables.ETable(fits, model_stats=["n_clusters", "N", "aic"]).df
    assert table.loc["fe"].to_numpy().tolist() == [list("---x"), list("-xx-")]
    assert table.loc[("stats", "Clusters")].tolist() == ["-", "30", "30", "60"]
    assert table.loc[("stats", "AIC")].iloc[1] == f"{res.aic:.3f}"
    assert table.loc[("coef", "w=2")].iloc[2].startswith(f"{fits[2].margeff[0]:.3f}")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("along", ["x", "g"])
def test_a_legend_keeps_a_leading_underscore(data, along):
    res = fit("tobit", data.assign(_merge=data.w), "x + g + _merge")
    legend = res.plot_effect(along, at={"_merge": [1, 2]}).axes[0].get_legend()
    plt.close("all")
    assert [text.get_text() for text in legend.get_texts()] == ["_merge = 1", "_merge = 2"]
