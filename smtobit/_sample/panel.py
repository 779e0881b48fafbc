"""The groups of a panel: how they are read, and what must hold within each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._estimation.arrays import Array
from .._estimation.units import Units, first_rows
from .._saving import saved_as
from .absorbed import factorise
from .columns import Rows, take
from .errors import SMALL, DataError, listed

MEAN = "mean"  # the name of the equation that holds the groups' means


@saved_as("Panel")
@dataclass(frozen=True)
class Panel:
    """What is known of the groups without their rows."""

    name: str | None  # of the column or index level, unless the labels came as an array
    n_groups: int
    smallest: int
    largest: int
    means: pd.DataFrame | None = None  # of the regressors, by group, if the index has them
    without_means: tuple[str, ...] = ()  # regressors whose means the other columns already give
    n_withheld: int = 0  # small groups, which remove_data took out of the means
    lags: tuple[str, ...] = ()  # lagged outcomes. For these, ``means`` has the initial value

    def means_for(self, x: pd.DataFrame, rows: Rows, groups: object) -> Array:
        """A group that was fitted keeps its means. A new one has those of its rows here."""
        assert self.means is not None
        if groups is None and (self.name is None or not rows.has(self.name)):
            column = "" if self.name is None else f"in a column {self.name!r}, or "
            raise DataError(
                "The index has each group's means, so a prediction needs the rows' groups. Give "
                f"them {column}as groups=."
            )
        labels = read_labels(self.name if groups is None else groups, rows)
        codes, levels = pd.factorize(labels.astype(object))
        complete = x[self.means.columns].where(x.notna().all(axis=1), axis=0)
        how = {name: "first" if name in self.lags else "mean" for name in complete}
        own = complete.groupby(codes).agg(how).reindex(range(len(levels))).to_numpy()
        places = self.means.index.get_indexer(pd.Index(levels.tolist(), tupleize_cols=False))
        if self.n_withheld and groups is None:
            sizes = np.bincount(codes[(codes >= 0) & x.notna().all(axis=1)], minlength=len(levels))
            self._require_whole_groups(sizes, places < 0)
        by_group = own.copy()
        by_group[places >= 0] = self.means.to_numpy()[places[places >= 0]]
        return np.vstack([by_group, np.full(by_group.shape[1], np.nan)])[codes]  # -1 has no label

    def _require_whole_groups(self, sizes: Array, lacks_means: Array) -> None:
        """A few rows of a fitted group would pass for a new group, and get other means."""
        assert self.means is not None
        n_groups = len(self.means) + self.n_withheld
        shape = (
            np.count_nonzero(sizes),
            sizes.max(initial=0),
            sizes[sizes > 0].min(initial=self.largest),
        )
        is_short = lacks_means & (sizes > 0) & (sizes < min(self.largest, SMALL - 1))
        if is_short.any() and shape != (n_groups, self.largest, self.smallest):
            raise DataError(
                "remove_data dropped the means of small groups, so a prediction needs all of a "
                f"group's rows, and some of these have fewer than {self.largest}. If they are "
                f'whole groups, say so with groups="{self.name}".'
            )


@saved_as("Groups")
@dataclass(frozen=True)
class Groups:
    codes: Array  # of each row
    labels: pd.Index

    def take(self, rows: Array) -> Groups:
        return Groups(self.codes[rows], self.labels)

    def sizes(self) -> Array:
        return np.bincount(self.codes, minlength=len(self.labels))

    def means(self, by_row: Array) -> Array:
        return np.bincount(self.codes, by_row) / self.sizes()

    def not_constant(self, by_row: Array, tolerance: float = 0.0) -> pd.Index:
        """The labels of the groups within which these values differ."""
        one = np.zeros(len(self.labels))
        one[self.codes] = by_row
        differs = np.abs(by_row - one[self.codes]) > tolerance * np.abs(by_row)
        return self.labels[np.unique(self.codes[differs])]


def read_labels(groups: object, given: Rows, places: Array | None = None) -> pd.Series:
    """A label for each of the given rows. A Series needs only those at ``places``."""
    if isinstance(groups, list | tuple) and len(groups) <= 3 < given.n:
        raise DataError(
            "groups must be one column. To combine several, make one of them first, as with "
            "data.groupby([...]).ngroup()."
        )
    return pd.Series(given.lookup(groups, "groups", places))


def learn_groups(
    groups: object, labels: pd.Series, places: Array, weights: dict[str, Array]
) -> tuple[Panel, Groups]:
    """The groups of the rows at ``places``, none of which lacks its label."""
    codes, levels = factorise(take(labels, places))
    name = groups if isinstance(groups, str) else None
    learnt = Groups(codes.astype(np.intp), levels.rename(name or labels.name))
    sizes = learnt.sizes()
    if len(sizes) == 1:
        raise DataError("Every row is in one group, and a panel model needs many. Check groups.")
    if sizes.max() == 1:
        raise DataError(
            "Every group has a single row, so a group's effect cannot be told from the error. "
            "Check groups, and that the data have a row for each group and period."
        )
    for argument, values in weights.items():
        if len(uneven := learnt.not_constant(values, 1e-12)):
            raise DataError(
                f"{argument} differs within {_some(uneven)}. A panel model weights whole groups: "
                "give all of a group's rows one weight, such as that of its first period."
            )
    n_groups = int(weights["freq_weights"][first_rows(learnt.codes)].sum())
    return Panel(name, n_groups, int(sizes.min()), int(sizes.max())), learnt


def refuse_split_groups(groups: Groups, units: Units) -> None:
    """A group has one score, so it cannot be shared among clusters or strata."""
    ways = [("cluster", way) for way in units.ways]
    for kind, codes in ways if units.strata is None else [("stratum", units.strata), *ways]:
        if len(split := groups.not_constant(codes)):
            raise DataError(
                f"The rows of {_some(split)} lie in more than one {kind}. Each of a panel's groups "
                f"must lie in one {kind}: use the groups themselves, or something coarser."
            )


def _some(labels: pd.Index) -> str:
    return f"{len(labels)} group{'s' * (len(labels) > 1)} ({listed(labels)})"
