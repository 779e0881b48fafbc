"""The groups of a panel: how they are read, and what must hold within each."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from ..._estimation.arrays import Array
from ..._estimation.matrix import Dense, Matrix, Repeated
from ..._estimation.problem import MAIN
from ..._input.columns import Rows
from ..._input.errors import SMALL, DataError, listed
from ..._sample.anonymity import kept_labels
from ..._sample.chosen import Request
from ..._sample.read import Unusable
from ..._sample.sample import OwnInfo, Sample, SampleInfo
from ..._sample.sources import FormulaSource, Source
from ..._saving import saved_as
from ..mixed import count_groups, learn_groups, read_labelled, read_labels

MEAN = "mean"  # the name of the equation that holds the groups' means


@saved_as("Panel")
@dataclass(frozen=True)
class Panel(OwnInfo):
    """What is known of the groups without their rows."""

    name: str | None  # of the column or index level, unless the labels came as an array
    n_groups: int
    smallest: int
    largest: int
    means: pd.DataFrame | None = None  # of the regressors, by group, if the index has them
    without_means: tuple[str, ...] = ()  # regressors whose means the other columns already give
    n_withheld: int = 0  # small groups, which remove_data took out of the means
    lags: tuple[str, ...] = ()  # lagged outcomes. For these, ``means`` has the initial value

    @property
    def takes_groups(self) -> bool:
        return self.means is not None

    def held_columns(self, sample: Sample) -> dict[str, Matrix]:
        if self.means is None or sample.subjects is None:
            return {}
        return {MEAN: Repeated(sparse.csr_matrix(self.means.to_numpy()), sample.subjects.codes)}

    def new_held_columns(
        self, x: pd.DataFrame, rows: Rows, groups: object, are_all: bool
    ) -> dict[str, Matrix]:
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
        if not are_all and (places < 0).any():
            raise DataError(
                f"The fit never saw the groups {listed(levels[places < 0])}. Their means need all "
                "their rows, and a Dask frame is read a partition at a time. Predict them in "
                "memory."
            )
        by_group = own.copy()
        by_group[places >= 0] = self.means.to_numpy()[places[places >= 0]]
        by_code = np.vstack([by_group, np.full(by_group.shape[1], np.nan)])  # -1 has no label
        return {MEAN: Dense(by_code[codes])}

    def anonymous(self, sample: Sample | None, nobs: int) -> Panel:
        if self.means is None or self.n_withheld:
            return self
        kept = np.full(len(self.means), self.smallest >= SMALL)
        if sample is not None and sample.subjects is not None:
            kept = sample.subjects.sizes() >= SMALL
        labels = kept_labels(self.means.index, kept)
        means = pd.DataFrame(self.means.to_numpy()[kept], labels, self.means.columns)
        return replace(self, means=means, n_withheld=int(np.sum(~kept)))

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


def panel_of(info: SampleInfo) -> Panel:
    assert isinstance(info.own, Panel)
    return info.own


def read_panel(source: Source, request: Request, unusable: Unusable) -> Sample:
    groups = request.own["groups"]
    name = groups if isinstance(groups, str) else None
    label = name or getattr(groups, "name", None) or "groups"
    sample, labels = read_labelled(source, replace(request, own={label: groups}), unusable)
    subjects = learn_groups(labels, groups)
    sizes = subjects.sizes()
    panel = Panel(name, count_groups(subjects, sample), int(sizes.min()), int(sizes.max()))
    return replace(sample, info=replace(sample.info, own=panel), subjects=subjects)


def drop_intercept(source: Source) -> Source:
    """A model in which each group has an effect of its own has no use for a formula's."""
    if isinstance(source, FormulaSource):
        if not any(source.designs[MAIN].terms):
            raise DataError("The groups' effects take the intercept's place. Add a regressor.")
        source.designs[MAIN] = source.designs[MAIN].without_intercept()
    return source
