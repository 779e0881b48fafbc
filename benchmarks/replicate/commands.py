"""Runs the R commands of docs/translation.rst beside ours, on the bundled data."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import smtobit as smt

from ..harness import Runner, table
from ..speed.peers import printed

X = "educ + exper + age + kidslt6"
HOURS = f"hours ~ {X}"
TOBIT = f"m <- AER::tobit({HOURS}, data = d)"
DESIGN = "s <- svydesign(~psu, strata = ~city, weights = ~w, nest = TRUE, data = d)"
CENSORED = f'Surv(hours, hours > 0, type = "left") ~ {X}, dist = "gaussian"'

# A command fits m, or sets the estimates b and their covariance v itself.
SCRIPT = """
suppressMessages({{ library(survival); library({package}) }})
d <- read.csv("data.csv")
{code}
if (!exists("b")) b <- coef(m)
if (!exists("v")) v <- vcov(m)
cat("\\nversion", packageDescription("{package}")$Version, "\\n")
cat("estimates", sprintf("%.15g", b), "\\n")
cat("errors", if (length(v)) sprintf("%.15g", sqrt(diag(as.matrix(v)))), "\\n")
"""


class Figures(NamedTuple):
    params: Any
    bse: Any = ()


class Command(NamedTuple):
    """R's estimates must come in the order of ours, and may stop before ours do."""

    label: str
    package: str
    data: pd.DataFrame
    code: str
    ours: Callable[[], Any]  # results, or ``Figures``


def _mroz() -> pd.DataFrame:
    """With a made-up survey design, and hours in bands of 500."""
    d = smt.datasets.load("mroz")
    top = 500 * np.ceil(d.hours / 500)
    low, high = (top - 500).where(top > 0, -np.inf), top.where(top <= 3000, np.inf)
    return d.assign(psu=d.index % 20, w=1 + d.index % 3, lo=low, hi=high)


def _models() -> Iterator[Command]:
    d, recid = _mroz(), smt.datasets.load("recid")
    yield Command("tobit", "AER", d, TOBIT, smt.tobit(HOURS, d).fit)
    code = f"m <- AER::tobit({HOURS}, left = 0, right = 2000, data = d)"
    capped = d.assign(hours=d.hours.clip(upper=2000))
    yield Command(
        "tobit, two limits", "AER", capped, code, smt.tobit(HOURS, capped, left=0, right=2000).fit
    )
    code = f'm <- AER::tobit({HOURS}, dist = "logistic", data = d)'
    yield Command("tobit, logistic", "AER", d, code, smt.tobit(HOURS, d, dist="logistic").fit)
    code = f"m <- AER::tobit({HOURS} + factor(psu), data = d)"
    code += "; b <- coef(m)[2:5]; v <- vcov(m)[2:5, 2:5]"
    yield Command("tobit, a factor", "AER", d, code, smt.tobit(f"{HOURS} | psu", d).fit)
    code = "d[d == Inf | d == -Inf] <- NA"
    code += f'; m <- survreg(Surv(lo, hi, type = "interval2") ~ {X}, d, dist = "gaussian")'
    yield Command("survreg, intervals", "survival", d, code, smt.intreg(f"lo + hi ~ {X}", d).fit)
    code = f'm <- crq(Curv(hours, 0 * hours) ~ {X}, taus = 0.5, data = d, method = "Powell")'
    yield Command("crq", "quantreg", d, code + "; v <- NULL", smt.clad(HOURS, d).fit)
    months = "priors + tserved + alcohol + age"
    code = f'm <- survreg(Surv(ldurat, ldurat < lfollow) ~ {months}, d, dist = "gaussian")'
    ours = smt.tobit(f"ldurat ~ {months}", recid, right="lfollow").fit
    yield Command("survreg, row limits", "survival", recid, code, ours)
    code = f'm <- bj(Surv(ldurat, ldurat < lfollow) ~ {months}, d, link = "identity")'
    ours = smt.buckley_james(f"ldurat ~ {months}", recid, right="lfollow").fit
    yield Command("bj", "rms", recid, code, ours)
    code = f'm <- glm(hours > 0 ~ {X}, binomial("logit"), d)'
    logit = smt.hurdle(HOURS, d, link="logit")
    yield Command("glm, whether", "stats", d, code, lambda: _selection(logit.fit()))
    code = f'm <- glm({HOURS}, Gamma("log"), d, subset = hours > 0, epsilon = 1e-14)'
    gamma = smt.hurdle(HOURS, d, amount="gamma")
    yield Command("glm, how much", "stats", d, code, lambda: gamma.fit(cov_type="nonrobust"))


def _selection(res: Any) -> Figures:
    return Figures(res.params.filter(like="selection."), res.bse.filter(like="selection."))


def _panels() -> Iterator[Command]:
    d = smt.datasets.load("jtrain").dropna(subset=["hrsemp", "lemploy"])
    formula = "hrsemp ~ grant + lemploy + d89"
    panel = 'pdata.frame(d, c("fcode", "year"))'
    code = f'm <- pldv({formula}, {panel}, model = "random", R = 100)'
    code += "; b <- coef(m)[1:4]"
    random = smt.xttobit(formula, d, groups="fcode")
    yield Command("pldv, random", "plm", d, code, lambda: random.fit(cov_type="nonrobust"))
    two = d[d.year > 1987].groupby("fcode").filter(lambda firm: len(firm) == 2)
    code = f'm <- pldv(hrsemp ~ grant + lemploy, {panel}, model = "fd")'
    ours = smt.honore("hrsemp ~ d89 + grant + lemploy", two, groups="fcode")  # d89 is R's intercept
    yield Command("pldv, fd", "plm", two, code, ours.fit)


def _errors() -> Iterator[Command]:
    d = _mroz()
    res, weighted = smt.tobit(HOURS, d).fit(), smt.tobit(HOURS, d, weights="w").fit()
    code = f"m <- AER::tobit({HOURS}, weights = w, data = d)"
    yield Command("tobit, weights", "AER", d, code, smt.tobit(HOURS, d, freq_weights="w").fit)
    code = f"{TOBIT}; v <- sandwich(m)"
    yield Command("sandwich", "sandwich", d, code, lambda: res.get_robustcov_results("robust"))
    code = f"{TOBIT}; v <- vcovCL(m, d$psu)"
    yield Command(
        "vcovCL", "sandwich", d, code, lambda: res.get_robustcov_results("CR1", groups="psu")
    )

    def survey(kind: str) -> Any:
        return weighted.get_robustcov_results(kind, groups="psu", strata="city")

    code = f"{DESIGN}; m <- svysurvreg({CENSORED}, design = s)"
    yield Command("svysurvreg", "survey", d, code, lambda: survey("cluster"))
    refit = f"function(k, rows) coef(survreg({CENSORED}, cbind(rows, k)[k > 0, ], weights = k))"
    code = f"{DESIGN}; m <- withReplicates(as.svrepdesign(s, mse = TRUE), {refit})"
    yield Command("withReplicates", "survey", d, code, lambda: survey("jackknife"))


def _after_the_fit() -> Iterator[Command]:
    d = _mroz()
    res = smt.tobit(HOURS, d).fit()

    def test(method: str) -> Figures:
        return Figures([res.test_restrictions("educ = 0, age = 0", method=method).statistic])

    code = f"{TOBIT}; v <- NULL; b <- "
    yield Command(
        "predict", "AER", d, code + "predict(m)", lambda: Figures(res.predict(which="linear"))
    )
    wald = 'linearHypothesis(m, c("educ = 0", "age = 0"))$Chisq[2]'
    yield Command("linearHypothesis", "car", d, code + wald, lambda: test("wald"))
    ratio = "lrtest(m, AER::tobit(hours ~ exper + kidslt6, data = d))$Chisq[2]"
    yield Command("lrtest", "lmtest", d, code + ratio, lambda: test("lr"))


def _difference(theirs: np.ndarray, ours: Any) -> str:
    if not len(theirs):
        return "-"
    largest = np.abs(theirs / np.asarray(ours)[: len(theirs)] - 1).max()
    return f"{largest:.2f}" if 0.01 <= largest < 100 else f"{largest:.0e}"


def _row(command: Command) -> list[str] | None:
    script = SCRIPT.format(package=command.package, code=command.code)
    files = {"data.csv": command.data.to_csv(index=False).encode(), "run.R": script.encode()}
    lines = printed(["Rscript", "run.R"], files)
    if lines is None:
        print(f"Skipped {command.label}: it needs R's {command.package}.", file=sys.stderr)
        return None
    said = {line[0]: line[1:] for line in lines}
    estimates, errors = (np.array(said[key], dtype=float) for key in ("estimates", "errors"))
    ours = command.ours()
    return [
        command.label,
        f"{command.package} {said['version'][0]}",
        _difference(estimates, ours.params),
        _difference(errors[: len(estimates)], ours.bse),
    ]


def against_r(run: Runner) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smt.IdentificationWarning)  # Buckley–James's intercept
        commands = *_models(), *_panels(), *_errors(), *_after_the_fit()
        rows = [row for row in map(_row, commands) if row]
    header = ["R command", "Package", "Estimates", "Standard errors"]
    return table("R against smtobit: the largest relative difference", header, rows)
