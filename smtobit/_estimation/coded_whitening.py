"""Whitening that leaves factors as codes.

The widest factor gets a dummy for every level, in place of the intercept. The plain columns are
centred within its levels, which makes the whole orthonormal and fills in no zero. Any further
factors need a rotation too, which is kept as a product.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from .arrays import Array
from .coded import Coded, Factor
from .matrix import Matrix, Rotated, column_sizes
from .whitening import CollinearError, Whitened, constant_column, refuse_collinear, whiten

WEAKEST = 1e-6  # a smaller eigenvalue of the stored columns would cost their products ten digits
CANCELLED = 1e9  # a whitened column that is this much smaller than its parts may be only rounding


def whiten_coded(x: Coded, w: Array) -> Whitened | None:
    """None if the columns are so nearly collinear that only their dense form is accurate."""
    try:
        white = _Whitener(x, w).run()
    except CollinearError:
        white = None
    sizes = column_sizes(x, w)
    if white is not None and (sizes @ np.abs(white.forward)).max() < CANCELLED:
        return white
    refuse_collinear(_sketch(x, w) / np.where(sizes > 0, sizes, 1.0))
    return None


def _sketch(x: Coded, w: Array) -> Array:
    """A few random sums of the rows, whose columns are collinear just where those of x are."""
    rng, size, repeats = np.random.default_rng(0), 2 * x.n_columns + 20, 8
    scale = np.sqrt(w / w.sum() / repeats)
    parts = (
        x.totals(rng.integers(size, size=len(x)), scale * rng.standard_normal(len(x)), size)
        for _ in range(repeats)
    )
    return sum(parts, np.zeros((size, x.n_columns)))


def _places(factor: Factor) -> Array:
    return np.arange(factor.start, factor.start + factor.size)


class _Whitener:
    """The columns as they change. They always equal the given ones times ``forward``."""

    def __init__(self, x: Coded, w: Array) -> None:
        self.w, self.share = w, w / w.sum()
        self.forward, self.backward = np.eye(x.n_columns), np.eye(x.n_columns)
        self.plain, self.places = x.plain, x.places
        self.intercept = constant_column(x.plain)

        def suitability(factor: Factor) -> tuple[bool, bool, int]:
            can_be_whole = self.intercept is not None or (factor.codes < factor.size).all()
            return factor.are_dummies and bool(can_be_whole), factor.are_dummies, factor.size

        # The main factor is the widest that can have a dummy for every level, if there is one.
        self.main, *self.others = sorted(x.factors, key=suitability, reverse=True)
        self.main_places = _places(self.main)

    def run(self) -> Whitened | None:
        self._complete_main()
        if self.main.are_dummies and (self.main.codes < self.main.size).all():
            self.others = [self._decorrelated(factor) for factor in self.others]
        factors = [self.main, *self.others]
        places = [self.main_places, *map(_places, self.others)]
        if not all((factor.squares(self.share) > 0).all() for factor in factors):
            return None
        self._whiten_plain()
        starts = np.cumsum([0, *(factor.size for factor in factors)])
        scaled = map(self._of_unit_size, factors, places, starts.tolist())
        coded = Coded(tuple(scaled), self.plain, starts[-1] + np.arange(len(self.places)))
        order = np.concatenate([*places, self.places])
        return self._rotated(coded, self.forward[:, order], self.backward[order])

    def _add(self, targets: Array, sources: Array, amounts: Array) -> None:
        """The target columns gain the source columns times ``amounts``."""
        self.forward[:, targets] += self.forward[:, sources] @ amounts
        self.backward[sources] -= amounts @ self.backward[targets]

    def _scale(self, places: Array, by: Array) -> None:
        self.forward[:, places] *= by
        self.backward[places] /= by[:, None]

    def _complete_main(self) -> None:
        """The intercept becomes the dummy of the base level."""
        main, j = self.main, self.intercept
        if j is None or not main.are_dummies:
            return
        base = self.places[[j]]
        self._scale(base, 1 / self.plain[:1, j])
        self._add(base, self.main_places, -np.ones((main.size, 1)))
        self.main = replace(main, size=main.size + 1)
        self.main_places = np.append(self.main_places, base)
        self.plain, self.places = np.delete(self.plain, j, axis=1), np.delete(self.places, j)

    def _decorrelated(self, factor: Factor) -> Factor:
        """The factor in a form that is far from collinear with the main factor's dummies."""
        return self._rebased(factor) if factor.are_dummies else self._centred(factor)

    def _rebased(self, factor: Factor) -> Factor:
        """With its largest level as the base: with a rare base, the dummies sum to nearly one."""
        largest = int(np.argmax(np.bincount(factor.codes, minlength=factor.size + 1)))
        if largest == factor.size:
            return factor
        target, rest = _places(factor)[[largest]], np.delete(_places(factor), largest)
        self._scale(target, -np.ones(1))
        self._add(target, rest, -np.ones((len(rest), 1)))
        self._add(target, self.main_places, np.ones((self.main.size, 1)))
        swapped = np.arange(factor.size + 1)
        swapped[[largest, factor.size]] = factor.size, largest
        return replace(factor, codes=swapped[factor.codes])

    def _centred(self, factor: Factor) -> Factor:
        """A slope for each level of the main factor, such as a state's trend, less its mean."""
        main = self.main
        column_of = np.empty(main.size, np.intp)
        column_of[main.codes] = factor.codes
        if not np.array_equal(column_of[main.codes], factor.codes):
            return factor
        weight = np.bincount(factor.codes, self.share, factor.size + 1)
        total = np.bincount(factor.codes, self.share * factor.values, factor.size + 1)
        means = np.divide(total, weight, out=np.zeros(len(total)), where=weight > 0)
        belongs = column_of[:, None] == np.arange(factor.size)
        self._add(_places(factor), self.main_places, -means[:-1] * belongs)
        return replace(factor, values=factor.values - means[factor.codes])

    def _whiten_plain(self) -> None:
        if not len(self.places):
            return
        squares = self.main.squares(self.share)[:, None]
        for _ in range(2):  # the second time removes the rounding of the first
            slopes = self.main.sums(self.share, self.plain) / squares
            self.plain = self.plain - self.main.times(slopes)
            self._add(self.places, self.main_places, -slopes)
        white = whiten(self.plain, self.w)
        self.plain = white.x.dense()
        self.forward[:, self.places] = self.forward[:, self.places] @ white.forward
        self.backward[self.places] = white.backward @ self.backward[self.places]

    def _of_unit_size(self, factor: Factor, places: Array, start: int) -> Factor:
        by = 1 / np.sqrt(factor.squares(self.share))
        self._scale(places, by)
        return replace(factor, start=start, values=factor.times(by))

    def _rotated(self, coded: Coded, forward: Array, backward: Array) -> Whitened | None:
        x: Matrix = coded
        if self.others:
            cross = coded.gram(self.share)
            if np.linalg.eigvalsh(cross)[0] < WEAKEST:
                return None
            r = np.linalg.cholesky(cross).T
            inverse = solve_triangular(r, np.eye(len(r)), check_finite=False)
            x, forward, backward = Rotated(coded, inverse, r), forward @ inverse, r @ backward
        constant = self.share @ x
        spans_constant = self.share @ (x @ constant - 1) ** 2 < 1e-10 / len(x)
        return Whitened(x, forward, backward, constant if spans_constant else None)
