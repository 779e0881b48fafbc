"""remove_data leaves nothing about a person, and every warning stays in the summary."""

import io
import struct
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import smtobit as smt
from smtobit._input.errors import without_examples
from tests.support import again, build, make_data


@pytest.fixture
def people():
    """Two large groups, and then persons of one to three rows. One person is always censored."""
    data = make_data(240)
    rest = [f"PERSON{i // 3 if i < 100 else i}" for i in range(140)]
    data["who"] = np.array(["north"] * 50 + ["south"] * 50 + rest, dtype=object)
    data["income"] = np.exp(data.x / 2 + data.z)
    data.loc[100:102, "y"] = 0.0
    return data


def quietly(make):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smt.IdentificationWarning)
        return make().fit()


def stripped(saved, people):
    """What loads from a file without data, which must hold no person's label or income."""
    file = io.BytesIO()
    saved.save(file, remove_data=True)
    content = file.getvalue()
    assert b"PERSON" not in content
    assert not any(struct.pack("d", value) in content for value in people.income)
    return smt.load(io.BytesIO(content))


@pytest.mark.parametrize("factors", ["who", "g + who", "who:one"])
def test_only_large_groups_keep_their_absorbed_effects(people, factors):
    people["one"] = 1
    res = quietly(lambda: smt.tobit(f"y ~ income | {factors}", people))
    light, name = stripped(res, people), factors.split()[-1]
    assert str(light.summary().tables[0]) == str(res.summary().tables[0])
    assert light.fixed_effects[name].to_dict() == res.fixed_effects[name].iloc[-2:].to_dict()
    assert_allclose(stripped(light, people).predict(people[:100]), res.predict()[:100])
    with pytest.raises(smt.DataError, match="remove_data dropped"):
        light.predict(people.tail())


def test_mundlaks_means_come_from_whole_groups(people):
    res = quietly(lambda: smt.xttobit("y ~ income", people, groups="who", mundlak=True))
    light, expected = stripped(res, people), res.predict()
    assert str(light.summary()) == str(res.summary())
    assert_allclose(light.predict(people), expected)
    assert_allclose(light.predict(people[:3]), expected[:3])  # a large group keeps its means
    with pytest.raises(smt.DataError, match='whole groups, say so with groups="who"'):
        light.predict(people[100:102])
    assert_allclose(light.predict(people[100:103], groups="who"), expected[100:103])


@pytest.mark.parametrize("kind", [object, "category"])
def test_only_large_groups_keep_their_statistics(people, kind):
    people["who"] = people.who.astype(kind)
    formula = "y ~ x + I(income.groupby(who, observed=True).transform('mean'))"
    res = smt.tobit(formula, people).fit()
    light = stripped(res, people)
    assert_allclose(light.predict(people[45:55]), res.predict()[45:55])
    with pytest.raises(smt.DataError, match="remove_data dropped"):
        light.predict(people.tail())


@pytest.mark.parametrize(
    "term", ["reads(x)", "bound(x)", "I(who.map(table))", "I(who.map(plain))", "I(who.isin(few))"]
)
def test_tables_and_functions_that_hold_data_are_dropped(people, term):
    table = people.groupby("who").income.first()
    names = {
        "reads": lambda v: v - people.x.mean(),
        "bound": partial(lambda v, incomes: v / incomes.max(), incomes=people.income.to_numpy()),
        "table": table,
        "plain": table.to_dict(),
        "few": ["PERSON1", "PERSON2", "PERSON3"],
    }
    res = smt.tobit(f"y ~ z + {term}", people, eval_env=names).fit()
    light = stripped(res, people)
    assert str(light.summary()) == str(res.summary()) and len(light.wald_test_terms().table) == 3
    with pytest.raises(smt.DataError, match="refers to data, which remove_data dropped"):
        light.predict(people)
    assert_allclose(again(res).predict(people), res.predict())


@pytest.mark.parametrize("term", ["I(g.map(table))", "bent(x)", "I(np.digitize(x, edges))"])
def test_constants_are_kept(people, term):
    edges = np.array([-1.0, 0.0, 1.0])
    names = {"table": {"a": 1, "b": 4, "c": 2}, "bent": lambda v: abs(v - edges[2]), "edges": edges}
    res = smt.tobit(f"y ~ {term}", people, eval_env=names).fit()
    assert_allclose(stripped(res, people).predict(people), res.predict())


def test_small_categories_with_coefficients_are_named(people):
    res = quietly(lambda: smt.tobit("y ~ x + who", people[:115]))
    with pytest.warns(smt.DataWarning, match=r"under 20 rows \(5 in all\).*x \| who"):
        res.remove_data()


def test_a_regression_function_that_reads_the_frame(people):
    def curve(params, x):
        return params[0] + params[1] * (x[:, 1] - people.x.mean())

    res = smt.scls("y ~ x", people, function=curve).fit([1, 1], n_starts=1)
    light = stripped(res, people)
    assert str(light.summary()) == str(res.summary())
    with pytest.raises(ValueError, match="remove_data dropped"):
        light.predict(people)


def test_reports_grids_and_models_take_it_too(people):
    people.index = people.who
    model = smt.tobit("y ~ income", people)
    res = model.fit()
    report = smt.diagnose(res, reps=299, n_jobs=1)
    assert str(stripped(report, people)) == str(report)
    report.remove_data()
    assert report.results["Tobit"].model.exog is None and len(res.resid) == 240
    grid = smt.clad("y ~ income", people).fit(q=[0.5, 0.75])
    pd.testing.assert_frame_equal(stripped(grid, people).params, grid.params)
    assert stripped(model, people).nobs == 240
    assert_allclose(stripped(res.get_margeff(), people).margeff, res.get_margeff().margeff)
    with pytest.raises(ValueError, match="a value for each row"):
        stripped(res.get_prediction(), people)


@pytest.mark.parametrize(
    "label", ["O'Neil (Jr", 'a") b', (1, ("x", 2)), pd.Timestamp("2020-01-02")]
)
def test_notes_lose_any_kind_of_label(label):
    note = "In 2 of 'id' ({0!r}, 7) and elsewhere (such as {0!r}), a minimum (3.5) is low."
    assert (
        without_examples(note.format(label))
        == "In 2 of 'id' and elsewhere, a minimum (3.5) is low."
    )


def test_every_warning_stays_in_the_summary(data, name):
    data.loc[:2, "g"] = "A"
    data.loc[:2, "y"] = [0.0, 1.0, 2.0]
    data.loc[data.index % 60 == 7, "z"] = -2.0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res = build(name, data, "x + np.log(z + 1.5) + g").fit()
    messages = [str(warning.message) for warning in caught]
    assert len(messages) >= 2
    for results in (res, again(res)):
        text = "".join(str(results.summary()).split())
        assert all("".join(message.split()) in text for message in messages)
    res.remove_data()
    assert "only in case" in " ".join(str(res.summary()).split()) and "'A'" not in str(
        res.summary()
    )
