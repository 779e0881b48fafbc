"""Tables, tests and pictures by group, against other programs and against brute force."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.duration.survfunc import SurvfuncRight, survdiff
from statsmodels.imputation.ros import impute_ros

import smtobit as smt

METHODS = "km", "ros", "mle"
FIGURES = ["mean", "std_err", "ci_lower", "ci_upper", "upper_limit", "std", "25%", "median", "75%"]


@pytest.fixture(scope="module")
def river():
    data = smt.datasets.load("choptank")
    return data.join(smt.parse_censored(data.ammonia, flag=data.remark))


def describe(data, groups="1", **options):
    limits = {"left": "left", "right": "right"}
    return smt.describe_censored(f"outcome ~ {groups}", data, **limits | options)


def row(data, **options):
    return describe(data, **options).summary_frame().iloc[0]


def wells(**values):
    long = pd.Series(values).str.split().explode().rename_axis("well").reset_index(name="text")
    return long.join(smt.parse_censored(long.text))


def test_kaplan_meier_by_hand():
    """The masses are 1/5 at 8 and at 5, and 3/5 at 2, which takes the hidden 3/10 too."""
    found = row(wells(a="<1 2 <3 5 8"))
    assert_allclose(found[["mean", "std", "median"]].tolist(), [3.8, 2.4, 2])
    greenwood = 1.8**2 / (4 * 3) + 4.2**2 / (5 * 4)
    assert_allclose(found.std_err**2, greenwood * 3 / 2)
    assert np.isnan(found["25%"]) and found.hidden == "mean <=3.80, std >=2.40, 25% <1"


def test_kaplan_meier_percentiles(river):
    levels = [0.2, 0.5, 0.9]
    theirs = SurvfuncRight(-river.outcome, river.remark != "<")
    found = row(river, percentiles=levels)[["20%", "median", "90%"]]
    assert found.tolist() == [-theirs.quantile(1 - level) for level in levels]


def test_order_statistics(river):
    filled = impute_ros(river.outcome.to_numpy(), (river.remark == "<").to_numpy())
    expected = [filled.mean(), filled.std(ddof=1), *np.quantile(filled, [0.05, 0.5])]
    found = row(river, method="ros", percentiles=[0.05])
    assert_allclose(found[["mean", "std", "5%", "median"]].tolist(), expected)


@pytest.mark.parametrize("weighted", [False, True])
def test_likelihood_with_intervals_and_both_sides(weighted):
    values = ["ND", "ND", "DNQ", "DNQ", "DNQ", "1.2", "1.9", "2.5", "4", "7", ">6", ">9"]
    lab = smt.parse_censored(values, limit=0.3, quantification=1)
    logs = smt.parse_censored(values, limit=0.3, quantification=1, log=True)
    weights = np.arange(1.0, 13) if weighted else None
    res = smt.intreg("low + high ~ 1", logs, weights=weights).fit()
    (mu, sigma), cov = res.params, res.cov_params().to_numpy()
    described = smt.describe_censored("low + high ~ 1", lab, method="mle", weights=weights)
    found = described.summary_frame().iloc[0]
    assert_allclose(found["mean"], np.exp(mu + sigma**2 / 2))
    error = found["mean"] * np.sqrt([1, sigma] @ cov @ [1, sigma])
    assert_allclose(found.std_err, error, rtol=0.05 if weighted else 1e-6)  # n / (n - 1)
    if weighted:
        return
    for name, level in (("ci_lower", 0.975), ("ci_upper", 0.975), ("upper_limit", 0.95)):
        profile = optimize.minimize_scalar(
            lambda s, mean=found[name]: -res.model.loglike([np.log(mean) - s**2 / 2, s]),
            bounds=(0.3, 9),
        )
        assert_allclose(np.sqrt(2 * (res.llf + profile.fun)), stats.t.ppf(level, 11), rtol=1e-5)
    with pytest.raises(smt.DataError, match='Or use method="mle"'):
        smt.describe_censored("low + high ~ 1", lab)


def test_symmetric_values_get_students_interval():
    y = np.array([-3.0, -1, 0, 1, 3])
    found = smt.describe_censored("y ~ 1", {"y": y}, left=None).summary_frame(0.1).iloc[0]
    assert_allclose([found.ci_lower, found.ci_upper], stats.t.interval(0.9, 4, 0, stats.sem(y)))


@pytest.mark.parametrize("method", METHODS)
def test_counts_are_repeated_rows_and_units_do_not_matter(river, method):
    counts = np.arange(len(river)) % 3
    repeated = river.loc[river.index.repeat(counts)].sample(frac=1, random_state=0)
    counted = describe(river, "season", method=method, freq_weights=counts)
    tiny = repeated.assign(outcome=repeated.outcome * 1e-12, left=repeated.left * 1e-12)
    plain = describe(tiny, "season", method=method)
    assert_allclose(counted.summary_frame()[FIGURES] * 1e-12, plain.summary_frame()[FIGURES], 1e-6)
    assert_allclose(counted.test_groups().statistic, plain.test_groups().statistic)


@pytest.mark.parametrize("method", METHODS)
def test_weights_undo_a_biased_sample(method):
    rng = np.random.default_rng(0)
    y = rng.lognormal(0, 0.5, 20_000)
    chance = np.where(y > 1, 0.1, 0.5)
    data = pd.DataFrame({"y": np.maximum(y, 0.4), "w": 1 / chance})[rng.random(len(y)) < chance]
    found = smt.describe_censored("y ~ 1", data, left=0.4, weights="w", method=method)
    mean, std_err = found.summary_frame().loc["all", ["mean", "std_err"]]
    assert abs(mean - np.exp(0.125)) < 3 * std_err
    gaps = data.w * (data.y - mean) / data.w.sum()
    assert_allclose(std_err, np.linalg.norm(gaps), rtol=0.1)


def test_right_censoring_mirrors_left(river):
    autumn = river[river.season == "autumn"]
    left = row(autumn, method="ros")
    inverse = autumn.assign(outcome=1 / autumn.outcome, right=1 / autumn.left.clip(0), left=-np.inf)
    assert_allclose(row(inverse, method="ros")["median"], 1 / left["median"], rtol=1e-3)
    left = row(autumn)
    right = row(autumn.assign(outcome=-autumn.outcome, right=-autumn.left, left=-np.inf))
    assert_allclose([-right["mean"], right.std_err], [left["mean"], left.std_err])
    assert right.ci_upper == np.inf and right.hidden.startswith("mean >=")


def test_limits_on_both_sides():
    found = row(wells(a="<1 <1 3 8 2419.6 >2419.6 >2419.6 >2419.6"))
    assert found.hidden == "25% <1, 75% >2419.6" and found["median"] == 8
    assert np.isnan(found["mean"]) and found.ci_upper == np.inf
    with pytest.raises(smt.DataError, match="both sides"):
        describe(wells(a="<5 3 8 >6"))


@pytest.mark.parametrize("method", METHODS)
def test_groups_with_no_detect_or_one(method):
    data = wells(none="<1 <1 <4", one="<1 <1 7", lone="3", many="<1 2 3 5 9")
    described = describe(data, "well", method=method)
    table = described.summary_frame()
    assert table.hidden["none"] == "mean <2, 25% <1, median <1, 75% <4"
    assert table.hidden["one"] == "mean <3, 25% <1, median <1"
    assert table.loc["none", FIGURES].isna().all() and table["75%"]["one"] == 7
    assert table["mean"]["lone"] == 3 and np.isnan(table.std_err["lone"])
    assert "In 3 of the groups (such as 'lone', 'none', 'one'), too few" in described.notes[0]
    for kind in ("cdf", "box", "probability"):
        plt.close(described.plot(kind))


@pytest.mark.filterwarnings("ignore:divide by zero:RuntimeWarning:statsmodels")
def test_peto_peto_and_its_pairs(river):
    def theirs(data):
        return survdiff(-data.outcome, data.remark != "<", data.season, "fh", fh_p=1)

    test = describe(river, "season").test_groups(adjust="bonferroni")
    assert_allclose([test.statistic, test.pvalue], theirs(river), rtol=1e-4)
    statistic, pvalue = theirs(river[river.season.isin(["spring", "winter"])])
    assert test.df == 3 and test.parts[4][0] == "spring against winter"
    assert_allclose(test.parts[4][1:], [statistic, 6 * pvalue])


def test_a_group_without_detects_is_compared_if_its_limits_allow():
    data = wells(a="<1 <1 <1 <1", b="<1 2 3 5", high="<9 <9")
    test = describe(data, "well").test_groups()
    known = data[data.well != "high"]
    assert_allclose(
        test.statistic, survdiff(-known.outcome, known.left < 0, known.well, "fh", fh_p=1)[0]
    )
    assert test.df == 1 and "1 of the groups hide" in test.notes[0] and np.isnan(test.parts[1][2])
    with pytest.raises(smt.DataError, match="cannot be compared"):
        describe(wells(a="<1 <2", b="<1"), "well").test_groups()


def test_rows_and_groups(river):
    data = river.assign(late=river.year > 2003, season=river.season.where(river.index > 2))
    described = describe(data, "C(season) + late")
    assert described.notes == ("Dropped for missing values: 3 rows.",)
    assert described.summary_frame().n.equals(data.groupby(["season", "late"]).size())
    with pytest.raises(smt.DataError, match="missing in 'season'"):
        describe(data, "season", missing="raise")
    dated = river.assign(date=pd.to_datetime(river.date))[::-1]
    by_year = describe(dated, "date.dt.year").summary_frame()
    assert_allclose(by_year[FIGURES], describe(river, "np.floor(year)").summary_frame()[FIGURES])
    with pytest.raises(smt.DataError, match="Did you mean 'season'"):
        describe(river, "Season")
    with pytest.raises(smt.DataError, match="not their logs"):
        describe(smt.parse_censored(["<0.5", 2, 3], log=True), method="mle")
    with pytest.raises(smt.DataError, match="sampling weights"):
        describe(river, "season", weights="year").test_groups()


@pytest.mark.parametrize("method", METHODS)
def test_pages_and_files(river, method):
    name = "_<b>$a&b$"
    data = river.assign(site=np.where(river.index < 5, "Ann", name))
    described = describe(data, "site", method=method)
    page = described.summary()
    assert "<b>" not in page.as_html() and r"\$a\&b\$" in page.as_latex() and name in str(described)
    figure = described.plot()
    assert figure.axes[0].get_legend().get_texts()[1].get_text().startswith(r"_<b>\$a")
    plt.close(figure)
    whole, light = io.BytesIO(), io.BytesIO()
    described.save(whole)
    described.save(light, remove_data=True)
    assert b"Ann" not in light.getvalue()
    whole, light = (smt.load(io.BytesIO(file.getvalue())) for file in (whole, light))
    assert str(whole) == str(described) and whole.test_groups().df == 1
    assert light.summary_frame().equals(described.summary_frame().iloc[1:])
    with pytest.raises(smt.DataError, match="needs the rows"):
        light.plot()


@pytest.mark.parametrize("variable", ["year", "season"])
def test_nondetects_under_a_fitted_line(river, variable):
    logs = river.assign(**smt.parse_censored(river.ammonia, flag=river.remark, log=True))
    res = smt.tobit("outcome ~ year + season", logs, logs.year > 2000, left="left").fit()
    figure = res.plot_effect(variable, left=None, back_transform=np.exp, show_data=True)
    drawn = {line.get_label(): line for line in figure.axes[0].lines}["below this limit"]
    nondetects = river.query("year > 2000 and remark == '<'")
    assert_allclose(drawn.get_ydata(), nondetects.ammonia)
    if variable == "year":
        assert_allclose(drawn.get_xdata(), nondetects.year)
    plt.close(figure)


def test_an_outcome_that_is_seen_in_some_rows_is_drawn_in_those():
    mroz = smt.datasets.load("mroz")
    res = smt.heckman("lwage ~ educ", mroz, selection="inlf ~ educ + kidslt6").fit()
    figure = res.plot_effect("educ", show_data=True)
    assert_allclose(figure.axes[0].lines[0].get_ydata(), mroz.lwage.dropna())
    plt.close(figure)
