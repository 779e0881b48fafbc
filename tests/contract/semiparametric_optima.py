"""The semiparametric estimators written out in the user's units, and a check of a fit against them.

In a loss, the outcome y and the index m are measured from a left limit, and m has a row for each
point. A constant that a huge outcome would swell is left out.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np
import patsy

from tests.support import TRAITS


def scls(y, m):
    return np.where(m < y / 2, -(np.maximum(m, 0) ** 2), (y - m) ** 2 - y**2 / 2).sum(axis=-1)


def stls(y, m):
    return np.where(m < y / 2, 0.0, (y - m) ** 2 - y**2 / 4).sum(axis=-1)


def clad(y, m):
    return np.where(m < y, -np.maximum(m, 0), m - 2 * y).sum(axis=-1)


def honore(groups, truncated):
    """The loss of each pair within a group of T rows, over T."""
    members = (np.flatnonzero(groups == group) for group in np.unique(groups))
    i, j = np.array([pair for rows in members for pair in combinations(rows, 2)]).T
    w = 1 / np.bincount(groups)[groups[i]]

    def loss(y, m):
        gap = y[i] - y[j] - (m[..., i] - m[..., j])
        kept = np.clip(gap, -y[j], y[i])
        return (kept**2 - np.maximum(y[i], y[j]) ** 2 if truncated else kept * (2 * gap - kept)) @ w

    return loss


def least_squares(x, y):
    sizes = np.linalg.norm(x, axis=0)
    return np.linalg.lstsq(x / sizes, y, rcond=1e-15)[0] / sizes


def imputed(resid, is_censored):
    """Each censored residual's mean below its limit, by Kaplan and Meier's estimate."""
    order, completed = np.lexsort((is_censored, -resid)), resid.copy()
    is_seen = np.append(~is_censored[order[:-1]], True)
    masses = -np.diff(np.cumprod(1 - is_seen / np.arange(len(resid), 0, -1)), prepend=1.0)
    for place in np.flatnonzero(~is_seen):
        completed[order[place]] = np.average(resid[order[place:]], weights=masses[place:])
    return completed


def descend(loss, start, scales, rng):
    """Random moves of every length, along one axis or many, that keep the best point."""
    best = start
    for _ in range(20):
        moves = rng.normal(size=(100, len(start))) * (rng.random((100, len(start))) < 0.7)
        moves *= 10 ** rng.uniform(-5, -0.7, (100, 1)) * rng.choice(scales, 100)
        points = np.vstack([best, best + moves])
        best = points[loss(points).argmin()]
    return best


def assert_lowest(rows_loss, y, x, shift, params, usual, tolerance, fewest):
    """No search finds a lower minimum with ``fewest`` informative rows, to this tolerance.

    They start from the fit, from the ``usual`` one, and from that without the outlying columns.
    """
    # Far above its limit, a row's absolute loss is a line whose height would swamp the others.
    is_line = (shift > 1e3) & (rows_loss is clad)
    tilt = x[is_line].sum(axis=0)

    def loss(b):
        return rows_loss(y[~is_line], b @ x[~is_line].T + shift[~is_line]) + b @ tilt

    typical = np.array([np.median(np.abs(column[column != 0])) for column in x.T])
    largest, rng = np.abs(x).max(axis=0), np.random.default_rng(0)
    size = max(1.0, np.median(np.abs(x @ params)))
    for start in (params, usual, np.where(largest > 1e3 * typical, 0.0, usual)):
        found = descend(loss, start, size / np.array([typical, largest]), rng)
        if np.sum(x @ found + shift > 0) >= fewest:
            gap = loss(params) - loss(found)
            assert gap < tolerance * size**2 + 1e-14 * abs(loss(found)), (gap, found)


class Rows:
    """A case's rows, as if any right limit were a left one."""

    def __init__(self, case):
        self.sign, data = -1 if "right" in case.options else 1, case.data
        self.is_truncated = TRAITS[case.name].truncates or "truncated" in case.options
        if self.is_truncated:
            data = data[self.sign * (data.y - data.limit) > 0]
        else:  # an outcome beyond its limit counts as censored there
            data = data.assign(y=data.y.where(self.sign * (data.y - data.limit) > 0, data.limit))
        self.data, self.rhs = data, case.formula.split("~", 1)[1].removesuffix(" + [v ~ s]")
        self.x = self.design("")
        self.y = self.sign * (data.y - data.limit).to_numpy()
        offset = 0.0 if case.name == "tobit3" else data["shift"]  # which is then the wage's
        self.shift = self.sign * (offset - data.limit).to_numpy()
        # A limit far below both the outcome and the index is as good as one that is nearer.
        spare = np.maximum(np.minimum(self.y, self.shift) - 100, 0.0)
        self.y, self.shift = self.y - spare, self.shift - spare

    def design(self, more):
        return np.asarray(patsy.dmatrix(self.rhs + more, self.data))


def check_minimum(case, res, rest):
    rows = Rows(case)
    x, shift, params, usual = rows.x, rows.shift, res.params.to_numpy(), rest.params.to_numpy()
    if case.name == "honore":
        loss, x = honore(rows.data.firm.to_numpy(), rows.is_truncated), x[:, 1:]
    elif case.name == "cqiv":
        z, v = rows.design(" + s"), rows.data.v.to_numpy()
        loss, x = clad, np.column_stack([rows.design(" + v"), v - z @ least_squares(z, v)])
    elif case.name == "tobit3":
        loss, k = scls, x.shape[1]
        x, params, usual = rows.design(" + v"), params[k:], usual[k:]
        kept = (rows.y > 0) & (rows.y < 2 * (rows.sign * x @ params + shift))
        second = least_squares(rows.x[kept], (rows.data.wage - rows.data["shift"])[kept])
        assert not (np.abs(res.params[:k] - second) > 1e-3 * res.bse[:k]).any()
    else:
        loss = {"scls": scls, "stls": stls, "clad": clad}[case.name]
    # Truncation gives many minima of almost equal depth.
    tolerance = 0.1 if rows.is_truncated else 1e-3
    fewest = 0 if case.name == "honore" else 5 * len(params) + 5
    assert_lowest(loss, rows.y, x, shift, rows.sign * params, rows.sign * usual, tolerance, fewest)


def check_root(case, res, rest):
    """These have no objective. One row has a bounded pull on all but Buckley and James's."""
    rows, slopes = Rows(case), res.params.index[1:]
    gaps = (np.abs(res.params - rest.params) / rest.bse)[slopes]
    resid = rows.y - rows.shift - rows.sign * rows.x[:, 1:] @ rest.params[slopes]
    is_held = np.abs(rows.x * res.params.to_numpy()).max(axis=0) < 1e-2 * np.abs(rows.x).max(axis=0)
    is_held &= np.abs(rows.x).max(axis=0) > 1e3
    if (resid[rows.y == 0] > 1e3).any():  # censored so far out that it says nothing
        assert gaps.max() < 0.05
    elif case.name == "buckley_james":
        resid = rows.y - rows.shift - rows.sign * rows.x @ res.params.to_numpy()
        step = least_squares(rows.x, imputed(resid, rows.y == 0))
        assert not (np.abs(step) > 0.25 * res.bse)[slopes].any()  # the equation has jumps
    elif is_held.any():  # near zero by the outlier, so the fit is about that without its column
        narrow = without_column(case).fit(case.clean.drop(case.row))
        assert not (np.abs(res.params - narrow.params) / narrow.bse)[slopes].max() > 3
    else:
        assert gaps.max() < (3 if case.name == "adaptive" else 1)  # which splits the sample anew


def without_column(case):
    options, less = dict(case.options), f" - {case.column}"
    if "selection" in options:
        options["selection"] += less
    rhs, bracket, instrumented = case.formula.partition(" + [")
    return replace(case, formula=rhs + less + bracket + instrumented, options=options)


def check_errors(case, res, rest):
    """As the value grows, the t ratios settle: at a moderate value's, or at those without it."""

    def limits():
        yield rest
        yield replace(case, value=np.sign(case.value) * 3e3).fit()
        narrow = without_column(case)
        yield narrow.fit(case.clean.drop(case.row))
        yield replace(case, options=narrow.options).fit(case.clean.drop(case.row))

    def agrees(other):
        share = 0.6 if case.name == "adaptive" else 0.2
        gaps = np.abs(res.tvalues - other.tvalues) - share * np.abs(other.tvalues)
        return not gaps.max() > 0.5

    assert any(map(agrees, limits())), res.tvalues


def check(case, res):
    rest = case.fit(case.data.drop(case.row))
    (check_root if TRAITS[case.name].estimates_errors else check_minimum)(case, res, rest)
    if not any("instruments are weak" in note for note in res._estimates.notes):
        check_errors(case, res, rest)
