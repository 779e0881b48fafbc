"""Runs R and gretl on the same numbers. Each times its own fit, without start-up or reading."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

Timed = tuple[list[float], np.ndarray]  # seconds for each run, and the answer

_R = """
suppressMessages(library({package}))
d <- matrix(readBin("data.bin", "double", {size}), ncol = {columns}, byrow = TRUE)
y <- d[, 1]; x <- d[, -1]
invisible(try(suppressWarnings(local({{ y <- y[1:500]; x <- x[1:500, ]; {fit} }})), silent = TRUE))
for (i in 1:{runs}) cat("seconds", system.time(answer <- suppressWarnings({{ {fit} }}))[3], "\\n")
cat("answer", sprintf("%.15g", answer), "\\n")
"""
_GRETL = """
set verbose off
open data.csv --quiet
loop {runs}
    set stopwatch
    {fit} --quiet
    printf "seconds %g\\n", $stopwatch
endloop
printf "answer %25.15g\\n", $coeff'
"""


def printed(command: list[str], files: dict[str, bytes]) -> list[list[str]] | None:
    """The words of each line, or None if the program or an R package is not installed."""
    if shutil.which(command[0]) is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if "no package called" in done.stderr:
        return None
    done.check_returncode()
    return [line.split() for line in done.stdout.splitlines() if line.strip()]


def _run(command: list[str], files: dict[str, bytes]) -> Timed | None:
    lines = printed(command, files)
    if lines is None:
        return None
    seconds = [float(line[1]) for line in lines if line[0] == "seconds"]
    return seconds, np.array(next(line[1:] for line in lines if line[0] == "answer"), dtype=float)


def _r(package: str, fit: str, y: np.ndarray, x: np.ndarray, runs: int) -> Timed | None:
    data = np.column_stack([y, x])
    script = _R.format(package=package, fit=fit, size=data.size, columns=data.shape[1], runs=runs)
    return _run(["Rscript", "run.R"], {"data.bin": data.tobytes(), "run.R": script.encode()})


def aer_tobit(y: np.ndarray, x: np.ndarray, runs: int) -> Timed | None:
    return _r("AER", "m <- tobit(y ~ x[, -1]); vcov(m); coef(m)", y, x, runs)


def crq(y: np.ndarray, x: np.ndarray, runs: int) -> Timed | None:
    fit = 'coef(crq(Curv(y, 0 * y, ctype = "left") ~ x[, -1], tau = 0.5, method = "Powell"))'
    return _r("quantreg", fit, y, x, runs)


def rms_bj(y: np.ndarray, event: np.ndarray, x: np.ndarray, runs: int, tight: bool) -> Timed | None:
    """``tight`` iterates until it cycles, and averages over the cycle."""
    control = "eps = 1e-8, iter.max = 200, max.cycle = 100" if tight else ""
    fit = "event <- x[, 1]; z <- x[, -1]; "
    fit += f'coef(bj(Surv(y, event) ~ z, link = "identity", control = list({control})))'
    return _r("rms", fit, y, np.column_stack([event, x[:, 1:]]), runs)


def lmer(y: np.ndarray, x: np.ndarray, runs: int) -> Timed | None:
    """The first two columns are the codes of groupings, each with a random intercept."""
    fit = "a <- factor(x[, 1]); b <- factor(x[, 2]); z <- x[, -(1:2)]; "
    fit += "m <- lmer(y ~ z + (1 | a) + (1 | b), REML = FALSE); vcov(m); fixef(m)"
    return _r("lme4", fit, y, x, runs)


def _gretl(fit: str, data: np.ndarray, runs: int) -> Timed | None:
    """The columns are named v0, v1 and so on."""
    if shutil.which("gretlcli") is None:
        return None
    lines = [",".join(f"v{j}" for j in range(data.shape[1]))]
    lines += [",".join(map(repr, row)) for row in data.tolist()]
    script = _GRETL.format(fit=fit, runs=runs)
    files = {"data.csv": "\n".join(lines).encode(), "run.inp": script.encode()}
    return _run(["gretlcli", "-b", "run.inp"], files)


def _listed(first: int, count: int) -> str:
    return " ".join(["const", *(f"v{first + j}" for j in range(count - 1))])


def gretl_tobit(y: np.ndarray, x: np.ndarray, runs: int) -> Timed | None:
    return _gretl(f"tobit v0 {_listed(1, x.shape[1])}", np.column_stack([y, x[:, 1:]]), runs)


def gretl_heckit(
    y: np.ndarray, selected: np.ndarray, z: np.ndarray, k: int, runs: int
) -> Timed | None:
    """The main equation has the first k columns."""
    fit = f"heckit v0 {_listed(2, k)} ; v1 {_listed(2, z.shape[1])}"
    return _gretl(fit, np.column_stack([np.nan_to_num(y), selected, z[:, 1:]]), runs)
