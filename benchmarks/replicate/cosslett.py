"""Cosslett (2003), Tables 1 to 3: SPML, and Kim and Lai's adaptive estimator."""

from __future__ import annotations

import numpy as np

import smtobit as smt

from ..designs import Rng, censored
from ..harness import Runner, table
from .cells import summary

REPS = 500
THEIR_REPS = 1000  # assumed: the paper does not say
SIZES = 100, 200, 400
# For each n: the slope's bias, SD, RMSE over the bound, and the bound.
TABLE_1 = {
    "normal": ".054 .155 1.17 .1414  .029 .106 1.10 .1000  .020 .073 1.07 .0707",
    "logistic": ".058 .157 1.19 .1407  .034 .107 1.13 .0995  .022 .074 1.10 .0703",
    "Laplace": ".066 .157 1.39 .1217  .040 .100 1.24 .0860  .026 .068 1.20 .0608",
    "t(3)": ".058 .130 1.21 .1168  .029 .090 1.15 .0826  .022 .061 1.11 .0584",
    "t(2)": ".112 .223 1.38 .1853  .060 .151 1.24 .1310  .039 .100 1.15 .0927",
    "Cauchy": ".215 .293 1.72 .2115  .097 .185 1.40 .1495  .066 .122 1.30 .1057",
    "mixture 1": ".043 .078 1.26 .0706  .025 .053 1.16 .0499  .011 .037 1.10 .0353",
    "mixture 2": ".060 .151 1.22 .1335  .025 .100 1.09 .0944  .018 .071 1.09 .0668",
}
# The SD of a zero slope, at n = 100 and 400.
TABLE_2 = {
    "normal": (0.128, 0.062),
    "Laplace": (0.115, 0.050),
    "t(2)": (0.189, 0.080),
    "mixture 1": (0.053, 0.024),
}
# The adaptive estimator's columns of those two tables.
ADAPTIVE_1 = {
    "normal": ".027 .237 1.68  .007 .149 1.49  .005 .100 1.41",
    "logistic": ".023 .218 1.56  .012 .135 1.36  .006 .090 1.29",
    "Laplace": ".022 .192 1.59  .013 .120 1.41  .005 .081 1.33",
    "t(3)": ".015 .169 1.46  .008 .106 1.28  .004 .070 1.21",
    "t(2)": ".033 .272 1.48  .017 .169 1.30  .008 .111 1.20",
    "Cauchy": ".051 .349 1.67  .022 .212 1.42  .009 .137 1.30",
    "mixture 1": ".008 .107 1.52  .003 .065 1.31  .002 .042 1.20",
    "mixture 2": ".024 .261 1.96  .007 .156 1.66  .005 .110 1.65",
}
ADAPTIVE_2 = {
    "normal": (0.231, 0.100),
    "Laplace": (0.202, 0.084),
    "t(2)": (0.279, 0.136),
    "mixture 1": (0.124, 0.044),
}
# For each n: the mean and SD of the errors' median, and of their interquartile range.
TABLE_3 = {
    "normal": "-.079 .171 1.527 .220  -.048 .110 1.469 .151  -.039 .080 1.440 .107",
    "logistic": "-.084 .163 1.387 .215  -.056 .108 1.341 .150  -.035 .074 1.300 .105",
    "Laplace": "-.082 .136 1.175 .200  -.051 .090 1.115 .137  -.029 .063 1.059 .096",
    "t(3)": "-.058 .134 1.016 .164  -.031 .084 .970 .108  -.029 .059 .959 .073",
    "t(2)": "-.133 .221 1.970 .370  -.080 .142 1.863 .245  -.055 .098 1.792 .167",
    "Cauchy": "-.208 .277 2.536 .542  -.130 .171 2.402 .364  -.081 .112 2.257 .264",
    "mixture 1": "-.028 .092 .563 .162  -.018 .053 .544 .058  -.010 .038 .526 .039",
    "mixture 2": "-.069 .178 1.637 .234  -.044 .118 1.596 .165  -.038 .087 1.571 .109",
}


def estimates(rng: Rng, kind: str, n: int, slope: float) -> list[float]:
    model = smt.SPML(*censored(rng, n, kind, (0.0, slope)))
    res = model.fit(bandwidth="paper")
    spread = np.diff(res.error_distribution.ppf([0.25, 0.75]))[0]
    return [res.params[1] - slope, model.fit().params[1] - slope, res.params[0], spread]


def _rms(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    return np.sqrt(np.mean(values**2, axis=axis))


def tables(run: Runner) -> str:
    first, third = [], []
    for kind in TABLE_1:
        slopes, quantiles = (
            np.array(t[kind].split(), dtype=float).reshape(3, 4) for t in (TABLE_1, TABLE_3)
        )
        for n, (bias, sd, ratio, bound), figures in zip(SIZES, slopes, quantiles, strict=True):
            paper, default, median, spread = run(estimates, REPS, kind, n, 1.0).T
            cells = (
                summary(paper, np.mean, bias, THEIR_REPS),
                summary(paper, np.std, sd, THEIR_REPS),
            )
            first.append(
                [
                    kind,
                    n,
                    *cells,
                    summary(paper / bound, _rms, ratio, THEIR_REPS, 2),
                    f"{_rms(default) / bound:.2f}",
                ]
            )
            pairs = [(v[~np.isnan(v)], s) for v in (median, spread) for s in (np.mean, np.std)]
            third.append(
                [
                    kind,
                    n,
                    *(
                        summary(*pair, f, THEIR_REPS)
                        for pair, f in zip(pairs, figures, strict=True)
                    ),
                ]
            )
    second = []
    for kind, figures in TABLE_2.items():
        for n, sd in zip(SIZES[::2], figures, strict=True):
            paper, default = run(estimates, REPS, kind, n, 0.0).T[:2]
            second.append([kind, n, summary(paper, np.std, sd, THEIR_REPS), f"{default.std():.3f}"])
    return (
        table(
            "Cosslett's Table 1: a slope of 1 (500 samples)",
            ["Errors", "n", "Bias", "SD", "RMSE over the bound", "Our default"],
            first,
        )
        + table("Cosslett's Table 2: a slope of 0", ["Errors", "n", "SD", "Our default"], second)
        + table(
            "Cosslett's Table 3: the errors' quantiles",
            ["Errors", "n", "Median", "Its SD", "IQR", "Its SD"],
            third,
        )
    )


def imputed(rng: Rng, kind: str, n: int, slope: float) -> list[float]:
    """The errors of the adaptive estimator, and of Buckley and James's."""
    sample = censored(rng, n, kind, (0.0, slope))
    models = (smt.BuckleyJames(*sample, score=score) for score in ("adaptive", "linear"))
    return [model.fit().params[1] - slope for model in models]


def adaptive_tables(run: Runner) -> str:
    first, second = [], []
    for kind in ADAPTIVE_1:
        figures = np.array(ADAPTIVE_1[kind].split(), dtype=float).reshape(3, 3)
        bounds = np.array(TABLE_1[kind].split()[3::4], dtype=float)
        for n, (bias, sd, ratio), bound in zip(SIZES, figures, bounds, strict=True):
            adaptive, linear = run(imputed, THEIR_REPS, kind, n, 1.0).T
            cells = [
                summary(adaptive, np.mean, bias, THEIR_REPS),
                summary(adaptive, np.std, sd, THEIR_REPS),
                summary(adaptive / bound, _rms, ratio, THEIR_REPS, 2),
            ]
            first.append([kind, n, *cells, f"{linear.std():.3f}"])
    for kind, sds in ADAPTIVE_2.items():
        for n, sd in zip(SIZES[::2], sds, strict=True):
            adaptive, linear = run(imputed, THEIR_REPS, kind, n, 0.0).T
            cell = summary(adaptive, np.std, sd, THEIR_REPS)
            second.append([kind, n, cell, f"{linear.std():.3f}"])
    return table(
        f"Cosslett's Table 1, the adaptive estimator: a slope of 1 ({THEIR_REPS:,} samples)",
        ["Errors", "n", "Bias", "SD", "RMSE over the bound", "Buckley–James's SD"],
        first,
    ) + table(
        "Cosslett's Table 2, the adaptive estimator: a slope of 0",
        ["Errors", "n", "SD", "Buckley–James's SD"],
        second,
    )
