"""Powell (1986), Tables 1 and 2."""

from __future__ import annotations

import numpy as np

import smtobit as smt

from ..designs import Rng
from ..harness import Runner, table, with_constant
from .cells import summary

# For the Tobit and then SCLS: the intercept's and the slope's mean, SD, median and MAE.
# nan marks what is illegible in the copy that we read.
PUBLISHED = {
    1: "-.005 .093 .008 .069  1.003 .097 1.000 .063  -.080 .411 .028 .167  1.060 .325 .988 .171",
    2: "-.001 .142 .008 .102  1.009 .141 .994 .102  -.129 .566 .074 .263  1.101 .463 .994 .273",
    3: "nan nan .012 .141  nan nan .980 .117  nan nan -.079 .311  nan nan 1.132 .342",
    4: ".999 .080 1.000 .050  1.002 .077 1.003 .054  .981 .123 .997 .072  1.019 .126 1.016 .085",
    5: "-.001 .102 .004 .069  .996 .095 .995 .057  -.174 .497 -.023 .200  1.124 .380 1.042 .193",
    6: "-.002 .082 .008 .056  .998 .083 .996 .059  -.120 .407 -.011 .160  1.086 .315 1.020 .146",
    7: "-.037 .101 -.032 .071  1.052 .109 1.047 .081  -.033 .203 .018 .122  1.034 .197 1.005 .129",
    8: """-29.506 nan -4.333 4.422  25.826 nan 4.241 3.241
        -.352 1.588 -.002 .248  1.439 2.537 1.052 .240""",
    9: "-.065 .098 -.052 .072  1.087 .124 1.074 .095  -.013 .215 .024 .130  1.019 .191 1.001 .110",
    10: """-.180 .125 -.159 .160  1.194 .166 1.174 .174
        -.020 .108 -.007 .066  1.019 .118 1.009 .069""",
    11: "-.274 .135 -.256 .261  1.283 .139 1.285 .285  -.228 .613 .021 .208  1.166 .476 1.109 .234",
    12: ".193 .075 .197 .197  .807 .071 .806 .195  -.010 .211 -.003 .136  1.014 .161 1.004 .117",
}


def _errors(rng: Rng, design: int, n: int) -> np.ndarray:
    u = rng.standard_normal(n)
    if design in (9, 10):
        ratio = 4 if design == 9 else 9
        return u * np.where(rng.random(n) < 0.1, ratio, 1) / np.sqrt(0.9 + 0.1 * ratio**2)
    if design in (11, 12):
        scale = np.linspace(1, 3, n)[:: 1 if design == 11 else -1]
        return u * scale / np.sqrt(np.mean(scale**2))
    return {3: 2 * u, 7: rng.laplace(size=n) / np.sqrt(2), 8: rng.standard_cauchy(n)}.get(design, u)


def estimates(rng: Rng, design: int) -> np.ndarray:
    n = {2: 100, 6: 300}.get(design, 200)
    z = np.linspace(-1, 1, n)
    x = with_constant(z / z.std(), *[np.resize([-1, 1, 1, -1], n)] * (design in (5, 6)))
    y = np.maximum((design == 4) + x[:, 1] + _errors(rng, design, n), 0)
    return np.concatenate([model(y, x).fit().params[:2] for model in (smt.Tobit, smt.SCLS)])


def tables(run: Runner) -> str:
    rows = []
    for design, figures in PUBLISHED.items():
        published = np.array(figures.split(), dtype=float).reshape(4, 4)
        for j, values in enumerate(run(estimates, 500, design).T):
            truth = 1.0 if j % 2 or design == 4 else 0.0
            statistics = zip(
                (values, values, values, np.abs(values - truth)),
                (np.mean, np.std, np.median, np.median),
                published[j],
                strict=True,
            )
            label = ("Tobit", "SCLS")[j // 2] + (" intercept", " slope")[j % 2]
            rows.append([design, label, *(summary(*one, 201) for one in statistics)])
    header = ["Design", "Estimate", "Mean", "SD", "Median", "Median absolute error"]
    return table("Powell's Tables 1 and 2 (500 samples; the paper has 201)", header, rows)
