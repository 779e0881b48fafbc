import numpy as np
import pytest

import smtobit as smt
from tests.support import build, fit, make_data


@pytest.mark.parametrize(
    ("errors", "kept", "rejected"),
    [
        (None, "Tobit", []),
        (lambda rng, d: rng.standard_t(3, len(d)), "SPML", ["Tobit"]),
        (lambda rng, d: rng.normal(size=len(d)) * np.exp(d.x / 2), "SCLS", ["Tobit", "SPML"]),
        (lambda rng, d: rng.lognormal(size=len(d)) - 1, "SPML", ["Tobit", "SCLS"]),
    ],
)
def test_points_to_the_right_estimator(errors, kept, rejected):
    report = smt.diagnose(fit("tobit", make_data(2000, errors=errors, intercept=0.5)), reps=199)
    assert report.recommended == kept and not set(rejected) & set(report.supported)
    assert report.tests.pvalue.between(0, 1).all() and not report.problems
    assert report.estimates.shape == report.bse.shape == (5, 4)
    assert report.verdict in " ".join(str(report).split()) and "<table" in report._repr_html_()


def test_a_seed_gives_each_test_its_own_p_value(data):
    report = smt.diagnose(fit("tobit", data), reps=99, rng=3)
    alone = report.results["SCLS"].test_symmetry("combined", reps=99, rng=3)
    assert report.tests.set_index("test").pvalue["Symmetry"] == alone.pvalue


def test_truncated_sample_and_a_fit_that_is_no_rival(data):
    report = smt.diagnose(fit("truncreg", data, dist="logistic", scale="~ z"), reps=99)
    assert list(report.estimates) == ["TruncatedRegression", "SPML", "STLS", "Your fit"]


def test_a_failed_part_leaves_the_rest(data):
    report = smt.diagnose(
        fit("scls", data.assign(y=data.y.clip(upper=3)), left=0, right=3), reps=99
    )
    assert "two limits" in report.problems["SPML"] and list(report.estimates) == [
        "Tobit",
        "SCLS",
        "CLAD",
    ]
    assert report.tests.pvalue.isna().sum() == 1 and "two limits" in " ".join(str(report).split())


@pytest.mark.parametrize(
    ("name", "rival", "cov_type", "design"),
    [
        ("tobit", "SCLS", "corrected", {"groups": "cluster", "strata": "half"}),
        ("tobit", "CLAD", "cluster", {"groups": ["cluster", "other"]}),
        ("truncreg", "STLS", "fast-bootstrap", {"groups": "cluster"}),
    ],
)
def test_the_design_reaches_the_rivals_and_the_tests(data, name, rival, cov_type, design):
    data = data.assign(half=data.cluster % 2, other=data.index // 9)
    res = build(name, data, weights="w").fit(cov_type="cluster", cov_kwds=design)
    report = smt.diagnose(res, reps=39)
    own = build(rival.lower(), data, weights="w").fit(cov_type=cov_type, cov_kwds=design)
    assert np.allclose(report.bse[rival], own.bse)
    assert report.tests.pvalue.notna().all() and report.recommended == type(res.model).__name__


def test_no_test_leans_on_an_inconsistent_rival():
    data = make_data(2000)
    limit = np.random.default_rng(1).normal(1, 1, 2000)
    data["y"], data["floor"] = (
        np.maximum(data.latent, limit),
        np.where(data.latent < limit, limit, -np.inf),
    )
    report = smt.diagnose(fit("tobit", data, left="floor"), reps=99)
    assert report.supported == ["Tobit"] and "SCLS has no reliable fit" in report.verdict
    skewed = make_data(2000, errors=lambda rng, d: rng.lognormal(size=len(d)) - 1)
    report = smt.diagnose(fit("stls", skewed), reps=99)
    assert "SPML could not be tested" in report.verdict and "STLS is contradicted" in report.verdict


def test_what_cannot_be_diagnosed(data):
    with pytest.raises(ValueError, match="no rivals"):
        smt.diagnose(fit("intreg", data))
    with pytest.raises(TypeError, match="results of a fit"):
        smt.diagnose(build("tobit", data))
